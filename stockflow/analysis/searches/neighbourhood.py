"""An objective near one point: the scale on which each parameter acts, its slopes, and its jumps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.gradients.differences import differences
from stockflow.analysis.searches.objectives import Objective
from stockflow.analysis.searches.search_space import SearchSpace
from stockflow.analysis.trials.discontinuities import Segment, integer_segment, segment_at
from stockflow.analysis.trials.evaluation import along
from stockflow.program.layout import State

_RELATIVE_STEP = np.finfo(float).eps ** (1 / 3)  # the best relative step for a central difference
_LEAST, _WIDEST = 1e-30, 1e30  # the sizes between which a parameter's scale is sought
_GROWTH = 30.0  # the ratio between successive trial perturbations
_SUDDEN = 1e4  # a first response so far above the least detectable is the end of a plateau, not a slope


class Neighbourhood:
    """A value says little of a parameter's scale: it may be 0, or a placeholder. So the scale is measured."""

    def __init__(self, search: SearchSpace, objective: Objective, point: State) -> None:
        self.search, self.objective, self.point = search, objective, point
        self.values = objective.at(point)
        width = np.where(search.is_bounded, search.high - search.low, np.inf)
        self.scale = np.where(point, abs(point), np.where(search.is_bounded, width, 1))
        self.deltas = _RELATIVE_STEP * self.scale
        # A huge rate would stall an adaptive solver, and a huge transit time would fill the memory.
        is_risky = search.may_step | search.trials.settings.specs.is_adaptive
        self.reach = np.where(is_risky, 1e3, _WIDEST)  # in scales: how far to look where the cost is flat
        self._least_deltas = 1e-3 * self.deltas
        self._is_idle = np.zeros(len(point), bool)
        is_flat = self._measure_scales()
        self.scale = np.minimum(self.scale, width)
        self.segments: dict[int, Segment] = {}
        specs = search.trials.settings.specs
        for place in np.flatnonzero(search.is_timing | is_flat).tolist():
            line = partial(along, objective.outputs, point, place)
            if search.is_structural[place]:
                segment = integer_segment(line, point[place])
            else:
                segment = segment_at(line, point[place], specs, search.low[place], search.high[place])
            if segment is not None:
                self.segments[place] = segment
        self.is_constant = bool(self._is_idle.all()) and not self.segments  # no parameter has any effect

    def slopes(self, point: State, low: State, high: State, places: NDArray[np.intp]) -> State:
        """The Jacobian of the outputs with respect to the parameters at `places`."""
        deltas = np.maximum(_RELATIVE_STEP * abs(point), self._least_deltas)
        return self._slopes(point, deltas, low, high, places)

    def overall_slopes(self) -> State:
        """The whole Jacobian. For a parameter that acts in steps, the difference spans the neighbouring segments."""
        point, deltas, low, high = self.point, self.deltas.copy(), self.search.low.copy(), self.search.high.copy()
        for place, segment in self.segments.items():
            deltas[place] = segment.width or deltas[place]
            if np.isinf(segment.low):
                low[place] = point[place]
        return self._slopes(point, deltas, low, high, np.arange(len(deltas)), list(self.segments))

    def smooth_bounds(self, point: State | None = None) -> tuple[State, State]:
        """Bounds that keep the solver between jumps, around this point or another."""
        point = self.point if point is None else point
        low, high = self.search.low.copy(), self.search.high.copy()
        for place, segment in self.segments.items():
            value = point[place]
            if segment.is_flat:
                ends = value, value
            elif segment.low <= value <= segment.high:
                ends = segment.low, segment.high
            else:
                ends = value - 0.499 * segment.width, value + 0.499 * segment.width
            low[place], high[place] = max(low[place], ends[0]), min(high[place], ends[1])
        return low, high

    def at_bounds(self) -> list[str]:
        gaps = np.minimum(self.point - self.search.low, self.search.high - self.point)
        return self.search.names_where(gaps <= 0.1 * self.deltas)

    def _slopes(
        self,
        point: State,
        deltas: State,
        low: State,
        high: State,
        places: NDArray[np.intp],
        stepped: Sequence[int] = (),
    ) -> State:
        """They are exact where they can be, and differences for the rest and for the `stepped`."""
        slopes, jacobian = np.full((len(self.values), len(places)), np.nan), self.objective.jacobian
        if jacobian is not None:
            slopes = np.where(np.isin(places, stepped), np.nan, jacobian(point)[:, places])
        if (is_lacking := ~np.isfinite(slopes).all(axis=0)).any():
            _, rough = differences(self.objective.outputs, point, deltas, low, high, places[is_lacking])
            slopes[:, is_lacking] = np.nan_to_num(rough, posinf=0, neginf=0)
        return slopes

    def _measure_scales(self) -> NDArray[np.bool_]:
        """Enlarge each perturbation until the outputs respond. Flags the parameters with no smooth response."""
        point, detectable = self.point, max(self.objective.detectable, 10 * self.objective.precision)
        deltas = np.where(point, self.deltas, _LEAST)
        limits = np.minimum(np.maximum(abs(point), 1) * self.reach, self.search.high - self.search.low)
        is_flat, pending, attempts = np.zeros(len(point), bool), np.flatnonzero(~self.search.is_structural), 1
        while len(pending):
            tried = np.minimum(deltas[pending, None] * _GROWTH ** np.arange(attempts), limits[pending, None])
            responses, curvatures = self._responses(np.repeat(pending, attempts), tried.ravel()).reshape(
                2, -1, attempts
            )
            is_open = np.zeros(len(pending), bool)
            for row, place in enumerate(pending):
                if not (responses[row] >= detectable).any():
                    is_flat[place] = tried[row, -1] >= limits[place] or np.isnan(responses[row]).any()
                    self._is_idle[place] = is_flat[place] and not np.nansum(responses[row])
                    is_open[row], deltas[place] = not is_flat[place], tried[row, -1] * _GROWTH
                    continue
                attempt = (responses[row] >= detectable).argmax()
                delta, response, curvature = tried[row, attempt], responses[row, attempt], curvatures[row, attempt]
                if delta == self.deltas[place]:
                    continue
                if np.isinf(response):  # the outputs are all 0, so they give nothing to compare with
                    continue
                if response > _SUDDEN * detectable:
                    is_flat[place] = True
                    continue
                self.deltas[place] = self._least_deltas[place] = delta
                effective = delta * np.fmin(
                    1e-2 / response, np.sqrt(1e-2 / curvature)
                )  # the move that changes them by 1%
                self.scale[place] = max(abs(point[place]), min(effective, 1e6 * delta))
            pending, attempts = pending[is_open], 2 if self.search.trials.settings.specs.is_adaptive else 4
        return is_flat

    def _responses(self, places: NDArray[np.intp], deltas: State) -> State:
        """The greatest relative change in an output for each perturbation, up or down, and the second difference."""
        moves = np.eye(len(self.point))[places] * deltas[:, None]
        points = np.clip(self.point + np.vstack([moves, -moves]), self.search.low, self.search.high)
        changes = self.objective.outputs(points) - self.values
        changes = np.where(changes == 0, 0, changes / self.objective.sizes(self.values)).reshape(2, len(places), -1)
        is_inside = (abs(points - self.point).max(axis=1) > 0.99 * np.tile(deltas, 2)).reshape(2, -1).all(axis=0)
        curvatures = np.where(is_inside, abs(changes.sum(axis=0)).max(axis=1), 0)
        return np.array([np.fmax(*abs(changes).max(axis=2)), curvatures])
