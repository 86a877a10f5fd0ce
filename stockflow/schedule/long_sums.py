"""Keeping a Jacobian sparse where the rates read a total, as under density dependence.

Through a sum over an array, every cell acts on every other. So the sum's tangent becomes an unknown of its own, with
one column for its effects, and one row which says that it is the sum of its parts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stockflow.program.derivatives import ZERO
from stockflow.program.layout import cells
from stockflow.program.statements import Statement, Store, looped
from stockflow.program.terms import Buffer, Fold, Index, Read, Role, Term, free_indices
from stockflow.schedule.sparsity import Wholes

_SHORTEST = 32  # terms


class LongSum(NamedTuple):
    total: Buffer  # seeded as a level's tangent is, and read in place of the sum's
    parts: Buffer  # the tangent of each term. Its last axes are those that are summed over
    statement: Statement  # works out the parts, once all other tangents are known


class LongSums:
    def __init__(self, levels: int) -> None:
        self.found: list[LongSum] = []
        self._levels, self._room = levels, levels // 2  # for unknowns
        self._totals: dict[Fold, Read] = {}

    def set_apart(self, fold: Fold, tangent_of: Callable[[Term], Term]) -> Term | None:
        """What to read for the tangent of a reduction, or None if it is better left in its equation."""
        if fold in self._totals:
            return self._totals[fold]
        summed: list[Index] = []
        body: Term = fold
        while isinstance(body, Fold) and body.name == "+" and body.index not in summed:
            summed.append(body.index)
            body = body.operands[0]
        if not _SHORTEST <= _count(summed) <= 4 * self._levels:
            return None
        kept = free_indices(fold)
        # A matrix product has as many parts as the dense Jacobian has entries.
        if _count(kept + summed) > 4 * self._levels or _count(kept) > self._room:
            return None
        if (tangent := tangent_of(body)) is ZERO:
            return ZERO
        total, parts = _cell("total", kept), _cell("parts", kept + summed)
        self.found.append(LongSum(total.buffer, parts.buffer, looped(kept + summed, Store(parts, tangent))))
        self._room -= cells(total.buffer)
        return self._totals.setdefault(fold, total)

    def totals_of_parts(self) -> Wholes:
        """For each part of every sum in turn, the number of its total."""
        lengths = [cells(each.parts) // cells(each.total) for each in self.found for _ in range(cells(each.total))]
        return np.repeat(np.arange(len(lengths)), np.array(lengths, np.intp))


def _count(indices: list[Index]) -> float:
    return math.prod(index.size if isinstance(index.size, int) else math.inf for index in indices)


def _cell(name: str, indices: list[Index]) -> Read:
    return Buffer(f":{name}", Role.CLOCK, tuple(index.size for index in indices))[tuple(indices)]
