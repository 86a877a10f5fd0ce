"""An order for Gaussian elimination that keeps a sparse matrix sparse: the row with the fewest neighbours first."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from stockflow.schedule.sparsity import Pattern, TooDense, Wholes

_NEARLY_FULL = 0.5  # once every row is this full, the rest is taken as dense


class Elimination:
    """The pattern is made symmetric, so each *link* stands for an entry below the diagonal and its mirror image.

    Attributes:
        order: The rows, in the order in which they are pivots.
        rank: The place of each row in that order.
        earlier, later: The ranks that each link joins, including the links that elimination fills in. They are sorted.
    """

    def __init__(self, pattern: Pattern, size: int, most: int) -> None:
        """Raises `TooDense` if the factors would have more than `most` entries."""
        groups, entries = [], size
        for pivots, others in _by_least_degree(pattern, size):
            groups.append((pivots, others))
            if (entries := entries + len(pivots) * (len(pivots) - 1 + 2 * len(others))) > most:
                raise TooDense
        self.order = np.array([pivot for pivots, _ in groups for pivot in pivots], np.intp)
        self.rank = np.argsort(self.order)
        rank, later, counts = self.rank.tolist(), [], []
        for pivots, others in groups:
            clique = sorted([rank[row] for row in (*pivots, *others)])
            for done in range(1, len(pivots) + 1):
                later += clique[done:]
                counts.append(len(clique) - done)
        self.earlier, self.later = np.repeat(np.arange(size), counts), np.array(later, np.intp)

    def links(self, pattern: Pattern) -> Wholes:
        """The number of the link for each entry off the diagonal."""
        rows, columns, size = self.rank[pattern.rows], self.rank[pattern.columns], len(self.rank)
        wanted = np.minimum(rows, columns) * size + np.maximum(rows, columns)
        return np.asarray(np.searchsorted(self.earlier * size + self.later, wanted))


def _by_least_degree(pattern: Pattern, size: int) -> Iterator[tuple[list[int], set[int]]]:
    """Groups of pivots that have the same neighbours, each with those of them that are still to come."""
    if len(pattern.rows) > _NEARLY_FULL * size * size > 50:
        yield list(range(size)), set()
        return
    neighbours = {row: {row} for row in range(size)}
    for row, column in zip(pattern.rows.tolist(), pattern.columns.tolist(), strict=True):
        neighbours[row].add(column)
        neighbours[column].add(row)
    # Ties take turns, so a chain is eaten from both ends, and the processor can work on the two at once.
    turns = itertools.count()
    queue = sorted((len(around), next(turns), row) for row, around in neighbours.items())
    while neighbours:
        degree, _, pivot = heapq.heappop(queue)
        if len(clique := neighbours.get(pivot, set())) != degree:
            continue
        if degree > _NEARLY_FULL * len(neighbours) > 10:
            yield list(neighbours), set()
            return
        pivots = sorted(row for row in clique if neighbours[row] == clique)
        others = clique.difference(pivots)
        for row in pivots:
            del neighbours[row]
        for row in sorted(others):
            neighbours[row].difference_update(pivots)
            neighbours[row] |= others
            heapq.heappush(queue, (len(neighbours[row]), next(turns), row))
        yield pivots, others
