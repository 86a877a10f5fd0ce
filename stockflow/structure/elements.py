"""The elements of a dimension, and finding one by its label.

A *position* counts elements from 0. An *ordinal* is `start` plus the position, and is what a computed subscript gives.
"""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from stockflow import limits
from stockflow.errors import StockflowError
from stockflow.names import canonical, display, suggestion

_NUMERAL = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class Elements:
    """Each dimension has exactly one of these, which stands for it in `stockflow.data`."""

    is_from_stella = False  # if so, equation text counts the elements as STELLA does, without a warning
    generation = 0  # how often its dimension has been given other elements

    def __init__(self, name: str, elements: int | Iterable[str | float]) -> None:
        labels = _checked(name, elements)
        self.name, self.size = name, len(labels)
        self.elements: Sequence[Any] = labels
        self.is_named = not isinstance(labels, range)
        self.is_valued = self.is_named and not isinstance(labels[0], str)  # numbers that do not count up by one
        self.start = labels.start if isinstance(labels, range) else 1  # the ordinal of the first element
        if self.is_named and len(self._by_number if self.is_valued else self.positions) < self.size:
            raise StockflowError(f'dimension "{name}" names an element twice')

    @property
    def counts_from_one(self) -> bool:
        """Whether the dimension stands for 1, 2, 3 and so on, as every dimension does in STELLA."""
        return self.start == 1 and not self.is_valued

    @cached_property
    def positions(self) -> dict[str, int]:
        """The position of each label, by its canonical spelling."""
        return {canonical(str(element)): position for position, element in enumerate(self.elements)}

    @cached_property
    def identities(self) -> list[tuple[str, int]]:
        """For each element, a key that stays the same through renaming and reordering."""
        return [(canonical(str(element)), self.generation) for element in self.elements]

    def moves_to(self, other: Elements) -> dict[int, int]:
        """The position that each element has in an earlier or later version of its dimension, if it is there.

        One that was removed and added again is known by its label.
        """
        places = {identity: position for position, identity in enumerate(other.identities)}
        moves = {position: places[key] for position, key in enumerate(self.identities) if key in places}
        taken = set(moves.values())
        free = {label: position for label, position in other.positions.items() if position not in taken}
        return {position: free[label] for label, position in self.positions.items() if label in free} | moves

    @property
    def are_numerals(self) -> bool:
        """Whether the labels are text, all of which reads as numbers."""
        return isinstance(self.elements[0], str) and len(self._by_number) == self.size

    @cached_property
    def _by_number(self) -> dict[float, int]:
        """The positions of the labels that are numbers, or that read as numbers."""
        found = ((_as_number(element), position) for position, element in enumerate(self.elements))
        return {number: position for number, position in found if number is not None}

    def number(self, position: int) -> Any:
        """The number that the dimension stands for at a position."""
        return self.elements[position] if self.is_valued else self.start + position

    def find(self, element: object) -> int | None:
        """The position of an element given by its label. One that has a name may be given by its ordinal too."""
        if not self.is_named:
            return self.counted(element)
        if isinstance(element, str):
            for name in (element, element.strip().strip('"')):
                if (position := self.positions.get(canonical(name))) is not None:
                    return position
        if (number := _as_number(element)) is None:
            return self.positions.get(canonical(str(element))) if isinstance(element, numbers.Real) else None
        return self._by_number.get(number, None if self._by_number else self.counted(number))

    def counted(self, element: object) -> int | None:
        """The position of an element given by its ordinal."""
        number = _as_number(element)
        if number is None or not number.is_integer() or not 0 <= number - self.start < self.size:
            return None
        return int(number) - self.start

    def position(self, element: object) -> int:
        """Like `find`, but a missing element is an error."""
        position = self.find(element)
        if position is None and not self.is_valued:
            position = self.counted(element)  # STELLA counts even the elements whose names are numerals
        if position is None:
            raise StockflowError(f'dimension "{self.name}" has no element "{element}". {self._hint(element)}')
        return position

    def _hint(self, missing: object) -> str:
        labels = self.elements
        if self.is_valued:
            return f"A subscript is one of its numbers: {', '.join(map(str, labels[:8]))}{', ...' * (self.size > 8)}"
        hint = suggestion(str(missing), map(str, labels)) if isinstance(labels[0], str) else ""
        hint = hint or f"It runs from {labels[0]} to {labels[-1]}."
        if isinstance(missing, numbers.Integral) and int(missing) <= 0 < self.start:
            hint += " A subscript is an element's name or number, never an offset from either end."
        return hint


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
