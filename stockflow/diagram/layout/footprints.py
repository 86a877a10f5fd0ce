"""The room that a node takes, relative to its centre."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

from stockflow.diagram.geometry import Box, runs_upright, unit, xy
from stockflow.diagram.graph import Node
from stockflow.diagram.layout.costs import Label, Part
from stockflow.diagram.layout.formulas import CROSSING, OVERLAP, THROUGH
from stockflow.diagram.layout.pipes import clouds

_LABEL_COSTS: dict[float, float] = {270: 0.0, 90: 0.25, 0: 0.5, 180: 0.45, 315: 1.0, 225: 1.0, 45: 1.1, 135: 1.1}
_ABOVE_A_VALVE = 0.8  # flows are named below their pipes if they can be
_PIPE_RADIUS = 3.0
_BARE_PIPE = 19  # either side of a valve, where its own links may come close


class Footprint:
    def __init__(self, node: Node, number: int) -> None:
        self.number, is_round = number, node.label_angle is not None
        self.end = (*((0, 0) if is_round else xy(node.half)), number)  # as a link sees it
        pipe_boxes = list(_pipe_boxes(node))
        self.parts = [Part(*xy(node.outline.center), *xy(node.outline.half), alignment=1)]
        self.parts += [Part(*xy(box.center), *xy(box.half), penalty=penalty) for box, penalty in pipe_boxes]

        along = () if not node.pipe else (90, 270) if runs_upright(node.pipe, 0) else (0, 180)
        self.angles = [angle for angle in _LABEL_COSTS if angle not in along] if is_round else []
        labels, sides = node.label_boxes(self.angles), []
        for angle, label in zip(self.angles, labels, strict=True):
            cost = _LABEL_COSTS[angle] + _ABOVE_A_VALVE * (bool(node.pipe) and 0 < angle < 180)
            sides.append((*xy(label.center), cost + OVERLAP * any(label.gap(box) < 2 for box, _ in pipe_boxes)))
        self.label = Label(labels[0].half, sides) if labels else Label()

    def label_at(self, angle: float | None) -> Label:
        """The label with no choice of side."""
        return self.label if angle is None else Label(self.label.half, [self.label.sides[self.angles.index(angle)]])


class Footprints(dict[Node, Footprint]):
    def __missing__(self, node: Node) -> Footprint:
        self[node] = Footprint(node, len(self))
        return self[node]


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
