"""Joining flows to stocks, and giving each kind of stock its equations."""

from __future__ import annotations

from stockflow.data.scope import describe, occurrences
from stockflow.errors import EquationError
from stockflow.network.scope import Scope
from stockflow.program.arithmetic import added
from stockflow.stocks.containers import Container
from stockflow.stocks.conveyors import ConveyorState
from stockflow.stocks.junctions import Junction
from stockflow.stocks.non_negative import guarded_elements, ration_flows
from stockflow.stocks.ovens import OvenState
from stockflow.stocks.pipes import Connections, Pipe
from stockflow.stocks.queues import QueueState
from stockflow.stocks.ring_conveyors import RingConveyorState, fits_a_ring
from stockflow.structure import internal
from stockflow.structure.modules import Conveyor, Flow, Oven, Queue, Stock, Variable

CONTAINERS: dict[type[Stock], type[Container]] = {Conveyor: ConveyorState, Queue: QueueState, Oven: OvenState}


class Plumbing(Connections):
    """Call `declare` before the equations are translated, and then `connect` and `limit_flows`."""

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.containers: dict[Variable, Container] = {}

    def declare(self, own: list[Variable]) -> None:
        """Find the stocks and flows among some variables, and make the cells that equations may read."""
        self.pipes = {
            flow: Pipe(self.scope, flow) for flow in own if isinstance(flow, Flow) and flow.connected_to is None
        }
        for stock in own:
            if isinstance(stock, Stock) and stock.connected_to is None:
                self.inflows[stock], self.outflows[stock] = [], []
        for stock in own:
            if isinstance(stock, Stock) and isinstance(real := internal.origin(stock), Stock) and real in self.inflows:
                with self.scope.compilation.reporting(stock):
                    self._attach(real, stock)
        for stock in (stock for stock in self.inflows if type(stock) is not Stock):
            with self.scope.compilation.reporting(stock):
                self.containers[stock] = self._kind_of(stock)(self, stock, self.containers)
        for pipe in self.pipes.values():
            pipe.held = pipe.meets_container

    def connect(self) -> None:
        """Give every stock its rate of change, or its state one step later."""
        for stock in self.inflows:
            if type(stock) is Stock:
                with self.scope.compilation.reporting(stock):
                    _integrate(self, stock)
        for pipe in self.pipes.values():
            with self.scope.compilation.reporting(pipe.flow):
                if pipe.meets_container and len(pipe.sources) > 1:
                    raise EquationError("a flow that meets a conveyor, queue or oven can drain only one stock")
        sound = list(self.containers.values())
        for phase in ("admit", "release", "advance"):
            waiting, sound = sound, []
            for container in waiting:
                with self.scope.compilation.reporting(container.stock):
                    getattr(container, phase)()
                    sound.append(container)

    def limit_flows(self) -> None:
        """Give each flow its final rate: what it requests, within what its stocks allow."""
        ration_flows(self)
        for pipe in self.pipes.values():
            pipe.close()

    def _kind_of(self, stock: Stock) -> type[Container]:
        flows = ([pipe.flow for pipe in pipes[stock]] for pipes in (self.inflows, self.outflows))
        is_ring = isinstance(stock, Conveyor) and self.scope.compilation.uses_rings and fits_a_ring(*flows)
        return RingConveyorState if is_ring else CONTAINERS[type(stock)]

    def _attach(self, stock: Stock, listing: Stock) -> None:
        """`listing` is the stock itself, or an input that stands for it in another module."""
        for flows, pipes in ((listing.inflows, self.inflows[stock]), (listing.outflows, self.outflows[stock])):
            for flow in flows:
                carrier = internal.carrier(flow)
                if carrier not in self.scope.cells:
                    raise EquationError(f"{internal.title(flow)} is not part of this model")
                if stock.dims and not set(occurrences(stock.dims)) <= set(occurrences(carrier.dims)):
                    theirs = f"its {internal.title(flow)} has {describe(carrier.dims)}"
                    raise EquationError(f"mismatched dimensions: it has {describe(stock.dims)}, but {theirs}")
                if carrier not in self.pipes:
                    self.pipes[carrier] = Pipe(self.scope, carrier)
                if (pipe := self.pipes[carrier]) not in pipes:
                    pipes.append(pipe)
                    (pipe.targets if pipes is self.inflows[stock] else pipe.sources).append(stock)
                    pipe.meets_container |= type(stock) is not Stock


def _integrate(plumbing: Plumbing, stock: Stock) -> None:
    """A plain stock's rate is its inflows less its outflows."""
    site, level = plumbing.scope.site(stock), plumbing.scope.cells[stock]
    inflows = (Junction(pipe, stock, is_inflow=True) for pipe in plumbing.inflows[stock])
    rate = added(inflow.total(inflow.pipe.value * inflow.pipe.multiplier) for inflow in inflows)
    for pipe in plumbing.outflows[stock]:
        pipe.require_no_leak()
        rate -= Junction(pipe, stock, is_inflow=False).total(pipe.value)
    site.integrate(level, rate)
    if stock.non_negative:
        site.network.non_negative[level.buffer] = guarded_elements(stock)
