"""Joining flows to stocks. A flow requests a rate, and the stocks at its ends may allow less."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import TYPE_CHECKING

from stockflow.errors import EquationError
from stockflow.marks.routes import Tracing
from stockflow.program.arithmetic import added, safe_divide
from stockflow.program.terms import IfReady, Read, Role, Term, maximum, minimum, term
from stockflow.stocks.base import Container
from stockflow.stocks.conveyors import Belt
from stockflow.stocks.junctions import Junction
from stockflow.stocks.limiting import guarded_elements, limit_flows
from stockflow.stocks.ovens import Chamber
from stockflow.stocks.queues import Line
from stockflow.structure import internal
from stockflow.structure.dimensions import describe, occurrences
from stockflow.structure.variables import Conveyor, Flow, Oven, Queue, Stock, Variable

if TYPE_CHECKING:
    from stockflow.expand.instances import Instance

CONTAINERS: dict[type[Stock], type[Container]] = {Conveyor: Belt, Queue: Line, Oven: Chamber}


class Pipe:
    """One flow. Stocks add to `ceilings`, which bound what runs forward, and `back_ceilings`."""

    def __init__(self, instance: Instance, flow: Flow) -> None:
        self.instance, self.flow = instance, flow
        self.site, self.value = instance.site(flow), instance.cells[flow]
        self.sources: list[Stock] = []
        self.targets: list[Stock] = []
        self.request: Term = self.value
        self.ceilings: list[Term] = []
        self.back_ceilings: list[Term] = []
        self.held = False  # moves once a step, like the conveyor at its end

    @cached_property
    def meets_container(self) -> bool:
        return any(type(stock) is not Stock for stock in self.sources + self.targets)

    @property
    def is_one_way(self) -> bool:
        return self.flow.non_negative or self.meets_container

    @property
    def is_pushed(self) -> bool:
        """Whether it comes off a conveyor or out of an oven, which does not wait to be asked."""
        return any(isinstance(stock, Conveyor | Oven) for stock in self.sources)

    @property
    def share(self) -> Term:
        """How much of the request is granted."""
        return safe_divide(self.forward, self.request, 1) if self.ceilings else term(1)

    @cached_property
    def is_limited(self) -> bool:
        if self.meets_container:
            return True
        drained = self.sources if self.flow.non_negative else self.sources + self.targets
        return any(stock.non_negative for stock in drained)

    @property
    def is_driven(self) -> bool:
        """Whether the stock that it leaves sets its rate, so that any equation it has is a dummy."""
        return self.flow.leak is None and any(type(stock) is not Stock for stock in self.sources)

    @cached_property
    def forward(self) -> Term:
        """The rate from source to target, never negative."""
        if not self.is_limited:
            return self.value if self.flow.non_negative else maximum(0, self.value)
        return self.value if self.is_one_way else self.site.cell(Role.COMPUTED, "forward")

    @cached_property
    def backward(self) -> Term:
        """The rate from target to source, never negative."""
        if self.is_one_way:
            return term(0)
        return self.site.cell(Role.COMPUTED, "backward") if self.is_limited else maximum(0, -self.value)

    @cached_property
    def multiplier(self) -> Term:
        return term(1) if self.flow.multiplier is None else self.instance.setting(self.flow, self.flow.multiplier)

    def require_no_leak(self) -> None:
        if self.flow.leak is not None:
            raise EquationError(f"its {internal.title(self.flow)} is a leak, which only a conveyor can have")

    def read_equation(self) -> None:
        if self.is_driven:
            return
        cell = self.request = self.site.cell(Role.COMPUTED, "request") if self.is_limited else self.value
        self.instance.define(self.flow, cell, at_least=0 if self.is_one_way else None)

    def close(self) -> None:
        if not self.is_limited:
            return
        self._grant(self.forward, self.request if self.is_one_way else maximum(0, self.request), self.ceilings)
        if not self.is_one_way:
            self._grant(self.backward, maximum(0, -self.request), self.back_ceilings)
            self.site.define(self.value, self.forward - self.backward)

    def _grant(self, cell: Term, wanted: Term, ceilings: list[Term]) -> None:
        assert isinstance(cell, Read)
        allowed = reduce(minimum, [maximum(0, ceiling) for ceiling in ceilings], wanted)
        # A stock may take its initial value from a flow that it limits.
        self.site.define(cell, allowed, held=self.held, initial=IfReady(allowed, wanted) if ceilings else None)


class Plumbing:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.pipes: dict[Flow, Pipe] = {}
        self.inflows: dict[Stock, list[Pipe]] = {}
        self.outflows: dict[Stock, list[Pipe]] = {}
        self.containers: dict[Variable, Container] = {}
        self.tracing = Tracing(self)

    def survey(self, skip: set[Variable]) -> None:
        own = [v for v in self.instance.variables if v not in skip]
        self.pipes = {
            flow: Pipe(self.instance, flow) for flow in own if isinstance(flow, Flow) and flow.connected_to is None
        }
        for stock in own:
            if isinstance(stock, Stock) and stock.connected_to is None:
                self.inflows[stock], self.outflows[stock] = [], []
        for stock in own:
            if isinstance(stock, Stock) and isinstance(real := internal.origin(stock), Stock) and real in self.inflows:
                with self.instance.compilation.blaming(internal.title(stock), stock):
                    self._attach(real, stock)
        for stock in (stock for stock in self.inflows if type(stock) is not Stock):
            with self.instance.compilation.blaming(internal.title(stock), stock):
                self.containers[stock] = CONTAINERS[type(stock)](self, stock)
        for pipe in self.pipes.values():
            pipe.held = pipe.meets_container
        self.tracing.survey()

    def connect(self) -> None:
        findings = self.instance.compilation.findings
        before = len(findings)
        self.tracing.read_attributes()
        for stock in self.inflows:
            if type(stock) is Stock:
                with self.instance.compilation.blaming(internal.title(stock), stock):
                    _reservoir(self, stock)
        for pipe in self.pipes.values():
            with self.instance.compilation.blaming(internal.title(pipe.flow), pipe.flow):
                if pipe.meets_container and len(pipe.sources) > 1:
                    raise EquationError("a flow that meets a conveyor, queue or oven can drain only one stock")
        sound = list(self.containers.values())
        for phase in ("admit", "release", "advance"):
            waiting, sound = sound, []
            for container in waiting:
                with self.instance.compilation.blaming(internal.title(container.stock), container.stock):
                    getattr(container, phase)()
                    sound.append(container)
        if len(findings) == before:
            limit_flows(self)
            for pipe in self.pipes.values():
                pipe.close()

    def _attach(self, stock: Stock, listing: Stock) -> None:
        """`listing` is the stock itself, or an input that stands for it in another module."""
        for flows, pipes in ((listing.inflows, self.inflows[stock]), (listing.outflows, self.outflows[stock])):
            for flow in flows:
                carrier = internal.carrier(flow)
                if carrier not in self.instance.cells:
                    raise EquationError(f"{internal.title(flow)} is not part of this model")
                if not set(occurrences(stock.dims)) <= set(occurrences(carrier.dims)):
                    cause = (
                        f"it has {describe(stock.dims)}, but its {internal.title(flow)} has {describe(carrier.dims)}"
                    )
                    raise EquationError(f"mismatched dimensions: {cause}")
                if carrier not in self.pipes:
                    self.pipes[carrier] = Pipe(self.instance, carrier)
                if (pipe := self.pipes[carrier]) not in pipes:
                    pipes.append(pipe)
                    (pipe.targets if pipes is self.inflows[stock] else pipe.sources).append(stock)


def _reservoir(plumbing: Plumbing, stock: Stock) -> None:
    site, level = plumbing.instance.site(stock), plumbing.instance.cells[stock]
    inflows = (Junction(pipe, stock, is_inflow=True) for pipe in plumbing.inflows[stock])
    rate = added(inflow.total(inflow.pipe.value * inflow.pipe.multiplier) for inflow in inflows)
    for pipe in plumbing.outflows[stock]:
        pipe.require_no_leak()
        rate -= Junction(pipe, stock, is_inflow=False).total(pipe.value)
    site.integrate(level, rate)
    if stock.non_negative:
        site.network.non_negative[level.buffer] = guarded_elements(stock)
