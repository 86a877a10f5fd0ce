"""Where marked material can go."""

from __future__ import annotations

from functools import cache, cached_property
from typing import TypeAlias

import networkx as nx

from stockflow.network.equations import TRACED
from stockflow.network.ordering import reachable
from stockflow.network.scope import Scope
from stockflow.network.site import Site
from stockflow.program.clock import STEP
from stockflow.program.terms import Read, Term
from stockflow.stocks.non_negative import guarded_elements
from stockflow.stocks.pipes import Connections, Pipe
from stockflow.structure import internal
from stockflow.structure.modules import Stock, Variable

Node: TypeAlias = Pipe | Stock


def traced_site(scope: Scope, variable: Variable | None, purpose: str) -> Site:
    """A site whose buffers have no owner, so that they outlast a new equation for the variable."""
    network = scope.compilation.network
    if variable is None:
        return Site(network, f"{TRACED}{'' if scope.call is None else scope.call.name}:{purpose}", None, scope.outer)
    own = scope.site(variable)
    return Site(network, f"{TRACED}{own.name}:{purpose}", None, own.indices)


class Route:
    """The paths of one kind of mark. A flow that sets it replaces whatever mark the material had."""

    def __init__(self, connections: Connections, kind: str) -> None:
        self.connections, self.scope, self.kind = connections, connections.scope, kind
        self.marks: dict[Pipe, Term] = {}
        self.history = cache(self._history)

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
        return stock in self._reached and self.obstacle(stock) is None

    def obstacle(self, stock: Stock) -> str | None:
        """Why a stock cannot keep its material in order, if it cannot."""
        if type(stock) is not Stock:
            return None
        if not stock.non_negative or guarded_elements(stock) is not True:
            return "it may go negative"
        for pipe in self.connections.inflows[stock] + self.connections.outflows[stock]:
            if not pipe.is_one_way:
                return f"its {internal.title(pipe.flow)} may run backward"
        has_stages = self.scope.compilation.network.has_stages
        return "a plain stock keeps them only under Euler's method" if has_stages else None

    def _history(self, origin: Pipe) -> Read:
        """The mark that a flow set at each step before this one."""
        site = traced_site(self.scope, origin.flow, self.kind)
        return site.tape(self.marks[origin], STEP, site.extent(STEP + 1))

    @cached_property
    def _graph(self) -> nx.DiGraph[Node]:
        graph: nx.DiGraph[Node] = nx.DiGraph()
        graph.add_nodes_from([*self.connections.pipes.values(), *self.connections.inflows])
        for pipe in self.connections.pipes.values():
            graph.add_edges_from((pipe, stock) for stock in pipe.targets)
            if pipe.sources and pipe not in self.marks:
                graph.add_edge(pipe.sources[0], pipe)
        return graph

    @cached_property
    def _reached(self) -> set[Node]:
        def goes_on(node: Node) -> bool:
            return not isinstance(node, Stock) or self.obstacle(node) is None

        return set(reachable({n: self._graph.succ[n] if goes_on(n) else () for n in self._graph}, self.marks))
