"""Finding the strong loops of a partition that has too many to list.

The strongest loop is as hard to find as the longest path, so this is a heuristic. At one time, each link costs
the logarithm of how far its score falls short of the strongest into the same variable. Shortest paths to and from
the stocks give a cheap loop through every active link. Detours are then tried from the loops that score highest.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from stockflow.analysis.feedback.graphs import links_of
from stockflow.analysis.feedback.perturbation import Cells, Table

Cycle = tuple[int, ...]  # of nodes numbered from 0, starting at the least

_TIMES = 48
_ROOTS = 48  # the stocks that paths are sought from, at each time
_VARIED = 48  # the loops from which detours are tried, at each time
_KEPT = 200  # at each time
_NEGLIGIBLE = np.log(1e-4)  # against the strongest loop at that time


def strong_cycles(sources: Cells, targets: Cells, scores: Table, roots: Cells) -> set[Cycle]:
    """`scores` has a row for each link and a column for each time. Every loop has a node among `roots`."""
    generator, found = np.random.default_rng(0), set[Cycle]()
    active = np.flatnonzero(scores.any(axis=0))
    for column in active[np.linspace(0, len(active) - 1, min(len(active), _TIMES)).round().astype(int)]:
        live = np.flatnonzero(scores[:, column])
        if len(chosen := generator.permutation(np.intersect1d(roots, targets[live]))[:_ROOTS]):
            found.update(
                _ActiveLinks(sources[live], targets[live], np.log(np.abs(scores[live, column])), chosen).strongest()
            )
    return found


class _ActiveLinks:
    """The links that act at one time, with the logarithms of their scores."""

    def __init__(self, sources: Cells, targets: Cells, strengths: Table, roots: Cells) -> None:
        size = int(max(sources.max(), targets.max())) + 1
        best = np.full(size, -np.inf)
        np.maximum.at(best, targets, strengths)
        costs = best[targets] - strengths + 1e-9  # SciPy would take a cost of 0 for no link
        graph = scipy.sparse.csr_matrix((costs, (sources, targets)), shape=(size, size))
        outward, earlier = scipy.sparse.csgraph.dijkstra(graph, indices=roots, return_predecessors=True)
        inward, later = scipy.sparse.csgraph.dijkstra(graph.T, indices=roots, return_predecessors=True)
        self.round_trips = outward[:, sources] + costs + inward[:, targets]  # by root and link
        self.earlier: list[list[int]] = earlier.tolist()
        self.later: list[list[int]] = later.tolist()
        self.links = list(zip(sources.tolist(), targets.tolist(), strict=True))
        self.strengths = dict(zip(self.links, strengths.tolist(), strict=True))
        self.effects: list[list[int]] = [[] for _ in range(size)]
        self.causes: list[list[int]] = [[] for _ in range(size)]
        for source, target in self.links:
            self.effects[source].append(target)
            self.causes[target].append(source)
        self.found: dict[Cycle, float] = {}
        self.waiting: list[tuple[float, Cycle, int]] = []

    def strongest(self) -> list[Cycle]:
        self._cover()
        best = -np.inf
        for _ in range(_VARIED):
            if not self.waiting or -self.waiting[0][0] < best + _NEGLIGIBLE:
                break
            _, cycle, root = heapq.heappop(self.waiting)
            best = max(best, self.found[cycle])
            for detour in _detours(list(cycle), self.effects, self.later[root]):
                self._note(detour, root)
            for detour in _detours(list(cycle[::-1]), self.causes, self.earlier[root]):
                self._note(detour[::-1], root)
        return heapq.nlargest(_KEPT, self.found, key=self.found.__getitem__)

    def _cover(self) -> None:
        """Find a cheap loop through every link."""
        costs, roots, covered = self.round_trips.min(axis=0), self.round_trips.argmin(axis=0), set[tuple[int, int]]()
        for link in np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()].tolist():
            if self.links[link] not in covered:
                (source, target), root = self.links[link], int(roots[link])
                back = list(_towards_root(self.earlier[root], source))[::-1]
                cycle = _rejoined(back, {node: place for place, node in enumerate(back)}, self.later[root], target)
                covered.update(links_of(cycle))
                self._note(cycle, root)

    def _note(self, nodes: list[int], root: int) -> None:
        first = nodes.index(min(nodes))
        if (cycle := (*nodes[first:], *nodes[:first])) not in self.found:
            self.found[cycle] = sum(map(self.strengths.__getitem__, links_of(nodes)))
            heapq.heappush(self.waiting, (-self.found[cycle], cycle, root))


def _detours(cycle: list[int], neighbours: list[list[int]], tree: list[int]) -> Iterator[list[int]]:
    """The cycles that leave this one by one link, and follow the tree until they meet it again."""
    for end, node in enumerate(cycle, 1):
        if len(neighbours[node]) > 1:
            path = cycle[end:] + cycle[:end]
            places = {member: place for place, member in enumerate(path)}
            for neighbour in neighbours[node]:
                if neighbour != path[0] and (detour := _rejoined(path, places, tree, neighbour)):
                    yield detour


def _rejoined(path: list[int], places: dict[int, int], tree: list[int], start: int) -> list[int]:
    """The cycle that goes from the end of `path` to `start`, and along the tree to `path`. Empty if they never meet."""
    onward: list[int] = []
    for node in _towards_root(tree, start):
        if node in places:
            return path[places[node] :] + onward
        onward.append(node)
    return []


def _towards_root(tree: list[int], node: int) -> Iterator[int]:
    while node >= 0:
        yield node
        node = tree[node]
