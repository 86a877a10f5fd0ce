"""The absolute tolerance of each level.

It is `atol`, scaled down for a level that starts below 1. It also shrinks with a dwindling level that nothing larger
feeds, such as the infected between two outbreaks, since all that grows back later grows from that remnant.
"""

from __future__ import annotations

from stockflow.program.clock import ATOL, RTOL
from stockflow.program.statements import If, Statement, Store
from stockflow.program.terms import clamp, equal, maximum, minimum, select
from stockflow.schedule.continuous.workspace import Workspace

_RESOLVED = 1e6  # times atol: a level of this size is followed with digits to spare
_REMNANT_RTOL = 100 * RTOL
_SMALLEST = 1e-100


class Scales:
    def __init__(self, work: Workspace, *, may_try_zeros: bool) -> None:
        self._work, self._may_try_zeros = work, may_try_zeros
        self.base, self.peak = work.array("base atol"), work.array("peak")
        self._has_dwindled = work.array("has dwindled")
        self._is_signed = work.array("is signed")  # a level that passes through 0 is no population

    def begin(self) -> list[Statement]:
        """A level that starts at 0 goes by the largest."""
        work, size, largest = self._work, abs(self._work.level), self._work.cell("largest")
        scale = select(size > 0, size, select(largest > 0, largest, 1))
        tolerances = work.each((self.base, ATOL * minimum(1, scale)), (work.atol, self.base))
        return [Store(largest, work.largest(work.level)), tolerances]

    def review(self) -> list[Statement]:
        """At the end of the last step. Small levels are set to 0, to see which of them would then stay there."""
        work, latest = self._work, self._work.latest
        note = [(self.peak, maximum(abs(latest), self.peak)), (self._is_signed, self._is_signed | (latest < 0))]
        if not self._may_try_zeros:
            return [work.each(*note)]
        is_small = _REMNANT_RTOL * abs(latest) < self.base
        has_dwindled = self._has_dwindled
        dwindles = is_small & (latest > 0) & ~self._is_signed & (self.peak > _RESOLVED * self.base)
        own = select(has_dwindled & equal(work.rate, 0), clamp(_REMNANT_RTOL * latest, _SMALLEST, self.base), self.base)
        test = [
            work.each((work.level, select(is_small, 0, latest))),
            *work.derive(work.end),
            work.each((work.atol, own)),
        ]
        return [
            work.each(*note, (has_dwindled, dwindles), (work.atol, self.base)),
            If(work.largest(has_dwindled), test),
        ]

    def give_up(self) -> Statement:
        """On the remnants, where they seem to stall the solver."""
        return self._work.each((self._is_signed, self._is_signed | (self._work.atol < self.base)))
