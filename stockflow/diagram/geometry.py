"""Plane geometry. A point or a size is a complex number, with y downward."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from stockflow.structure.views import Point

Curve = Callable[[float], complex]  # from 0 to 1

RADIUS = 9.0  # of a converter or a valve
EVENT_RADIUS = 12.0
HANDLE = 6.0  # how far a valve's handle stands out
CLOUD = 13 + 9j  # half its size
STACK = 5.0  # how far an array's copies stand out, up and to the right
LABEL_GAP = 3.0


class Box(NamedTuple):
    center: complex
    half: complex

    @classmethod
    def around(cls, points: Iterable[complex]) -> Box:
        points = list(points)
        xs, ys = [point.real for point in points], [point.imag for point in points]
        low, high = complex(min(xs), min(ys)), complex(max(xs), max(ys))
        return cls((low + high) / 2, (high - low) / 2)

    @classmethod
    def enclosing(cls, boxes: Iterable[Box]) -> Box:
        return cls.around(corner for box in boxes for corner in (box.low, box.high))

    @property
    def low(self) -> complex:
        return self.center - self.half

    @property
    def high(self) -> complex:
        return self.center + self.half

    def padded(self, margin: float) -> Box:
        return Box(self.center, self.half + complex(margin, margin))

    def gap(self, other: Box) -> float:
        """The clear space between two boxes; negative if they overlap."""
        offset, reach = self.center - other.center, self.half + other.half
        return max(abs(offset.real) - reach.real, abs(offset.imag) - reach.imag)

    def holds(self, point: complex) -> bool:
        offset = point - self.center
        return abs(offset.real) <= self.half.real and abs(offset.imag) <= self.half.imag


def xy(point: complex) -> Point:
    return point.real, point.imag


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def heading(degrees: float) -> complex:
    """The direction of an angle anticlockwise from east, as STELLA gives angles."""
    return cmath.rect(1, -math.radians(degrees))


def beside(symbol: Box, half: complex, degrees: float, *, is_round: bool) -> Box:
    """Where a label of half size `half` sits, at an angle from its symbol."""
    way = heading(degrees)
    push = complex(max(-1.0, min(1.0, way.real * math.sqrt(2))), max(-1.0, min(1.0, way.imag * math.sqrt(2))))
    edge = way if is_round else push
    reach = symbol.half + complex(LABEL_GAP, LABEL_GAP)
    offset = complex(edge.real * reach.real + push.real * half.real, edge.imag * reach.imag + push.imag * half.imag)
    return Box(symbol.center + offset, half)


def arc(start: complex, end: complex, bend: float) -> Curve:
    """A circular arc that takes off `bend` radians clockwise of its chord."""
    if abs(bend) < 1e-4:
        return lambda t: start + (end - start) * t
    return lambda t: start + (end - start) * cmath.rect(math.sin(bend * t) / math.sin(bend), bend * (1 - t))


def spline(points: Sequence[complex]) -> Curve:
    """A Catmull-Rom curve through the points."""
    padded = [points[0], *points, points[-1]]

    def at(t: float) -> complex:
        span = max(0, min(int(t * (len(points) - 1)), len(points) - 2))
        (a, b, c, d), u = padded[span : span + 4], t * (len(points) - 1) - span
        return b + u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a))) / 2

    return at


def leaves(curve: Curve, inside: Callable[[complex], bool], *, backward: bool = False) -> float:
    """Where a curve first leaves a region that holds its start, or going backward its end."""
    steps = [1 - step / 32 if backward else step / 32 for step in range(33)]
    for held, free in pairwise(steps):
        if not inside(curve(free)):
            for _ in range(10):
                middle = (held + free) / 2
                held, free = (middle, free) if inside(curve(middle)) else (held, middle)
            return free
    return steps[-1]


def tangent(curve: Curve, t: float) -> complex:
    return (curve(t + 1e-4) - curve(t - 1e-4)) / 2e-4


def runs_upright(pipe: Sequence[complex], valve: complex) -> bool:
    """Whether the stretch of pipe that carries the valve is vertical."""
    stretches = [Box.around(ends) for ends in pairwise(pipe)]
    nearest = min(stretches, key=Box(valve, 0).gap, default=Box(0, 0))
    return nearest.half.imag > nearest.half.real


def cloud_at(tip: complex, before: complex) -> Box:
    """The cloud just past the end of a pipe."""
    way = unit(tip - before)
    return Box(tip + complex(way.real * (CLOUD.real - 2), way.imag * (CLOUD.imag - 1)), CLOUD)
