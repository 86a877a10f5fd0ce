"""The test of a minimum: no parameter, moved alone by any of many distances, may lower the cost."""

from __future__ import annotations

import numpy as np

from stockflow.analysis.searches.neighbourhood import Neighbourhood
from stockflow.analysis.searches.objectives import Point
from stockflow.program.layout import State

_NEAR = np.array([1e-5, 1e-3, 1e-2, 3e-2, 1e-1])  # of a parameter's scale: moves that are tried even uphill


class CoordinateSearch:
    """Each parameter moved alone, further and further both ways, until the cost rises."""

    best: Point
    beyond: State | None  # a point just downhill, at which the outputs are undefined

    def __init__(self, neighbourhood: Neighbourhood, start: Point) -> None:
        objective, count = neighbourhood.objective, len(start.at)
        stepped = {place for place, segment in neighbourhood.segments.items() if segment.width}
        places = [place for place in range(count) if place not in stepped]
        rays = [_Ray(neighbourhood, start, place, side) for place in places for side in (1, -1)]
        pending, attempts = rays, len(_NEAR)
        while pending := [ray for ray in pending if len(ray.ahead)]:
            batches = [ray.ahead[:attempts] for ray in pending]
            ends = np.cumsum([len(batch) for batch in batches])[:-1]
            for ray, values in zip(pending, np.split(objective.outputs(np.vstack(batches)), ends), strict=True):
                ray.take(values)
            attempts = 2
        self.best, self.beyond = start, None
        # The cost is flat in a parameter that can go far to one side without changing it.
        self.improved, self.is_flat = np.zeros((2, count), bool)
        for ray, opposite in zip(rays, (rays[number ^ 1] for number in range(len(rays))), strict=True):
            if ray.best is not start:
                self.improved[ray.place] = True
                self.best = ray.best if objective.gain(self.best.values, ray.best.values) > 0 else self.best
            self.is_flat[ray.place] |= ray.is_flat
            if ray.beyond is not None and not opposite.is_flat:
                self.beyond = ray.beyond


class _Ray:
    """The points to try for one parameter in one direction, nearest first."""

    def __init__(self, neighbourhood: Neighbourhood, start: Point, place: int, side: int) -> None:
        search, value = neighbourhood.search, start.at[place]
        self.objective, self.place, self.best = neighbourhood.objective, place, start
        self.beyond: State | None = None
        self.scale, self.origin = max(neighbourhood.scale[place], abs(value)), value
        self.limit = neighbourhood.reach[place] * max(self.scale, 1)
        decades = 10.0 ** np.append(np.arange(-0.5, 3, 0.5), np.arange(3, 31))
        shrunk = value / decades[(decades > 1) & (decades <= neighbourhood.reach[place])]
        values = [value + side * self.scale * np.append(_NEAR, decades), shrunk, [0]]
        specs = search.trials.settings.specs
        values.append(np.linspace(specs.start, specs.stop, 5))  # it may be a time, with no effect outside the run
        if search.is_bounded[place]:
            values.append(np.linspace(search.low[place], search.high[place], 17))
        targets = np.unique(np.clip(np.concatenate(values), search.low[place], search.high[place]))[::side]
        targets = targets[side * (targets - value) > 0]
        self.ahead = np.tile(start.at, (len(targets), 1))
        self.ahead[:, place] = targets
        self.is_flat = bool(len(targets)) and abs(targets[-1] - value) > 0.1 * self.scale
        self._taken = self._idle = 0

    def take(self, outputs: State) -> None:
        """Go on along the ray with the outputs at its next points."""
        points, self.ahead = self.ahead[: len(outputs)], self.ahead[len(outputs) :]
        for point, values in zip(points, outputs, strict=True):
            gain, distance = self.objective.gain(self.best.values, values), abs(point[self.place] - self.origin)
            if gain == -np.inf and not self._taken:
                self.beyond = point
            self._taken += 1
            self.is_flat &= not gain or (gain == -np.inf and distance > 1e3 * self.scale)
            if gain > 0:
                self.best, self._idle = Point(point, values), 0
            elif self.best.at[self.place] != self.origin:
                self._idle += 1
            is_uphill = gain < 0 and distance > 0.99 * _NEAR[-1] * self.scale
            if is_uphill or gain == -np.inf or self._idle > 5 or (not gain and distance > self.limit):
                self.ahead = self.ahead[:0]
                return
