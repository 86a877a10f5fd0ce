"""Where a model's path ends up, with its inputs held: at rest, or on a cycle, which may be chaotic."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.integrate

from stockflow.analysis.equilibria.linearization import VectorField
from stockflow.analysis.equilibria.state_space import Vector

Reading = Callable[[Vector], float]

_TURNS, _SAMPLES_A_TURN = 8, 100  # in one look at the path
_LEAST_STEPS = 256  # in one look at a difference equation
_MOST_STEPS = 100_000
_LOOKS = 9  # the wait before each is twice as long as the last
_WIDENINGS = 12  # of a look that saw no turns
_CHAOTIC_LOOK = 20  # times as long as the others
_SETTLED = 1e-4  # of the range
_CAPTURED = 0.01  # of each cell's scale: a path that stays this near to a stable equilibrium has come to it


class Cycle(NamedTuple):
    low: float
    high: float
    visited: Vector  # the values of the output, step by step, for a difference equation
    end: Vector
    stability: str  # or "unsettled"


class LostPathError(Exception):
    """The solver could not follow the path."""


class Orbit:
    """`resting` are the equilibria that are not unstable, and `turn` is a guess at how long a cycle takes."""

    def __init__(
        self,
        field: VectorField,
        read: Reading,
        scale: Callable[[Vector], Vector],
        resting: Sequence[Vector],
        turn: float,
    ) -> None:
        self._field, self._read, self._scale, self._resting, self._turn = field, read, scale, resting, turn

    def settle(self, vector: Vector) -> Cycle | Vector | None:
        """The cycle, or the state of rest, or None if the path runs off or creeps to a rest."""
        span, wait, widenings = _TURNS * self._turn, 0.0, 0
        ranges: list[Vector] = []
        while True:
            path = self._path(self._path(vector, wait, 1)[-1] if wait else vector, span, _TURNS * _SAMPLES_A_TURN)
            if not np.isfinite(path).all() or (np.abs(vector := path[-1]) > 1e30 * self._field.typical).any():
                return None
            if self._is_at_rest(path):
                return vector
            swings = np.ptp(path, axis=0) / self._scale(np.abs(path).max(axis=0))
            is_above = (path > path.mean(axis=0))[:, swings >= swings.max() / 10]
            if (turns := int((is_above[1:] & ~is_above[:-1]).sum(axis=0).max())) < 3:
                if (widenings := widenings + 1) > _WIDENINGS or (self._field.steps and span > _MOST_STEPS / 3):
                    return None
                span *= 3
                continue
            if not ranges:
                leader = int(swings.argmax())
            readings: list[Reading] = [self._read, lambda state: state[leader]]  # noqa: B023
            ranges.append(np.array([self._range(path, span, reading) for reading in readings]))
            if (cycle := self._verdict(np.array(ranges), path, span)) is not None:
                return cycle if cycle.stability == "stable" or not self._is_fading(np.array(ranges), path) else None
            span = _TURNS * (len(path) if self._field.steps else span) / turns
            wait = max(span, _LEAST_STEPS * bool(self._field.steps)) * 2 ** (len(ranges) - 1)

    def _verdict(self, ranges: Vector, path: Vector, span: float) -> Cycle | None:
        """`ranges` has the low and high of the output and of the liveliest cell, at each look so far."""
        widths = np.ptp(ranges, axis=2)
        allowed = _SETTLED * widths[-1] + 1e-7 * np.abs(ranges).max(axis=(0, 2))
        is_settled = len(ranges) > 1 and bool((np.abs(ranges[-1] - ranges[-2]).max(axis=1) <= allowed).all())
        trend = np.sign(np.diff(widths[-4:, 1]))
        is_irregular = len(ranges) > 5 and len(set(trend)) > 1 and widths[-1, 1] > widths[-4:, 1].max() / 2
        low, high = ranges[-1, 0]
        if is_irregular and not is_settled:
            span = _CHAOTIC_LOOK * (len(path) if self._field.steps else span)
            path = self._path(path[-1], span, _CHAOTIC_LOOK * _TURNS * _SAMPLES_A_TURN)
            low, high = self._range(path, span, self._read)
        elif not is_settled and len(ranges) < _LOOKS:
            return None
        visited = np.array([self._read(state) for state in path[-_LEAST_STEPS:]] if self._field.steps else [])
        return Cycle(low, high, visited, path[-1], "stable" if is_settled or is_irregular else "unsettled")

    def _is_fading(self, ranges: Vector, path: Vector) -> bool:
        """At a bifurcation itself, swings die away only as the square root of time."""
        is_circled = any(((path.min(axis=0) <= state) & (state <= path.max(axis=0))).all() for state in self._resting)
        return is_circled and bool(np.ptp(ranges[-1, 1]) < 0.85 * np.ptp(ranges[-2, 1]))

    def _is_at_rest(self, path: Vector) -> bool:
        path = path[len(path) // 2 :]
        if any((np.abs(path - state) <= _CAPTURED * self._scale(state)).all() for state in self._resting):
            return True
        sizes = np.abs(path)
        has_died_out = (sizes.max(axis=0) < 1e-9 * self._scale(path[-1])) & (sizes[-1] <= sizes[0])
        return bool(((np.ptp(path, axis=0) <= 1e-7 * sizes[-1]) | has_died_out).all())

    def _range(self, path: Vector, span: float, read: Reading) -> tuple[float, float]:
        values = np.array([read(state) for state in path])
        if self._field.steps:
            return values.min(), values.max()
        gap = span / (len(path) - 1)
        return -self._peak(path, -values, gap, lambda state: -read(state)), self._peak(path, values, gap, read)

    def _peak(self, path: Vector, values: Vector, gap: float, read: Reading) -> float:
        """The greatest value may be a spike between two samples, so the path round it is sampled again, twice."""
        for _ in range(2):
            path = self._path(path[values[1:-1].argmax()], 2 * gap, 20)
            values, gap = np.array([read(state) for state in path]), gap / 10
        return float(values.max())

    def _path(self, vector: Vector, span: float, samples: int) -> Vector:
        """Evenly spaced states. A difference equation has its `span` in steps, and gives every one."""
        field = self._field
        if field.steps:
            steps = range(max(round(span), _LEAST_STEPS))
            return np.array([vector := field.space.advance(vector, field.steps) for _ in steps])
        # A population may recover from a trough of any depth, so its error is judged by its own size.
        least = np.where(vector > 0, 1e-60, 1e-12) * self._scale(vector)
        with warnings.catch_warnings(action="ignore", category=scipy.integrate.ODEintWarning):
            for atol in (least, 1e-10 * self._scale(vector)):
                path, report = scipy.integrate.odeint(
                    lambda state, _: field.space.rates(state), vector, np.linspace(0, span, samples + 1),
                    rtol=1e-9, atol=atol, mxstep=2_000_000 // samples, full_output=True,
                )  # fmt: skip
                if report["message"].startswith("Integration successful"):
                    return np.asarray(path)
        raise LostPathError
