"""Queues: a line of batches, and outflows that take from its front what their targets have room for."""

from __future__ import annotations

import itertools
import math
from functools import reduce

from stockflow.program.arithmetic import added
from stockflow.program.clock import DT
from stockflow.program.terms import Fold, IfReady, Term, maximum, minimum, select, term
from stockflow.stocks.batches import Batches
from stockflow.stocks.containers import ROUNDING, Ordered
from stockflow.structure.modules import Conveyor, Oven, Queue


class QueueState(Ordered):
    stock: Queue

    def declare(self) -> None:
        self.batches = Batches(self.site, self.value, len(self.inflows))
        self.extent, self.place = self.batches.extent, self.batches.place

    @property
    def count(self) -> Term:
        return self.batches.count

    def amount(self, place: Term) -> Term:
        return self.batches.end(place) - self.batches.start(place)

    def admit(self) -> None:
        """A queue takes all that comes."""

    def release(self) -> None:
        """Batches that arrive in a step may leave in it, unless their arrival depends on their leaving."""
        arrivals = [self._held(IfReady(port.arriving, 0)) for port in self.inflows]
        end, total = self.batches.end_with(self.place, arrivals), self._held(self.value + added(arrivals))
        tolerance = ROUNDING * total
        served, is_blocked = term(0), term(0)
        for port in self.outflows:
            port.pipe.require_no_leak()
            takers = [stock for stock in port.pipe.targets if isinstance(stock, Conveyor | Oven)]
            wanted: Term = total
            if any(stock.one_at_a_time for stock in takers):
                wanted = self._held(
                    minimum(total, Fold("min", self.place, select(end > served + tolerance, end, math.inf)))
                )
            reach = self._held(
                minimum(wanted, served + maximum(0, reduce(minimum, port.ceilings, term(math.inf))) * DT)
            )
            if any(stock.batch_integrity for stock in takers):
                reach = self._held(Fold("max", self.place, select(end <= reach + tolerance, end, 0)))
            rate = maximum(0, reach - served) / DT
            port.request(self._held(select(is_blocked, rate, 0) if port.flow.overflow else rate))
            is_blocked |= reach < wanted - tolerance
            served += port.forward * DT

    def advance(self) -> None:
        self._fill()
        arrivals = [self._held(port.arriving) for port in self.inflows]
        self.batches.advance(arrivals, self._held(added(port.forward * DT for port in self.outflows)))

    def _fill(self) -> None:
        listed = self._listed(
            self.stock.contents, lambda batches: list(itertools.accumulate(b for b in batches if b > 0))
        )
        end = term(0) if listed is not None and listed.is_for_all else self._initial_value()
        count = end > 0
        if listed is not None:
            count = select(listed.is_given, listed.length, count)
            end = select(listed.is_given, listed.amounts.at(self.place), end)
        self.site.start(self.batches.stored_count, count)
        self.site.along(self.place).start(self.batches.stored_ends, select(self.place < count, end, 0))
        self.site.define(self.value, select(self.count > 0, self.batches.end(self.count - 1), 0), held=True)
