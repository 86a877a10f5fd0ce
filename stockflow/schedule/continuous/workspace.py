"""The cells that the parts of the solver share. They lie in the run's state, so a fork or a pause loses nothing."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow.program.arithmetic import polynomial
from stockflow.program.clock import TIME
from stockflow.program.layout import Layout
from stockflow.program.statements import Loop, Statement, Store
from stockflow.program.terms import Buffer, Fold, Index, Read, Role, Term, Value, maximum, term

STALLED, OVERWORKED = -1, -2  # the solver's codes for `Network.fault`


class Workspace:
    """Arrays have a cell for each level, and are read at `index`."""

    def __init__(self, layout: Layout, rates: Buffer) -> None:
        self.layout, self.index = layout, Index(rates.shape[0])
        self.level = layout.overlay(Buffer(":levels", Role.CLOCK, rates.shape), layout.levels.start)[self.index,]
        self.rate = rates[self.index,]

        # The last step began at `origin`, and is a polynomial in the fraction of its `length`. It holds until `end`.
        self.origin, self.length, self.end = self.cell("origin"), self.cell("length", 1), self.cell("end")
        self.powers = [self.array(f"power {power}") for power in range(5)]
        self.ends_at_switch = self.cell("ends at a switch")
        self.latest, self.latest_rate = self.array("latest"), self.array("latest rate")  # where the next step begins

        # The step being tried.
        self.h, self.error = self.cell("h"), self.cell("error")
        self.slopes = [self.array(f"slope {stage}") for stage in range(8)]
        self.atol = self.array("atol")

    def cell(self, name: str, value: float = 0) -> Read:
        self.layout.place([buffer := Buffer(f":solver {name}", Role.CLOCK)])
        buffer.data = float(value)
        return buffer.scalar

    def array(self, name: str, index: Index | None = None) -> Read:
        index = self.index if index is None else index
        self.layout.place([buffer := Buffer(f":solver {name}", Role.CLOCK, (index.size,))])
        return buffer[index,]

    def each(self, *pairs: tuple[Read, Value]) -> Statement:
        """Assign to arrays, cell by cell."""
        return Loop(self.index, assign(*pairs))

    def greatest(self, value: Term) -> Term:
        return Fold("max", self.index, value)

    def interpolate(self, time: Term) -> list[Statement]:
        """Set the time and the levels to a point of the last step."""
        fraction = maximum(0, (TIME - self.origin) / self.length)
        return [Store(TIME, time), self.each((self.level, polynomial(self.powers, fraction)))]

    def begin_step(self, length: Value, powers: Sequence[Value]) -> list[Statement]:
        """Make a new last step from the end of the old one. `powers` are its coefficients from the first power on."""
        pairs = zip(self.powers, [self.latest, *powers], strict=True)
        return [self.each(*pairs), *assign((self.origin, self.end), (self.length, length))]


def assign(*pairs: tuple[Read, Value]) -> list[Statement]:
    """One after the other."""
    return [Store(target, term(value)) for target, value in pairs]
