"""The shapes of STELLA's symbols: stocks, converters, valves, pipes, clouds and connectors."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from stockflow.diagram.geometry import CLOUD, HANDLE, STACK, Box, Curve, arc, cloud_at, leaves, tangent, unit
from stockflow.diagram.scene import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    LINK,
    PALE_AMBER,
    PALE_BLUE,
    PALE_GREEN,
    PAPER,
    Path,
    Shape,
    Step,
    circle,
    line,
    polygon,
    rectangle,
    traced,
)
from stockflow.structure.views import Style

BORE = 3.4  # the inside width of a pipe
WALL = 1.0
_HEAD = 10 + 7.5j  # the length and half width of a pipe's arrowhead
_ARROW = 7.5 + 2.7j  # and of a connector's
CONSTANT = "#dfe3e8"
SETTING_WIDTH = 1.9  # of the arrow from an event to a stock
_BOLT = (0.2 - 0.62j, -0.36 + 0.12j, -0.04 + 0.12j, -0.2 + 0.62j, 0.36 - 0.12j, 0.04 - 0.12j)


@dataclass(frozen=True)
class Look:
    """How a symbol differs from the plainest of its kind."""

    mark: str = ""  # conveyor, queue, oven, graph, summing or delay
    array: bool = False
    ghost: bool = False
    input: bool = False
    constant: bool = False


def stock(box: Box, look: Look) -> Iterator[Shape]:
    yield from _body("stock", box, look, rectangle, BLUE, PALE_BLUE, 1.5)
    band = min(7.0, box.half.imag / 2.5)
    (left, top), (right, bottom) = ((corner.real, corner.imag) for corner in (box.low, box.high))
    slats = [left + (right - left) * place / 7 for place in range(1, 7)]
    strokes: list[Path] = []
    if look.mark == "conveyor":
        strokes = [line(complex(x, y), complex(x, y + band)) for x in slats for y in (top, bottom - band)]
    elif look.mark == "queue":  # batches bunch up toward the exit
        crowded = [right - (right - left) * share for share in (0.06, 0.13, 0.22, 0.34, 0.5)]
        strokes = [line(complex(x, top), complex(x, top + band)) for x in crowded]
        strokes.append(line(complex(left, top + band), complex(right, top + band)))
    elif look.mark == "oven":
        strokes = [rectangle(box.padded(-band / 2 - 0.5), 3)]
    if strokes:
        yield Shape(look.mark, sum(strokes, ()), BLUE, width=0.9)


def converter(box: Box, look: Look) -> Iterator[Shape]:
    fill = CONSTANT if look.constant else PAPER
    yield from _body("converter", box, look, _disc, INK, fill, 1.1)
    yield from _round_marks(box, look)


def valve(box: Box, look: Look, *, upright: bool) -> Iterator[Shape]:
    way = -1 if upright else -1j
    top = box.center + way * (box.half.real + HANDLE - 1.5)
    handle = line(box.center, top) + line(top + 4j * way, top - 4j * way)
    *copies, body = _body("valve", box, look, _disc, BLUE, PALE_BLUE, 1.3)
    yield from (*copies, Shape("handle", handle, body.stroke, width=1.0 if look.ghost else 1.5), body)
    yield from _round_marks(box, look)


def event(box: Box, look: Look) -> Iterator[Shape]:
    """A diamond that holds a bolt of lightning."""
    center, size = box.center, box.half.real
    diamond = polygon(*(center + size * corner for corner in (1, 1j, -1, -1j)))
    yield from _body("event", box, look, lambda _: diamond, AMBER, PALE_AMBER, 1.3)
    yield Shape("bolt", polygon(*(center + size * point for point in _BOLT)), fill=GREY if look.ghost else AMBER)


def module(box: Box, look: Look) -> Iterator[Shape]:
    rounding = min(11, box.half.imag * 0.7, box.half.real * 0.7)
    yield from _body("module", box, look, lambda box: rectangle(box, rounding), GREEN, PALE_GREEN, 1.5)


def pipe(corners: Sequence[complex], *, clouds: tuple[bool, bool], two_way: bool) -> Iterator[Shape]:
    start, end = corners[0], corners[-1]
    leaving, arriving = unit(corners[1] - start), unit(end - corners[-2])
    course = line(
        start + leaving * (0.8 * _HEAD.real if two_way else 0.7), *corners[1:-1], end - arriving * (_HEAD.real - 1)
    )
    yield Shape("pipe", course, BLUE, width=BORE + 2 * WALL)
    yield Shape("bore", course, PAPER, width=BORE)
    if clouds[0]:
        yield cloud(cloud_at(start, corners[1]).center)
    if clouds[1]:
        yield cloud(cloud_at(end, corners[-2]).center)
    yield Shape("head", _triangle(end - arriving, arriving, _HEAD), BLUE, BLUE)
    if two_way:
        yield back_head(start, leaving)


def back_head(start: complex, leaving: complex) -> Shape:
    """The second arrowhead of a biflow, at the start of its pipe."""
    return Shape("biflow", _triangle(start + leaving, -leaving, 0.8 * _HEAD), BLUE, PAPER, 0.9)


def connector(
    curve: Curve,
    inside: tuple[Callable[[complex], bool], Callable[[complex], bool]],
    *,
    pieces: int = 2,
    initial: bool = False,
    delayed: bool = False,
    colour: str = LINK,
    width: float = 1.0,
    behind: Sequence[Box] = (),
) -> Iterator[Shape]:
    """The part of a curve that lies between two symbols, with its arrowhead. It breaks off `behind` some boxes."""
    first, last = span(curve, inside)
    tip, size = curve(last), 0.7 + 0.3 * width
    neck = max((first + last) / 2, last - 0.85 * size * _ARROW.real / (abs(tangent(curve, last)) or 1))
    shaft = [step for ends in _in_the_open(curve, first, neck, behind) for step in traced(curve, *ends, pieces)]
    yield Shape("connector", tuple(shaft), colour, width=width, dashed=initial)
    yield arrowhead(tip, unit(tip - curve(neck)), colour, size)
    if delayed:
        middle, way = curve((first + neck) / 2), unit(tangent(curve, (first + neck) / 2))
        bars = (line(middle + way * (along - 5.5j), middle + way * (along + 5.5j)) for along in (-1.8, 1.8))
        yield Shape("delay", sum(bars, ()), colour, width=1.2)


def span(curve: Curve, inside: tuple[Callable[[complex], bool], Callable[[complex], bool]]) -> tuple[float, float]:
    """Where a curve leaves one symbol and where it meets the other."""
    first, last = leaves(curve, inside[0]), leaves(curve, inside[1], backward=True)
    return (first, last) if first < last else (0.4, 0.6)  # the symbols may touch


def _in_the_open(curve: Curve, first: float, last: float, boxes: Sequence[Box]) -> list[tuple[float, float]]:
    if not boxes:
        return [(first, last)]
    count = min(2 + int(abs(tangent(curve, first)) + abs(curve(last) - curve(first))) // 2, 1500)
    places = [first + (last - first) * step / count for step in range(count + 1)]

    def is_hidden(place: float) -> bool:
        point = curve(place)
        return any(box.holds(point) for box in boxes)

    runs = [list(run) for hidden, run in groupby(places, is_hidden) if not hidden]
    return [(run[0], run[-1]) for run in runs if len(run) > 3] or [(first, last)]


def painted(shapes: Iterable[Shape], style: Style) -> Iterator[Shape]:
    """A symbol in its author's colours."""
    for shape in shapes:
        if style.colour is not None and shape.role != "bore":
            is_solid = shape.role == "head"
            shape = replace(shape, stroke=shape.stroke and style.colour, fill=style.colour if is_solid else shape.fill)
        is_body = shape.role in ("stock", "valve", "converter", "module")
        yield replace(shape, fill=style.background) if is_body and style.background is not None else shape


