"""Graphical functions: curves given as points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

from stockflow.errors import StockflowError
from stockflow.structure.expressions import Call, Expression, Lookup, Operand, as_expression

GraphKind = Literal["continuous", "discrete", "extrapolate"]


@dataclass(frozen=True, init=False)
class GraphicalFunction:
    """A curve through points; call it on an expression.

    "continuous" interpolates and holds the end values, "extrapolate" extends the end segments, and
    "discrete" holds the y of the nearest x at or below the input.
    """

    x: tuple[float, ...]
    y: tuple[float, ...]
    kind: GraphKind

    def __init__(self, x: Iterable[float], y: Iterable[float], kind: GraphKind = "continuous") -> None:
        try:
            xs, ys = tuple(map(float, x)), tuple(map(float, y))
        except (TypeError, ValueError) as error:
            raise StockflowError(f"a graphical function's points must be numbers: {error}") from None
        if kind not in get_args(GraphKind):
            raise StockflowError(f"a graphical function is continuous, discrete or extrapolate, not {kind!r}")
        if not xs or len(xs) != len(ys):
            raise StockflowError(f"a graphical function needs one y to each x, got {len(xs)} x and {len(ys)} y")
        if not all(map(math.isfinite, xs)):
            raise StockflowError("a graphical function's x values must be finite")
        for left, right in itertools.pairwise(xs):
            if right < left:
                raise StockflowError(f"a graphical function's x values must rise, but {right:g} follows {left:g}")
        self.__dict__.update(x=xs, y=ys, kind=kind)

    def __call__(self, input: Operand) -> Expression:
        return Lookup(self, as_expression(input))


def time_series(times: Iterable[Any], values: Iterable[Any], kind: GraphKind = "continuous") -> Expression:
    """An input that follows data through time, for an equation or an override.

    The times are numbers or dates, in any order. A gap is passed over, and two values at one time make a jump.
    """
    if _are_plain(times) and _are_plain(values) and list(times) == sorted(times):
        return GraphicalFunction(times, values, kind)(Call("time"))
    from stockflow.structure.data import series_of

    return series_of(times, values, kind)


def _are_plain(numbers: Iterable[Any]) -> bool:
    """Such numbers need no reading, nor NumPy to do it."""
    return isinstance(numbers, list | tuple | range) and all(isinstance(n, int | float) and n == n for n in numbers)
