"""Searching the parameters that act in whole steps, segment by segment, solving for the others on each."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from stockflow.analysis.searches.neighbourhood import Neighbourhood
from stockflow.analysis.searches.objectives import Point, Squares
from stockflow.analysis.trials.discontinuities import round_values
from stockflow.analysis.trials.evaluation import along
from stockflow.program.layout import State

_SCAN_STEPS = 500_000  # of the model, over all the runs of one scan
_MOST_SMOOTH = 8  # the most smooth parameters for which a scan takes a Gauss-Newton step
_MOST_MOVES = 200


class DiscreteSearch:
    """A search over integer positions. `solved` minimises from a point without leaving its segments."""

    def __init__(self, neighbourhood: Neighbourhood, best: Point, solved: Callable[[Point], Point]) -> None:
        self.neighbourhood, self.search, self.objective = neighbourhood, neighbourhood.search, neighbourhood.objective
        self.best, self.solved = best, solved
        self.places = [place for place, segment in neighbourhood.segments.items() if segment.width]
        self.widths = np.array([neighbourhood.segments[place].width for place in self.places])
        self.middles = np.array([neighbourhood.segments[place].middle for place in self.places])
        self.position = self._positions(best.at[self.places])  # counted in segments from the neighbourhood's own
        self._tried = {tuple(self.position)}

    def scan(self, *, thoroughly: bool) -> None:
        """Look over the whole range of each parameter, and if `thoroughly`, of all at once."""
        if self._is_exact:
            return
        if self.search.is_structural[self.places].all():  # each value is compiled anew, so a scan would be slow
            self.walk()
            return
        count = int(np.clip(_SCAN_STEPS / (self.search.trials.settings.specs.steps + 1), 16, 256))
        low, high = self._positions(np.transpose([self._range(number) for number in range(len(self.places))]))
        if thoroughly and len(self.places) > 1:
            chances = stats.qmc.Halton(len(self.places), scramble=False).random(4 * count)
            chances = np.vstack([chances, chances**2])  # lags and intervals are mostly short
            self._try_best(np.unique(np.round(low + (high - low) * chances), axis=0), 6)
        for axis in np.eye(len(self.places)):
            grid = np.unique(np.linspace(low @ axis, high @ axis, count).round())
            line = self.position * (1 - axis) + axis * grid[:, None]
            self._try_best(line, 2)
            if thoroughly:
                self._try(line[np.linspace(0, len(line) - 1, 9).astype(int)[1::2]])
        self.walk(int(max(1, (high - low).max() / (16 if thoroughly else count))))

    def walk(self, stride: int = 1) -> None:
        """Go downhill by ever shorter strides, until no neighbouring segment is better."""
        axes = np.eye(len(self.places))
        pairs = itertools.combinations(axes, 2) if len(axes) <= 4 else ()
        ways = [*axes, *(first + sign * second for first, second in pairs for sign in (1, -1))]
        for _ in range(_MOST_MOVES):
            if any(self._try([self.position + sign * stride * way]) for way in ways for sign in (1, -1)):
                stride *= 2
            elif not (stride := stride // 2):
                break

    def ties(self) -> NDArray[np.bool_]:
        """The parameters that differ between the best point and one as good on a neighbouring segment."""
        best, differs = self.best, np.zeros(len(self.best.at), bool)
        for place, axis in zip(self.places, np.eye(len(self.places)), strict=True):
            segment = self.neighbourhood.segments[place]
            # An unbounded flat segment is a tie, as for a STEP that comes after the last observation.
            differs[place] |= (
                segment.is_flat and np.isinf(segment.high) and self.search.high[place] > segment.middle + segment.width
            )
            for side in np.array([-1, 1])[np.isfinite([segment.low, segment.high])]:
                start = self.objective.point(self._points((self.position + side * axis)[None])[0])
                if not segment.low <= start.at[place] <= segment.high and np.isfinite(start.values).all():
                    other = self.solved(start)
                    if segment.is_flat and not self.objective.gain(best.values, other.values):
                        differs |= abs(other.at - best.at) > 1e-6 * self.neighbourhood.scale
                        differs[place] = True
        return differs

    @property
    def _is_exact(self) -> bool:
        return isinstance(self.objective, Squares) and self.objective.is_met(self.best.values)

    def _try(self, positions: Iterable[State]) -> bool:
        """Whether any of them improves on the best."""
        before, objective = self.best, self.objective
        for position in positions:
            if tuple(position) not in self._tried and not self._is_exact:
                self._tried.add(tuple(position))
                start = objective.point(self._points(position[None])[0])
                if np.isfinite(objective.costs(start.values)):
                    found = self.solved(start)
                    if objective.gain(self.best.values, found.values) > 0:
                        self.best, self.position = found, position
        return self.best is not before

    def _try_best(self, positions: State, count: int) -> None:
        points, objective = self._points(positions), self.objective
        values = objective.outputs(points)
        chosen = [np.argsort(objective.costs(values), kind="stable")[: count // 2]]
        smooth = [place for place in range(points.shape[1]) if place not in self.neighbourhood.segments]
        if isinstance(objective, Squares) and 0 < len(smooth) <= _MOST_SMOOTH:
            # The right time with the wrong size may look poor, so rank also by what one Gauss-Newton step would leave.
            deltas = np.maximum(self.neighbourhood.deltas, 1e-5 * abs(self.best.at))
            deltas *= np.where(self.best.at + deltas > self.search.high, -1, 1)
            slopes = np.stack([objective.outputs(points + move) - values for move in np.diag(deltas)[smooth]], axis=2)
            slopes = np.nan_to_num(slopes / np.linalg.norm(slopes, axis=1, keepdims=True), posinf=0, neginf=0)
            removed = slopes @ (np.linalg.pinv(slopes, 1e-6) @ (values - objective.goal)[..., None])
            chosen.append(np.argsort(objective.costs(values - removed[..., 0]), kind="stable")[:count])
        self._try(positions[np.concatenate(chosen)])

    def _positions(self, values: State) -> State:
        return np.asarray(np.round((values - self.middles) / self.widths))

    def _points(self, positions: State) -> State:
        points, others = np.tile(self.best.at, (len(positions), 1)), self.middles + positions * self.widths
        points[:, self.places] = np.where(positions == self.position, self.best.at[self.places], others)
        return np.clip(points, self.search.low, self.search.high)

    def _range(self, number: int) -> State:
        """Where to look for a parameter's best segment: between its bounds, or else over the times of the run."""
        search, place, middle, width = self.search, self.places[number], self.middles[number], self.widths[number]
        low, high, specs = search.low[place], search.high[place], search.trials.settings.specs
        steps = 8 if search.is_structural[place] else 64  # a structural value recompiles the model
        ends = sorted([0, 2 * middle + np.copysign(steps * width, middle)])
        if (
            search.is_timing[place]
            and not search.is_structural[place]
            and width <= specs.dt
            and specs.start - specs.dt <= middle <= specs.stop + specs.dt
        ):
            ends = [specs.start, specs.stop]
        if search.is_bounded[place] and high - low < 100 * (ends[1] - ends[0]):
            return np.array([low, high])
        return np.clip(ends, low, high)


def with_round_values(neighbourhood: Neighbourhood, best: Point) -> Point:
    """All values on a flat segment give the same outputs, so report the roundest."""
    search, point = neighbourhood.search, best.at.copy()
    for place, segment in neighbourhood.segments.items():
        if segment.is_flat and segment.width and segment.low <= point[place] <= segment.high:
            values = round_values(segment, search.trials.settings.specs.dt)
            allowed = np.clip(values, search.low[place], search.high[place])
            is_alike = (along(neighbourhood.objective.outputs, point, place, allowed) == best.values).all(axis=1)
            if is_alike.any():
                point[place] = allowed[is_alike.argmax()]
    return Point(point, best.values)
