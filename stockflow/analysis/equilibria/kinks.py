"""The Jacobian of a state that may lie on a kink, as a steady state often does.

An exact slope belongs to whichever branch of an IF or a MIN is taken. Stability depends on the states close by.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stockflow.analysis.equilibria.state_space import Vector

Slope = Callable[[Vector, int, float], tuple[Vector, Vector]]  # a function's value, and its slope as one cell moves

_BESIDE = 1e-11  # of a value: as near as a steady state on a kink is found
_TRACE, _LESSER_TRACE = 1e-30, 1e-60  # of a stock's size
_CHORD = 1e-6  # of a stock's size


def jacobian_across_kinks(slope: Slope, vector: Vector, sizes: Vector) -> Vector:
    """The mean of the slopes on the two sides, or for an empty stock the slope above."""

    def beside(place: int, side: float) -> Vector:
        return side * slope(_with(vector, place, vector[place] + side * _BESIDE * abs(vector[place])), place, side)[1]

    columns = [
        (beside(place, 1) + beside(place, -1)) / 2 if value else _above_zero(slope, vector, place, sizes[place])
        for place, value in enumerate(vector)
    ]
    return np.transpose(columns)


def _above_zero(slope: Slope, vector: Vector, place: int, size: float) -> Vector:
    """The limit of the slope as a stock empties. A chord stands in for an infinite one, as of a root or a jump."""

    def at(share: float) -> tuple[Vector, Vector]:
        return slope(_with(vector, place, share * size), place, 1)

    (empty, _), (nearly_empty, nearest), (_, near) = at(0), at(_LESSER_TRACE), at(_TRACE)
    jumps = np.abs(nearly_empty - empty) > np.abs(nearest) * _TRACE * size + 1e-12 * np.abs(empty)
    limit = np.where(np.abs(nearest) < 1e-3 * np.abs(near), 0, nearest)  # as that of a square fades
    is_infinite = jumps | ~(np.abs(nearest) <= 1.01 * np.abs(near))
    return np.where(is_infinite, (at(_CHORD)[0] - empty) / (_CHORD * size), limit) if is_infinite.any() else limit


def _with(vector: Vector, place: int, value: float) -> Vector:
    moved = vector.copy()
    moved[place] = value
    return moved
