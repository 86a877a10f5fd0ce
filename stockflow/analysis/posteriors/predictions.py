"""What a set of draws predicts: for each observation, and as bands through time."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Iterator
from functools import cached_property
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.fitting.problem import Problem
from stockflow.analysis.fitting.series import Series
from stockflow.analysis.fitting.study import Part
from stockflow.errors import StockflowError, warn
from stockflow.program.layout import State
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.simulation.overrides import layered, resolved

if TYPE_CHECKING:
    import pandas as pd

_MOST_TIMES = 400


class Bands(NamedTuple):
    """Of one series. Each band has three rows: its lower end, the median and its upper end."""

    part: Part
    series: Series
    times: State
    fitted: State
    predicted: State
    is_continuous: bool  # or else the times are those of the observations


class Predictions:
    """`points` has a row for each draw."""

    def __init__(self, problem: Problem, points: State, seed: int) -> None:
        self.problem, self.points, self._seed = problem, points, seed

    def observations(self) -> State:
        """A new set for each draw."""
        return self.problem.scatter.draw(self._modelled, self._noise, self._generator())

    def table(self, level: float) -> pd.DataFrame:
        fitted, predicted = self._at_observations(level)
        columns = {"fitted": fitted[1], "fitted low": fitted[0], "fitted high": fitted[2]}
        return self.problem.table().assign(**columns, low=predicted[0], high=predicted[2])

    def bands(self, level: float) -> Iterator[Bands]:
        """A total, or a series whose trials or errors differ from row to row, has a value only at its observations."""
        fitted, predicted = self._at_observations(level)
        for part, series, span in self.problem.study.each_series():
            specs = part.trials.settings.specs
            is_alike = all(len(np.unique(numbers)) == 1 for numbers in (series.sigma, series.trials))
            if series.since is not None or series.times is None or not is_alike:
                times = np.full(len(series.values), specs.stop) if series.times is None else series.times
                yield Bands(part, series, times, fitted[:, span], predicted[:, span], False)
                continue
            steps = np.linspace(0, specs.steps, _MOST_TIMES + 1)
            steps = steps if part.trials.reads_between_steps() else np.unique(steps.round())
            read = part.trials.function(part.names, [series.name], steps, itemgetter(series.name))
            through_time = [
                # The same random numbers at every time keep the edges of a band smooth.
                self.problem.scatter.like(span.start, modelled, self._noise, self._generator())
                for modelled in read(self.points[:, part.places]).T
            ]
            means, draws = np.transpose(through_time, (1, 2, 0))
            times = specs.start + specs.dt * steps
            yield Bands(part, series, times, interval(means, level), interval(draws, level), True)

    def runs(self, experiment: str | None, options: dict[str, Any]) -> Ensemble:
        part = self._part(experiment)
        model: Any = part.trials.model
        values = part.trials.rounded(part.names, self.points[:, part.places])
        changed = resolved(model, options.get("overrides"))
        drawn = {name: column for name, column in zip(part.names, values.T, strict=True) if name not in changed}
        options = {**part.trials.options, **options, "overrides": layered(part.trials.overrides, changed)}
        return model.ensemble(drawn, members=len(values), **options)  # type: ignore[no-any-return]

    def _part(self, experiment: str | None) -> Part:
        parts = self.problem.study.parts
        for part in parts:
            if part.name == str(experiment) or (experiment is None and len(parts) == 1):
                return part
        names = ", ".join(f'"{part.name}"' for part in parts if part.name)
        cause = f"choose an experiment from {names}" if names else "there are no experiments to choose from"
        raise StockflowError(f"{self.problem.label}: {cause}")

    def _at_observations(self, level: float) -> tuple[State, State]:
        fitted, drawn = self.problem.scatter.means(self._modelled, self._noise), self.observations()
        intervals = interval(fitted, level), interval(drawn, level)
        if (failed := int(np.isnan(drawn).any(axis=1).sum())) > len(drawn) * (1 - level) / 10:  # enough to move them
            cause = f"in {failed:,} of {len(drawn):,} draws the run fails or has values that the likelihood forbids"
            warn(f"{self.problem.label}: {cause}, so the predictions leave those values out. Narrow the priors")
        return intervals

    @cached_property
    def _modelled(self) -> State:
        return self.problem.study.modelled(self.points[:, : self.problem.count])

    @property
    def _noise(self) -> State:
        return self.points[:, self.problem.count :]

    def _generator(self) -> np.random.Generator:
        return np.random.default_rng([self._seed, 3])


def interval(draws: State, level: float) -> State:
    """The lower end, median and upper end of each column, without its NaNs. Each is a draw, so counts stay whole."""
    if not (isinstance(level, numbers.Real) and 0 < level < 1):
        raise StockflowError(f"level must be between 0 and 1, such as 0.95, not {level!r}")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of a column with no numbers
        return np.nanquantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0, method="nearest")


def evenly_spaced(total: int, count: int) -> NDArray[np.intp]:
    """So many row numbers, with repeats if there are fewer rows."""
    return np.arange(count) * total // count