def arrowhead(tip: complex, way: complex, colour: str, size: float = 1) -> Shape:
    return Shape("head", _triangle(tip, way, _ARROW * size), fill=colour)


def loop_arrow(center: complex, radius: float, colour: str, *, clockwise: bool) -> Iterator[Shape]:
    def ring(t: float) -> complex:
        return center + cmath.rect(radius, -math.pi / 2 + (0.5 + 5.5 * t) * (1 if clockwise else -1))

    yield Shape("loop", traced(ring, 0, 0.95, 4), colour, width=1.2)
    yield arrowhead(ring(1), unit(ring(1) - ring(0.92)), colour)


def _body(
    role: str, box: Box, look: Look, outline: Callable[[Box], Path], stroke: str, fill: str, width: float
) -> Iterator[Shape]:
    if look.ghost:
        stroke, fill, width = GREY, PAPER, 1.0
    for depth in (1, 0.5) if look.array else ():
        copy = Box(box.center + depth * STACK * (1 - 1j) * (0.8 if outline is _disc else 1), box.half)
        yield Shape("array", outline(copy), stroke, PAPER, 0.8)
    yield Shape(role, outline(box), stroke, fill, width, dashed=look.ghost)


def _disc(box: Box) -> Path:
    return circle(box.center, box.half.real)


def _round_marks(box: Box, look: Look) -> Iterator[Shape]:
    center, size = box.center, box.half.real * 0.58
    colour = GREY if look.ghost else INK
    if look.input:
        yield Shape("input", circle(center, size), colour, width=0.9)
    elif look.mark == "graph":
        wave = traced(lambda t: center + size * complex(2 * t - 1, -0.5 * math.sin(math.tau * t)), 0, 1, 4)
        yield Shape("graph", wave, colour, width=1.1)
    elif look.mark == "summing":
        cross = line(center - size, center + size) + line(center - size * 1j, center + size * 1j)
        yield Shape("summing", cross, colour, width=1.1)
    elif look.mark == "delay":
        bars = (line(center + size * (x - 0.9j), center + size * (x + 0.9j)) for x in (-0.35, 0.35))
        yield Shape("delay", sum(bars, ()), colour, width=1.1)


def _triangle(tip: complex, way: complex, size: complex) -> Path:
    return polygon(tip, tip - way * size, tip - way * size.conjugate())


def cloud(center: complex) -> Shape:
    dents = (-0.74 + 0.62j, -0.66 - 0.2j, -0.02 - 0.62j, 0.62 - 0.22j, 0.74 + 0.62j, 0.7j)
    points = [center + complex(dent.real * CLOUD.real, dent.imag * CLOUD.imag) for dent in dents]
    steps = [Step("M", (points[0],))]
    for start, end, bend in zip(points, points[1:] + points[:1], (1.6, 1.45, 1.45, 1.6, 0.9, 0.9), strict=True):
        steps += traced(arc(start, end, -bend), 0, 1, 2)[1:]
    return Shape("cloud", (*steps, Step("Z")), GREY, PAPER, 1.0)
