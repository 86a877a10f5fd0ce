"""The course of a pipe as it is drawn by hand. Each end is a box, and that of a cloud has no size."""

from __future__ import annotations

from stockflow.diagram.geometry import Box, xy
from stockflow.structure.views import Point

_SHORTEST = 90  # which leaves room for the valve and its name
_INSET = 8  # from the corner of a stock
_SLACK = 45  # a cloud this near to being in line is put in line


def course(source: Box, target: Box) -> tuple[Point, list[Point]]:
    """The valve and the corners of a pipe that is straight, or else has one bend."""
    span = target.center - source.center
    turn = 1j if abs(span.imag) > abs(span.real) else 1  # worked out as if it ran from left to right
    turn *= 1 if (span / turn).real >= 0 else -1
    start, end = (Box(box.center / turn, _size(box.half / turn)) for box in (source, target))
    left, right = start.high.real, end.low.real
    if not end.half:
        right = max(right, left + _SHORTEST)
    elif not start.half:
        left = min(left, right - _SHORTEST)
    low, high = max(start.low.imag, end.low.imag), min(start.high.imag, end.high.imag)
    if start.half and end.half:
        level, is_straight = (low + high) / 2, high - low >= 2 * _INSET
    else:
        level, is_straight = (end if end.half else start).center.imag, abs((span / turn).imag) <= _SLACK
    if is_straight:
        corners = [complex(left, level), complex(right, level)]
    else:
        level, side = start.center.imag, end.low.imag if end.center.imag > start.center.imag else end.high.imag
        corners = [complex(left, level), complex(end.center.real, level), complex(end.center.real, side)]
    return xy((corners[0] + corners[1]) / 2 * turn), [xy(corner * turn) for corner in corners]


def _size(half: complex) -> complex:
    return complex(abs(half.real), abs(half.imag))
