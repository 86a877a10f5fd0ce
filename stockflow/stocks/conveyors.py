"""Conveyors. A belt has one slat for each step of its transit time, and slat 0 is the exit.

In one step the slats leak, the first leaves, the rest move up, and the inflows land behind them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from stockflow.errors import EquationError
from stockflow.program.arithmetic import added, is_nan, safe_divide
from stockflow.program.clock import DT, TIME, TOLERANCE, is_under_a_step, whole_steps
from stockflow.program.terms import (
    Fold,
    IfReady,
    Index,
    Read,
    Role,
    Term,
    clamp,
    equal,
    floor,
    maximum,
    minimum,
    select,
    substitute,
    term,
)
from stockflow.stocks.containers import Ordered, Processor
from stockflow.stocks.leaks import LeakState, before, discount_later_zones
from stockflow.stocks.ports import Port
from stockflow.structure import internal
from stockflow.structure.modules import Conveyor


class ConveyorState(Processor, Ordered):
    """It works through every slat at every step. Its subclass in `ring_conveyors.py` spares most belts that."""

    stock: Conveyor
    load: Term  # by slat

    def declare(self) -> None:
        super().declare()
        self.last_steps = self.site.cell(Role.MEMORY, "last steps")
        self.extent = self.site.extent(self._slats_needed())
        self.slat = Index(self.extent)
        self.slats = self.site.along(self.slat)
        self._declare_load()
        self.portion: Term | None = None  # for linear leaks: what entered a slat, over the steps it was to travel
        self.drains: list[LeakState] = []
        self.leaked: dict[Port, Term] = {}  # by slat

    @property
    def count(self) -> Term:
        """After the transit time has fallen, older material may lie beyond the entry."""
        return maximum(self.steps, Fold("max", self.slat, select(self.load > 0, self.slat + 1, 0)))

    def amount(self, place: Term) -> Term:
        return self._at(self.load, place)

    def admit(self) -> None:
        stock = self.stock
        self._read_transit_time()
        self._read_capacity(stock.capacity)
        self.arrested = self._setting(stock.arrest, 0)
        rooms = [] if stock.inflow_limit is None else [self._allowance()]
        if stock.capacity is not None:
            leaving = added(IfReady(port.forward, 0) for port in self.outflows)
            rooms.append((self.capacity - self.value) / DT + leaving)
        # What comes off a conveyor or an oven cannot wait for room, so it takes its share first.
        taken = added(IfReady(port.forward * port.multiplier, 0) for port in self.inflows if port.pipe.is_pushed)
        for port in self.inflows:
            if stock.arrest is not None:
                port.limit(select(self.arrested, 0, math.inf))
            if not port.pipe.is_pushed:
                for room in rooms:
                    port.limit(safe_divide(room - taken, port.multiplier, math.inf))
                taken += port.forward * port.multiplier

    def release(self) -> None:
        self.exit = self._only_exit()
        self.drains = [LeakState(port, self.stock, self.steps) for port in self.outflows if port is not self.exit]
        if self.drains and not self.stock.exponential_leak:
            self.portion = self._declare_portion()
            if not self.stock.force_leak_fraction:
                discount_later_zones(self.site, self.drains)
        self.left = self.load_now = self._fitted(self.load)
        self.portion_now = term(0) if self.portion is None else self._fitted(self.portion)
        if self.stock.fifo:
            self.portion_now *= self.last_steps / self.steps
        for drain in self.drains:
            demand = drain.demand(self.slat, self.load_now, self.portion_now)
            taken = select(self.arrested, 0, clamp(demand, 0, self.left))
            if drain.leak.whole_units:
                taken = drain.in_whole_units(self.site, self.slat, taken, select(self.arrested, 0, self.left))
            self._request_leak(drain, taken)
            self.leaked[drain.port] = taken * drain.port.share
            self.left -= self.leaked[drain.port]
        self.exit.request(self._held(select(self.arrested, 0, self._at(self.left, term(0)) / DT)))

    def advance(self) -> None:
        self._fill()
        self.moved = moved = self._moved(self.left)
        self.waiting = term(0)  # at the exit, because the next stock will not take it
        if self.exit.ceilings:
            self.waiting = select(equal(self.slat, 0), self.left * (1 - self.exit.share), 0)
            moved += self.waiting
        self.landed = {port: self._landing(port, moved) for port in self.inflows}
        landed = added(self.landed.values())
        portion = None
        if self.portion is not None:
            portion = select(self.arrested, self.portion_now, self._moved(self.portion_now) + landed / self.steps)
        self._store(select(self.arrested, self.load_now, moved + landed), portion)

    # How the slats are stored

    def _slats_needed(self) -> Term:
        return maximum(self.steps, self.last_steps)

    def _declare_load(self) -> None:
        self.load = self._load = self.slats.cell(Role.MEMORY, "load")

    def _declare_portion(self) -> Term:
        self._portion = self.slats.cell(Role.MEMORY, "portion")
        return self._portion

    def _start(self, load: Term, surviving: Term) -> None:
        self.slats.start(self._load, load)
        if self.portion is not None:
            self.slats.start(self._portion, self._first_portion(self._load, surviving))

    def _store(self, load: Term, portion: Term | None) -> None:
        """Say what each slat holds one step later."""
        self.site.update(self._load, load)
        if portion is not None:
            self.site.update(self._portion, portion)

    def _total(self) -> Term:
        return Fold("+", self.slat, self.load)

    def _request_leak(self, drain: LeakState, taken: Term) -> None:
        drain.port.request(self._held(Fold("+", self.slat, taken) / DT))

    def _landing(self, port: Port, moved: Term) -> Term:
        return port.arriving * _landing(self, port, moved)

    def _refitting(self) -> Read | None:
        """A cell that is 0 while a FIFO belt need not be fitted to its transit time, if there is such a cell."""
        return None

    # The rules

    def _read_transit_time(self) -> None:
        if self.stock.transit_time is None:
            raise EquationError("no transit time")
        time = self.scope.setting(self.stock, self.stock.transit_time)
        message = "its transit time is {transit:g}, but material stays one whole DT, {dt:g}. Use a smaller DT"
        site = self.scope.site(self.stock)
        site.warn_if(is_under_a_step(time), message, {"transit": time, "dt": DT})
        steps = self._held(maximum(1, whole_steps(time)))
        is_read = self._setting(self.stock.sample, 1) & ~is_nan(steps)
        self.site.define(self.steps, select(is_read, steps, self.last_steps), held=True, initial=steps)
        self.site.start(self.last_steps, steps)
        self.site.update(self.last_steps, self.steps)

    def _allowance(self) -> Term:
        """The inflow limit as a rate. A discrete conveyor may take a time unit's whole limit in one step."""
        limit = self._setting(self.stock.inflow_limit, math.inf)
        if not self.stock.discrete:
            return limit
        used = self.site.memory(0)
        is_same_unit = equal(floor(TIME + DT * (1 + TOLERANCE)), floor(TIME + DT * TOLERANCE))
        self.site.update(used, select(is_same_unit, used + self.intake, 0))
        return (limit - used) / DT

    def _at(self, value: Term, slat: Term) -> Term:
        return substitute(value, {self.slat: slat})

    def _moved(self, value: Term) -> Term:
        return select(self.slat + 1 < self.extent.length.scalar, self._at(value, self.slat + 1), 0)

    def _fitted(self, stored: Term) -> Term:
        """A FIFO belt stretches or shrinks to a new transit time, so nothing overtakes."""
        if not self.stock.fifo:
            return stored
        running, only_if = self.slats.cell(Role.COMPUTED, "running"), self._refitting()
        self.slats.define(running, before(running, self.slat, 0) + stored, held=True, only_if=only_if)

        def ahead_of(slat: Term) -> Term:
            place = slat * self.last_steps / self.steps
            old = minimum(floor(place), self.last_steps - 1)
            return running.at(old) - (old + 1 - place) * self._at(stored, old)

        refitted = select(self.slat < self.steps, maximum(0, ahead_of(self.slat + 1) - ahead_of(self.slat)), 0)
        if only_if is not None:
            return select(only_if, self.slats.formula(refitted, held=True, only_if=only_if), stored)
        return self.slats.formula(select(equal(self.steps, self.last_steps), stored, refitted), held=True)

    def _fill(self) -> None:
        """Spread the initial value as a steady inflow would have left it, or lay out the listed contents."""
        slat, steps = self.slat, self.steps
        surviving = self._surviving()
        unit = floor(slat * DT + TOLERANCE)
        opens_unit = unit > floor((slat - 1) * DT + TOLERANCE)
        listed, load, initial = self._listed(self.stock.contents), term(0), None
        if listed is None or not listed.is_for_all:
            initial, weight = self._initial_value(), surviving * opens_unit if self.stock.discrete else surviving
            load = weight * self.site.at_start(initial / Fold("+", slat, weight))
        if listed is not None:
            by_unit = listed.amounts.at(unit) * (opens_unit if self.stock.discrete else DT)
            laid_out = select(slat < steps, select(equal(steps, listed.length), listed.amounts.at(slat), by_unit), 0)
            load, initial = select(listed.is_given, laid_out, load), None
        self._start(load, surviving)
        self.site.define(self.value, self._total(), held=True, initial=initial)

    def _first_portion(self, load: Term, surviving: Term) -> Term:
        return safe_divide(load, surviving) / self.steps

    def _surviving(self) -> Term:
        """The share of a cohort that reaches each slat."""
        if not self.drains:
            return self.slat < self.steps
        share = self.slats.cell(Role.MEMORY, "surviving")
        behind = share.at(self.slat + 1)
        left = maximum(0, behind - added(drain.demand(self.slat + 1, behind, 1 / self.steps) for drain in self.drains))
        return self.slats.start(share, select(self.slat + 1 < self.steps, left, self.slat < self.steps))


