"""The size of each level: the absolute tolerance that suits it, and whether that was small enough."""

from __future__ import annotations

from stockflow.program.clock import ATOL
from stockflow.program.statements import Statement, Store
from stockflow.program.terms import maximum, minimum, select
from stockflow.schedule.continuous.workspace import Workspace

_RESOLVED = 1e6  # times atol: a level of this size is followed with digits to spare
SUNK, RECOVERED = 1, 2


class Scales:
    def __init__(self, work: Workspace) -> None:
        self._work, self._size = work, abs(work.level)
        self.peak = work.array("peak")
        self.history = work.array("history")  # whether it has sunk below atol, and has then recovered without a jump

    def begin(self) -> list[Statement]:
        """`atol` shrinks with a level that starts below 1. One that starts at 0 goes by the largest."""
        work, size, largest = self._work, self._size, self._work.cell("largest")
        scale = select(size > 0, size, select(largest > 0, largest, 1))
        return [Store(largest, work.largest(work.level)), work.each((work.atol, ATOL * minimum(1, scale)))]

    def restart(self) -> Statement:
        history = select(self.history > SUNK, self.history, 0)
        return self._work.each((self.peak, maximum(self._size, self.peak)), (self.history, history))

    def review(self) -> Statement:
        """After a good attempt."""
        work, size, resolved = self._work, self._size, _RESOLVED * self._work.atol
        has_sunk = (size > 0) & (size < work.atol) & (abs(work.latest) < work.atol) & (self.peak > resolved)
        history = select(self.history, select(size > resolved, RECOVERED, self.history), has_sunk)
        return work.each((self.peak, maximum(size, self.peak)), (self.history, history))
