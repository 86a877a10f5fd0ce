"""What a heading names: `birth rate`, `rain (mm/day)`, `seals[female, *]` or `crowding:x`."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from stockflow import limits
from stockflow.data.scope import Axis, Position, Scope, Target, describe
from stockflow.errors import StockflowError
from stockflow.names import canonical

_RUN_LABEL = re.compile(r"(?:run )?[0-9]+: ", re.IGNORECASE)  # on STELLA's exported columns
_WITH_UNITS = re.compile(r"(.*?\S)\s*(?:\((.*)\)|\[([^\[\]]*)\]|,\s(.+)|\s/\s(.+)|\sin\s(.+))", re.DOTALL)
_LONGEST = 1000
_MOST_SPLITS = 10

# Columns that a table may have beside its values, and that need no warning.
NAME_WORDS = frozenset({"scenario", "scenarios", "scenario name", "name", "case", "label", "run", "member", "draw"})
REPLICATE_WORDS = frozenset({"replicate", "rep", "repeat", "replication", "sample"})
ROW_NUMBER_WORDS = frozenset({"", "x", "index", "row", "id", "unnamed: 0", "...1", "#", "no", "no."})
UNIT_WORDS = frozenset({"unit", "units"})
VALUE_WORDS = ("value", "values", "estimate", "mean", "median", "default", "baseline")  # the first that a table has
REMARK_WORDS = UNIT_WORDS | {
    "note", "notes", "comment", "comments", "remark", "remarks",
    "description", "doc", "source", "reference", "observer",
}  # fmt: skip


class Heading(NamedTuple):
    target: Target
    subscript: str | None = None
    axis: str = ""  # "x" or "y", for the points of a graphical function
    units: str = ""

    def choices(self) -> list[range]:
        """The positions named along each of the variable's dimensions."""
        dims = self.target.dims
        if self.subscript is None:
            return [range(dim.size) for dim in dims]
        parts = self.subscript.split(",") if len(dims) > 1 else [self.subscript]
        if len(parts) != len(dims):
            raise StockflowError(f'[{self.subscript}] does not fit "{self.target.name}", with {describe(dims)}')
        return [_along(dim, part.strip()) for dim, part in zip(dims, parts, strict=True)]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.choices()))

    def positions(self) -> Iterator[Position]:
        limits.TABLE_CELLS.enforce(self.size, f'"{self.target.name}"')
        return itertools.product(*self.choices())

    def qualified(self, text: str) -> Heading:
        """With what stands in brackets after it, or in the row below it: an element if it names one, or else units."""
        if self.subscript is None and names_element(self.target, text):
            return self._replace(subscript=text)
        return self._replace(units=text or self.units)


class Renaming:
    """Other names for some headings. One that states its units keeps them."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = {canonical(old): (old, new) for old, new in names.items()}
        self.unused = dict.fromkeys(names)

    def __bool__(self) -> bool:
        return bool(self._names)

    def __call__(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        name, units = split_units(cell)
        if (found := self._names.get(canonical(cell)) or self._names.get(canonical(name))) is None:
            return cell
        old, new = found
        self.unused.pop(old, None)
        return f"{new} ({units})" if units and not new.endswith(")") else new


def read_heading(scope: Scope, text: str) -> Heading | None:
    if not text or len(text) > _LONGEST:
        return None
    heading = _without_units(scope, text)
    is_bracketed_unit = (
        heading is not None
        and heading.subscript is not None
        and (not heading.target.dims or text.endswith(f" [{heading.subscript}]"))
        and not names_element(heading.target, heading.subscript)
    )
    if heading is None or is_bracketed_unit:
        name, units = split_units(text)
        if units and (bare := _without_units(scope, name)) is not None:
            return bare.qualified(units)
    if heading is None and (label := _RUN_LABEL.match(text)):
        return read_heading(scope, text[label.end() :])
    return heading or _respelled(scope, text)


def split_units(text: str) -> tuple[str, str]:
    found = _WITH_UNITS.fullmatch(text) if len(text) <= _LONGEST else None
    if found is None:
        return text, ""
    return found[1], re.sub(r"\s*\([^()]*:.*", "", found[found.lastindex or 0].strip())  # a logger adds (S/N: 123)


def names_element(target: Target, subscript: str) -> bool:
    try:
        return bool(Heading(target, subscript).choices())
    except StockflowError:
        return False


def _without_units(scope: Scope, text: str) -> Heading | None:
    if (target := scope.find(text)) is not None:
        return Heading(target)
    name, colon, axis = text.rpartition(":")
    if not (colon and (axis := axis.strip().lower()) in ("x", "y")):
        name, axis = text, ""
    if (target := scope.find(name := name.strip())) is not None:
        return Heading(target, None, axis)
    brackets = (at for at in reversed(range(len(name))) if name[at] == "[" and name.endswith("]"))
    for at in itertools.islice(brackets, _MOST_SPLITS):  # the name and the element may both hold brackets
        if (target := scope.find(name[:at].strip())) is not None:
            return Heading(target, name[at + 1 : -1], axis)
    return None


def _respelled(scope: Scope, text: str) -> Heading | None:
    """As R and pivot tables rename columns: `contact.rate`, `frogs.north.` or `frogs_north`."""
    words = canonical(text.replace(".", " ")).split()
    for count in range(len(words), max(0, len(words) - _MOST_SPLITS), -1):
        if (target := scope.find(" ".join(words[:count]))) is not None:
            if count == len(words):
                return Heading(target)
            subscript = ("," if len(target.dims) > 1 else " ").join(words[count:])
            is_element = names_element(target, subscript) and Heading(target, subscript).size == 1
            return Heading(target, subscript) if is_element else None
    return None


def _along(dim: Axis, part: str) -> range:
    if dim.find(part) is None:
        if part == "*" or canonical(part) == canonical(dim.name):
            return range(dim.size)
        if ":" in part:
            first, _, last = part.partition(":")
            return range(dim.position(first), dim.position(last) + 1)
    return range(position := dim.position(part), position + 1)