class Leaked(NamedTuple):
    """The `amount` that comes from each `slat` of the conveyor `origin` to each slat of another."""

    origin: ConveyorState
    slat: Index
    amount: Term


def _landing(belt: ConveyorState, port: Port, moved: Term) -> Term:
    """The share of an inflow that each slat gets. `moved` is what the slats hold before it lands."""
    at_entry = equal(belt.slat, belt.steps - 1)
    match port.flow.spread:
        case "entry":
            return at_entry
        case "even":
            return (belt.slat < belt.steps) / belt.steps
        case "destination":
            weight = moved
        case "distribution":
            weight = select(belt.slat < belt.steps, maximum(0, _distribution(belt, port)), 0)
        case "source":
            leaked = as_leaked(belt, port)
            weight = Fold("+", leaked.slat, leaked.amount)
        case other:
            choices = "entry, even, destination, distribution or source"
            raise EquationError(f'the spread of its {internal.title(port.flow)} must be {choices}, not "{other}"')
    total = belt.site.formula(Fold("+", belt.slat, weight), held=True)
    return select(total > 0, weight / total, at_entry)


def _distribution(belt: ConveyorState, port: Port) -> Term:
    """A curve's x range, or an array's elements, are laid along the belt from entry to exit."""
    if port.flow.distribution is None:
        raise EquationError(f"its {internal.title(port.flow)} is spread by a distribution, but names none")
    position = 1 - (belt.slat + 0.5) / belt.steps
    at = Index(belt.extent)  # stands for the position, which is in the belt's indices and not the flow's
    return substitute(port.to_stock(belt.scope.sampled(port.flow, port.flow.distribution, at)), {at: position})


def as_leaked(belt: ConveyorState, port: Port) -> Leaked:
    """Material that leaked from another conveyor lands as far along this one."""
    origin = next((belt.others.get(stock) for stock in port.pipe.sources), None)
    if port.flow.leak is None or not isinstance(origin, ConveyorState):
        flow = internal.title(port.flow)
        raise EquationError(f"its {flow} is spread by source, so it must be a leak from a conveyor")
    there, amount, steps = Index(origin.extent), term(0), term(1)
    for outlet in (outlet for outlet in origin.leaked if outlet.pipe is port.pipe):
        amount = outlet.joined(substitute(origin.leaked[outlet], {origin.slat: there}), amount)
        steps = outlet.joined(origin.steps, steps)
    # The slat has moved up by one while it leaked, and the last one can go no further.
    here = clamp(floor((there - 0.5) * belt.steps / port.to_stock(steps)), 0, belt.steps - 1)
    return Leaked(origin, there, select(equal(here, belt.slat), port.to_stock(amount), 0))
