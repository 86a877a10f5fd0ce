"""Jacobians by finite differences."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stockflow.analysis.equilibria.state_space import Vector

Function = Callable[[Vector], Vector]

_RELATIVE_STEP = 6e-6  # the cube root of a double's precision, which suits second-order differences
_AGREEMENT = 1e-7
_ROUNDING = 20 * np.finfo(float).eps


def rough_jacobian(function: Function, vector: Vector, sizes: Vector) -> Vector:
    """With one step for each cell, in proportion to its size."""
    here = function(vector)
    return np.transpose([_column(function, vector, here, *pair) for pair in enumerate(_RELATIVE_STEP * sizes)])


def refined_jacobian(function: Function, vector: Vector, sizes: Vector) -> Vector:
    """Each step is shortened until the slopes converge, as a rate may bend on a far finer scale than a stock's size."""
    here, slopes = function(vector), rough_jacobian(function, vector, sizes)
    noise = _ROUNDING * (np.abs(here) + np.nan_to_num(np.abs(slopes), posinf=0) @ np.abs(vector))
    for place, delta in enumerate(_RELATIVE_STEP * sizes):
        shortest = max(1e-10 * abs(vector[place]), 1e-13 * min(sizes[place], 1) * (abs(vector[place]) < 1e-30))
        coarse, least, is_open = slopes[:, place].copy(), np.full(len(here), np.inf), np.ones(len(here), bool)
        while is_open.any() and (delta := delta / 10) >= shortest:
            fine = _column(function, vector, here, place, delta)
            gap = np.abs(fine - coarse)
            is_settled = gap <= _AGREEMENT * np.abs(fine) + noise / delta
            doubt = gap / np.maximum(np.abs(fine), np.abs(coarse))
            # Slopes that have nearly agreed and then vanish were lost to rounding.
            is_open &= (fine != 0) | (least > 0.1)
            is_closer = is_settled | (doubt < np.minimum(least, 0.1))
            is_fading = (least > 0.1) & (np.abs(fine) < np.abs(slopes[:, place]))  # as that of a cube does at 0
            slopes[:, place] = np.where(is_open & (is_closer | is_fading), coarse, slopes[:, place])
            coarse, least, is_open = fine, np.fmin(least, doubt), is_open & ~is_settled
    return slopes


def _column(function: Function, vector: Vector, here: Vector, place: int, delta: float) -> Vector:
    """One column, by a difference that never takes a stock below zero, where its outflows may be cut off."""
    move = np.zeros(len(vector))
    move[place] = delta
    above = function(vector + move)
    if -delta * 1e-3 < vector[place] < delta:
        return (4 * (above - here) - (function(vector + 2 * move) - here)) / (2 * delta)
    return (above - function(vector - move)) / (2 * delta)
