"""Causal-loop diagrams: names joined by signed arrows, with a mark inside each feedback loop."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stockflow.analysis.feedback.polarity import CausalLoop, Link, causal_links, causal_loops
from stockflow.diagram import glyphs
from stockflow.diagram.drawing import Drawing
from stockflow.diagram.extraction import Builder
from stockflow.diagram.geometry import Box
from stockflow.diagram.layout.costs import CostMap, Floats, Points
from stockflow.diagram.legend import add_caption
from stockflow.diagram.pages import lay_out
from stockflow.diagram.scene import ACCENT, BLUE, GREY, Item, Scene, Shape, Text, polylines
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Module, Variable

Links = Mapping[tuple[Variable, Variable], Link]
SIGNS = {"+": "+", "-": "\N{MINUS SIGN}", "?": "?"}
COLOURS = {"+": BLUE, "-": ACCENT, "?": GREY}
_MOST_VARIABLES, _MOST_LOOPS = 26, 10
_ARROW = " \N{RIGHTWARDS ARROW} "
_LOOP_RADIUS = 13.0


def causal_scene(model: Blueprint, module: Module, variables: Sequence[Variable]) -> Scene:
    """If there are many variables, only those on some short loops are shown."""
    shown = {internal.origin(variable) for variable in variables}
    every = (((internal.origin(cause), effect), link) for (cause, effect), link in causal_links(model).items())
    links = {ends: link for ends, link in every if shown.issuperset(ends) and ends[0] is not ends[1]}
    found = causal_loops(links, most=500)
    abridged = bool(found) and len({end for ends in links for end in ends}) > _MOST_VARIABLES
    loops = _selection(found) if abridged or len(found) > _MOST_LOOPS else found
    if abridged:
        links = {ends: links[ends] for loop in loops for ends in _steps(loop)}

    builder = Builder(module, "words")
    for cause, effect in links:
        builder.link(cause, effect)
    for variable in () if links else variables:
        builder.node(variable)
    drawing = Drawing(lay_out(builder.graph(), ghosts=not loops), module)
    arrows = []
    for connector in drawing.connectors():
        source, target = (drawing.placed[end].subject for end in (connector.source, connector.target))
        assert isinstance(source, Variable) and isinstance(target, Variable)
        sign = links[source, target].sign
        arrows.append(((source, target), sign, drawing.connector(connector, colour=COLOURS[sign], width=1.25)))
    scene = Scene(module.full_name, [*(arrow for *_, arrow in arrows), *drawing.symbols()])

    cost_map = _occupied(scene)
    for _, sign, arrow in arrows:
        arrow.parts.append(_polarity(cost_map, arrow, sign))
    courses = {ends: _course(arrow) for ends, _, arrow in arrows}
    rings = [np.concatenate([courses[ends] for ends in _steps(loop)]) for loop in loops]
    scene.items += [_loop_mark(cost_map, loop, rings[place], rings[:place]) for place, loop in enumerate(loops)]
    key = _key(loops) if len(loops) > 3 else []
    remarks = ["There are more loops than these."] * (len(found) > len(loops))
    remarks += ["Only the variables and links on the marked loops are shown."] * abridged
    add_caption(scene, "\n".join([*key, " ".join(remarks)]).strip())
    return scene


def _steps(loop: CausalLoop) -> list[tuple[Variable, Variable]]:
    return list(pairwise((*loop.variables, loop.variables[0])))


def _selection(loops: list[CausalLoop]) -> list[CausalLoop]:
    """The shortest loops that each add a variable, as many as keep the picture small, renumbered."""
    chosen: list[CausalLoop] = []
    covered: set[Variable] = set()
    for loop in loops:
        grown = covered | set(loop.variables)
        if not chosen or (len(covered) < len(grown) <= _MOST_VARIABLES and len(chosen) < _MOST_LOOPS):
            number = 1 + sum(earlier.sign == loop.sign for earlier in chosen)
            chosen.append(loop._replace(name=f"{loop.name[0]}{number}"))
            covered = grown
    return chosen


def _key(loops: list[CausalLoop]) -> list[str]:
    """Each loop's route. A module is named only where the route enters it, and only to tell namesakes apart."""
    uses = Counter(variable.name for variable in {variable for loop in loops for variable in loop.variables})
    lines = []
    for loop in loops:
        modules = [None, *(variable.module for variable in loop.variables)]
        route = (
            variable.full_name if uses[variable.name] > 1 and variable.module is not before else variable.name
            for variable, before in zip(loop.variables, modules, strict=False)
        )
        lines.append(f"{loop.name}: {_ARROW.join(route)}")
    return sorted(lines)


