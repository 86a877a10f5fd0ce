"""Keeping non-negative stocks at 0. The solver finds one empty just after it has passed 0."""

from __future__ import annotations

from stockflow.network.equations import Network
from stockflow.program.statements import If, Statement
from stockflow.program.terms import Term, select
from stockflow.schedule.continuous.workspace import Workspace
from stockflow.schedule.solvers import non_negative_mask


class Floors:
    """In chatter a stock passes 0 by more, again and again. It then owes that amount, or material would be made."""

    def __init__(self, work: Workspace, network: Network, is_chattering: Term) -> None:
        self._work, self._is_chattering, self._exist = work, is_chattering, bool(network.non_negative)
        if self._exist:
            self._is_guarded, self._is_clipped = work.array("non-negative"), work.array("is clipped")
            self._is_guarded.buffer.data = non_negative_mask(network, work.layout).astype(float)

    def clip(self) -> list[Statement]:
        level = self._work.level
        return [self._work.each((level, select(self._is_clipped & (level < 0), 0, level)))] if self._exist else []

    def at_switch(self) -> list[Statement]:
        return [If(~self._is_chattering, self.clip())] if self._exist else []

    def restart(self) -> list[Statement]:
        """A stock that was set below 0 is in debt, and is left so."""
        if not self._exist:
            return []
        is_clipped = self._is_guarded & ((self._work.level >= 0) | (self._is_clipped & self._is_chattering))
        return [self._work.each((self._is_clipped, is_clipped))]
