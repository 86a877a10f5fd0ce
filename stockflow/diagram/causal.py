"""Causal-loop diagrams: names joined by signed arrows, with a mark inside each feedback loop."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stockflow.analysis.feedback.polarity import CausalLoop
from stockflow.diagram import glyphs
from stockflow.diagram.causal_choice import MOST_VARIABLES, Choice, choose_loops, outline
from stockflow.diagram.causal_links import Feedback, feedback_of
from stockflow.diagram.drawing import Drawing
from stockflow.diagram.extraction import Builder
from stockflow.diagram.geometry import Box
from stockflow.diagram.layout.costs import CostMap, Points
from stockflow.diagram.legend import add_caption
from stockflow.diagram.markings import SIGNS
from stockflow.diagram.pages import lay_out
from stockflow.diagram.rings import Rings
from stockflow.diagram.scene import BALANCING, GREY, REINFORCING, Item, Scene, Shape, Text, polylines
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Module, Variable

COLOURS = {"+": REINFORCING, "-": BALANCING, "?": GREY}
_ARROW = " \N{RIGHTWARDS ARROW} "
_DENSE = 34  # arrows
_LOOP_RADIUS = 13.0


def causal_scene(model: Blueprint, module: Module, variables: Sequence[Variable]) -> Scene:
    """If there are many variables, only those on the loops that matter most are shown."""
    shown, feedback = {internal.origin(variable) for variable in variables}, feedback_of(model)
    shown |= {event for event in feedback.events if any(a is event and b in shown for a, b in feedback.links)}
    every = {ends: link for ends, link in feedback.links.items() if shown.issuperset(ends)}
    is_crowded = len({end for ends in every for end in ends}) > MOST_VARIABLES
    choice = choose_loops(every, feedback.strengths, feedback.events, is_abridged=is_crowded)
    loops, is_abridged = choice.loops, is_crowded and bool(choice.loops)
    links = outline(every, loops) if is_abridged else {ends: (link, []) for ends, link in every.items()}
    unseen = {variable for _, through in links.values() for variable in through}

    builder = Builder(module, "words")
    for cause, effect in links:
        builder.link(cause, effect)
    for variable in () if links else variables:
        builder.node(variable)
    drawing = Drawing(lay_out(builder.graph(), ghosts=not loops, is_dense=is_abridged and len(links) > _DENSE), module)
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
    names = [part.box for item in scene.items for part in item.parts if isinstance(part, Text)]
    rings, listed = Rings(courses, {ends: link for ends, (link, _) in links.items()} if loops else {}), []
    for loop, route in sorted(zip(loops, routes, strict=True), key=lambda both: rings.area(both[1])):
        if (at := rings.place_for(route, cost_map, _LOOP_RADIUS, names)) is None:
            listed.append((loop, route))
        else:
            scene.items.append(_loop_mark(loop, at, clockwise=rings.is_clockwise(route)))
            names.append(Box(at, _LOOP_RADIUS * (1 + 1j)))
            cost_map.put_box(loop.name, names[-1])
    key = _key(routes) if len(loops) > 3 or listed or not choice.is_complete else {}
    remarks = [*_remarks(feedback, choice, is_abridged, bool(unseen))]
    if absent := [event.name for event in feedback.events if event in shown and event not in builder.nodes]:
        remarks.append(f"Left out: {', '.join(absent)}.")
    _add_key(scene, key, {loop.name: loop for loop, _ in listed}, " ".join(remarks))
    return scene


def _remarks(feedback: Feedback, choice: Choice, is_abridged: bool, has_unseen: bool) -> Iterator[str]:
    if not choice.loops and feedback.links:
        yield "There are no feedback loops among these variables."
    elif not choice.is_complete and choice.is_by_dominance:
        yield "There are more loops than these, which are chosen by their dominance over a run."
        if choice.idle:
            yield f"Some barely act in it, and are there to show the structure: {', '.join(sorted(choice.idle))}."
        yield from ["Loops through events are not scored."] * bool(feedback.events)
    elif not choice.is_complete:
        yield f"There are more loops than these, which are chosen to cover the structure, because {feedback.obstacle}."
    if is_abridged:
        yield "Only the marked loops and their nearest surroundings are shown."
    if has_unseen:
        yield "Some arrows stand for a chain of converters."
    if feedback.links and not feedback.is_measured:
        yield "With no run to measure, the signs come from the form of the equations or from the author's marks."


def _key(loops: list[CausalLoop]) -> dict[str, str]:
    """Each loop's route. A module is named only where the route enters it, and only to tell namesakes apart."""
    uses = Counter(variable.name for variable in {variable for loop in loops for variable in loop.variables})
    lines = {}
    for loop in sorted(loops, key=lambda loop: loop.name[0]):
        modules = [None, *(variable.module for variable in loop.variables)]
        route = (
            variable.full_name if uses[variable.name] > 1 and variable.module is not before else variable.name
            for variable, before in zip(loop.variables, modules, strict=False)
        )
        lines[loop.name] = f"{loop.name}: {_ARROW.join(route)}"
    return lines


def _add_key(scene: Scene, key: dict[str, str], ringless: dict[str, CausalLoop], remarks: str) -> None:
    """A loop with no ring of its own has its mark beside its route, where it cannot be taken for another's."""
    lines = [line for name, line in key.items() if name not in ringless]
    if not ringless:
        return add_caption(scene, "\n".join([*lines, remarks]).strip())
    add_caption(scene, "\n".join([*lines, "With no ring of their own in the picture:"]))
    left = scene.content.low.real
    for name in (name for name in key if name in ringless):
        add_caption(scene, key[name].removeprefix(f"{name}: "), indent=2 * _LOOP_RADIUS + 10, gap=10)
        at = complex(left + _LOOP_RADIUS + 2, scene.items[-1].parts[0].box.center.imag)
        scene.items.append(_loop_mark(ringless[name], at, clockwise=True))
    return add_caption(scene, remarks, gap=6)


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


def _loop_mark(loop: CausalLoop, at: complex, *, clockwise: bool) -> Item:
    shapes = glyphs.loop_arrow(at, _LOOP_RADIUS, COLOURS[loop.sign], clockwise=clockwise)
    name = Text("name", loop.name, at, 10.5, colour=COLOURS[loop.sign], bold=True)
    return Item("loop", loop.name, [*shapes, name], tip=_ARROW.join(v.full_name for v in loop.variables))
