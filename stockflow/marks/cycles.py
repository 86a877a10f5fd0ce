"""Queues and plain stocks that feed one another in a cycle.

Material can pass through such a stock in the step that it arrives, but never all the way round: a flow draws only on
arrivals that are worked out before it. Marks must pass in that same order, or they would go round in a circle.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import networkx as nx

from stockflow.network.ordering import CycleError, dependency_graph, equations_of, order
from stockflow.program.terms import Buffer
from stockflow.stocks.pipes import Connections, Pipe
from stockflow.stocks.ports import Port
from stockflow.structure.modules import Conveyor, Oven, Stock


class Cycles:
    """The order in which a stock's flows are computed, which is the order in which they pass marks on."""

    def __init__(self, connections: Connections) -> None:
        self._connections = connections

    def arrivals(self, stock: Stock, inflows: list[Port]) -> list[Port]:
        """In the order in which they join the line: those from within the cycle come last."""
        return sorted(inflows, key=lambda port: self._rank(port.pipe) if self._comes_round(stock, port) else -1)

    def departures(self, outflows: list[Port]) -> list[Port]:
        """In the order in which they are served."""
        return sorted(outflows, key=lambda port: self._rank(port.pipe)) if len(outflows) > 1 else outflows

    def can_pass(self, stock: Stock, inflow: Port, outflow: Port) -> bool:
        return not self._comes_round(stock, inflow) or self._rank(inflow.pipe) < self._rank(outflow.pipe)

    def _comes_round(self, stock: Stock, inflow: Port) -> bool:
        return any(source in self._cycles.get(stock, ()) for source in inflow.pipe.sources[:1])

    def _rank(self, pipe: Pipe) -> int:
        return self._ranks.get(pipe.value.buffer, 0)

    @cached_property
    def _ranks(self) -> dict[Buffer, int]:
        formulas = self._connections.scope.compilation.network.formulas
        defined = {formula.target.buffer for formula in formulas}
        formulas = formulas + [each for each in self._connections.placeholders if each.target.buffer not in defined]
        with suppress(CycleError):  # it is reported when the network is lowered
            formulas = list(equations_of(order(dependency_graph(formulas))))
        return {formula.target.buffer: rank for rank, formula in enumerate(formulas)}

    @cached_property
    def _cycles(self) -> dict[Stock, set[Stock]]:
        graph: nx.DiGraph[Stock] = nx.DiGraph()
        for pipe in self._connections.pipes.values():
            if pipe.sources and not isinstance(pipe.sources[0], Conveyor | Oven):
                graph.add_edges_from((pipe.sources[0], target) for target in pipe.targets)
        groups = nx.strongly_connected_components(graph)
        return {stock: group for group in groups for stock in group if len(group) > 1 or graph.has_edge(stock, stock)}
