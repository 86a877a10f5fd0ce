"""An objective near one point: the scale on which each parameter acts, its slopes, and its steps."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.searches.objectives import Batch, Objective
from stockflow.analysis.searches.search_space import Search
from stockflow.analysis.trials.discontinuities import Tread, tread_at, whole_number_tread
from stockflow.analysis.trials.evaluation import along
from stockflow.program.layout import State

_NUDGE = np.finfo(float).eps ** (1 / 3)  # the best relative step for a central difference
_LEAST, _WIDEST = 1e-30, 1e30  # the sizes between which a parameter's scale is sought
_RUNG = 30.0
_SUDDEN = 1e4  # a first response so far above the least detectable is the end of a plateau, not a slope


class Terrain:
    """A value says little of a parameter's scale: it may be 0, or a placeholder. So the scale is measured."""

    def __init__(self, search: Search, objective: Objective, point: State) -> None:
        self.search, self.objective, self.point = search, objective, point
        self.values = objective.at(point)
        width = np.where(search.is_bounded, search.high - search.low, np.inf)
        self.scale = np.where(point, abs(point), np.where(search.is_bounded, width, 1))
        self.nudges = _NUDGE * self.scale
        # A huge rate would stall an adaptive solver, and a huge transit time would fill the memory.
        is_risky = search.may_step | search.trials.settings.specs.is_adaptive
        self.reach = np.where(is_risky, 1e3, _WIDEST)  # as a multiple: how far to look across level ground
        self._least_nudges = 1e-3 * self.nudges
        self._is_idle = np.zeros(len(point), bool)
        is_level = self._measure_scales()
        self.scale = np.minimum(self.scale, width)
        self.treads: dict[int, Tread] = {}
        specs = search.trials.settings.specs
        for place in np.flatnonzero(search.is_timing | is_level).tolist():
            line = partial(along, objective.outputs, point, place)
            if search.is_shaping[place]:
                tread = whole_number_tread(line, point[place])
            else:
                tread = tread_at(line, point[place], specs, search.low[place], search.high[place])
            if tread is not None:
                self.treads[place] = tread
        self.is_flat = bool(self._is_idle.all()) and not self.treads  # no parameter has any effect

    def slopes(self, point: State, low: State, high: State, places: NDArray[np.intp]) -> State:
        """Outputs by the parameters at `places`."""
        nudges = np.maximum(_NUDGE * abs(point), self._least_nudges)
        return differences(self.objective.outputs, point, nudges, low, high, places)

    def overall_slopes(self) -> State:
        """Outputs by all parameters. The slope of a staircase is taken from this tread to its neighbours."""
        point, nudges, low, high = self.point, self.nudges.copy(), self.search.low.copy(), self.search.high.copy()
        for place, tread in self.treads.items():
            nudges[place] = tread.width or nudges[place]
            if np.isinf(tread.low):
                low[place] = point[place]
        return differences(self.objective.outputs, point, nudges, low, high, np.arange(len(nudges)))

    def at_bounds(self) -> list[str]:
        gaps = np.minimum(self.point - self.search.low, self.search.high - self.point)
        return self.search.names_where(gaps <= 0.1 * self.nudges)

    def _measure_scales(self) -> NDArray[np.bool_]:
        """Enlarge each nudge until the outputs answer to it. Gives the parameters for which they never gently do."""
        point, detectable = self.point, max(self.objective.detectable, 10 * self.objective.precision)
        nudges = np.where(point, self.nudges, _LEAST)
        limits = np.minimum(np.maximum(abs(point), 1) * self.reach, self.search.high - self.search.low)
        is_level, pending, rungs = np.zeros(len(point), bool), np.flatnonzero(~self.search.is_shaping), 1
        while len(pending):
            tried = np.minimum(nudges[pending, None] * _RUNG ** np.arange(rungs), limits[pending, None])
            responses, bends = self._responses(np.repeat(pending, rungs), tried.ravel()).reshape(2, -1, rungs)
            is_open = np.zeros(len(pending), bool)
            for row, place in enumerate(pending):
                if not (responses[row] >= detectable).any():
                    is_level[place] = tried[row, -1] >= limits[place] or np.isnan(responses[row]).any()
                    self._is_idle[place] = is_level[place] and not np.nansum(responses[row])
                    is_open[row], nudges[place] = not is_level[place], tried[row, -1] * _RUNG
                    continue
                rung = (responses[row] >= detectable).argmax()
                nudge, response, bend = tried[row, rung], responses[row, rung], bends[row, rung]
                if nudge == self.nudges[place]:
                    continue
                if np.isinf(response):  # the outputs are all 0, so they give nothing to compare with
                    continue
                if response > _SUDDEN * detectable:
                    is_level[place] = True
                    continue
                self.nudges[place] = self._least_nudges[place] = nudge
                telling = nudge * np.fmin(1e-2 / response, np.sqrt(1e-2 / bend))  # the move that changes them by 1%
                self.scale[place] = max(abs(point[place]), min(telling, 1e6 * nudge))
            pending, rungs = pending[is_open], 2 if self.search.trials.settings.specs.is_adaptive else 4
        return is_level

    def _responses(self, places: NDArray[np.intp], nudges: State) -> State:
        """The greatest relative change in an output for each nudge, up or down, and how far the two fail to cancel."""
        moves = np.eye(len(self.point))[places] * nudges[:, None]
        points = np.clip(self.point + np.vstack([moves, -moves]), self.search.low, self.search.high)
        changes = self.objective.outputs(points) - self.values
        changes = np.where(changes == 0, 0, changes / self.objective.sizes(self.values)).reshape(2, len(places), -1)
        is_inside = (abs(points - self.point).max(axis=1) > 0.99 * np.tile(nudges, 2)).reshape(2, -1).all(axis=0)
        bends = np.where(is_inside, abs(changes.sum(axis=0)).max(axis=1), 0)
        return np.array([np.fmax(*abs(changes).max(axis=2)), bends])


def differences(
    outputs: Batch, point: State, nudges: State, low: State, high: State, places: NDArray[np.intp]
) -> State:
    """Central differences, but one-sided at a bound or where one side is not finite."""
    moves = np.stack([np.minimum(nudges, high - point), -np.minimum(nudges, point - low)])[:, places]
    axes = np.eye(len(point))[places]
    values = outputs(np.vstack([point, *(point + axes * side[:, None] for side in moves)]))
    sides = values[1:].reshape(2, len(places), -1)
    is_usable = np.asarray(np.isfinite(sides).all(axis=2))
    sides, moves = np.where(is_usable[..., None], sides, values[0]), moves * is_usable
    return np.nan_to_num((sides[0] - sides[1]).T / (moves[0] - moves[1]), posinf=0, neginf=0)  # type: ignore[no-any-return]
