"""The times at which a run's steps fall.

A start of 1990 and a DT of 0.1 or 1/12 are fractions that a float only comes near, so `start + step * dt` drifts off
them. Put over one denominator they are whole numbers, and a single division gives the float nearest to the time on
paper: the very float that 1990.3 or 5 / 12 is in an equation.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

if TYPE_CHECKING:
    from fractions import Fraction

T = TypeVar("T")

_EXACT = 2**52  # below this a float holds every whole number and every half
_BINARY = 2**20  # a float with no larger a denominator is exactly what was written
_DT_ROUNDING = 5e-15  # a DT may come out of arithmetic, or from a spreadsheet's 15 digits
_DENOMINATORS = (10**3, 10**6, 10**8)  # the last allows for seconds in a year


class Grid(NamedTuple, Generic[T]):
    """Holds numbers for Python's use, or the cells in which a program finds those numbers."""

    origin: T
    stride: T
    denominator: T

    def time_at(self, step: Any) -> Any:
        return (self.origin + step * self.stride) / self.denominator


@lru_cache(maxsize=256)
def grid_of(start: float, dt: float) -> Grid[float]:
    """The grid of a run. It does not depend on the stop time, so a longer run passes through the same times."""
    if max(start.as_integer_ratio()[1], dt.as_integer_ratio()[1]) > _BINARY:
        first, step = _as_written(start, 0), _as_written(dt, _DT_ROUNDING)
        common = math.lcm(first.denominator, step.denominator)
        if common < _EXACT and max(abs(first), step) * common < _EXACT:
            return Grid(float(first * common), float(step * common), float(common))
    return Grid(start, dt, 1.0)


def _as_written(number: float, rounding: float) -> Fraction:
    """The short decimal or the simple fraction that a float stands for, or else the float itself."""
    from fractions import Fraction

    exact = Fraction(number)
    for guess in (Fraction(f"{number:.9g}"), *map(exact.limit_denominator, _DENOMINATORS), Fraction(repr(number))):
        if abs(float(guess) - number) <= rounding * abs(number):
            return guess
    return exact
