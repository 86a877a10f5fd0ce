"""The curve of a new connector."""

from __future__ import annotations

from collections.abc import Iterable

from stockflow.diagram.geometry import Box, xy
from stockflow.diagram.tidying import graph_of
from stockflow.structure.modules import Flow
from stockflow.workbench.editor.sheet import Sheet

_BULGES = (0.1, -0.1, 0.2, -0.2, 0.3, -0.3)  # as shares of its length
_SAMPLES = [step / 24 for step in range(1, 24)]


def arch(sheet: Sheet, connectors: Iterable[int]) -> None:
    """Each takes the least bulge that keeps it off symbols and names. One from a stock to its flow clears the pipe."""
    if not (straight := [number for number in connectors if sheet.view.connectors[number].angle is None]):
        return
    nodes = graph_of(sheet.module, sheet.view).nodes
    bodies = [Box(node.at, node.half).padded(5) for node in nodes]
    labels = [(node.at, node.label_box(node.label_angle)) for node in nodes if node.label_angle is not None]
    names = [Box(at + box.center, box.half) for at, box in labels]
    for number in straight:
        connector = sheet.view.connectors[number]
        (cause, effect), ends = sheet.ends(connector), (connector.source, connector.target)
        start, end = (nodes[each].at for each in ends)
        is_beside_pipe = isinstance(effect, Flow) and cause in {effect.source, effect.target}
        bulges = [(start - end) * 1j * share for share in (_BULGES[-2:] if is_beside_pipe else _BULGES)]
        obstacles = [body for place, body in enumerate(bodies) if place not in ends] + names
        costs = [_crossings(start, end, bulge, obstacles) for bulge in bulges]
        sheet.curve(number, xy((start + end) / 2 + bulges[costs.index(min(costs))]))


def _crossings(start: complex, end: complex, bulge: complex, obstacles: list[Box]) -> int:
    points = [start + (end - start) * t + 4 * t * (1 - t) * bulge for t in _SAMPLES]
    span = Box.around(points)
    return sum(box.holds(point) for box in obstacles if box.gap(span) < 0 for point in points)
