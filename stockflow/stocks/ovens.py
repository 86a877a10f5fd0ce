"""Ovens. One fills, cooks, releases its batch and is cleaned; three clocks count the steps left of each phase."""

from __future__ import annotations

import math

from stockflow.errors import EquationError
from stockflow.program.arithmetic import safe_divide
from stockflow.program.clock import DT, whole_steps
from stockflow.program.terms import Role, Term, equal, maximum, select
from stockflow.stocks.containers import ROUNDING, Processor
from stockflow.structure.modules import Oven


class OvenState(Processor):
    stock: Oven

    def declare(self) -> None:
        super().declare()
        self.load, self.cooking = self.site.cell(Role.MEMORY, "load"), self.site.cell(Role.MEMORY, "cooking")
        self.filling, self.cleaning = self.site.memory(0), self.site.memory(0)
        self.batch_steps = self.site.cell(Role.MEMORY, "batch steps")  # the cook time of the batch inside
        self.released = self.site.cell(Role.COMPUTED, "released")  # the share of the batch that leaves now

    @property
    def phase(self) -> Term:
        """0 while filling, 1 while cooking, 2 while emptying and 3 while being cleaned."""
        return select(self.cooking > 1, 1, select(self.cooking > 0, 2, select(self.cleaning > 0, 3, 0)))

    def admit(self) -> None:
        stock = self.stock
        if stock.cook_time is None:
            raise EquationError("no cook time")
        if len(self.inflows) > 1 or any(port.flow.leak is not None for port in self.outflows):
            raise EquationError("an oven has one inflow, one outflow and no leak")
        self._read_capacity(stock.capacity)
        self.site.define(self.steps, maximum(1, whole_steps(self.scope.setting(stock, stock.cook_time))), held=True)
        self.arrested = self._setting(stock.arrest, 0)
        self.clean_steps = maximum(0, whole_steps(self._setting(stock.clean_time, 0)))
        self.is_emptied = equal(self.released, 1)
        is_idle = equal(self.cooking, 0) & equal(self.cleaning, 0)
        self.is_open = self._held(~self.arrested & (is_idle | (self.is_emptied & equal(self.clean_steps, 0))))
        self.kept = self.load * (1 - self.released)
        room = (self.capacity - self.kept) / DT
        for port in self.inflows:
            port.limit(select(self.is_open, safe_divide(room, port.multiplier, math.inf), 0))

    def release(self) -> None:
        exit, is_due = self._only_exit(), equal(self.cooking, 1) & ~self.arrested
        exit.request(self._held(select(is_due, self.load / DT, 0)))
        self.site.define(self.released, select(is_due, exit.share, 0), held=True)

    def advance(self) -> None:
        site, stock = self.site, self.stock
        site.start(self.load, self._initial_value())
        site.start(self.cooking, select(self.load > 0, self.steps, 0))
        site.start(self.batch_steps, self.steps)
        site.define(self.value, self.load, held=True)

        load = self._held(self.kept + self.intake)
        fill_time = self._setting(stock.fill_time, 0 if stock.capacity is None else math.inf)
        fill_steps = select(self.filling > 0, self.filling, whole_steps(fill_time))
        is_filling = self.is_open & (load > 0)
        closes = self._held(is_filling & ((load >= self.capacity * (1 - ROUNDING)) | (fill_steps <= 1)))
        cooking = select(self.is_emptied, 0, select(self.cooking > 1, self.cooking - 1, self.cooking))
        site.update(self.load, load)
        site.update(self.batch_steps, select(closes, self.steps, self.batch_steps))
        for clock, following in (
            (self.filling, select(is_filling & ~closes, fill_steps - 1, 0)),
            (self.cooking, select(closes, self.steps, cooking)),
            (self.cleaning, maximum(0, select(self.is_emptied, self.clean_steps, self.cleaning) - 1)),
        ):
            site.update(clock, select(self.arrested, clock, following))
