"""The log likelihood as a surface to climb, in coordinates in which it is nearly quadratic."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from stockflow.analysis.fitting.distributions import LIMITLESS
from stockflow.analysis.fitting.problem import Problem
from stockflow.program.layout import State

_EXACT = 1e-9  # a sigma this small beside the observations means that they are fitted exactly
_LEAST_DF = 1.0  # with fewer, the likelihood grows without limit as a few observations are fitted exactly
_NEGLIGIBLE = 1e-10  # a gain in the log likelihood
_RESTARTS = 20
_IMPOSSIBLE = 1e30  # a cost that makes the solver shorten its step


class Spot(NamedTuple):
    at: State
    height: float


class Surface:
    """Its coordinates are the model's parameters, the logarithm of each sigma, and 1 / each dispersion or df.

    So a negative binomial can reach the Poisson, and Student's t the normal, at a bound that they can also leave.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, scatter, count = problem, problem.scatter, problem.count
        kinds = np.array([""] * count + scatter.kinds)
        self.is_noise, self.is_log = kinds != "", kinds == "sigma"
        self.is_inverse = self.is_noise & ~self.is_log
        self.widths: Mapping[int, float] = {}  # of the steps of each parameter that has no slope to follow
        self._columns = [scatter.columns_of(number) for number in range(len(scatter.kinds))]
        least = np.where(kinds == "df", _LEAST_DF, 1 / LIMITLESS)
        with np.errstate(all="ignore"):
            sizes = abs(scatter.values) / scatter.spreads(scatter.values, np.ones(len(scatter.kinds)))
        for place in np.flatnonzero(self.is_log):
            least[place] = _EXACT * (sizes[self._columns[place - count]].max() or 1)
        low = np.where(self.is_noise & (problem.low <= 0), np.minimum(least, problem.high / 2), problem.low)
        high = np.where(self.is_inverse, np.minimum(problem.high, LIMITLESS), problem.high)
        self.low, self.high = np.sort([self.coordinates(low), self.coordinates(high)], axis=0)

    def coordinates(self, point: State) -> State:
        with np.errstate(all="ignore"):
            return np.where(self.is_log, np.log(point), np.where(self.is_inverse, 1 / point, point))

    def point(self, at: State) -> State:
        with np.errstate(all="ignore"):
            inverse = np.where(at <= 1.001 / LIMITLESS, np.inf, 1 / at)
            return np.where(self.is_log, np.exp(at), np.where(self.is_inverse, inverse, at))

    def stretch(self, at: State) -> State:
        """The slope of each parameter by its coordinate."""
        with np.errstate(all="ignore"):
            return np.where(self.is_log, np.exp(at), np.where(self.is_inverse, -1 / at**2, 1))

    def height(self, at: State) -> float:
        return float(self.problem.log_likelihood(self.point(at)[None])[0])

    def sloped(self, at: State, run: tuple[State, State] | None = None) -> tuple[float, State]:
        """The height and its gradient. `run` has the modelled values there and their slopes, if they are known."""
        with np.errstate(all="ignore"):
            height, gradient = self.problem.with_gradient(self.point(at), run)
            return height, np.nan_to_num(gradient * self.stretch(at))

    def information(self, at: State, modelled: State, slopes: State) -> State:
        """A matrix whose columns have Fisher's information as their products. It is rough for noise and for limits."""
        count, noise = self.problem.count, self.point(at)[self.problem.count :]
        with np.errstate(all="ignore"):
            spreads = self.problem.scatter.spreads(modelled, noise)
            weighted = np.nan_to_num(slopes / spreads[:, None], posinf=0, neginf=0)
            excess = np.nan_to_num((modelled / spreads) ** 4 / 2)
        pairs = zip(self.problem.scatter.kinds, self._columns, strict=True)
        own = [excess[columns].sum() if kind == "dispersion" else 2.0 * len(columns) for kind, columns in pairs]
        root = np.zeros((len(weighted) + len(own), len(at)))
        root[: len(weighted), :count], root[len(weighted) :, count:] = weighted, np.diag(np.sqrt(own))
        return root

    def climb(self, at: State, held: Any = ()) -> Spot:
        """The nearest summit, with some coordinates held. Those that act in steps are moved a step at a time."""
        is_free = ~np.isin(np.arange(len(at)), [*held, *self.widths])
        best, has_moved = self._climb_smoothly(at, is_free), True
        while has_moved and np.isfinite(best.height):
            has_moved = False
            for place, side in ((place, side) for place in self.widths if place not in held for side in (-1, 1)):
                moved = best.at + side * self.widths[place] * (np.arange(len(at)) == place)
                if (other := self._climb_smoothly(moved, is_free)).height > best.height + 1e-6:
                    best, has_moved = other, True
        return best

    def _climb_smoothly(self, at: State, is_free: Any) -> Spot:
        at = np.clip(at, self.low, self.high)
        for _ in range(_RESTARTS):  # far from the summit, the information is a poor guide to its shape
            with np.errstate(all="ignore"):
                before, best = self._ascent(at, is_free, self.problem.study.sloped(at[: self.problem.count]))
            if not best.height > before + 0.5:
                break
            at = best.at
        return best

    def _ascent(self, start: State, is_free: Any, run: tuple[State, State]) -> tuple[float, Spot]:
        """The height at the start, and the best that SLSQP finds along axes that are each one standard error long."""
        height, gradient = self.sloped(start, run)
        best = Spot(start, height)
        is_pressed = ((start <= self.low) & (gradient < 0)) | ((start >= self.high) & (gradient > 0))
        axes = unit_axes(self.information(start, *run), is_free)
        if not np.isfinite(height) or np.sum((gradient * ~is_pressed @ axes) ** 2) < _NEGLIGIBLE:
            return height, best
        fixed_run = None if axes[: self.problem.count].any() else run

        def cost(moves: State) -> tuple[float, State]:
            nonlocal best
            at = np.clip(start + axes @ moves, self.low, self.high)
            here, slope = self.sloped(at, fixed_run) if moves.any() else (height, gradient)
            best = Spot(at, here) if here > best.height else best
            return min(height - here, _IMPOSSIBLE), -slope @ axes

        lengths = np.tile(np.linalg.norm(axes, axis=1), 2)
        room = np.append(start - self.low, self.high - start)
        is_near = room < 1e6 * lengths
        normals, room = np.vstack([axes, -axes])[is_near] / lengths[is_near, None], room[is_near] / lengths[is_near]
        walls: Any = {"type": "ineq", "fun": lambda moves: room + normals @ moves, "jac": lambda _: normals}
        tolerance = max(_NEGLIGIBLE, self.problem.study.search.trials.precision)
        options: Any = {"ftol": tolerance, "maxiter": 50 + 5 * len(start)}
        optimize.minimize(
            cost,
            np.zeros(axes.shape[1]),
            method="SLSQP",
            jac=True,
            constraints=[walls] * len(room[:1]),
            options=options,
        )
        at = best.at  # the solver reaches a bound only to within its rounding
        for bound in (self.low, self.high):
            at = np.where(abs(at - bound) < 1e-8 * lengths[: len(at)], bound, at)
        is_possible = (at == best.at).all() or self.height(at) > best.height - 1e-6
        return height, best._replace(at=at) if is_possible else best

    def covariance(self, at: State, information: State, is_free: Any) -> State | None:
        """Of the free coordinates, from the curvature of the surface itself. None if it is not that of a summit."""
        axes = unit_axes(information, is_free)
        moves = 0.01 * axes.T
        if not len(moves) or ((at - abs(moves) < self.low) | (at + abs(moves) > self.high)).any():
            return None
        ends = [[self.sloped(at + side * move) for side in (-1, 1)] for move in moves]
        if not np.isfinite([height for pair in ends for height, _ in pair]).all():
            return None
        curvature = np.array([below - above for (_, below), (_, above) in ends]) @ axes / 0.02
        curvature = (curvature + curvature.T) / 2
        return axes @ np.linalg.inv(curvature) @ axes.T if np.linalg.eigvalsh(curvature)[0] > 1e-6 else None


def unit_axes(information: State, is_free: Any) -> State:
    """Independent directions, one to a column, each about a standard error long. They move only free coordinates."""
    lengths = np.linalg.norm(information, axis=0)
    is_free = is_free & (lengths > 0) & np.isfinite(lengths)
    axes = np.zeros((len(lengths), is_free.sum()))
    if is_free.any():
        scaled = information[:, is_free] / lengths[is_free]
        strengths, directions = np.linalg.eigh(scaled.T @ scaled)
        axes[is_free] = directions / np.sqrt(np.maximum(strengths, 1e-10)) / lengths[is_free, None]
    return axes
