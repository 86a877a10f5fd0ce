"""A model's outputs and their slopes, as a function of one point."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stockflow.analysis.gradients.curve_points import Parameter, present_values
from stockflow.analysis.gradients.differences import Batch, differences, plain_runs, sizes_of
from stockflow.analysis.gradients.jumps import WIDE, Jumps, Obstacle
from stockflow.analysis.gradients.obstacles import STRUCTURAL, survey
from stockflow.analysis.gradients.tangent_runs import END, UNFINISHED, TangentRuns
from stockflow.analysis.trials.evaluation import Measure, Trials, is_key
from stockflow.program.layout import State

__all__ = ["END", "Sloped", "Slopes", "slopes_of_measures"]


class Sloped(NamedTuple):
    """Both are NaN where the run has failed or stopped."""

    values: State  # by output and step
    slopes: State  # by output, step and parameter


class Slopes:
    """Call it with a value for each of `names`. It can be pickled, but two threads must not call it at once.

    Each of `outputs` names one number. The `steps` rise, may end with `END`, and may have fractions if the trials
    read between steps. Whether a parameter acts in whole steps is tried at `start`, by default the present values.
    Round values often lie exactly on a kink. With `minds_kinks`, each call makes two more runs to allow for that.

    Attributes:
        doubts: For each parameter that needed differences only at the point of the last call, why.
    """

    def __init__(
        self,
        trials: Trials,
        names: Sequence[Parameter],
        outputs: Sequence[str],
        steps: ArrayLike,
        start: State | None = None,
        *,
        minds_kinks: bool = False,
    ) -> None:
        self._minds_kinks = minds_kinks
        self.trials, self.names, self.outputs = trials, list(names), list(outputs)
        self.steps, self.doubts = np.asarray(steps, float), dict[str, str]()
        self._start = self._made_at = present_values(trials, names) if start is None else np.array(start, float)
        self._shape = len(self.outputs), len(self.steps), len(self.names)
        self._survey = found = survey(trials, names, self._start, outputs)
        self._structural = [at for at, reason in found.obstacles.items() if reason == STRUCTURAL]
        self._directions = np.array([at for at in range(len(names)) if at not in found.obstacles], np.intp)
        self._tangents: TangentRuns | None = None

    @property
    def obstacles(self) -> dict[str, str]:
        """For each parameter whose slopes are differences, why it has no exact ones."""
        return {str(self.names[at]): each.reason for at, each in sorted(self._obstacles.items())}

    @property
    def is_exact(self) -> bool:
        return not self._obstacles

    def __call__(self, point: State) -> Sloped:
        point, self.doubts = self.trials.rounded(self.names, point) if self.trials.grids else point, {}
        places, obstacles = list(self._obstacles), self._obstacles
        slopes, doubts = np.empty(self._shape), dict[int, str]()
        if len(places) < len(point):
            (values, slopes), doubts = self._with_tangents(point)
        if not places and not doubts:
            return Sloped(values, slopes)
        if UNFINISHED in doubts.values() and not np.isfinite(plain := self._runs(point[None])).all():
            return Sloped(plain.reshape(self._shape[:2]), np.full(self._shape, np.nan))
        places += (doubted := [at for at in doubts if at not in obstacles])
        self.doubts = {str(self.names[at]): doubts[at] for at in doubted}
        deltas = self.trials.precision ** (1 / 3) * sizes_of(point, self.trials.settings.specs)
        low, high = np.full(len(point), -np.inf), np.full(len(point), np.inf)
        for at, (_, move, least) in obstacles.items():
            deltas[at] = move or deltas[at]
            low[at] = point[at] if point[at] - deltas[at] < least else -np.inf
        values, rough = differences(self._runs, point, deltas, low, high, np.array(places))
        slopes[..., places] = rough.reshape(*self._shape[:2], -1)
        return Sloped(values.reshape(self._shape[:2]), slopes)

    def exact(self, point: State) -> Sloped:
        """For a caller that takes its own differences. Slopes are NaN for a parameter that has no exact ones, or that
        may move a test from one step to another. If all are, so are the values."""
        found = self._survey
        lacking = {*found.obstacles, *found.timings, *found.thresholds, *self._leaps}
        if len(lacking) == len(point):
            return Sloped(np.full(self._shape[:2], np.nan), np.full(self._shape, np.nan))
        sloped, doubts = self._with_tangents(self.trials.rounded(self.names, point))
        sloped.slopes[..., [*lacking, *doubts]] = np.nan
        return sloped

    def strays(self, exact: State, share: float) -> dict[str, float]:
        """As `Jumps.strays`, among the parameters that have exact slopes and yet act on tests."""
        places = self._constants([*self._survey.timings, *self._survey.thresholds], self._obstacles)
        with np.errstate(all="ignore"):
            found = self._jumps.strays(places, exact[None], share) if places else {}
        return {str(self.names[at]): wide for at, wide in found.items()}

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name not in ("_runs", "_jumps")}
        return kept | {"_tangents": None}

    @cached_property
    def _runs(self) -> Batch:
        runs = plain_runs(self.trials, self.names, self.outputs, self.steps)
        runs(self._start[None])  # after one good run, those that fail give NaN and not an error
        return runs

    @cached_property
    def _jumps(self) -> Jumps:
        return Jumps(self.trials, self._runs, self._start)

    @cached_property
    def _leaps(self) -> dict[int, Obstacle]:
        places = [at for at in self._survey.leaps if at not in self._survey.obstacles]
        return self._jumps.leaping(places, self._exact_at_start()) if places else {}

    @cached_property
    def _obstacles(self) -> dict[int, Obstacle]:
        surveyed, start = self._survey, self._start
        found = {
            at: Obstacle(reason, float(at in self._structural and start[at].is_integer()))
            for at, reason in surveyed.obstacles.items()
        }
        with np.errstate(all="ignore"):
            # One that has no exact slope anyway may still need a move of whole steps.
            for at in self._constants([*surveyed.timings, *(at for at in surveyed.thresholds if at in found)], {}):
                if at not in self._structural and (stepped := self._jumps.whole_steps(at)):
                    found[at] = stepped
            found |= self._behind_tests([at for at in (*surveyed.timings, *surveyed.thresholds) if at not in found])
        return self._leaps | found

    def _behind_tests(self, places: list[int]) -> dict[int, Obstacle]:
        if not places:
            return {}
        exact = self._exact_at_start()
        is_flat = np.repeat(~exact.reshape(self._shape).any(axis=1), len(self.steps), axis=0)
        found = self._jumps.hidden_by_tests(self._constants(places, {}), is_flat)
        found |= self._jumps.finely_stepped(self._constants(places, found), exact)
        # Each move of a curve's point is compiled, so there is no search for its jumps.
        curves = np.array([getattr(name, "curve", "") for name in self.names])
        for at in (at for at in places if curves[at]):
            if is_flat[:, own := curves == curves[at]].all():
                move = 5 * WIDE * (abs(self._start[own]).max() or 1)
                found[at] = Obstacle("it may act only by way of a test", move)
        return found

    def _constants(self, places: list[int], known: dict[int, Obstacle]) -> list[int]:
        return [at for at in places if at not in known and isinstance(self.names[at], str)]

    def _exact_at_start(self) -> State:
        return np.nan_to_num(self._with_tangents(self._start)[0].slopes).reshape(-1, len(self.names))

    def _with_tangents(self, point: State) -> tuple[Sloped, dict[int, str]]:
        """It also gives the doubts about them, by place."""
        if self._tangents is None or any(point[at] != self._made_at[at] for at in self._structural):
            self._tangents = TangentRuns(self.trials, self.names, point, self._directions, self.outputs, self.steps)
            self._made_at = point.copy()
        values, slopes, doubts = found = self._tangents(point)
        for lane, (mean, is_kink) in self._tangents.at_kinks(point, found).items() if self._minds_kinks else ():
            slopes[..., lane] = mean
            doubts |= {lane: "the output has a kink at this value"} if is_kink and lane not in doubts else {}
        if len(self._directions) < len(point):
            slopes, along = np.full(self._shape, np.nan), slopes
            slopes[..., self._directions] = along
        return Sloped(values, slopes), {int(self._directions[lane]): reason for lane, reason in doubts.items()}


def slopes_of_measures(
    trials: Trials,
    names: Sequence[str],
    measures: Sequence[Measure],
    time: float | None,
    start: State,
    *,
    minds_kinks: bool = False,
) -> Callable[[State], State] | None:
    """As `Slopes.exact`, for `Trials.measure_function`, with a row for each measure. None if one is a function."""
    if not all(map(is_key, measures)):
        return None
    step = END if time is None else trials.step_at(time, quiet=True)
    made = cache(
        partial(Slopes, trials, names, list(map(trials.scalar, measures)), [step], start, minds_kinks=minds_kinks)
    )
    return lambda point: made().exact(point).slopes[:, 0]
