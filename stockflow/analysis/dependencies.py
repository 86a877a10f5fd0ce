"""Which parts of a compiled model act on which."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from weakref import WeakKeyDictionary

import networkx as nx

from stockflow.network.equations import Network
from stockflow.program.terms import Buffer, Role


class Influences:
    """Which buffers act on which, over any length of time."""

    def __init__(self, network: Network) -> None:
        self.graph: nx.DiGraph[Buffer] = nx.DiGraph()
        self.graph.add_nodes_from(network.buffers)
        changes = network.rates + network.updates + network.recordings
        for equation in network.formulas + changes:
            self.graph.add_edges_from((read.buffer, equation.target.buffer) for read, _ in equation.reads)
        changing, shown = (
            {equation.target.buffer for equation in changes} - set(network.step_totals),
            set(network.values.values()),
        )
        self.stocks = [buffer for buffer in network.buffers if buffer in shown and buffer.role is Role.LEVEL]
        self.hidden = [b for b in network.buffers if b in changing and not (b in shown and b.role is Role.LEVEL)]
        read = self.upstream(cause for stock in self.stocks for cause in self.graph.pred[stock])
        self.tallies = [stock for stock in self.stocks if stock not in read]  # they only count what happens

    def upstream(self, buffers: Iterable[Buffer]) -> set[Buffer]:
        return set(itertools.chain(*nx.bfs_layers(self.graph.reverse(copy=False), list(buffers))))

    def downstream(self, buffers: Iterable[Buffer]) -> set[Buffer]:
        return set(itertools.chain(*nx.bfs_layers(self.graph, list(buffers))))

    def around(self, buffer: Buffer) -> set[Buffer]:
        """The buffers that share a feedback loop with this one."""
        return self.upstream([buffer]) & self.downstream([buffer])


_INFLUENCES: WeakKeyDictionary[Network, Influences] = WeakKeyDictionary()


def influences_of(network: Network) -> Influences:
    if network not in _INFLUENCES:
        _INFLUENCES[network] = Influences(network)
    return _INFLUENCES[network]
