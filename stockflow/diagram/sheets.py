"""An author's page as it is printed: with its graphs, and without wide empty spaces."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from stockflow.diagram.drawing import Drawing
from stockflow.diagram.geometry import Box
from stockflow.diagram.legend import add_caption
from stockflow.diagram.pages import Page
from stockflow.diagram.scene import Item, Scene
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Module

if TYPE_CHECKING:
    from stockflow.simulation.results import Results
    from stockflow.simulation.stepping import Simulation

_GAP = 60.0  # what an empty band is narrowed to
_SHEET = 1400.0  # the longest side that prints well
_SPARSE = 0.6  # a page is sparse if it closes up to this share of its area


def authored_scene(
    model: Blueprint, module: Module, page: Page, graphs: bool, state: Results | Simulation | None
) -> Scene:
    view = page.view
    items, drawn, remark = Drawing(page, module, moves_labels=view.is_from_stella).items(), list[Item](), ""
    if graphs and view.pads:
        from stockflow.diagram.pads import graph_items  # imports the simulator, which is slow

        drawn, remark = graph_items(model, module, view.pads, state)
    moved = _set_clear(drawn, items)
    scene = Scene(module.full_name, [*items, *drawn])
    if view.is_from_stella:
        _close_gaps(scene, has_holes=moved or len(drawn) < len(view.pads))
    add_caption(scene, f"{page.remark} {remark}".strip())
    return scene


def _box(item: Item) -> Box:
    return Box.enclosing(part.box for part in item.parts)


def _set_clear(graphs: Sequence[Item], items: Sequence[Item]) -> bool:
    """A graph that was left lying on the model or on another graph goes in a row below. True if any did."""
    if not graphs or not items:
        return False
    taken = [part.box for item in items if item.kind not in ("sector", "connector") for part in item.parts]
    kept, astray = list(items), []
    for graph in graphs:
        if any(_box(graph).gap(box) < -8 for box in taken):
            astray.append(graph)
        else:
            taken.append(_box(graph))
            kept.append(graph)
    page = Scene("", kept).content
    cursor, bottom = complex(page.low.real, page.high.imag + 20), page.high.imag
    for graph in astray:
        if cursor.real > page.low.real and cursor.real + 2 * _box(graph).half.real > page.high.real:
            cursor = complex(page.low.real, bottom + 20)
        graph.move(cursor - _box(graph).low)
        cursor, bottom = cursor + 2 * _box(graph).half.real + 20, max(bottom, _box(graph).high.imag)
    return bool(astray)


def _close_gaps(scene: Scene, *, has_holes: bool) -> None:
    """A page keeps its author's spacing, unless it has a hole, or is sparse and either large or spread by graphs."""
    boxes = {item: _box(item) for item in scene.items if item.parts}
    if not boxes:
        return
    whole = Box.enclosing(boxes.values()).half
    if has_holes or 2 * max(whole.real, whole.imag) > _SHEET or any(item.kind == "graph" for item in boxes):
        closed = min((_closed(boxes, way) for way in (1j, 1)), key=lambda each: abs(Box.enclosing(each.values()).half))
        after = Box.enclosing(closed.values()).half
        if has_holes or after.real * after.imag < _SPARSE * whole.real * whole.imag:
            for item, box in closed.items():
                item.move(box.center - boxes[item].center)


def _closed(boxes: dict[Item, Box], way: complex, *, is_last_try: bool = False) -> dict[Item, Box]:
    """Cut along the empty bands that lie across `way`, close up each strip the other way, and push them together."""

    def start(box: Box) -> float:
        return (box.low / way).real

    strips: list[dict[Item, Box]] = []
    reach = -float("inf")
    for item, box in sorted(boxes.items(), key=lambda entry: start(entry[1])):
        if start(box) > reach + _GAP:
            strips.append({})
        strips[-1][item], reach = box, max(reach, (box.high / way).real)
    if len(strips) == 1:
        return boxes if is_last_try else _closed(boxes, 1 + 1j - way, is_last_try=True)
    corner, closed = Box.enclosing(boxes.values()).low, dict[Item, Box]()
    for strip in (_closed(strip, 1 + 1j - way, is_last_try=True) for strip in strips):
        around = Box.enclosing(strip.values())
        closed |= {item: Box(box.center + corner - around.low, box.half) for item, box in strip.items()}
        corner += way * (2 * (around.half / way).real + _GAP)
    return closed
