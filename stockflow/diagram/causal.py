"""Causal-loop diagrams: names joined by signed arrows, with a mark inside each feedback loop."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stockflow.analysis.feedback.graphs import links_of
from stockflow.analysis.feedback.polarity import CausalLoop
from stockflow.diagram import glyphs
from stockflow.diagram.causal_choice import MOST_VARIABLES, Choice, choose_loops, outline
from stockflow.diagram.causal_links import Feedback, feedback_of
from stockflow.diagram.drawing import Drawing
from stockflow.diagram.extraction import Builder
from stockflow.diagram.geometry import Box
from stockflow.diagram.layout.costs import CostMap, Floats, Points
from stockflow.diagram.legend import add_caption
from stockflow.diagram.markings import SIGNS
from stockflow.diagram.pages import lay_out
from stockflow.diagram.scene import BALANCING, GREY, REINFORCING, Item, Scene, Shape, Text, polylines
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Module, Variable

COLOURS = {"+": REINFORCING, "-": BALANCING, "?": GREY}
_ARROW = " \N{RIGHTWARDS ARROW} "
_LOOP_RADIUS = 13.0


def causal_scene(model: Blueprint, module: Module, variables: Sequence[Variable]) -> Scene:
    """If there are many variables, only those on the loops that matter most are shown."""
    shown, feedback = {internal.origin(variable) for variable in variables}, feedback_of(model)
    every = {ends: link for ends, link in feedback.links.items() if shown.issuperset(ends)}
    is_crowded = len({end for ends in every for end in ends}) > MOST_VARIABLES
    choice = choose_loops(every, feedback.strengths, is_abridged=is_crowded)
    loops, is_abridged = choice.loops, is_crowded and bool(choice.loops)
    links = outline(every, loops) if is_abridged else {ends: (link, []) for ends, link in every.items()}
    unseen = {variable for _, through in links.values() for variable in through}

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
        link, through = links[source, target]
        connector = replace(connector, has_delay_mark=link.delayed and bool(through))
        arrow = drawing.connector(connector, colour=COLOURS[link.sign], width=1.25)
        arrow.tip = _ARROW.join(variable.full_name for variable in (source, *through, target)) if through else ""
        arrows.append(((source, target), link.sign, arrow))
    scene = Scene(module.full_name, [*(arrow for *_, arrow in arrows), *drawing.symbols()])

    cost_map = _occupied(scene)
    for _, sign, arrow in arrows:
        arrow.parts.append(_polarity(cost_map, arrow, sign))
    courses = {ends: _course(arrow) for ends, _, arrow in arrows}
    routes = [loop._replace(variables=tuple(v for v in loop.variables if v not in unseen)) for loop in loops]
    rings = [np.concatenate([courses[ends] for ends in links_of(list(route.variables))]) for route in routes]
    shortest_first = sorted(range(len(loops)), key=lambda place: len(rings[place]))
    for count, place in enumerate(shortest_first):
        scene.items.append(_loop_mark(cost_map, loops[place], rings[place], [rings[n] for n in shortest_first[:count]]))
    key = _key(routes) if len(loops) > 3 or not choice.is_complete else []
    add_caption(
        scene, "\n".join([*key, " ".join(_remarks(model, feedback, choice, is_abridged, bool(unseen)))]).strip()
    )
    return scene


def _remarks(
    model: Blueprint, feedback: Feedback, choice: Choice, is_abridged: bool, has_unseen: bool
) -> Iterator[str]:
    if not choice.loops and feedback.links:
        yield "There are no feedback loops among these variables."
    elif not choice.is_complete and choice.is_by_dominance:
        yield "There are more loops than these, which are chosen by their dominance over a run."
        if choice.idle:
            yield f"Some barely act in it, and are there to show the structure: {', '.join(sorted(choice.idle))}."
        yield from ["Loops through events are not scored."] * bool(model.events)
    elif not choice.is_complete:
        yield f"There are more loops than these, which are chosen to cover the structure, because {feedback.obstacle}."
    if is_abridged:
        yield "Only the marked loops and their nearest surroundings are shown."
    if has_unseen:
        yield "Some arrows stand for a chain of converters."
    if feedback.links and not feedback.is_measured:
        yield "With no run to measure, the signs come from the form of the equations or from the author's marks."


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
    return sorted(lines, key=lambda line: line[0])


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
    if not Box.around(ring).holds(center):  # as with a figure of eight, whose halves cancel
        center = complex(ring.mean())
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
