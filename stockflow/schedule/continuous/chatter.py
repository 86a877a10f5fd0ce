"""Switches that send a level straight back, as a thermostat does, and so would change without end.

The solver then stops looking for their instants, and passes over them in short steps until they have calmed down.
"""

from __future__ import annotations

from stockflow.program.clock import CHATTERING, FINEST
from stockflow.program.statements import If, Statement, Store
from stockflow.program.terms import select
from stockflow.schedule.continuous.crossings import Crossings
from stockflow.schedule.continuous.workspace import Workspace, assign

_QUICK_SWITCHES = 30  # in a row, after which they are taken for chatter
CALM_STEPS = 64  # without a switch, after which the chatter is over. CHATTERING counts them down


class Chatter:
    def __init__(self, work: Workspace, crossings: Crossings) -> None:
        self._work, self.crossings = work, crossings
        self.quick, self._last = work.cell("quick"), work.cell("last switch")
        self.steps, self.began, self.culprit = (work.cell(f"chatter {name}") for name in ("steps", "began", "culprit"))

    def find_switch(self) -> list[Statement]:
        """In the last step. It says whether there is one, and outside chatter it ends the step there."""
        work, quick, was_on = self._work, self.quick, self._work.cell("was chattering")
        first = If(~self.steps, assign((self.began, work.end), (self.culprit, self.crossings.culprit)))
        located = [
            *assign((quick, select(work.end - self._last < FINEST / 10, quick + 1, 0)), (self._last, work.end)),
            If(quick > _QUICK_SWITCHES, [first, *assign((CHATTERING, CALM_STEPS), (quick, 0))]),
        ]
        passed = assign(
            (self.steps, self.steps + 1),
            (CHATTERING, select(work.ends_at_switch, CALM_STEPS, CHATTERING - 1)),
            (work.ends_at_switch, work.ends_at_switch | ~CHATTERING),  # the limits on non-negative stocks change back
        )
        return [
            Store(was_on, CHATTERING),
            If(~was_on, [*self.crossings.scan(), If(work.ends_at_switch, located)]),
            If(was_on, self.crossings.glance() + passed),
        ]
