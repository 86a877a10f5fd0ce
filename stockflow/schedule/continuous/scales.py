"""The absolute tolerance of each level.

It is `atol`, scaled down for a level that has never been as large as 1, so that a trace is followed as well as a tonne.
It shrinks further with a dwindling level that nothing larger feeds, such as the infected between two outbreaks, since
all that grows back later grows from that remnant.
"""

from __future__ import annotations

from stockflow.program.clock import ATOL, RTOL
from stockflow.program.statements import If, Statement, Store
from stockflow.program.terms import clamp, equal, minimum, select
from stockflow.schedule.continuous.workspace import Workspace

_LEAST_SCALE = 1e-14
_REMNANT_RTOL, _LEAST_REMNANT = 100 * RTOL, 1e-100


class Scales:
    def __init__(self, work: Workspace, *, may_try_zeros: bool) -> None:
        self._work, self._may_try_zeros = work, may_try_zeros
        self.base, self.peak, self.least = work.array("base atol"), work.array("peak"), work.array("least scale")
        self.least.buffer.data = _LEAST_SCALE
        self._has_dwindled = work.array("has dwindled")
        self._is_no_remnant = work.array("is no remnant")  # as a level that passes through 0 cannot be

    def review(self) -> list[Statement]:
        """At the end of the last step. Small levels are set to 0, to see which of them would then stay there."""
        work, latest, base = self._work, self._work.latest, self.base
        note = [
            (self.peak, select(abs(latest) > self.peak, abs(latest), self.peak)),
            (base, ATOL * clamp(self.peak, self.least, 1)),
            (work.atol, base),
        ]
        if not self._may_try_zeros:
            return [work.each(*note)]
        is_small = _REMNANT_RTOL * abs(latest) < base
        dwindles = is_small & (latest > 0) & ~self._is_no_remnant & (self.peak > self.least)
        own = select(
            self._has_dwindled & equal(work.rate, 0), clamp(_REMNANT_RTOL * latest, _LEAST_REMNANT, base), base
        )
        test = [
            work.each((work.level, select(is_small, 0, latest))),
            *work.derive(work.end),
            work.each((work.atol, own)),
        ]
        note += [(self._is_no_remnant, self._is_no_remnant | (latest < 0)), (self._has_dwindled, dwindles)]
        return [work.each(*note), If(work.largest(self._has_dwindled), test)]

    def relax(self) -> list[Statement]:
        """For the levels that held the last step back, when steps are so short that those may be rounding error."""
        work, worst = self._work, self._work.cell("worst share")
        is_to_blame = abs(work.share) > 0.1 * worst
        least = select(is_to_blame & (work.atol >= self.base), minimum(1, 100 * self.least), self.least)
        relaxed = work.each((self.least, least), (self._is_no_remnant, self._is_no_remnant | is_to_blame))
        return [Store(worst, work.largest(work.share)), relaxed]
