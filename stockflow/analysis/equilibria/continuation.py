"""Following a branch of equilibria as a parameter changes, round its folds, by pseudo-arclength continuation.

A direction has an entry for each cell, in units of `Family.scale`, and then one for the parameter's place.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.equilibria.family import Family
from stockflow.analysis.equilibria.state_space import Vector

_LONGEST_STEP, _SHORTEST_STEP = 0.05, 1e-8
_SHARPEST_TURN = 0.985  # the cosine of the angle through which one step may turn
_SOLVED = 1e-10
_NUDGE = 1e-7  # of the parameter's range, for its slope
_PAST_A_CORNER = 1e-5
_FARTHEST = 1e9  # times the greatest state that a search found: a branch that gets there is on its way to infinity
_MOST_STEPS = 10_000


class Point(NamedTuple):
    value: float  # of the parameter
    vector: Vector


class Continuation:
    """The branch through one equilibrium. Only the cells that are `signed` may go below zero."""

    def __init__(self, family: Family, seed: Point, signed: NDArray[np.bool_]) -> None:
        self.family, self.seed, self.signed = family, seed, signed
        self.is_cut_short = False
        self._is_free = np.append(~self._absent_cells(), True)

    def _absent_cells(self) -> NDArray[np.bool_]:
        """Those that are empty and stay so. To leave them out keeps the branch apart from one on which they invade."""
        family, vector = self.family, self.seed.vector
        field, is_absent = family.field(self._beside(self.seed.value, 1e-4)), vector == 0
        while (is_fed := is_absent & (field(vector + 1e-3 * family.scale(vector) * ~is_absent) != 0)).any():
            is_absent &= ~is_fed
        return np.asarray(is_absent)

    def follow(self) -> list[Point]:
        """Points from one end of the branch to the other. A closed branch ends with its first."""
        if (tangent := self.tangent(self.seed)) is None:
            return [self.seed]
        tangent = tangent if tangent[-1] >= 0 else -tangent
        onward = list(self._walk(tangent))
        back = [] if onward and onward[-1] is self.seed else list(self._walk(-tangent))
        return [*reversed(back), self.seed, *onward]

    def offset(self, start: Point, end: Point) -> Vector:
        family = self.family
        along = family.place_of(end.value) - family.place_of(start.value)
        return np.append((end.vector - start.vector) / family.scale(start.vector), along)

    def moved(self, point: Point, offset: Vector) -> Point:
        family = self.family
        value = family.value_at(family.place_of(point.value) + offset[-1]) if offset[-1] else point.value
        return Point(value, point.vector + offset[:-1] * family.scale(point.vector))

    def corrected(self, point: Point, across: Vector | None = None, tries: int = 8) -> Point | None:
        """Newton's method, at right angles to the direction `across`, or else with the parameter fixed."""
        is_free = self._is_free & np.append(np.ones(len(point.vector), bool), across is not None)
        for _ in range(tries):
            slopes, errors = self._linearized(point, moves_parameter=across is not None)
            if not (np.isfinite(slopes).all() and np.isfinite(errors).all()):
                return None
            if np.abs(errors).max() <= _SOLVED / 100:
                return point
            if across is not None:
                slopes, errors = np.vstack([slopes, across]), np.append(errors, 0)
            step = np.zeros(len(is_free))
            step[is_free] = -np.linalg.lstsq(slopes[:, is_free], errors, rcond=None)[0]
            point = self.moved(point, step)
            if np.abs(step).max() < _SOLVED:
                return point if np.abs(errors).max() < 100 * _SOLVED else None
        return None

    def tangent(self, point: Point, like: Vector | None = None) -> Vector | None:
        slopes = self._linearized(point, moves_parameter=True)[0][:, self._is_free]
        if not np.isfinite(slopes).all():
            return None
        tangent = np.zeros(len(self._is_free))
        tangent[self._is_free] = np.linalg.svd(slopes)[2][-1]
        return -tangent if like is not None and tangent @ like < 0 else tangent

    def _linearized(self, point: Point, *, moves_parameter: bool) -> tuple[Vector, Vector]:
        """The slopes and errors of the rates and conserved totals, with each row's greatest slope as its unit."""
        family, (value, vector) = self.family, point

        def errors_at(value: float) -> Vector:
            return np.append(family.field(value)(vector), family.totals @ (vector - family.origin(value)))

        errors, by_place = errors_at(value), np.zeros(len(vector) + len(family.totals))
        slopes = np.vstack([family.field(value).jacobian_across_kinks(vector), family.totals]) * family.scale(vector)
        if moves_parameter:
            other = self._beside(value, _NUDGE)
            by_place = (errors_at(other) - errors) / (family.place_of(other) - family.place_of(value))
        slopes = np.where(self._is_free, np.column_stack([slopes, by_place]), 0)
        units = np.where(slopes.any(axis=1), np.abs(slopes).max(axis=1), np.where(errors, np.abs(errors), 1))
        return slopes / units[:, None], errors / units

    def _beside(self, value: float, gap: float) -> float:
        place = self.family.place_of(value)
        return self.family.value_at(place + (gap if place < 0.5 else -gap))

    def _walk(self, tangent: Vector) -> Iterator[Point]:
        family, point, length = self.family, self.seed, _LONGEST_STEP / 10
        for count in itertools.count():
            place = family.place_of(point.value)
            to_end = ((1 if tangent[-1] > 0 else 0) - place) / tangent[-1] if tangent[-1] else np.inf
            is_falling = (tangent[:-1] < -1e-9) & ~self.signed
            to_zero = np.where(is_falling, point.vector / family.scale(point.vector) / -tangent[:-1], np.inf)
            self.is_cut_short |= count == _MOST_STEPS
            if to_end <= 0 or count == _MOST_STEPS or (np.abs(point.vector) > _FARTHEST * family.greatest).any():
                return
            if to_zero.min() < 10 * _SHORTEST_STEP:
                last = self.moved(point, min(to_zero.min(), to_end) * tangent)
                yield Point(last.value, np.where(to_zero < 100 * _SHORTEST_STEP, 0, last.vector))
                return
            length = min(length, 0.9 * to_zero.min(), family.spacing / max(abs(tangent[-1]), family.spacing))
            reached = self._step(point, tangent, min(length, to_end), is_last=length >= to_end)
            if reached is None and (length := min(length, to_end) / 3) < _SHORTEST_STEP:
                if (reached := self._round_corner(point, tangent)) is None:
                    return
                length = _PAST_A_CORNER
            if reached is not None:
                home, taken = self.offset(point, self.seed), self.offset(point, reached[0])
                if point is not self.seed and np.linalg.norm(home) + np.linalg.norm(
                    taken - home
                ) < 1.02 * np.linalg.norm(taken):
                    yield self.seed
                    return
                (point, tangent), length = reached, min(2 * length, _LONGEST_STEP)
                yield point

    def _step(
        self, point: Point, tangent: Vector, length: float, *, is_last: bool = False
    ) -> tuple[Point, Vector] | None:
        """None if it may have left the branch."""
        guess = self.moved(point, length * tangent)
        if is_last:
            guess = guess._replace(value=self.family.value_at(float(tangent[-1] > 0)))
        found = self.corrected(guess, None if is_last else tangent)
        if found is None or (found.vector < 0)[~self.signed].any():
            return None
        if np.linalg.norm(self.offset(guess, found)) > 0.2 * length + 10 * _SOLVED:
            return None
        onward = tangent if is_last else self.tangent(found, tangent)
        return None if onward is None or onward @ tangent < _SHARPEST_TURN else (found, onward)

    def _round_corner(self, point: Point, tangent: Vector) -> tuple[Point, Vector] | None:
        """At a kink, as of a graphical function, the branch goes on by the slopes beyond it, and may turn back."""
        beyond = self.tangent(self.moved(point, _PAST_A_CORNER / 10 * tangent), tangent)
        if beyond is None or beyond @ tangent > 1 - 1e-9:
            return None
        return self._step(point, beyond, _PAST_A_CORNER) or self._step(point, -beyond, _PAST_A_CORNER)
