"""A picture as plain data: paths and lines of text, each tagged with what it stands for."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from stockflow.diagram import text
from stockflow.diagram.geometry import Box, Curve, tangent
from stockflow.diagram.text import FONT_SIZE

INK, PAPER, GREY = "#1c2430", "#ffffff", "#6b7480"
BLUE, PALE_BLUE, WATER = "#24507f", "#eef4fa", "#b5d3ee"
GREEN, PALE_GREEN = "#3f5d52", "#eef5f0"
AMBER, PALE_AMBER = "#a86400", "#fff3d6"
LINK, ACCENT = "#a8506c", "#d55e00"
BALANCING, REINFORCING = "#0072b2", ACCENT  # as in the workbench's list of loops
MARGIN = 16.0
DASHES = (3.0, 2.2)


class Step(NamedTuple):
    """One command of an SVG path: M, L, C or Z."""

    command: str
    points: tuple[complex, ...] = ()


Path = tuple[Step, ...]


@dataclass(frozen=True)
class Shape:
    role: str
    path: Path
    stroke: str | None = None
    fill: str | None = None
    width: float = 1.0
    dashed: bool = False
    dashes: tuple[float, ...] = DASHES

    @property
    def box(self) -> Box:
        return Box.around(point for line in polylines(self.path) for point in line)


@dataclass(frozen=True)
class Text:
    """`at` is the middle of the block, or the middle of the side that `anchor` names."""

    role: str
    text: str
    at: complex
    size: float = FONT_SIZE
    anchor: Literal["start", "middle", "end"] = "middle"
    colour: str = INK
    italic: bool = False
    bold: bool = False

    @property
    def box(self) -> Box:
        half = text.extent(self.text, self.size) / 2
        half = complex(half.real * (1.08 if self.bold else 1), half.imag)
        return Box(self.at + {"start": 1, "middle": 0, "end": -1}[self.anchor] * half.real, half)

    def lines(self) -> Iterator[Box]:
        """The box round the letters of each line."""
        for line, at in self.baselines():
            box = replace(self, text=line, at=at - 0.3j * self.size).box
            yield Box(box.center, complex(box.half.real, self.size / 2))

    def baselines(self) -> Iterator[tuple[str, complex]]:
        lines = self.text.split("\n")
        for row, line in enumerate(lines):
            yield (
                text.printable(line),
                self.at + 1j * self.size * ((row - (len(lines) - 1) / 2) * text.LINE_SPACING + 0.34),
            )


@dataclass(eq=False)
class Item:
    """One thing in the picture, such as a stock with its label, or a connector with its arrowhead."""

    kind: str  # stock, flow, converter, event, module, variable, connector, loop, note, sector, graph, legend, caption
    name: str = ""  # the full name of its variable or module; for a connector, of its source
    parts: list[Shape | Text] = field(default_factory=list)
    ghost: bool = False
    target: str = ""  # the full name of what a connector points to
    tip: str = ""  # shown on hover
    ends: tuple[Item, ...] = ()  # the symbols that a connector joins, or the stocks of a flow

    def part(self, role: str) -> Shape | Text | None:
        return next((part for part in self.parts if part.role == role), None)

    def move(self, offset: complex) -> None:
        self.parts = [
            replace(part, at=part.at + offset)
            if isinstance(part, Text)
            else replace(part, path=moved(part.path, offset))
            for part in self.parts
        ]


@dataclass
class Scene:
    """Items in the order of painting."""

    title: str
    items: list[Item]

    @property
    def content(self) -> Box:
        return Box.enclosing([part.box for item in self.items for part in item.parts] or [Box(0, 0)])

    @property
    def frame(self) -> Box:
        box = self.content.padded(MARGIN)
        low, high = box.low, box.high
        return Box.around(
            [complex(math.floor(low.real), math.floor(low.imag)), complex(math.ceil(high.real), math.ceil(high.imag))]
        )


def line(*points: complex) -> Path:
    return tuple(Step("L" if place else "M", (point,)) for place, point in enumerate(points))


def polygon(*points: complex) -> Path:
    return (*line(*points), Step("Z"))


def rectangle(box: Box, rounding: float = 0) -> Path:
    corners = [box.low, box.center + box.half.conjugate(), box.high, box.center - box.half.conjugate()]
    if not rounding:
        return polygon(*corners)
    steps: list[Step] = []
    for corner, way in zip(corners, (1, 1j, -1, -1j), strict=True):
        back, on = way * 1j * rounding, way * rounding
        steps.append(Step("L" if steps else "M", (corner + back,)))
        steps.append(Step("C", (corner + 0.45 * back, corner + 0.45 * on, corner + on)))
    return (*steps, Step("Z"))


def circle(center: complex, radius: float) -> Path:
    return (*traced(lambda t: center + cmath.rect(radius, math.tau * t), 0, 1, 4), Step("Z"))


def traced(curve: Curve, first: float, last: float, pieces: int) -> Path:
    """Part of a curve as cubic Béziers. The handles are the right length for a circle."""
    steps = [Step("M", (curve(first),))]
    for a, b in pairwise(first + (last - first) * piece / pieces for piece in range(pieces + 1)):
        start, end, leaving, arriving = curve(a), curve(b), tangent(curve, a), tangent(curve, b)
        quarter_turn = cmath.phase(arriving * leaving.conjugate()) / 4
        handle = (b - a) / 3 * (math.tan(quarter_turn) / quarter_turn if quarter_turn else 1)
        steps.append(Step("C", (start + leaving * handle, end - arriving * handle, end)))
    return tuple(steps)


def moved(path: Path, offset: complex) -> Path:
    return tuple(Step(command, tuple(point + offset for point in points)) for command, points in path)


def polylines(path: Path, pieces: int = 4) -> list[Sequence[complex]]:
    """Each subpath as straight stretches, with a Bézier cut into `pieces`."""
    lines: list[list[complex]] = []
    for command, points in path:
        if command == "M":
            lines.append([points[0]])
        elif command == "C":
            a, (b, c, d) = lines[-1][-1], points
            for t in (piece / pieces for piece in range(1, pieces + 1)):
                lines[-1].append((1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d)
        else:
            lines[-1].append(points[0] if points else lines[-1][0])
    return list(lines)
