"""Which buffers of a compiled model depend on which."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar
from weakref import WeakKeyDictionary

import networkx as nx

from stockflow.network.equations import Equation, Network
from stockflow.program.terms import Buffer, Op, Read, Role, Term, postorder

T = TypeVar("T")


def cached_per_network(compute: Callable[[Network], T]) -> Callable[[Network], T]:
    """Keep each result for as long as its network lives. The result must not refer to the network."""
    cache = WeakKeyDictionary[Network, T]()
    return lambda network: cache[network] if network in cache else cache.setdefault(network, compute(network))


def reachable(graph: nx.DiGraph[Buffer], sources: Iterable[Buffer]) -> set[Buffer]:
    return set().union(*nx.bfs_layers(graph, [source for source in sources if source in graph]))


def direct_causes(network: Network) -> nx.DiGraph[Buffer]:
    """Which buffers act on which, other than by way of a stock."""
    causes: nx.DiGraph[Buffer] = nx.DiGraph()
    causes.add_nodes_from(network.buffers)
    for equation in network.formulas + network.starts + network.rates + network.updates + network.records:
        if (target := equation.target.buffer).role is not Role.LEVEL:
            causes.add_edges_from((read.buffer, target) for read, _ in equation.reads)
    return causes


def _causes_of_jump(jump: Equation) -> set[Buffer]:
    """What decides how much an event changes a stock. A total that it only adds to is not its own cause."""
    parts: list[Term] = [jump.value]
    if isinstance(jump.value, Op) and jump.value.name == "select":
        due, new, _ = jump.value.operands
        is_sum = (
            isinstance(new, Op)
            and new.name in ("+", "-")
            and getattr(new.operands[0], "buffer", None) is jump.target.buffer
        )
        parts = [due, new.operands[1]] if is_sum else parts
    return {node.buffer for part in parts for node in postorder(part) if isinstance(node, Read)}


class Dependencies:
    """Which buffers act on which, over any length of time. `hidden` is the state inside smooths, delays and such."""

    def __init__(self, network: Network) -> None:
        self.graph: nx.DiGraph[Buffer] = nx.DiGraph()
        self.graph.add_nodes_from(network.buffers)
        changes = network.rates + network.updates + network.records
        for equation in network.formulas + changes:
            self.graph.add_edges_from((read.buffer, equation.target.buffer) for read, _ in equation.reads)
        for jump in network.jumps:
            self.graph.add_edges_from((cause, jump.target.buffer) for cause in _causes_of_jump(jump))
        changing = {equation.target.buffer for equation in changes} - set(network.step_totals)
        shown = set(network.values.values())
        self.stocks = [buffer for buffer in network.buffers if buffer in shown and buffer.role is Role.LEVEL]
        self.hidden = [b for b in network.buffers if b in changing and not (b in shown and b.role is Role.LEVEL)]
        read = self.upstream(cause for stock in self.stocks for cause in self.graph.pred[stock])
        self.accumulators = [stock for stock in self.stocks if stock not in read]  # no stock depends on them

    def upstream(self, buffers: Iterable[Buffer]) -> set[Buffer]:
        return reachable(self.graph.reverse(copy=False), buffers)

    def downstream(self, buffers: Iterable[Buffer]) -> set[Buffer]:
        return reachable(self.graph, buffers)

    def on_loops_with(self, buffer: Buffer) -> set[Buffer]:
        """The buffers that share a feedback loop with this one."""
        return self.upstream([buffer]) & self.downstream([buffer])


dependencies_of = cached_per_network(Dependencies)