def _course(arrow: Item) -> Points:
    """Points along an arrow, to its very tip."""
    shaft, head = arrow.part("connector"), arrow.part("head")
    assert isinstance(shaft, Shape) and isinstance(head, Shape)
    return np.array([*polylines(shaft.path, 6)[0], head.path[0].points[0]], dtype=complex)


def _occupied(scene: Scene) -> CostMap:
    cost_map = CostMap()
    for item in scene.items:
        if item.kind == "connector":
            cost_map.put_link(item, _course(item))
        else:
            cost_map.put_box(item, Box.enclosing(part.box for part in item.parts))
    return cost_map


def _polarity(cost_map: CostMap, arrow: Item, sign: str) -> Text:
    """A link's sign, as near the arrowhead as there is room, and outside the curve if possible."""
    course, mark = _course(arrow), Text("polarity", SIGNS[sign], 0, 13, colour=COLOURS[sign], bold=True)
    along = np.append(0, abs(np.diff(course)).cumsum())
    back = np.arange(9, max(10, 0.8 * along[-1]), 5)[:, None]
    here, ahead = (np.interp(along[-1] - back + step, along, course) for step in (0, 1))
    outside = 1j if ((course[-1] - course[0]) / (course[-1] - course[-2])).imag > 0 else -1j
    aside = np.array([8, -8, 10.5, -10.5, 13, -13])
    spots = here + np.exp(1j * np.angle(ahead - here)) * outside * aside
    cost = cost_map.crowding(spots, mark.box.half) + cost_map.blocking(spots, mark.box.half - 3 - 3j)
    cost += back / 7 + abs(aside) / 4 + 0.6 * (aside < 0)
    mark = replace(mark, at=complex(spots.flat[np.argmin(cost)]))
    cost_map.put_box((arrow, sign), mark.box)
    return mark


def _encloses(ring: Points, spots: Points) -> Floats:
    """One for each spot that the ring winds round, and zero for the others."""
    turns = np.angle((np.roll(ring, -1) - spots[:, None]) * (ring - spots[:, None]).conj()).sum(1)
    return np.where(abs(turns) > np.pi, 1.0, 0.0)


def _loop_mark(cost_map: CostMap, loop: CausalLoop, ring: Points, shorter: list[Points]) -> Item:
    """A loop's mark, in free space near its middle: if possible inside it, but outside the shorter loops."""
    after = np.roll(ring, -1)
    turning = (ring.conj() * after).imag
    center = complex(((ring + after) * turning).sum() / (3 * turning.sum()) if abs(turning.sum()) > 1 else ring.mean())
    steps = np.arange(-24, 25) * max(5, abs(ring - center).max() / 20)
    spots = (center + steps + 1j * steps[:, None]).ravel()
    astray = 10 * (1 - _encloses(ring, spots)) + 3 * sum(_encloses(other, spots) for other in shorter)
    half = _LOOP_RADIUS * (1 + 1j)
    cost = (
        cost_map.crowding(spots, half)
        + cost_map.blocking(spots, half * 0.85)
        + cost_map.blocking(spots, half * 1.5, 0.3)
    )
    at = complex(spots[np.argmin(cost + astray + abs(spots - center) / 40)])
    shapes = list(glyphs.loop_arrow(at, _LOOP_RADIUS, COLOURS[loop.sign], clockwise=bool(turning.sum() > 0)))
    cost_map.put_box(loop.name, shapes[0].box)
    name = Text("name", loop.name, at, 10.5, colour=COLOURS[loop.sign], bold=True)
    return Item("loop", loop.name, [*shapes, name], tip=_ARROW.join(v.full_name for v in loop.variables))
