"""Operations on graphs of links that polarity and scoring share."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

import networkx as nx

N = TypeVar("N", bound=Hashable)
Combine = Callable[[Any, Any], Any]


def connect(graph: nx.DiGraph[N], source: N, target: N, value: Any, lags: bool, merge: Combine) -> None:
    """Add a link, or merge it with the one already there."""
    if (known := graph.get_edge_data(source, target)) is not None:
        value, lags = merge(known["value"], value), lags or known["lags"]
    graph.add_edge(source, target, value=value, lags=lags)


def bypass(graph: nx.DiGraph[N], nodes: Iterable[N], chain: Combine, merge: Combine) -> None:
    """Take nodes out, joining their causes to their effects. Feedback within them, as inside a smooth, is dropped."""
    for node in sorted(nodes, key=lambda node: len(graph.pred[node]) * len(graph.succ[node])):
        causes, effects = list(graph.pred[node].items()), list(graph.succ[node].items())
        graph.remove_node(node)
        for (cause, into), (effect, out) in itertools.product(causes, effects):
            if cause != node and effect != node:
                connect(graph, cause, effect, chain(into["value"], out["value"]), into["lags"] or out["lags"], merge)


def links_of(cycle: list[N]) -> list[tuple[N, N]]:
    return list(itertools.pairwise([*cycle, cycle[0]]))


def rotated(cycle: list[int], is_stock: Callable[[int], bool]) -> list[int]:
    """The same cycle, starting from its first stock, or else from its lowest node."""
    first = cycle.index(min(cycle, key=lambda node: (not is_stock(node), node)))
    return cycle[first:] + cycle[:first]


def partitions(graph: nx.DiGraph[N]) -> Iterator[set[N]]:
    """The groups of nodes that feedback ties together."""
    for group in nx.strongly_connected_components(graph):
        if len(group) > 1 or any(graph.has_edge(node, node) for node in group):
            yield group


def part_of(graph: nx.DiGraph[int], nodes: set[int]) -> nx.DiGraph[int]:
    """A copy of the links among some nodes. It is several times quicker to make than a copy of a subgraph view."""
    part: nx.DiGraph[int] = nx.DiGraph()
    part.add_edges_from(link for link in graph.out_edges(sorted(nodes), data=True) if link[1] in nodes)
    return part


def all_cycles(graph: nx.DiGraph[N], most: int) -> list[list[N]] | None:
    """Every cycle of a strongly connected graph, or None if there are more than `most`."""
    if graph.number_of_edges() - len(graph) >= most:  # each link beyond a single ring closes another cycle
        return None
    cycles = list(itertools.islice(nx.simple_cycles(graph), most + 1))
    return cycles if len(cycles) <= most else None
