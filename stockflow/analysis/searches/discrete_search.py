"""Searching the parameters that act in whole steps, tread by tread, with the others solved anew on each."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from stockflow.analysis.searches.neighbourhood import Terrain
from stockflow.analysis.searches.objectives import Point, Squares
from stockflow.analysis.trials.discontinuities import plainest_value
from stockflow.analysis.trials.evaluation import along
from stockflow.program.layout import State

_SCAN_STEPS = 500_000  # of the model, over all the runs of one scan
_MOST_SMOOTH = 8  # parameters whose best values a scan allows for
_MOST_MOVES = 200


class Stairs:
    """`solved` gives the best point on the same treads as another."""

    def __init__(self, terrain: Terrain, best: Point, solved: Callable[[Point], Point]) -> None:
        self.terrain, self.search, self.objective = terrain, terrain.search, terrain.objective
        self.best, self.solved = best, solved
        self.places = [place for place, tread in terrain.treads.items() if tread.width]
        self.widths = np.array([terrain.treads[place].width for place in self.places])
        self.middles = np.array([terrain.treads[place].middle for place in self.places])
        self.position = self._positions(best.at[self.places])  # counted in treads from the terrain's own
        self._tried = {tuple(self.position)}

    def scan(self, *, thoroughly: bool) -> None:
        """Look over the whole range of each parameter, and if `thoroughly`, of all at once."""
        if self._is_exact:
            return
        if self.search.is_shaping[self.places].all():  # each value is compiled anew, so a scan would be slow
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
        """Go downhill by ever shorter strides, until no neighbouring tread is better."""
        axes = np.eye(len(self.places))
        pairs = itertools.combinations(axes, 2) if len(axes) <= 4 else ()
        ways = [*axes, *(first + sign * second for first, second in pairs for sign in (1, -1))]
        for _ in range(_MOST_MOVES):
            if any(self._try([self.position + sign * stride * way]) for way in ways for sign in (1, -1)):
                stride *= 2
            elif not (stride := stride // 2):
                break

    def ties(self) -> NDArray[np.bool_]:
        """The parameters that differ between the best point and one as good on a neighbouring tread."""
        best, differs = self.best, np.zeros(len(self.best.at), bool)
        for place, axis in zip(self.places, np.eye(len(self.places)), strict=True):
            tread = self.terrain.treads[place]
            # As for a step that comes after the last observation.
            differs[place] |= (
                tread.is_level and np.isinf(tread.high) and self.search.high[place] > tread.middle + tread.width
            )
            for side in np.array([-1, 1])[np.isfinite([tread.low, tread.high])]:
                start = self.objective.point(self._points((self.position + side * axis)[None])[0])
                if not tread.low <= start.at[place] <= tread.high and np.isfinite(start.values).all():
                    other = self.solved(start)
                    if tread.is_level and not self.objective.gain(best.values, other.values):
                        differs |= abs(other.at - best.at) > 1e-6 * self.terrain.scale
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
        smooth = [place for place in range(points.shape[1]) if place not in self.terrain.treads]
        if isinstance(objective, Squares) and 0 < len(smooth) <= _MOST_SMOOTH:
            # The right time with the wrong size may look poor, so rank also by what one Gauss-Newton step would leave.
            nudges = np.maximum(self.terrain.nudges, 1e-5 * abs(self.best.at))
            nudges *= np.where(self.best.at + nudges > self.search.high, -1, 1)
            slopes = np.stack([objective.outputs(points + move) - values for move in np.diag(nudges)[smooth]], axis=2)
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
        """Where to look for a parameter's best tread: between its bounds, or else over the times of the run."""
        search, place, middle, width = self.search, self.places[number], self.middles[number], self.widths[number]
        low, high, specs = search.low[place], search.high[place], search.trials.settings.specs
        steps = 8 if search.is_shaping[place] else 64  # each value of the former is compiled anew
        ends = sorted([0, 2 * middle + np.copysign(steps * width, middle)])
        if (
            search.is_timing[place]
            and not search.is_shaping[place]
            and width <= specs.dt
            and specs.start - specs.dt <= middle <= specs.stop + specs.dt
        ):
            ends = [specs.start, specs.stop]
        if search.is_bounded[place] and high - low < 100 * (ends[1] - ends[0]):
            return np.array([low, high])
        return np.clip(ends, low, high)


def tidied(terrain: Terrain, best: Point) -> Point:
    """All values on a level tread act alike, so the plainest stands for them."""
    search, point = terrain.search, best.at.copy()
    for place, tread in terrain.treads.items():
        if tread.is_level and tread.width and tread.low <= point[place] <= tread.high:
            values = plainest_value(tread, search.trials.settings.specs.dt)
            allowed = np.clip(values, search.low[place], search.high[place])
            is_alike = (along(terrain.objective.outputs, point, place, allowed) == best.values).all(axis=1)
            if is_alike.any():
                point[place] = allowed[is_alike.argmax()]
    return Point(point, best.values)
