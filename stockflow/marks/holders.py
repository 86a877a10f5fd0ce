"""How each kind of stock mixes its material, and so its marks. Each slat, batch and oven is well mixed."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, cached_property

from stockflow import limits
from stockflow.marks.cycles import Cycles
from stockflow.marks.trace import Holder, Trace
from stockflow.marks.tracers import Part, Readings
from stockflow.network.site import Site
from stockflow.program.arithmetic import added
from stockflow.program.clock import DT
from stockflow.program.terms import (
    IfReady,
    Index,
    Term,
    Value,
    equal,
    floor,
    maximum,
    minimum,
    select,
    substitute,
    term,
)
from stockflow.stocks.batches import Batches
from stockflow.stocks.containers import ROUNDING
from stockflow.stocks.conveyors import ConveyorState, as_leaked
from stockflow.stocks.ovens import OvenState
from stockflow.stocks.plumbing import Plumbing
from stockflow.stocks.ports import Port, ports_of
from stockflow.stocks.queues import QueueState
from stockflow.structure import internal
from stockflow.structure.modules import Stock

_SLIVER = 1e-9  # a part of a batch below this share of a step's outflow is rounding error


class _OvenHolder(Holder):
    def __init__(self, state: OvenState, site: Site) -> None:
        super().__init__(state.stock, site)
        self.state, self.outflows = state, state.outflows

    def contents(self, trace: Trace) -> list[Part]:
        return [Part(self.state.load, trace.stored(self.stock))]

    def leaving(self, trace: Trace, port: Port, *, may_wait: bool) -> list[Part]:
        return self.contents(trace)

    def following(self, trace: Trace) -> list[Part]:
        arrivals = [Part(port.arriving, trace.arriving(port)) for port in self.state.inflows]
        return [Part(self.state.kept, trace.stored(self.stock)), *arrivals]


class _ConveyorHolder(Holder):
    def __init__(self, belt: ConveyorState, site: Site) -> None:
        super().__init__(belt.stock, site)
        self.belt, self.outflows, self.places = belt, belt.outflows, (belt.slat,)
        self.fitted, self._by_slat = cache(self._fitted), cache(lambda amount: self._amount(amount, belt.slat))

    def contents(self, trace: Trace) -> list[Part]:
        return [Part(self.belt.load, trace.stored(self.stock), self.belt.slat)]

    def leaving(self, trace: Trace, port: Port, *, may_wait: bool) -> list[Part]:
        belt, readings = self.belt, self.fitted(trace)
        if port is belt.exit:
            return [Part(term(1), _at(readings, {belt.slat: term(0)}))]
        return [Part(self._by_slat(belt.leaked[port]), readings, belt.slat)]

    def following(self, trace: Trace) -> list[Part]:
        belt, readings = self.belt, self.fitted(trace)
        staying, moving = self._staying_and_moving
        parts = [Part(staying, readings), Part(moving, _at(readings, {belt.slat: belt.slat + 1}))]
        for port, landed in belt.landed.items():
            if port.flow.spread == "source" and trace.passes_on(port.pipe):
                parts.append(self._as_leaked(trace, port))
            else:
                parts.append(Part(self._by_slat(landed), trace.arriving(port)))
        return parts

    @cached_property
    def _staying_and_moving(self) -> tuple[Term, Term]:
        belt = self.belt
        staying, moving = select(belt.arrested, belt.load_now, belt.waiting), select(belt.arrested, 0, belt.moved)
        return self._by_slat(staying), self._by_slat(moving)

    def _as_leaked(self, trace: Trace, port: Port) -> Part:
        """Each slat gets the material of its counterpart, and not a sample of the whole leak."""
        origin, there, amount = as_leaked(self.belt, port)
        holder = trace.holder(origin.stock)
        assert isinstance(holder, _ConveyorHolder)
        readings = trace.joined(holder, port.pipe, lambda _: _at(holder.fitted(trace), {origin.slat: there}))
        return Part(amount * port.multiplier, [port.to_stock(reading) for reading in readings], there)

    def _fitted(self, trace: Trace) -> Readings:
        """The readings once a FIFO belt has stretched or shrunk to its new transit time."""
        belt, stored = self.belt, trace.stored(self.stock)
        if not belt.stock.fifo:
            return stored
        first, last = (slat * belt.last_steps / belt.steps for slat in (belt.slat, belt.slat + 1))
        old = floor(first) + self._merging
        amount = select(old < belt.last_steps, _overlap(first, last, old, old + 1) * belt.amount(old), 0)
        return trace.mixed(self.site.along(belt.slat), [Part(amount, _at(stored, {belt.slat: old}), self._merging)])

    @cached_property
    def _merging(self) -> Index:
        """Over the old slats that a new one can overlap."""
        return Index(self.site.extent(floor(self.belt.last_steps / self.belt.steps) + 2))


class _FifoHolder(Holder):
    """A queue, or a plain stock treated as one. `inflows` are in the order in which their batches stay in the line."""

    lets_pass = True

    def __init__(
        self, stock: Stock, site: Site, batches: Batches, inflows: list[Port], outflows: list[Port], cycles: Cycles
    ) -> None:
        super().__init__(stock, site)
        limits.TRACED_PAIRS.enforce(len(inflows) * len(outflows), internal.title(stock))
        self.batches, self.inflows, self.cycles, self.places = batches, inflows, cycles, (batches.place,)
        self.arrivals, self.outflows = cycles.arrivals(stock, inflows), cycles.departures(outflows)
        self._taken = cache(self._amounts_taken)

    def contents(self, trace: Trace) -> list[Part]:
        line, place = self.batches, self.batches.place
        amount = line.end(place) - line.start(place)
        amount = select((place < line.count) & (amount > ROUNDING * line.total), amount, 0)
        return [Part(amount, trace.stored(self.stock), place)]

    def leaving(self, trace: Trace, port: Port, *, may_wait: bool) -> list[Part]:
        from_line, from_arrivals = self._taken(port, may_wait)
        parts = [Part(from_line, trace.stored(self.stock), self.batches.place)]
        for inflow, amount in from_arrivals.items():
            parts.append(Part(amount, trace.arriving(inflow) if may_wait else trace.passing(self, inflow)))
        return parts

    def following(self, trace: Trace) -> list[Part]:
        line = self.batches
        before, behind = line.place + line.gone, line.count
        parts = [Part(before < behind, _at(trace.stored(self.stock), {line.place: before}))]
        rest = None if self.arrivals == self.inflows else self._rest_of_arrivals(trace)
        for port in self.inflows:
            parts.append(Part(equal(before, behind) & (port.arriving > 0), rest or trace.arriving(port)))
            behind += port.arriving > 0
        return parts

    def _rest_of_arrivals(self, trace: Trace) -> Readings:
        """A queue in a cycle may pass its arrivals on out of their listed order. What remains of them is then mixed."""
        taken = [self._taken(port, True)[1] for port in self.outflows]
        left = {port: port.arriving - added(each[port] for each in taken if port in each) for port in self.inflows}
        return trace.mixed(self.site, [Part(maximum(0, left[port]), trace.arriving(port)) for port in self.inflows])

    def _amounts_taken(self, port: Port, may_wait: bool) -> tuple[Term, dict[Port, Term]]:
        """What an outflow takes of each batch in the line, and of each inflow's."""
        line, place = self.batches, self.batches.place
        first = self._amount(added(other.forward * DT for other in self.outflows[: self.outflows.index(port)]))
        last = first + port.forward * DT

        def taken(start: Term, end: Term) -> Term:
            amount = _overlap(first, last, start, end)
            return select(amount > _SLIVER * (last - first) + ROUNDING * last, amount, 0)

        from_line = self._amount(select(place < line.count, taken(line.start(place), line.end(place)), 0), place)
        start, from_arrivals = line.total, {}
        for inflow in (inflow for inflow in self.arrivals if self.cycles.can_pass(self.stock, inflow, port)):
            end = self._amount(start + (inflow.arriving if may_wait else IfReady(inflow.arriving, 0)))
            from_arrivals[inflow], start = self._amount(taken(start, end)), end
        return from_line, from_arrivals


