"""Where marked material can go."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, TypeAlias

import networkx as nx

from stockflow.marks.holders import Holder, holder_for
from stockflow.marks.rings import Rings
from stockflow.marks.trace import Trace
from stockflow.marks.tracers import Tracer
from stockflow.network.equations import TRACED
from stockflow.network.ordering import reachable
from stockflow.network.site import Site
from stockflow.program.clock import STEP
from stockflow.program.terms import Read, Role, Term
from stockflow.stocks.limiting import guarded_elements
from stockflow.structure import internal
from stockflow.structure.variables import Flow, Stock, Variable

if TYPE_CHECKING:
    from stockflow.stocks.connections import Pipe, Plumbing

Node: TypeAlias = "Pipe | Stock"


class Tracing:
    """All the tracing in one instance of a model or macro."""

    def __init__(self, plumbing: Plumbing) -> None:
        self.plumbing, self.instance = plumbing, plumbing.instance
        self.rings = Rings(plumbing)
        self.stamps, self.attributes = Route(self, "time stamp"), Route(self, "attribute")
        self.holder: Callable[[Stock], Holder] = cache(lambda s: holder_for(plumbing, s, self.site(s, "holder")))
        self._attributed: list[tuple[Flow, Read]] = []

    def survey(self) -> None:
        """A stamp is the number of the step. An input that stands for a flow may set that flow's marks."""
        pipes = self.plumbing.pipes
        for flow in (variable for variable in self.instance.variables if isinstance(variable, Flow)):
            carrier = internal.carrier(flow)
            if flow.time_stamp and carrier in pipes:
                self.stamps.marks[pipes[carrier]] = STEP
            if flow.attribute is not None and carrier in pipes:
                cell = self.attributes.marks[pipes[carrier]] = pipes[carrier].site.cell(Role.COMPUTED, "attribute")
                self._attributed.append((flow, cell))

    def read_attributes(self) -> None:
        for flow, cell in self._attributed:
            with self.instance.compilation.blaming(internal.title(flow), flow):
                assert flow.attribute is not None
                self.instance.site(flow).define(cell, self.instance.setting(flow, flow.attribute), held=True)

    def site(self, variable: Variable | None, purpose: str) -> Site:
        """Its buffers have no owner, so that they outlast a new equation for the variable."""
        network, outer, call = self.instance.compilation.network, self.instance.outer, self.instance.call
        if variable is None:
            return Site(network, f"{TRACED}{'' if call is None else call.name}:{purpose}", None, outer)
        own = self.instance.site(variable)
        return Site(network, f"{TRACED}{own.name}:{purpose}", None, own.indices)

    def obstacle(self, stock: Stock) -> str | None:
        """Why a stock cannot keep its material in order, if it cannot."""
        if type(stock) is not Stock:
            return None
        if not stock.non_negative or guarded_elements(stock) is not True:
            return "it may go negative"
        for pipe in self.plumbing.inflows[stock] + self.plumbing.outflows[stock]:
            if not pipe.is_one_way:
                return f"its {internal.title(pipe.flow)} may run backward"
        has_stages = self.instance.compilation.network.has_stages
        return "a plain stock keeps them only under Euler's method" if has_stages else None


class Route:
    """The paths of one kind of mark. A flow that sets it replaces whatever mark the material had."""

    def __init__(self, tracing: Tracing, kind: str) -> None:
        self.tracing, self.kind = tracing, kind
        self.marks: dict[Pipe, Term] = {}
        self._traces: dict[str, Trace] = {}
        self.history = cache(self._history)

    def trace(self, name: str, make: Callable[[Site], Tracer]) -> Trace:
        """Builtins that ask by the same name share the work."""
        name = f"{self.kind} {name}"
        if name not in self._traces:
            self._traces[name] = Trace(self, name, make(self.tracing.site(None, name)))
        return self._traces[name]

    def origins(self, node: Node) -> list[Pipe]:
        """The marking flows upstream."""
        upstream = set(reachable(self._graph.pred, [node]) if self.marks else ())
        return [pipe for pipe in self.marks if pipe in upstream]

    def losses(self, node: Node) -> list[Stock]:
        """The stocks upstream in which material loses its marks."""
        upstream = (other for other in reachable(self._graph.pred, [node]) if other in self._reached)
        return [stock for stock in upstream if isinstance(stock, Stock) and not self.keeps(stock)]

    def keeps(self, stock: Stock) -> bool:
        """Whether marked material can lie in a stock."""
        return stock in self._reached and self.tracing.obstacle(stock) is None

    def _history(self, origin: Pipe) -> Read:
        """The mark that a flow set at each step before this one."""
        site = self.tracing.site(origin.flow, self.kind)
        return site.tape(self.marks[origin], STEP, site.extent(STEP + 1))

    @cached_property
    def _graph(self) -> nx.DiGraph[Node]:
        graph: nx.DiGraph[Node] = nx.DiGraph()
        graph.add_nodes_from([*self.tracing.plumbing.pipes.values(), *self.tracing.plumbing.inflows])
        for pipe in self.tracing.plumbing.pipes.values():
            graph.add_edges_from((pipe, stock) for stock in pipe.targets)
            if pipe.sources and pipe not in self.marks:
                graph.add_edge(pipe.sources[0], pipe)
        return graph

    @cached_property
    def _reached(self) -> set[Node]:
        def goes_on(node: Node) -> bool:
            return not isinstance(node, Stock) or self.tracing.obstacle(node) is None

        return set(reachable({n: self._graph.succ[n] if goes_on(n) else () for n in self._graph}, self.marks))
