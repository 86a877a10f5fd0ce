"""Reading graphical functions."""

from __future__ import annotations

import math

import numpy as np

from stockflow.builtins.registry import Curve, builtin
from stockflow.program.arithmetic import is_nan, safe_divide
from stockflow.program.operations import FOLD_STARTS
from stockflow.program.terms import Fold, Index, Term, Value, clamp, equal, floor, maximum, minimum, op, select, term


@builtin("lookup")
def lookup(curve: Curve, input: Term) -> Term:
    if curve.kind == "discrete" or curve.size == 1:
        return select(is_nan(input), input, curve.y.at(last_at_or_below(curve, input, curve.size)))
    left = last_at_or_below(curve, input, curve.size - 1)
    x0, x1, y0, y1 = curve.x.at(left), curve.x.at(left + 1), curve.y.at(left), curve.y.at(left + 1)
    on_line = y0 + (input - x0) * ((y1 - y0) / (x1 - x0))
    held = select(input >= x1, y1, select(input <= x0, y0, on_line))
    return held if curve.kind == "continuous" else select(x1 > x0, on_line, held)


def last_at_or_below(curve: Curve, input: Term, count: int) -> Term:
    """The last of the first `count` points whose x is at or below the input, or 0. It takes no branch."""
    if count > 2 and (spacing := _even_spacing(curve)) is not None:
        nearest = floor(clamp((input - curve.x.at(0)) * (1 / spacing) + 0.5, 1, count - 1))
        return nearest - (input < curve.x.at(nearest))
    found = term(0)
    while count > 1:
        probe = found + count // 2
        found = select(input >= curve.x.at(probe), probe, found)
        count -= count // 2
    return found


def _even_spacing(curve: Curve) -> float | None:
    """The gap between points, if no point is so far from its even place as to be taken for its neighbour."""
    x = np.asarray(curve.x.buffer.data)
    with np.errstate(all="ignore"):
        spacing = (x[0, -1] - x[0, 0]) / (curve.size - 1)
        errors = (x - x[:, :1]) * (1 / spacing) - np.arange(curve.size)
    return float(spacing) if (abs(errors) < 0.25).all() else None


@builtin("lookupinv")
def inverse(curve: Curve, output: Term) -> Term:
    """The first x at which the line through the points reaches a value.

    Past the values of a curve that only rises or only falls, its nearer end; past those of any other, NaN.
    """
    if curve.size == 1:
        return curve.x.at(0)

    def along(segment: Term) -> Term:
        x0, x1, y0, y1 = _corners(curve, segment)
        return x0 + safe_divide((output - y0) * (x1 - x0), y1 - y0)

    segment, last = Index(curve.size - 1), curve.size - 1
    _, _, y0, y1 = _corners(curve, segment)
    first = Fold("min", segment, select((minimum(y0, y1) <= output) & (output <= maximum(y0, y1)), segment, last))
    is_monotonic = Fold("min", segment, y1 >= y0) | Fold("min", segment, y1 <= y0)
    is_before = abs(output - curve.y.at(0)) <= abs(output - curve.y.at(last))
    outside = select(is_before, curve.x.at(0), curve.x.at(last))
    if curve.kind == "extrapolate":
        outside = along(select(is_before, 0, last - 1))
    return select(first < last, along(first), select(is_monotonic & ~is_nan(output), outside, math.nan))


@builtin("lookuparea")
def area(curve: Curve, x: Term | None = None, other_x: Term | None = None) -> Term:
    start, end = _ends(curve, x, other_x)
    piece = Piece(curve, minimum(start, end), maximum(start, end))
    return piece.total(piece.area) * select(end < start, -1, 1)


@builtin("lookupmean")
def mean(curve: Curve, x: Term | None = None, other_x: Term | None = None) -> Term:
    """The mean x of the curve read as a density, with each segment's area placed at its middle.

    Where the range ends between two points, STELLA places that last piece at half its left x, and this follows it.
    """
    start, end = _ends(curve, x, other_x)
    piece = Piece(curve, minimum(start, end), maximum(start, end))
    is_cut_short = piece.right < curve.x.at(piece.segment + 1)
    centre = (piece.left + select(is_cut_short, 0, piece.right)) / 2
    return piece.total(piece.area * centre) / piece.total(piece.area)


@builtin("lookupmin")
def least(curve: Curve, x: Term | None = None, other_x: Term | None = None) -> Term:
    return _extreme("min", curve, *_ends(curve, x, other_x))


@builtin("lookupmax")
def greatest(curve: Curve, x: Term | None = None, other_x: Term | None = None) -> Term:
    return _extreme("max", curve, *_ends(curve, x, other_x))


class Piece:
    """The part of each segment that lies between two x. Only a curve that extrapolates goes on past its ends."""

    def __init__(self, curve: Curve, start: Value, end: Value) -> None:
        self.segment = segment = Index(max(1, curve.size - 1))
        x0, x1, y0, y1 = _corners(curve, segment)
        low, high = x0, x1
        if curve.kind == "extrapolate":
            low, high = select(segment > 0, x0, -math.inf), select(segment < curve.size - 2, x1, math.inf)
        self.left, self.right = clamp(start, low, high), clamp(end, low, high)
        rise = 0 if curve.kind == "discrete" else safe_divide(y1 - y0, x1 - x0) * ((self.left + self.right) / 2 - x0)
        self.area = (self.right - self.left) * (y0 + rise)

    def total(self, value: Term) -> Term:
        return Fold("+", self.segment, value)


def _corners(curve: Curve, segment: Term) -> tuple[Term, Term, Term, Term]:
    return curve.x.at(segment), curve.x.at(segment + 1), curve.y.at(segment), curve.y.at(segment + 1)


def _ends(curve: Curve, x: Term | None, other_x: Term | None) -> tuple[Term, Term]:
    """With one x the range runs up to it from the first point, and with none it is the whole curve."""
    first, last = curve.x.at(0), curve.x.at(curve.size - 1)
    if x is None:
        return first, last
    start, end = (first, x) if other_x is None else (x, other_x)
    return select(equal(start, -math.inf), first, start), select(equal(end, math.inf), last, end)


def _extreme(name: str, curve: Curve, start: Term, end: Term) -> Term:
    point = Index(curve.size)
    is_inside = (minimum(start, end) <= curve.x.at(point)) & (curve.x.at(point) <= maximum(start, end))
    at_ends = op(name, lookup(curve, start), lookup(curve, end))
    return op(name, at_ends, Fold(name, point, select(is_inside, curve.y.at(point), FOLD_STARTS[name])))
