"""Switches that send a level straight back, as a thermostat does, and so would change without end.

The solver then stops looking for their instants, and passes over them in short steps until they have calmed down.
"""

from __future__ import annotations

from stockflow.program.clock import FINEST
from stockflow.program.statements import If, Statement, Store
from stockflow.program.terms import select
from stockflow.schedule.continuous.crossings import Crossings
from stockflow.schedule.continuous.workspace import Workspace, assign

_QUICK_SWITCHES = 30  # in a row, after which they are taken for chatter
_CALM_STEPS = 8  # without a switch, after which the chatter is over


class Chatter:
    def __init__(self, work: Workspace, crossings: Crossings) -> None:
        self._work, self.crossings = work, crossings
        self.quick, self._last, self._to_go = (work.cell(name) for name in ("quick", "last switch", "calm to go"))
        self.is_on = self._to_go > 0
        self.flips, self.began, self.culprit = (work.cell(name) for name in ("flips", "chatter began", "culprit"))

    def find_switch(self) -> list[Statement]:
        """In the last step. It says whether there is one, and outside chatter it ends the step there."""
        work, quick, to_go, was_on = self._work, self.quick, self._to_go, self._work.cell("was chattering")
        located = assign((quick, select(work.end - self._last < FINEST / 10, quick + 1, 0)), (self._last, work.end))
        first = assign((self.began, work.end), (self.culprit, self.crossings.culprit))
        flipped: list[Statement] = [If(~self.flips, first), Store(self.flips, self.flips + 1)]
        return [
            Store(was_on, self.is_on),
            If(~was_on, [*self.crossings.scan(), If(work.ends_at_switch, located)]),
            If(was_on, [*self.crossings.glance(), If(work.ends_at_switch, flipped), Store(to_go, to_go - 1)]),
            If(work.ends_at_switch & (was_on | (quick > _QUICK_SWITCHES)), assign((to_go, _CALM_STEPS), (quick, 0))),
        ]
