"""What a search minimises: a sum of squares or a payoff. Each knows its own rounding error and its SciPy solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from stockflow.analysis.gradients.differences import Batch
from stockflow.program.layout import State

Jacobian = Callable[[State], State]  # from a point to exact slopes by output and parameter, or NaN where there are none

_OUTGROWN = 1e9  # times a parameter's scale
_NEGLIGIBLE = 1e-9  # a relative change in a sum of squares that counts as none


class Point(NamedTuple):
    at: State  # the parameters
    values: State  # the outputs


class Problem(NamedTuple):
    """A search in scaled coordinates: each is 1 at the start, and a change of 1 is large."""

    outputs: Callable[[State], State]
    slopes: Callable[[State], State]  # the Jacobian
    box: optimize.Bounds
    most: int = 0  # iterations


class Objective(ABC):
    detectable: float  # the relative change in an output from which a slope can be taken

    def __init__(self, outputs: Batch, precision: float, jacobian: Jacobian | None = None) -> None:
        self.outputs, self.precision, self.jacobian = outputs, precision, jacobian

    def at(self, point: State) -> State:
        return self.outputs(point[None])[0]  # type: ignore[no-any-return]

    def point(self, at: State) -> Point:
        return Point(at, self.at(at))

    def costs(self, values: State) -> State:
        """Of each row of outputs. What is undefined counts as the worst."""
        costs = self._costs(values)
        return np.where(np.isfinite(costs), costs, np.inf)

    def gain(self, before: State, after: State) -> float:
        """How much better the second outputs are than the first: 0 if rounding could account for it."""
        if not np.isfinite(self.costs(after)):
            return -np.inf
        if not np.isfinite(self.costs(before)):
            return np.inf
        gain, error = self._gain(before, after)
        return gain if abs(gain) > error else 0.0

    def sizes(self, values: State) -> State:
        """What a change in each output is to be compared with."""
        return abs(values)

    @abstractmethod
    def solve(self, problem: Problem) -> tuple[State, int]:
        """The best coordinates found, and the iterations used. The caller judges whether they are a minimum."""

    @abstractmethod
    def _costs(self, values: State) -> State: ...

    @abstractmethod
    def _gain(self, before: State, after: State) -> tuple[float, float]:
        """The fall in cost, and its rounding error."""


class Squares(Objective):
    """The squared distance of the outputs from a goal. `typical` is the size of the series that each belongs to."""

    detectable = 1e-8

    def __init__(
        self, outputs: Batch, precision: float, goal: State, typical: State, jacobian: Jacobian | None = None
    ) -> None:
        super().__init__(outputs, precision, jacobian)
        self.goal, self.typical = goal, typical
        self._unit = float(np.linalg.norm(typical)) or 1.0

    def sizes(self, values: State) -> State:
        return abs(values) + np.minimum(self.typical, abs(values).max())  # type: ignore[no-any-return]

    def is_met(self, values: State) -> bool:
        return bool((abs(values - self.goal) <= 1e3 * self.precision * self.typical).all())

    def in_logarithms(self, values: State) -> Squares | None:
        """The same goal, with residuals as log ratios. It leaves out outputs whose sign is not that of their goal."""
        is_kept = np.sign(values) * np.sign(self.goal) > 0
        if is_kept.sum() < 0.7 * np.count_nonzero(self.goal) or not is_kept.any():
            return None

        def ratios(points: State) -> State:
            return np.log(self.outputs(points)[:, is_kept] / self.goal[is_kept])

        def slopes(point: State) -> State:
            assert self.jacobian is not None
            return (self.jacobian(point) / self.at(point)[:, None])[is_kept]

        count = is_kept.sum()
        return Squares(ratios, self.precision, np.zeros(count), np.ones(count), slopes if self.jacobian else None)

    def solve(self, problem: Problem) -> tuple[State, int]:
        start = np.ones(len(problem.box.lb))
        # A large series that these parameters cannot move would swamp a small one that they can.
        slopes, first = problem.slopes(start), problem.outputs(start)
        rows = np.asarray(slopes.any(axis=1))
        unit = float(np.linalg.norm(self.typical[rows])) or 1.0
        if not rows.any():
            return start, 0
        rows |= abs(first - self.goal) < 1e3 * unit
        result = optimize.least_squares(
            lambda u: ((first if (u == 1).all() else problem.outputs(u)) - self.goal)[rows] / unit,
            start,
            lambda u: (slopes if (u == 1).all() else problem.slopes(u))[rows] / unit,
            problem.box,
            ftol=1e-12,
            xtol=1e-13,
            gtol=None,
            max_nfev=problem.most,
        )
        return result.x, result.nfev

    def _costs(self, values: State) -> State:
        return (((values - self.goal) / self._unit) ** 2).sum(axis=-1)  # type: ignore[no-any-return]

    def _gain(self, before: State, after: State) -> tuple[float, float]:
        """Only the outputs that changed count, so that a change in a small series is not lost beside a large one."""
        changed = before != after
        first, second = ((values - self.goal)[changed] / self._unit for values in (before, after))
        rounding = self.precision * self.sizes(before)[changed] / self._unit
        error = rounding @ (abs(first) + abs(second)) + _NEGLIGIBLE * min(first @ first, second @ second)
        return float((first - second) @ (first + second)), float(error)


class Payoff(Objective):
    """One output, to be made as low as it can be."""

    detectable = 1e-11

    def solve(self, problem: Problem) -> tuple[State, int]:
        """L-BFGS-B, and then Nelder-Mead if that stalls at a kink or a discontinuity."""
        start, box = np.ones(len(problem.box.lb)), problem.box
        first = problem.outputs(start)[0]
        # The payoff is measured by how much it varies, since a constant added to it should change nothing.
        near = np.array([problem.outputs(np.clip(start + move, box.lb, box.ub))[0] for move in (-0.01, 0.01)]) - first
        unit = 100 * max(abs(near[np.isfinite(near)]).max(initial=0), self.precision * abs(first)) or 1.0

        def cost(u: State) -> float:
            return float((self.costs(problem.outputs(u)) - first) / unit)

        def leave_if_far(u: State) -> None:
            """Its strides have a limit, so a point that has outgrown its scale does better with a new one."""
            if abs(u).max() > _OUTGROWN:
                raise StopIteration

        options: dict[str, Any] = {"maxiter": problem.most, "ftol": 1e-15, "gtol": 1e-9}
        found = optimize.minimize(
            cost,
            start,
            (),
            "L-BFGS-B",
            lambda u: problem.slopes(u)[0] / unit,
            bounds=box,
            options=options,
            callback=leave_if_far,
        )
        if abs(found.x).max() > _OUTGROWN and found.fun < 0:
            return found.x, found.nit
        best, used = found.x if found.fun <= 0 else start, found.nit
        is_stationary = found.fun <= 0 and abs(best - np.clip(best - found.jac, box.lb, box.ub)).max() <= 1e-5
        # An exact slope at a kink is that of one side, and may be 0 though the payoff falls along the kink.
        aside = 1e-9 * np.sqrt(np.arange(1, len(best) + 1))
        for u in np.clip([best + aside, best - aside], box.lb, box.ub) if is_stationary and self.jacobian else ():
            is_stationary &= abs(u - np.clip(u - problem.slopes(u)[0] / unit, box.lb, box.ub)).max() <= 1e-4
        if not is_stationary and used < problem.most:
            tolerance = max(1e-12, self.precision * abs(first) / unit)
            options = {"maxiter": problem.most - used, "xatol": 1e-8, "fatol": tolerance}
            found = optimize.minimize(cost, best, (), "Nelder-Mead", bounds=box, options=options)
            best, used = found.x, used + found.nit
        return best, used

    def _costs(self, values: State) -> State:
        return values[..., 0]

    def _gain(self, before: State, after: State) -> tuple[float, float]:
        return float(before[0] - after[0]), self.precision * abs(before[0])
