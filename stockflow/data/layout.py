"""What each column of a table is for. `roles.py` works it out."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from stockflow.data.headings import (
    Heading,
    split_units,
)
from stockflow.data.scope import Axis, Scope, occurrences
from stockflow.data.table import Column, Rows, Table
from stockflow.data.times import Times
from stockflow.errors import StockflowError, warn
from stockflow.names import canonical, suggestion

# Inputs need no times, and observations do. In a table of cases, each row is a scenario or a member.
Purpose: TypeAlias = Literal["inputs", "observations", "cases"]
Slot: TypeAlias = tuple[Axis, int]  # a dimension, and how often it came before: a square matrix has one twice

_NAMES_SHOWN = 8


@dataclass(eq=False)
class Line:
    """One variable's values."""

    column: Column
    heading: Heading
    rows: Rows | None = None  # in a long table, those that are its own
    continued: list[Column] = field(default_factory=list)  # the further lines of a matrix

    @property
    def subject(self) -> str:
        """How a message begins."""
        name = self.column.name if self.rows is None else self.heading.target.name
        place = self.column.place if self.rows is None else self.column.place_of(int(self.rows[0]))
        return place if self.column.role == "values" else f'{place}: "{name}"'


@dataclass
class Layout:
    table: Table
    scope: Scope
    purpose: Purpose
    lines: list[Line] = field(default_factory=list)
    times: Times | None = None
    labels: dict[Slot, Column] = field(default_factory=dict)  # which element each row is for
    names: Column | None = None  # of cases
    further_names: list[Column] = field(default_factory=list)  # such as the draw, after the chain
    replicates: Column | None = None
    units: Column | None = None  # of each row's value
    unknown: list[tuple[str, str]] = field(default_factory=list)  # the place and name of what was passed over
    spare: list[Column] = field(default_factory=list)  # those that have no role yet

    def claim(self, *columns: Column) -> None:
        """Keep columns for a role other than a variable's values."""
        self.spare = [column for column in self.spare if column not in columns]
        self.lines = [line for line in self.lines if line.column not in columns]

    def claim_named(self, words: Container[str]) -> Column | None:
        found = next((column for column in self.spare if canonical(column.name) in words), None)
        if found is not None:
            self.claim(found)
        return found

    def free_slots(self) -> list[Slot]:
        """The axes along which some line leaves open which element a row is for."""
        slots: dict[Slot, None] = {}
        for heading in (line.heading for line in self.lines):
            if heading.subscript is None or any(sign in heading.subscript for sign in "*:"):
                slots |= dict.fromkeys(occurrences(heading.target.dims))
        return [slot for slot in slots if slot not in self.labels]

    def cautions(self) -> Iterator[str]:
        yield from self.table.cautions
        for place, name in self.unknown[:_NAMES_SHOWN]:
            hint = suggestion(name, self.scope.names())
            yield f'{place}: {self.scope.label} has no variable "{name:.100}", so it is passed over. {hint}'.strip()
        if len(self.unknown) > _NAMES_SHOWN:
            yield f"{self.table.label}: {len(self.unknown) - _NAMES_SHOWN} more names are unknown"

    def warn(self) -> None:
        for caution in self.cautions():
            warn(caution)


def no_variables(label: str, texts: Sequence[str], scope: Scope) -> StockflowError:
    texts = [text for text in texts if text][:20]
    hint = next(filter(None, (suggestion(text, scope.names()) for text in texts)), "")
    seen = ", ".join(f'"{text:.40}"' for text in texts[:4]) or "only numbers"
    hint = hint or "Head each column with its variable's name, or give read_data or fit columns={heading: variable}."
    return StockflowError(f"{label}: no name in it is a variable of {scope.label}; it has {seen}. {hint}")


def dimension_named(name: str, dims: Sequence[Axis]) -> Axis | None:
    """Also as results name their axes, `patch 2` and `age (dimension)`."""
    key, known = canonical(name), {canonical(dim.name): dim for dim in dims}
    bare = split_units(key)[0].removesuffix(" 1").removesuffix(" 2")
    return known.get(key, known.get(bare))
