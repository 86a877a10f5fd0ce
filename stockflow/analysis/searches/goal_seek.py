"""Finding the parameters that bring outputs to targets."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq

from stockflow.analysis.gradients.differences import Batch
from stockflow.analysis.gradients.slopes import slopes_of_measures
from stockflow.analysis.searches.global_search import global_search
from stockflow.analysis.searches.local_search import SearchResult, local_search
from stockflow.analysis.searches.neighbourhood import Neighbourhood
from stockflow.analysis.searches.objectives import Jacobian, Squares
from stockflow.analysis.searches.search_space import SearchSpace
from stockflow.analysis.searches.solution import Solution, finished, obstacle_notes, stop_notes
from stockflow.analysis.trials.evaluation import Parameters, TrialOptions, Trials
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.overrides import Overrides, locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable

_SCAN = 64  # points at which one parameter is tried, in search of a crossing


def goal_seek(
    model: Blueprint,
    parameters: Parameters,
    targets: Mapping[Any, float],
    time: float | None,
    guess: Overrides | None,
    tolerance: float,
    options: TrialOptions,
) -> Solution:
    goals = _goals(model, targets)
    if not (isinstance(tolerance, float | numbers.Real) and tolerance > 0):
        raise StockflowError(f"tolerance must be a positive number, not {tolerance!r}")
    search = SearchSpace(trials := Trials(model, options, targets), parameters, guess)
    measure = trials.measure_function(search.names, list(targets), time)
    with np.errstate(all="ignore"):
        slopes = slopes_of_measures(trials, search.names, list(targets), time, search.start)
        seeker = _GoalSeek(search, measure, slopes, goals, tolerance)
        converged = seeker.seek()
    point, found, values = seeker.point, seeker.found, measure(seeker.point[None])[0]
    reached = (f"{trials.title(t, time)} = {x:.6g} for {g:.6g}" for t, x, g in zip(targets, values, goals, strict=True))
    notes = ["the targets are met" if converged else f"goal seek did not converge: at best, {', '.join(reached)}"]
    if found is not None:
        notes += found.step_notes()
        if not converged:
            notes += obstacle_notes(search, found, "the targets do")
    if not converged and search.caveat:
        notes.append(search.caveat)
    if not converged and (point == search.start).all():
        notes.append("it never left its start")
    notes += stop_notes(search, point)
    return finished(search, Solution(search, point, list(targets), time, values, converged, "; ".join(notes)))


class _GoalSeek:
    """Tries several kinds of starting point in turn, and keeps the point with the smallest residuals."""

    def __init__(
        self, search: SearchSpace, measure: Batch, slopes: Jacobian | None, goals: State, tolerance: float
    ) -> None:
        self.search, self.measure, self.goals, self.tolerance = search, measure, goals, tolerance
        self.slopes = slopes
        self.found: SearchResult | None = None
        self.point, self._floors = search.start, np.zeros(len(goals))
        self._floors = np.minimum(self._sizes(search.start), 1) * (goals == 0)
        self.sizes = self._sizes(search.start)

    @property
    def is_met(self) -> bool:
        return bool((abs(self.measure(self.point[None])[0] - self.goals) <= self.tolerance * self.sizes).all())

    def seek(self) -> bool:
        for start in (self._start, self._restart, self._bracketed, self._global):
            if not self.is_met and (point := start(objective := self._residuals(self.sizes))) is not None:
                found = local_search(self.search, objective, point)
                before, after = (objective.at(point) for point in (self.point, found.point))
                sizes = self._sizes(found.point)
                is_met = (abs(after * self.sizes - self.goals) <= self.tolerance * sizes).all()
                if is_met or objective.gain(before, after) >= 0:
                    self.found, self.point, self.sizes = found, found.point, sizes
        return self.is_met

    def _residuals(self, sizes: State) -> Squares:
        precision, slopes, ones = self.search.trials.precision, self.slopes, np.ones(len(sizes))
        scaled = None if slopes is None else lambda point: slopes(point) / sizes[:, None]
        return Squares(lambda points: self.measure(points) / sizes, precision, self.goals / sizes, ones, scaled)

    def _sizes(self, point: State) -> State:
        """The scale of each residual: its target, or for a target of 0, the size of the parameters' effect here."""
        if self.goals.all():
            return abs(self.goals)
        moves = np.diag(1e-6 * point)
        points = np.clip(point + np.vstack([0 * point, moves, -moves]), self.search.low, self.search.high)
        values = self.measure(points)
        changes = abs(values[1:] - values[0]).reshape(2, len(point), -1)
        changes[(points[1:] == point).all(axis=1).reshape(2, -1)] = np.nan
        effects = np.nan_to_num(np.fmin(*changes), posinf=0).sum(axis=0) / 1e-6  # the smaller side avoids any jump
        sizes = np.maximum(effects, self._floors)
        residual = np.nan_to_num(abs(values[0]), posinf=0)
        return np.where(
            self.goals, abs(self.goals), np.where(sizes, sizes, np.where(residual, np.minimum(residual, 1), 1))
        )

    def _start(self, objective: Squares) -> State | None:
        return self.search.defined_start(objective)

    def _restart(self, _: Squares) -> State | None:
        """Restart where the first search ended, with new scales for any targets of 0."""
        return None if self.goals.all() or self.found is None else self.point

    def _bracketed(self, objective: Squares) -> State | None:
        """For one parameter: bracket the root of the first target that is nearest the start, and solve for it."""
        search = self.search
        if len(search.names) > 1:
            return None
        neighbourhood = Neighbourhood(search, objective, search.start)
        reach = min(max(neighbourhood.reach[0], 1e6), 1e15)
        factors = np.geomspace(1 / reach, reach, 4 * _SCAN)
        moves = neighbourhood.scale * factors[factors > 1e-3]
        tried = np.concatenate([search.start + moves, search.start - moves, search.start * factors[factors < 1]])
        if search.is_bounded[0]:
            tried = np.append(tried, np.linspace(search.low[0], search.high[0], _SCAN))
        tried = np.unique(np.clip(tried, search.low, search.high))
        residuals = objective.outputs(tried[:, None])[:, 0] - objective.goal[0]
        signs = np.sign(np.where(np.isfinite(residuals), residuals, np.nan))
        crossings = np.flatnonzero(signs[:-1] * signs[1:] <= 0)

        def residual(x: float) -> float:
            return float(np.nan_to_num(objective.at(np.array([x]))[0] - objective.goal[0], nan=1))

        # A change of sign may also be a pole or a jump.
        nearest = crossings[np.argsort(abs(tried[crossings] - search.start))[:4]]
        roots = [brentq(residual, tried[left], tried[left + 1], xtol=1e-300, disp=False) for left in nearest]
        roots = [root for root in roots if np.isfinite(objective.at(np.array([root]))).all()]
        return np.array([min(roots, key=lambda root: max(abs(residual(root)), self.tolerance))]) if roots else None

    def _global(self, objective: Squares) -> State | None:
        if not self.search.is_bounded.all():
            return None
        point, _ = global_search(self.search, objective, tolerance=1e-2, floor=1e-8)
        return point if np.isfinite(objective.at(point)).all() else None


def _goals(model: Blueprint, targets: Mapping[Any, float]) -> State:
    try:
        goals = np.array(
            [
                float(internal.in_own_units(locate(model, key)[0], goal) if isinstance(key, str | Variable) else goal)
                for key, goal in targets.items()
            ]
        )
    except (AttributeError, TypeError, ValueError):
        goals = np.zeros(0)
    if not len(goals) or not np.isfinite(goals).all():
        raise StockflowError(f'targets must be a dict of numbers such as {{"recovered": 500}}, not {targets!r:.80}')
    return goals
