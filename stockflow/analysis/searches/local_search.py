"""A local search that tests its own result.

A solver stops when its steps grow small, which may only mean that it was badly scaled. So it is started again on
freshly measured scales, and each parameter is then tried alone at many distances, until neither gains anything.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from stockflow.analysis.searches.coordinate_search import CoordinateSearch
from stockflow.analysis.searches.discrete_search import DiscreteSearch, with_round_values
from stockflow.analysis.searches.neighbourhood import Neighbourhood
from stockflow.analysis.searches.objectives import Objective, Point, Problem, Squares
from stockflow.analysis.searches.search_space import SearchSpace, listed
from stockflow.program.layout import State

_ROUNDS = 12
_ITERATIONS = 100  # in a round, for each parameter
_DIGITS = 8  # of the parameters, to which a search usually converges; for reporting progress
_DIVERGED = 1e60  # a parameter that grows by this factor has diverged
_FAR = 30  # outputs this many times too large or small are first fitted as logarithms


class SearchResult(NamedTuple):
    neighbourhood: Neighbourhood  # at the best point
    status: Literal["converged", "unfinished", "diverged"]
    flat: list[str]  # parameters that can go far to one side at no cost
    beyond: State | None  # a point just downhill, at which the outputs are undefined

    @property
    def point(self) -> State:
        return self.neighbourhood.point

    @property
    def values(self) -> State:
        return self.neighbourhood.values

    def obstacle(self) -> str:
        """What makes the outputs undefined just beyond the point."""
        assert self.beyond is not None
        search = self.neighbourhood.search
        if (stop := search.trials.stop_at(search.named(self.beyond))) is not None:
            return f'the stop condition "{stop[0]}", which would end the run at {stop[1]}'
        moved = search.names_where(abs(self.beyond - self.point) > 1e-7 * self.neighbourhood.scale)
        return f"values of {listed(moved)} at which the model has no finite result"

    def step_notes(self) -> list[str]:
        names, segments = self.neighbourhood.search.names, self.neighbourhood.segments
        widths: dict[str, list[str]] = {}
        for place, segment in segments.items():
            if segment.width and segment.is_flat:
                widths.setdefault(segment.steps, []).append(names[place])
        return [f"{listed(group)} act{'s' * (len(group) == 1)} only in {steps}" for steps, group in widths.items()]


def local_search(search: SearchSpace, objective: Objective, start: State, *, is_near: bool = False) -> SearchResult:
    """The outputs must be finite at `start`. With `is_near`, the minimum is known to lie close by."""
    with np.errstate(all="ignore"):
        descent = _LocalSearch(search, objective, is_near)
        if is_near or not isinstance(objective, Squares):
            return descent.run(start)
        # Residuals of many orders of magnitude lead a solver into long curved valleys, which logarithms straighten.
        ratio = np.linalg.norm(objective.at(start)) / np.linalg.norm(objective.goal)
        found = None if not 1 / _FAR < ratio < _FAR else descent.run(start)
        if found is not None and found.status == "converged" and not found.flat and objective.costs(found.values) < 0.1:
            return found
        if descent.left > 0 and (closer := descent.in_logarithms(objective, start)) is not None:
            other = descent.run(closer)
            if found is None and not objective.is_met(other.values) and descent.left > 0:
                found = descent.run(start)
            return other if found is None else better(objective, found, other)
        return descent.run(start) if found is None else found


def better(objective: Objective, first: SearchResult, second: SearchResult) -> SearchResult:
    """The first, unless the second has a lower cost, or the same cost where the first did not converge."""
    gain = objective.gain(first.values, second.values)
    return second if gain > 0 or (not gain and first.status != "converged") else first


class _LocalSearch:
    def __init__(self, search: SearchSpace, objective: Objective, is_near: bool) -> None:
        self.search, self.objective = search, objective
        self.left = search.iterations or np.inf  # iterations
        self.is_near = is_near
        self._was_cut_short = False  # whether the solver's last run used all its iterations

    def run(self, start: State) -> SearchResult:
        search, objective = self.search, self.objective
        neighbourhood, scanned = Neighbourhood(search, objective, start), set[int]()
        for number in range(_ROUNDS):
            here = Point(neighbourhood.point, neighbourhood.values)
            best = self._solved(neighbourhood, here, neighbourhood.smooth_bounds())
            best = self._search_segments(neighbourhood, best, scanned)
            if self.left <= 0:
                break
            # Least squares needs no second start if it ended on the scales on which it began.
            is_on_scale = isinstance(objective, Squares) and not neighbourhood.segments and not self._was_cut_short
            is_on_scale &= bool((abs(best.at - here.at) <= 0.5 * neighbourhood.scale).all())
            if number or is_on_scale:
                check = CoordinateSearch(neighbourhood, best)
                is_on_scale &= check.best is best and check.beyond is None and not check.is_flat.any()
                if check.best is not best:
                    best = self._solved(neighbourhood, check.best, self._only(check.best.at, check.improved))
                is_still = (abs(best.at - here.at) <= 1e-9 * neighbourhood.scale).all()
                if is_on_scale or is_still or objective.gain(here.values, best.values) <= 0:
                    neighbourhood.point, neighbourhood.values = with_round_values(neighbourhood, best)
                    if neighbourhood.segments and isinstance(objective, Squares) and not self.is_near:
                        check.is_flat |= self._discrete(neighbourhood, best).ties()
                    return SearchResult(neighbourhood, "converged", search.names_where(check.is_flat), check.beyond)
            # What shrinks by many digits in every round is on its way to 0.
            zeroed = np.where(abs(best.at) < 1e-6 * abs(here.at), np.clip(0, search.low, search.high), best.at)
            if (zeroed != best.at).any() and objective.costs(objective.at(zeroed)) < objective.costs(best.values):
                best = self.objective.point(zeroed)
            neighbourhood = Neighbourhood(search, objective, best.at)
            has_grown = (abs(best.at) > _DIVERGED * np.maximum(abs(start), 1)).any()
            if has_grown or objective.costs(best.values) < -(_DIVERGED**4):
                return SearchResult(neighbourhood, "diverged", [], None)
        return SearchResult(Neighbourhood(search, objective, best.at), "unfinished", [], None)

    def in_logarithms(self, objective: Squares, start: State) -> State | None:
        """A start of the right order of magnitude, found with logarithms of both outputs and parameters."""
        search, point = self.search, start
        if not start.all():
            scale = Neighbourhood(search, objective, start).scale
            point = np.where(start, start, np.clip(np.where(search.high > 0, scale, -scale), search.low, search.high))
        if (ratios := objective.in_logarithms(objective.at(point))) is None:
            return None
        neighbourhood = Neighbourhood(search, ratios, point)
        low, high = neighbourhood.smooth_bounds()
        if not len(places := np.flatnonzero((low < high) & (point != 0))):
            return None
        ends = np.sort(np.clip(np.array([low, high])[:, places] / point[places], 1e-100, 1e100), axis=0)

        def at(u: State) -> State:
            moved = point.copy()
            moved[places] *= np.exp(u - 1)
            return np.clip(moved, low, high)

        def slopes(u: State) -> State:
            return neighbourhood.slopes(at(u), low, high, places) * at(u)[places]

        found = at(self._solve(ratios, Problem(lambda u: ratios.at(at(u)), slopes, _box(1 + np.log(ends)))))
        return found if np.isfinite(objective.costs(objective.at(found))) else None

    def _solved(self, neighbourhood: Neighbourhood, start: Point, limits: tuple[State, State]) -> Point:
        """The solver's best between these limits. A parameter whose limits are equal is held."""
        low, high = limits
        scale = np.maximum(neighbourhood.scale, abs(start.at))
        if not len(places := np.flatnonzero(high - low > 1e-12 * scale)) or self.left <= 0:
            return start
        origin, scale = start.at[places], np.minimum(scale, high - low)[places]
        last = np.full(len(places), np.inf)

        def at(u: State) -> State:
            moved = start.at.copy()
            moved[places] = origin + (u - 1) * scale
            return np.clip(moved, low, high)

        def slopes(u: State) -> State:
            self.search.report(-np.log10(abs(u - last).max() + 1e-300) / (2 * _DIGITS))  # digits that did not change
            last[:] = u
            return neighbourhood.slopes(at(u), low, high, places) * scale

        box = _box(1 + (np.array([low, high])[:, places] - origin) / scale)
        problem = Problem(lambda u: self.objective.at(at(u)), slopes, box)
        found = self.objective.point(at(self._solve(self.objective, problem)))
        return found if self.objective.gain(start.values, found.values) >= 0 else start

    def _solve(self, objective: Objective, problem: Problem) -> State:
        most = int(min(self.left, _ITERATIONS * (len(problem.box.lb) + 1)))
        try:
            found, used = objective.solve(problem._replace(most=most))
        except (ValueError, np.linalg.LinAlgError):  # its first point, or its arithmetic, was not finite
            return np.ones(len(problem.box.lb))
        self.left, self._was_cut_short = self.left - used, used >= most
        return found

    def _only(self, point: State, is_free: NDArray[np.bool_]) -> tuple[State, State]:
        return np.where(is_free, self.search.low, point), np.where(is_free, self.search.high, point)

    def _discrete(self, neighbourhood: Neighbourhood, best: Point) -> DiscreteSearch:
        def solved(start: Point) -> Point:
            return self._solved(neighbourhood, start, neighbourhood.smooth_bounds(start.at))

        return DiscreteSearch(neighbourhood, best, solved)

    def _search_segments(self, neighbourhood: Neighbourhood, best: Point, scanned: set[int]) -> Point:
        discrete = self._discrete(neighbourhood, best)
        if discrete.places and self.is_near:
            discrete.walk()
        elif discrete.places:
            discrete.scan(thoroughly=not scanned.issuperset(discrete.places))
            before, after = self.objective.costs(np.array([best.values, discrete.best.values]))
            if before - after <= 0.5 * abs(before):
                scanned.update(discrete.places)  # after a large gain, the next round scans again
        return discrete.best


def _box(ends: State) -> optimize.Bounds:
    return optimize.Bounds(np.minimum(ends[0], 1), np.maximum(ends[1], 1))
