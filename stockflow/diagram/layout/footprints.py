"""The room that a node takes, relative to its centre."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from stockflow.diagram.geometry import RADIUS, Box, runs_upright, unit
from stockflow.diagram.graph import Node
from stockflow.diagram.layout.costs import CROSSING, OVERLAP, THROUGH, Floats, Points
from stockflow.diagram.layout.pipes import clouds

_LABEL_COSTS: dict[float, float] = {270: 0.0, 90: 0.25, 0: 0.5, 180: 0.45, 315: 1.0, 225: 1.0, 45: 1.1, 135: 1.1}
_ABOVE_A_VALVE = 0.8  # flows are named below their pipes if they can be
_PIPE_RADIUS = 3.0
_BARE_PIPE = 19  # either side of a valve, where its own links may come close


class Footprint:
    def __init__(self, node: Node, number: int) -> None:
        self.number, self.half, self.is_round = number, node.half, node.label_angle is not None
        pipe_boxes = list(_pipe_boxes(node))
        self.centers, self.halves = np.array([node.outline, *(box for box, _ in pipe_boxes)], dtype=complex).T
        self.penalties = np.array([THROUGH, *(penalty for _, penalty in pipe_boxes)])

        along = () if not node.pipe else (90, 270) if runs_upright(node.pipe, 0) else (0, 180)
        self.angles = [angle for angle in _LABEL_COSTS if angle not in along] if self.is_round else []
        labels = [node.label_box(angle) for angle in self.angles]
        self.label_centers = np.array([label.center for label in labels], dtype=complex)
        self.label_half = labels[0].half if labels else 0j
        self.label_costs = np.array(
            [_LABEL_COSTS[angle] + _ABOVE_A_VALVE * (bool(node.pipe) and 0 < angle < 180) for angle in self.angles]
        )
        self.label_costs += [OVERLAP * any(label.gap(box) < 2 for box, _ in pipe_boxes) for label in labels]

    def reach(self, way: Points) -> Floats:
        """How far from the centre a link begins, in each direction."""
        if self.is_round:
            return np.full(np.shape(way), RADIUS + 2)
        return 2 + 1 / np.maximum(abs(way.real) / self.half.real, abs(way.imag) / self.half.imag)


def extents(node: Node) -> Iterator[Box]:
    """Where a node's symbol, label, pipe and clouds are."""
    parts = [node.outline, *(box for box, _ in _pipe_boxes(node))]
    parts += [] if node.label_angle is None else [node.label_box(node.label_angle)]
    return (Box(node.at + part.center, part.half) for part in parts)


def bounds(nodes: Iterable[Node]) -> Box:
    return Box.enclosing(box for node in nodes for box in extents(node))


def _pipe_boxes(node: Node) -> Iterator[tuple[Box, float]]:
    """A flow's stretches of pipe and its clouds, each with the penalty on a link through it."""
    for start, end in pairwise(node.pipe):
        bare, has_valve = _BARE_PIPE * unit(end - start), Box.around((start, end)).holds(0)
        for piece in ((start, -bare), (bare, end)) if has_valve else ((start, end),):
            yield Box.around(piece).padded(_PIPE_RADIUS), CROSSING
    if node.pipe:
        yield from ((cloud, THROUGH) for cloud in clouds(node, node.pipe))
