"""Constant tables of whole numbers, which let a few loops do irregular work, such as that on a sparse matrix.

A table lies outside the state and is the same for all members of an ensemble.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from stockflow.program.terms import Const, Extent, Position, Term


class Table:
    def __init__(self, numbers: ArrayLike) -> None:
        self.numbers = np.ascontiguousarray(numbers, np.int32)
        self.greatest = int(self.numbers.max(initial=0))
        assert self.numbers.min(initial=0) >= 0

    def __getitem__(self, place: Term) -> Term:
        """`place` is a constant, a loop counter or an entry of a table, and is sure to lie within this one."""
        if isinstance(place, Const):
            return Const(float(self.numbers[int(place.value)]))
        assert isinstance(place, Position | Entry) and place.fits(len(self.numbers))
        return Entry(self, place)


class Entry(Term):
    __slots__ = ("operands", "table")

    def __init__(self, table: Table, place: Position | Entry) -> None:
        self.table, self.operands = table, (place,)

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return self.table[operands[0]]

    def fits(self, size: int | Extent) -> bool:
        """Whether it is sure to lie within an axis of this size."""
        return isinstance(size, int) and self.table.greatest < size
