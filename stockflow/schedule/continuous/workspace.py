"""The cells that the parts of the solver share. They lie in the run's state, so a fork or a pause loses nothing."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow.program.arithmetic import polynomial
from stockflow.program.clock import RTOL, TIME
from stockflow.program.layout import Layout
from stockflow.program.statements import Loop, Run, Statement, Store
from stockflow.program.terms import Buffer, Fold, Index, Read, Role, Term, Value, maximum, select, term
from stockflow.schedule.sensitivities import Sensitivities

STALLED, OVERWORKED = -1, -2  # the solver's codes for `Network.fault`
DEGREE = 5
_LEEWAY = 10  # times the tolerance, for a tangent. It then seldom shortens a step while the levels move
_ROUNDING = 1e-13  # of a level: a tangent as small as this may be all rounding error


class Workspace:
    """Arrays have a cell for each level, and are read at `index`."""

    def __init__(self, layout: Layout, rates: Buffer, tangents: Sensitivities | None) -> None:
        self.layout, self.index, self.tangents = layout, Index(rates.shape[0]), tangents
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

    def cell(self, name: str, value: float = 0) -> Read:
        """It has no tangent: the lengths of steps, and all else that steers the solver, are not differentiated."""
        self.layout.place([buffer := Buffer(f":solver {name}", Role.CLOCK)])
        buffer.data = float(value)
        if self.tangents is not None:
            self.tangents.fixed.add(buffer)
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

    def with_tangent(self, value: Term) -> list[Term]:
        """A value, and its tangent if the run has tangents."""
        return [value] if self.tangents is None else [value, self.tangents.of(value)]

    def in_tolerances(self, errors: Term) -> list[Term]:
        """Errors in the levels, and in any tangents. Those need short steps even while the levels stand still."""
        sizes = [
            maximum(abs(latest), abs(level))
            for latest, level in zip(self.with_tangent(self.latest), self.with_tangent(self.level), strict=True)
        ]
        allowed = [self.atol + RTOL * size for size in sizes]
        allowed[1:] = [_LEEWAY * each + _ROUNDING * sizes[0] for each in allowed[1:]]
        return [error * (1 / each) for error, each in zip(self.with_tangent(errors), allowed, strict=True)]

    def measure(self, size: Read, errors: Term) -> list[Statement]:
        """In tolerances. The worst level decides, so that one among thousands is followed as closely as one alone."""
        share, *of_tangents = self.in_tolerances(errors)
        for other in of_tangents:  # one that is NaN must not stall the run
            share = select(abs(other) > abs(share), other, share)
        return [self.each((self.share, share)), Store(size, self.largest(self.share))]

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