class _LevelBatches(Batches):
    """A plain stock's contents by order of arrival. They follow its level, even if that is set from outside."""

    @property
    def count(self) -> Term:
        return maximum(self.stored_count, self.total > 0)

    def end(self, place: Term) -> Term:
        scale = self.total / self.stored_ends.at(self.stored_count - 1)
        return select(place + 1 < self.stored_count, self.stored_ends.at(place) * scale, self.total)


def holder_for(plumbing: Plumbing, cycles: Cycles, stock: Stock, site: Site) -> Holder:
    container = plumbing.containers.get(stock)
    if isinstance(container, ConveyorState):
        return _ConveyorHolder(container, site)
    if isinstance(container, OvenState):
        return _OvenHolder(container, site)
    if isinstance(container, QueueState):
        return _FifoHolder(stock, site, container.batches, container.inflows, container.outflows, cycles)
    inflows = cycles.arrivals(stock, ports_of(stock, plumbing.inflows[stock], are_inflows=True))
    outflows = ports_of(stock, plumbing.outflows[stock], are_inflows=False)
    batches = _LevelBatches(site, maximum(0, plumbing.scope.cells[stock]), len(inflows))
    batches.advance([port.arriving for port in inflows], added(port.forward * DT for port in outflows))
    return _FifoHolder(stock, site, batches, inflows, outflows, cycles)


def _at(readings: Readings, places: Mapping[Index, Term]) -> Readings:
    return [substitute(reading, places) for reading in readings]


def _overlap(first: Term, last: Term, start: Value, end: Value) -> Term:
    return maximum(0, minimum(last, end) - maximum(first, start))
