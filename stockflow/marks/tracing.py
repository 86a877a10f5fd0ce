"""Finding the flows that set marks, and sharing traces among the builtins that read them."""

from __future__ import annotations

from collections.abc import Callable

from stockflow.marks.cycles import Cycles
from stockflow.marks.holders import holder_for
from stockflow.marks.routes import Route, traced_site
from stockflow.marks.trace import Holder, Trace
from stockflow.marks.tracers import Tracer
from stockflow.network.site import Site
from stockflow.program.clock import STEP
from stockflow.program.terms import Read, Role
from stockflow.stocks.plumbing import Plumbing
from stockflow.structure import internal
from stockflow.structure.modules import Flow, Stock, Variable


class Tracing:
    """All the tracing in one scope."""

    def __init__(self, plumbing: Plumbing) -> None:
        self.plumbing, self.scope = plumbing, plumbing.scope
        self._cycles = Cycles(plumbing)
        self.stamps, self.attributes = Route(plumbing, "time stamp"), Route(plumbing, "attribute")
        self._holders: dict[Stock, Holder] = {}
        self._traces: dict[str, Trace] = {}
        self._attributed: list[tuple[Flow, Read]] = []

    def declare(self, variables: list[Variable]) -> None:
        """A stamp is the number of the step. An input that stands for a flow may set that flow's marks."""
        pipes = self.plumbing.pipes
        for flow in (variable for variable in variables if isinstance(variable, Flow)):
            carrier = internal.carrier(flow)
            if flow.time_stamp and carrier in pipes:
                self.stamps.marks[pipes[carrier]] = STEP
            if flow.attribute is not None and carrier in pipes:
                cell = self.attributes.marks[pipes[carrier]] = pipes[carrier].site.cell(Role.COMPUTED, "attribute")
                self._attributed.append((flow, cell))

    def read_attributes(self) -> None:
        for flow, cell in self._attributed:
            with self.scope.compilation.reporting(flow):
                assert flow.attribute is not None
                self.scope.site(flow).define(cell, self.scope.setting(flow, flow.attribute), held=True)

    def trace(self, route: Route, name: str, make: Callable[[Site], Tracer]) -> Trace:
        """Builtins that ask by the same name share the work."""
        name = f"{route.kind} {name}"
        if name not in self._traces:
            self._traces[name] = Trace(route, name, make(traced_site(self.scope, None, name)), self._holder)
        return self._traces[name]

    def follows(self, stock: Stock) -> bool:
        """Whether any builtin reads marks that pass through the stock."""
        return stock in self._holders

    def _holder(self, stock: Stock) -> Holder:
        if stock not in self._holders:
            site = traced_site(self.scope, stock, "holder")
            self._holders[stock] = holder_for(self.plumbing, self._cycles, stock, site)
        return self._holders[stock]
