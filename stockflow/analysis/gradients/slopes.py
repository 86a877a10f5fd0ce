"""A model's outputs and their slopes, as a function of one point."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stockflow.analysis.gradients.curve_points import Parameter, present_values
from stockflow.analysis.gradients.differences import Batch, differences, plain_runs
from stockflow.analysis.gradients.obstacles import STRUCTURAL, survey
from stockflow.analysis.gradients.tangent_runs import END, UNFINISHED, TangentRuns
from stockflow.analysis.trials.discontinuities import Segment, is_calendar_time, segment_at
from stockflow.analysis.trials.evaluation import Measure, Trials, along, is_key
from stockflow.program.layout import State

__all__ = ["END", "Sloped", "Slopes", "slopes_of_measures"]

_WIDE = 0.01  # of a parameter that acts in whole steps: its difference spans about this much, and at least a step
_UNEVEN = 2  # steps that differ in width are averaged over about this many to each side
_AGREEING = 1e-3  # of the greatest slope: a difference this close confirms it


class Sloped(NamedTuple):
    """Both are NaN where the run has failed or stopped."""

    values: State  # by output and step
    slopes: State  # by output, step and parameter


class Slopes:
    """Call it with a value for each of `names`. It can be pickled, but two threads must not call it at once.

    Each of `outputs` names one number. The `steps` rise, may end with `END`, and may have fractions if the trials
    read between steps. Whether a parameter acts in whole steps is tried at `start`, by default the present values.

    Attributes:
        obstacles: For each parameter whose slopes are differences, why it has no exact ones.
        doubts: The same for those that needed differences only at the point of the last call.
    """

    def __init__(
        self,
        trials: Trials,
        names: Sequence[Parameter],
        outputs: Sequence[str],
        steps: ArrayLike,
        start: State | None = None,
    ) -> None:
        self.trials, self.names, self.outputs = trials, list(names), list(outputs)
        self.steps = np.asarray(steps, float)
        self._start = start = present_values(trials, names) if start is None else np.array(start, float)
        found = survey(trials, names, start, outputs)
        self._why, self.doubts = found.obstacles, dict[str, str]()
        self._structural = [at for at, why in self._why.items() if why == STRUCTURAL]
        self._widths = {at: 1.0 for at in self._structural if start[at].is_integer()}
        self._least: dict[int, float] = {}  # a delay cannot be shorter than a step
        self._tangents: TangentRuns | None = None
        with np.errstate(all="ignore"):
            for at in found.timings:
                self._try_steps(at)
            self._directions = np.array([at for at in range(len(start)) if at not in self._why], np.intp)
            self._try_thresholds(found.thresholds)
            self._try_leaps([at for at in found.leaps if at not in self._why])
        self._tested = {*found.timings, *found.thresholds}.difference(self._why)

    @property
    def obstacles(self) -> dict[str, str]:
        return {str(self.names[at]): why for at, why in sorted(self._why.items())}

    @property
    def is_exact(self) -> bool:
        return not self._why

    @property
    def acting_on_tests(self) -> list[int]:
        """The places of parameters whose exact slopes leave out any move of a test from one step to another."""
        return sorted(self._tested)

    def __call__(self, point: State) -> Sloped:
        point, self.doubts = self.trials.rounded(self.names, point) if self.trials.grids else point, {}
        shape, places = (len(self.outputs), len(self.steps)), list(self._why)
        if len(places) == len(point):
            values, slopes = self._differences(point, sorted(places))
            return Sloped(values.reshape(shape), slopes.reshape(*shape, -1))
        values, exact, doubts = self._tangents_at(point)(point)
        if not places and not doubts:
            return Sloped(values, exact)
        if UNFINISHED in doubts.values() and not np.isfinite(plain := self._runs(point[None])).all():
            return Sloped(plain.reshape(shape), np.full((*shape, len(point)), np.nan))
        doubted = {at: why for lane, why in doubts.items() if (at := int(self._directions[lane])) not in self._why}
        self.doubts, places = {str(self.names[at]): why for at, why in doubted.items()}, [*places, *doubted]
        slopes = np.empty((*shape, len(point)))
        values, rough = self._differences(point, places)
        slopes[..., self._directions], slopes[..., places] = exact, rough.reshape(*shape, -1)
        return Sloped(values.reshape(shape), slopes)

    def exact(self, point: State) -> Sloped:
        """The same without differences: slopes that are not exact are NaN, and so are the values if none is."""
        point = self.trials.rounded(self.names, point) if self.trials.grids else point
        slopes = np.full((len(self.outputs), len(self.steps), len(point)), np.nan)
        if len(self._why) == len(point):
            return Sloped(slopes[..., 0], slopes)
        values, slopes[..., self._directions], doubts = self._tangents_at(point)(point)
        slopes[..., [*self._why, *self._directions[list(doubts)]]] = np.nan
        return Sloped(values, slopes)

    def over_whole_steps(self, at: int) -> State | None:
        """One parameter's differences at the start, across the jumps near it. None if it makes too few."""
        with np.errstate(all="ignore"):
            if (segment := self._segment(at, self._is_defined)) is None:
                return None
        return self._differences(self._start, [at], {at: self._width(at, segment)})[1][:, 0]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_runs"} | {"_tangents": None}

    @cached_property
    def _runs(self) -> Batch:
        runs = plain_runs(self.trials, self.names, self.outputs, self.steps)
        runs(self._start[None])  # after one good run, those that fail give NaN and not an error
        return runs

    @property
    def _is_defined(self) -> NDArray[np.bool_]:
        """For each column of the runs, at the start."""
        return np.isfinite(self._runs(self._start[None])[0])  # type: ignore[no-any-return]

    def _tangents_at(self, point: State) -> TangentRuns:
        if self._tangents is None or any(point[at] != self._made_at[at] for at in self._structural):
            self._tangents = TangentRuns(self.trials, self.names, point, self._directions, self.outputs, self.steps)
            self._made_at: State = point
        return self._tangents

    def _differences(
        self, point: State, places: list[int], widths: dict[int, float] | None = None
    ) -> tuple[State, State]:
        specs, low = self.trials.settings.specs, np.full(len(point), -np.inf)
        sizes = [specs.stop - specs.start if is_calendar_time(value, specs) else abs(value) or 1 for value in point]
        deltas = self.trials.precision ** (1 / 3) * np.array(sizes)
        for at, width in (widths or self._widths).items():
            deltas[at] = width
        for at, least in self._least.items():
            low[at] = point[at] if point[at] - deltas[at] < least else low[at]
        return differences(self._runs, point, deltas, low, np.full(len(point), np.inf), np.array(places))

    def _segment(self, at: int, columns: NDArray[np.bool_]) -> Segment | None:
        if not columns.any() or not np.isfinite(value := self._start[at]):
            return None
        line = partial(along, lambda points: self._runs(points)[:, columns], self._start, at)
        segment = segment_at(line, value, self.trials.settings.specs)
        if segment is None or not segment.width:
            return None
        is_near = np.isfinite(segment.high - segment.low) or abs(value - segment.middle) <= 2 * segment.width
        return segment if is_near else None

    def _width(self, at: int, segment: Segment) -> float:
        is_time = is_calendar_time(value := self._start[at], self.trials.settings.specs)
        width = segment.width * (1 if is_time else max(1, round(_WIDE * abs(value) / segment.width)))
        if segment.is_even:
            return width
        own = segment.high - segment.low
        return _UNEVEN * max(segment.width, own if np.isfinite(own) else 0, width / _UNEVEN)

    def _try_steps(self, at: int, columns: NDArray[np.bool_] | None = None) -> None:
        if at in self._structural:
            return
        segment = self._segment(at, self._is_defined if columns is None else columns)
        if segment and (segment.is_flat or segment.is_even):  # other jumps may be a solver's own error
            self._why[at], self._widths[at] = f"it acts in {segment.steps}", self._width(at, segment)
            if np.isinf(segment.low):
                self._least[at] = segment.high - segment.width

    def _try_thresholds(self, places: list[int]) -> None:
        """An output that a parameter reaches only by way of a test has an exact slope of 0, which would mislead."""
        if not places:
            return
        slopes = np.nan_to_num(self(self._start).slopes)
        curves = np.array([getattr(name, "curve", "") for name in self.names])
        for at in places:
            if curves[at] and not slopes[..., (own := curves == curves[at])].any():
                self._why.setdefault(at, "it may act only by way of a test")
                self._widths[at] = 5 * _WIDE * (abs(self._start[own]).max() or 1)
            elif not curves[at] and (is_flat := ~slopes[..., at].any(axis=1)).any():
                self._try_steps(at, np.repeat(is_flat, len(self.steps)) & self._is_defined)

    def _try_leaps(self, places: list[int]) -> None:
        if not places:
            return
        exact = np.nan_to_num(self(self._start).slopes[..., places])
        values, rough = self._differences(self._start, places)
        rough = np.nan_to_num(rough).reshape(exact.shape)
        noise = 10 * self.trials.precision ** (2 / 3) * abs(np.nan_to_num(values)).reshape(exact.shape[:2]).max(axis=1)
        allowed = (
            _AGREEING * abs(rough).max(axis=1) + noise[:, None] / np.where(self._start, abs(self._start), 1)[places]
        )
        for at in np.array(places)[(abs(exact - rough).max(axis=1) > allowed).any(axis=0)].tolist():
            self._why[at] = "it moves the time at which a maximum leaps from one hill to another"


def slopes_of_measures(
    trials: Trials, names: Sequence[str], measures: Sequence[Measure], time: float | None, start: State
) -> Callable[[State], State] | None:
    """The exact slopes of `Trials.measure_function`, with a row for each measure. None if one is a Python function."""
    if not all(map(is_key, measures)):
        return None
    step = END if time is None else trials.step_at(time, quiet=True)
    made = cache(partial(Slopes, trials, names, list(map(trials.scalar, measures)), [step], start))
    return lambda point: made().exact(point).slopes[:, 0]
