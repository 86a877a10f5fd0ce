"""The cells that the parts of the solver share. They lie in the run's state, so a fork or a pause loses nothing."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow.program.arithmetic import polynomial
from stockflow.program.clock import RTOL, TIME
from stockflow.program.layout import Layout
from stockflow.program.statements import Loop, Run, Statement, Store
from stockflow.program.terms import Buffer, Fold, Index, Read, Role, Term, Value, maximum, term

STALLED, OVERWORKED = -1, -2  # the solver's codes for `Network.fault`
DEGREE = 5


class Workspace:
    """Arrays have a cell for each level, and are read at `index`."""

    def __init__(self, layout: Layout, rates: Buffer) -> None:
        self.layout, self.index = layout, Index(rates.shape[0])
        self.level = layout.overlay(Buffer(":levels", Role.CLOCK, rates.shape), layout.levels.start)[self.index,]
        self.rate = rates[self.index,]

        # The last step runs from `start` to `end`. It is a polynomial in (time - origin) / length.
        self.start, self.end, self.ends_at_switch = (self.cell(name) for name in ("start", "end", "ends at a switch"))
        self.origin, self.length = self.cell("origin"), self.cell("length", 1)
        self.powers = [self.array(f"power {power}") for power in range(DEGREE + 1)]
        self.latest, self.latest_rate = self.array("latest"), self.array("latest rate")  # where the next step begins

        # The step being tried has the length `h`. Its error is 1 at the tolerance.
        self.h, self.next_h, self.landing, self.error = (self.cell(n) for n in ("h", "next h", "landing", "error"))
        self.allowance = self.cell("allowance", 1)
        self.is_good = self.error <= self.allowance
        self.check_reach: list[Statement] = []  # they add to the error of a step that is too long for another reason
        self.scratch = [self.array(f"scratch {number}") for number in range(5)]
        self.atol, self.share = self.array("atol"), self.array("share")
        self.weight = 1 / (self.atol + RTOL * maximum(abs(self.latest), abs(self.level)))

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

    def largest(self, array: Read) -> Term:
        return Fold("max", self.index, abs(array))

    def measure(self, size: Read, errors: Term) -> list[Statement]:
        """In tolerances. The worst level decides, so that one among thousands is followed as closely as one alone."""
        return [self.each((self.share, errors * self.weight)), Store(size, self.largest(self.share))]

    def derive(self, time: Term) -> list[Statement]:
        return [Store(TIME, time), Run("derive")]

    def interpolate(self, time: Term) -> list[Statement]:
        """Set the time and the levels to a point of the last step."""
        fraction = (maximum(self.start, TIME) - self.origin) / self.length
        return [Store(TIME, time), self.each((self.level, polynomial(self.powers, fraction)))]

    def begin_step(self, length: Value, powers: Sequence[Value] = ()) -> list[Statement]:
        """Give the polynomial these coefficients from the first power on, about the end of the last step."""
        pairs = zip(self.powers, [self.latest, *powers, *[0] * (DEGREE - len(powers))], strict=True)
        return [self.each(*pairs), *assign((self.origin, self.end), (self.length, length))]

    def go_on(self) -> list[Statement]:
        """Make the step that was tried the last step, and begin the next from the levels and rates."""
        ends = assign((self.start, self.end), (self.end, self.landing))
        return [self.each((self.latest, self.level), (self.latest_rate, self.rate)), *ends]


def assign(*pairs: tuple[Read, Value]) -> list[Statement]:
    """One after the other."""
    return [Store(target, term(value)) for target, value in pairs]
