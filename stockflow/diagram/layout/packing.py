"""Fitting the unconnected parts of a page together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from stockflow.diagram.geometry import Box, arc
from stockflow.diagram.graph import Graph, Node
from stockflow.diagram.layout.chains import shift
from stockflow.diagram.layout.costs import GRID, snap
from stockflow.diagram.layout.footprints import bounds, extents

_GAP = 22.0  # round each part
_CORNER = 30 + 30j
_ASPECT = 1.6


def pack(parts: Sequence[Graph]) -> None:
    """The largest part goes first, unless one is pinned. Each of the rest adds as little height as it can."""
    pinned = [part for part in parts if any(node.pin is not None for node in part.nodes)]
    loose = sorted((part for part in parts if part not in pinned), key=lambda part: -len(part.nodes))
    singles = [part.nodes[0] for part in loose if len(part.nodes) == 1]
    ordered = [*pinned, *loose[: len(loose) - len(singles)], *([_table(singles)] if singles else [])]
    pieces = [[piece.padded(_GAP) for piece in _covered(part)] for part in ordered]
    boxes = [Box.enclosing(own) for own in pieces]
    if not boxes:
        return
    area = sum(4 * box.half.real * box.half.imag for box in boxes)
    widths = sorted((2 * box.half.real for box in boxes), reverse=True)
    side_by_side = sum(widths[:2]) if sum(widths[:2]) ** 2 < 2 * _ASPECT * area else 0
    columns = _cells(max(math.sqrt(area * _ASPECT), widths[0], side_by_side)) + 1
    origin = boxes[0].low if pinned else _CORNER
    taken = np.zeros((0, columns), dtype=bool)
    for part, box, own in zip(ordered, boxes, pieces, strict=True):
        across, down = _cells(2 * box.half.real), _cells(2 * box.half.imag)
        height = int(np.flatnonzero(taken.any(1)).max(initial=-1)) + 1
        taken = np.vstack([taken[:height], np.zeros((down + 2, columns), dtype=bool)])
        sums = np.pad(taken.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
        covered = sums[down:, across:] - sums[:-down, across:] - sums[down:, :-across] + sums[:-down, :-across]
        rows, lefts = np.nonzero(covered == 0)
        nearest = rows if len(part.nodes) > len(singles) or part.links else abs(rows + down - height)
        best = np.lexsort((lefts, nearest, np.maximum(rows + down, height)))[0]
        move = 0 if part in pinned else snap(origin + complex(lefts[best], rows[best]) * GRID - box.low)
        shift(part.nodes, move)
        for piece in own:
            low, high = (piece.low + move - origin) / GRID, (piece.high + move - origin) / GRID
            taken[max(0, int(low.imag)) : math.ceil(high.imag), max(0, int(low.real)) : math.ceil(high.real)] = True


def _cells(length: float) -> int:
    return math.ceil(length / GRID)


def _covered(part: Graph) -> Iterator[Box]:
    yield from (box for node in part.nodes for box in extents(node))
    for link in part.links:
        curve = arc(link.source.at, link.target.at, link.bend)
        yield from (Box.around(ends) for ends in pairwise(curve(step / 4) for step in range(5)))


def _table(nodes: list[Node]) -> Graph:
    """Symbols with no links stand in rows and columns."""
    for node in nodes:
        node.at = 0
    cell = 2 * bounds(nodes).half + 20 + 20j
    columns = max(4, math.ceil(math.sqrt(len(nodes) * 2)))
    for place, node in enumerate(nodes):
        node.at = complex(place % columns * round(cell.real), place // columns * round(cell.imag))
    return Graph(nodes, [])
