"""Named dimensions of arrays."""

from __future__ import annotations

import itertools
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

from stockflow import limits
from stockflow.data.scope import describe as describe
from stockflow.data.scope import occurrences as occurrences
from stockflow.errors import StockflowError
from stockflow.names import canonical, display, suggestion
from stockflow.structure.expressions import Expression, Phrases
from stockflow.structure.notation import Notation, Phrase

Label = str | float | tuple[str | float, ...]  # an element of an array
Key: TypeAlias = "tuple[Dimension, int]"  # an axis: a dimension, and which of its occurrences
T = TypeVar("T")

_NUMERAL = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class Dimension(Expression):
    """An axis of arrays. In an equation it stands for the number of the current element.

    `elements` is a count (numbered from 1), a list of names (numbered from 1), or numbers that stand for
    themselves, such as `range(0, 41)` or `[0.5, 1.5, 4]`.
    """

    _is_from_stella = False  # then text counts its elements as STELLA does, without a warning
    _alias_of: Dimension | None = None

    def __init__(self, name: str, elements: int | Iterable[str | float]) -> None:
        if not isinstance(name, str) or not canonical(name):
            raise StockflowError(f"a dimension needs a name, not {name!r}")
        self.name = display(name)
        self.parent: Dimension | None = None
        self.dims = (self,)
        self._parts: dict[tuple[int, int], Dimension] = {}
        self._elements = _checked(self.name, elements)
        self.size = len(self._elements)
        self._is_valued = self.is_named and not isinstance(self._elements[0], str)  # numbers that do not count up
        self._start = self._elements.start if isinstance(self._elements, range) else 1  # its ordinals count from here
        self.first = self._number(0)
        if self.is_named and len(self._by_number if self._is_valued else self._positions) < self.size:
            raise StockflowError(f'dimension "{self.name}" names an element twice')

    @property
    def is_named(self) -> bool:
        """Whether the elements have labels of their own, rather than whole numbers that count up by one."""
        return not isinstance(self._elements, range)

    @property
    def elements(self) -> Sequence[Any]:
        """Their names, or their numbers."""
        return self._elements

    @property
    def _counts_from_one(self) -> bool:
        """Whether it stands for 1, 2, 3 and so on, as every dimension does in STELLA."""
        return self._start == 1 and not self._is_valued

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f'<dimension "{self.name}" of {self.size}>'

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(notation.identifier(self.name))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {canonical(str(element)): position for position, element in enumerate(self._elements)}

    @cached_property
    def _by_number(self) -> dict[float, int]:
        """The positions of the labels that are numbers, or that read as numbers."""
        found = ((_as_number(element), position) for position, element in enumerate(self._elements))
        return {number: position for number, position in found if number is not None}

    def _number(self, position: int) -> Any:
        """What the dimension stands for at a zero-based position."""
        return self._elements[position] if self._is_valued else self._start + position

    def _find(self, element: object) -> int | None:
        """The zero-based position of an element given by its label. Elements that have names have numbers too."""
        if not self.is_named:
            return self._counted(element)
        if isinstance(element, str):
            for name in (element, element.strip().strip('"')):
                if (position := self._positions.get(canonical(name))) is not None:
                    return position
        if (number := _as_number(element)) is None:
            return self._positions.get(canonical(str(element))) if isinstance(element, numbers.Real) else None
        return self._by_number.get(number, None if self._by_number else self._counted(number))

    def _counted(self, element: object) -> int | None:
        number = _as_number(element)
        if number is None or not number.is_integer() or not 0 <= number - self._start < self.size:
            return None
        return int(number) - self._start

    def _position(self, element: object) -> int:
        position = self._find(element)
        if position is None and not self._is_valued:
            position = self._counted(element)  # STELLA counts even the elements whose names are numerals
        if position is None:
            has_names = isinstance(self._elements[0], str)
            hint = suggestion(str(element), map(str, self._elements)) if has_names else ""
            hint = hint or f"It runs from {self._elements[0]} to {self._elements[-1]}."
            if self._is_valued:
                shown = ", ".join(map(str, self._elements[:8])) + ", ..." * (self.size > 8)
                hint = f"A subscript is one of its numbers: {shown}"
            elif isinstance(element, numbers.Integral) and int(element) <= 0 < self._start:
                hint += " A subscript is an element's name or number, never an offset from either end."
            raise StockflowError(f'dimension "{self.name}" has no element "{element}". {hint}')
        return position

    def _part(self, first: int, last: int) -> Dimension:
        """The dimension of the elements between two positions, both included."""
        if (first, last) == (0, self.size - 1):
            return self
        if self.parent is not None:
            offset = self.parent._position(self._elements[0])
            return self.parent._part(first + offset, last + offset)
        if (first, last) not in self._parts:
            name = f"{self.name} {self._elements[first]} to {self._elements[last]}"
            part = self._parts[first, last] = Dimension(name, self._elements[first : last + 1])
            part.parent = self
            part._alias_of = None if self._alias_of is None else self._alias_of._part(first, last)
        return self._parts[first, last]

    def _alias(self, name: str) -> Dimension:
        """The same elements as a dimension apart, so that an operation can tell two axes of a matrix by name."""
        alias = Dimension(name, self._elements)
        alias._alias_of = self._original
        return alias

    @property
    def _original(self) -> Dimension:
        return self if self._alias_of is None else self._alias_of


