"""Batches in a line, first in, first out. Each is kept as the running total at its end, so serving is a subtraction."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow.network.site import Site
from stockflow.program.arithmetic import added
from stockflow.program.terms import Fold, Index, Role, Term, select
from stockflow.stocks.containers import ROUNDING


class Batches:
    """`total` is what the line holds, and at most `inflows` batches join it in a step."""

    def __init__(self, site: Site, total: Term, inflows: int) -> None:
        self.site, self.total = site, total
        self.stored_count = site.cell(Role.MEMORY, "batches")
        self.extent = site.extent(self.count + max(1, inflows))
        self.place = Index(self.extent)
        self.stored_ends = site.along(self.place).cell(Role.MEMORY, "ends")

    @property
    def count(self) -> Term:
        return self.stored_count

    def end(self, place: Term) -> Term:
        return self.stored_ends.at(place)

    def start(self, place: Term) -> Term:
        return select(place > 0, self.end(place - 1), 0)

    def end_with(self, place: Term, arrivals: Sequence[Term]) -> Term:
        """The running total at a place, with this step's arrivals behind the line. Past them it is the total."""
        total, behind = self.total, self.count
        for arrival in arrivals:
            total += select(place >= behind, arrival, 0)
            behind += arrival > 0
        return select(place < self.count, self.end(place), total)

    def advance(self, arrivals: Sequence[Term], served: Term) -> None:
        count = self.count + added(arrival > 0 for arrival in arrivals)
        is_gone = (self.place < count) & (self.end_with(self.place, arrivals) <= served * (1 + ROUNDING))
        self.gone = self.site.formula(Fold("+", self.place, is_gone), held=True)
        self.site.update(self.stored_count, count - self.gone)
        place = self.place + self.gone
        self.site.update(self.stored_ends, select(place < count, self.end_with(place, arrivals) - served, 0))
