"""Choosing the length of the next step, and the method that takes it."""

from __future__ import annotations

from stockflow.program.arithmetic import exp, log
from stockflow.program.statements import If, Statement
from stockflow.program.terms import Term, clamp, maximum, select
from stockflow.schedule.continuous.workspace import Workspace, assign

_SAFETY, _SHRINK, _GROW = 0.9, 0.2, 8
_PRESENT, _PAST = 0.17, 0.04  # the exponents of a proportional-integral controller for order 5
_STIFF = 1.0  # times the fastest time constant: no smooth solution is followed to a tolerance with so long a step
_POOR_STEPS = 8  # in a row, after which the stiff method gives up
_WORTHWHILE_STEPS = 40


class StepLength:
    def __init__(self, work: Workspace) -> None:
        self._work, self.next = work, work.cell("next h")
        self._log, self._earlier_log, self._growth = (work.cell(name) for name in ("log", "earlier log", "growth"))

    def adapt(self) -> list[Statement]:
        """After an attempt. A step that was cut short to land on a time says little about the next one."""
        error, h = self._work.error, self._work.h
        is_good = error <= 1
        factor = _SAFETY * exp(select(is_good, _PAST, 0) * self._earlier_log - _PRESENT * self._log)
        proposed = h * clamp(factor, _SHRINK, maximum(1, self._growth))
        return assign(
            (self._log, log(select(error < 1e10, maximum(1e-10, error), 1e10))),
            (self.next, select(is_good & (h < 0.5 * self.next) & (factor > 1), maximum(proposed, self.next), proposed)),
            (self._earlier_log, select(is_good, maximum(-9, self._log), self._earlier_log)),
            (self._growth, select(is_good, _GROW, 1)),
        )


class MethodChoice:
    """The stiff method is tried when stability seems to hold the steps back, and is kept while it repays its cost."""

    def __init__(self, work: Workspace, cost: float) -> None:
        """`cost` is that of a stiff step, in explicit steps."""
        self._work, self._cost, self.is_stiff = work, cost, work.cell("is stiff")
        self._votes, self._stay, self._patience = work.cell("votes"), work.cell("stay"), work.cell("patience", 1)

    def after_explicit(self, stiffness: Term) -> list[Statement]:
        votes = self._votes
        change = If(votes > self._patience * self._cost, assign((self.is_stiff, 1), (votes, 0), (self._stay, 0)))
        return [*assign((votes, select(stiffness > _STIFF, votes + 1, maximum(0, votes - 1)))), change]

    def after_implicit(self, fastest: Term) -> list[Statement]:
        """Each fruitless try doubles the wait for the next."""
        votes, stay, is_poor = self._votes, self._stay, self._work.h * fastest < 1.5 * _STIFF * self._cost
        patience = select(stay < _WORTHWHILE_STEPS, 2 * self._patience, 1)
        change = If(votes > _POOR_STEPS, assign((self.is_stiff, 0), (votes, 0), (self._patience, patience)))
        return [*assign((votes, select(is_poor, votes + 1, 0)), (stay, stay + 1)), change]