def _exact(number: Any) -> float:
    """A Python number. One of single precision is taken as it prints, so that 0.1 stays 0.1."""
    if isinstance(number, numbers.Integral):
        return int(number)
    return float(text if _NUMERAL.fullmatch(text := str(number)) else number)


def _as_number(element: object) -> float | None:
    """What a label is compared by. Rounding lets 0.3 find the fourth element of `np.arange(0, 1, 0.1)`."""
    if isinstance(element, str):
        if not _NUMERAL.fullmatch(text := element.strip().strip('"').strip(" _")):
            return None
    elif not isinstance(element, numbers.Real) or (text := str(_exact(element))) == "nan":
        return None
    return number if (number := float(text)).is_integer() else float(f"{number:.12g}")


def _checked(name: str, elements: int | Iterable[str | float]) -> range | tuple[str, ...] | tuple[float, ...]:
    subject = f'dimension "{name}"'
    if isinstance(elements, numbers.Integral):
        elements = range(1, int(elements) + 1)
    if isinstance(elements, str) or not isinstance(elements, Iterable):
        raise StockflowError(f"{subject} needs a count, a range or a list of names, not {elements!r}")
    if isinstance(elements, range):
        limits.ARRAY_CELLS.enforce((elements.stop - elements.start) // elements.step, subject)
        if elements and elements.step == 1:
            return elements
    listed = list(elements)
    if not listed:
        raise StockflowError(f"{subject} needs at least one element")
    if all(isinstance(element, numbers.Integral) for element in listed):
        consecutive = range(int(listed[0]), int(listed[0]) + len(listed))
        if listed == list(consecutive):
            return consecutive
    if all(isinstance(element, numbers.Real) and not isinstance(element, bool) for element in listed):
        if any(element != element for element in listed):
            raise StockflowError(f"{subject} has NaN among its elements")
        return tuple(map(_exact, listed))
    return tuple(display(str(element)) for element in listed)


def places_in(target: Dimension, source: Dimension) -> Sequence[int] | None:
    """For each element of `source`, the position in `target` of that with the same label; failing that, its own.

    There is no answer if the labels differ and so do the sizes.
    """
    if not (source.is_named or target.is_named):
        return range(source._start - target._start, source._start - target._start + source.size)
    has_names = [isinstance(dim.elements[0], str) for dim in (source, target)]
    if source is target or (source.is_named != target.is_named and any(has_names)):
        return range(source.size)
    places = [place for element in source.elements if (place := target._find(element)) is not None]
    if len(places) < source.size:
        return range(source.size) if source.size == target.size else None
    run = range(places[0], places[0] + len(places))
    return run if places == list(run) else places


def rebound(bound: Mapping[Key, T], positions: Mapping[Key, T]) -> dict[Key, T]:
    """The positions in scope, with new ones for some axes. A slice hides the dimension that it was cut from."""
    hidden = {dim.parent for dim, _ in positions}
    return {**positions, **{key: at for key, at in bound.items() if key not in positions and key[0] not in hidden}}


def shape_of(dims: Iterable[Dimension]) -> tuple[int, ...]:
    return tuple(dim.size for dim in dims)


def same_dims(first: Iterable[Dimension], second: Iterable[Dimension]) -> bool:
    """Whether they are the same dimensions in the same order. `==` would build comparisons."""
    return list(map(id, first)) == list(map(id, second))


def positions_of(dims: Iterable[Dimension]) -> Iterator[tuple[int, ...]]:
    """Every element's zero-based position, in storage order."""
    return itertools.product(*map(range, shape_of(dims)))


def element_label(dims: Sequence[Dimension], position: Sequence[int]) -> str:
    """`[female,3]`, or nothing for a scalar."""
    inside = ",".join(str(dim.elements[index]) for dim, index in zip(dims, position, strict=True))
    return f"[{inside}]" if dims else ""


def label_of(dims: Sequence[Dimension], position: Sequence[int]) -> Label:
    """What `position_in` takes back to that position."""
    elements = tuple(dim.elements[index] for dim, index in zip(dims, position, strict=True))
    return elements[0] if len(elements) == 1 else elements


def position_in(dims: Sequence[Dimension], elements: object) -> tuple[int, ...]:
    """The position of an element given as `"female, 3"`, `("female", 3)` or, in one dimension, alone."""
    if isinstance(elements, str) and len(dims) > 1:
        elements = tuple(elements.split(","))
    parts = elements if isinstance(elements, tuple) else (elements,)
    if len(parts) != len(dims):
        raise StockflowError(f"expected one subscript to each of {describe(dims)}, got {len(parts)}")
    return tuple(dim._position(part) for dim, part in zip(dims, parts, strict=True))
