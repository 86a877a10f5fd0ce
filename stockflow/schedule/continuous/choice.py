"""Choosing between the methods.

The stiff one is tried when stability seems to hold the explicit one back, and is kept while it repays its cost.
"""

from __future__ import annotations

from stockflow.program.statements import If, Statement, Store
from stockflow.program.terms import Term, maximum, select
from stockflow.schedule.continuous.workspace import Workspace, assign

_STIFF = 1.0  # times the fastest time constant: no smooth solution is followed to a tolerance with so long a step
_POOR_REVIEWS = 10  # in a row; it takes nearly as long to work up to a high order


class MethodChoice:
    def __init__(self, work: Workspace, cost: float) -> None:
        """`cost` is that of a stiff step, in explicit steps."""
        self._work, self._cost, self.is_stiff = work, cost, work.cell("is stiff")
        self._votes, self._patience = work.cell("votes"), work.cell("patience", 2)

    def after_explicit(self, stiffness: Term, begin: list[Statement]) -> list[Statement]:
        votes, patience = self._votes, self._patience
        change = [*assign((self.is_stiff, 1), (votes, 0), (patience, 2 * patience)), *begin]
        vote = Store(votes, select(stiffness > _STIFF, votes + 1, maximum(0, votes - 1)))
        return [vote, If(votes > patience * max(1, self._cost), change)]

    def after_stiff(self, fastest: Term) -> list[Statement]:
        """Each try doubles the wait for the next, unless it pays well."""
        votes, gain = self._votes, self._work.h * fastest / (_STIFF * self._cost)
        return [
            *assign((votes, select(gain < 1, votes + 1, 0)), (self._patience, select(gain > 10, 2, self._patience))),
            If(votes > _POOR_REVIEWS, assign((self.is_stiff, 0), (votes, 0))),
        ]
