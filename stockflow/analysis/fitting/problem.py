"""The statistical problem that a fit and a sampler share: the likelihood of the observations, by parameter."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from stockflow.analysis.fitting.likelihoods import Choices, Likelihoods
from stockflow.analysis.fitting.parameter_names import ParameterNames
from stockflow.analysis.fitting.scatter import Scatter
from stockflow.analysis.fitting.study import Study
from stockflow.analysis.trials.evaluation import Parameters, TrialOptions, limits_of
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.overrides import Overrides
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    import pandas as pd


class Problem:
    """A point has a value for each of `names`: first the `count` that are the model's, and then the noise parameters.

    It can be pickled, though `by_parameter` then no longer works.

    Attributes:
        low, high: The bounds of each parameter: those that were given, or else its natural ones.
        start: The guess or the model's value, and for a noise parameter what suits the residuals there.
    """

    def __init__(self, study: Study, scatter: Scatter, names: ParameterNames | None = None) -> None:
        self.study, self.scatter, self._names, self.label = study, scatter, names, study.label
        search = study.search
        self.names, self.count = search.names + scatter.names, len(search.names)
        given = [names.bounds(name) if names else None for name in scatter.names]
        limits = [limits_of(self.label, *pair) for pair in zip(scatter.names, given, strict=True)]
        low, high = np.reshape(limits, (-1, 2)).T
        self.low, self.high = np.append(search.low, np.maximum(low, 0)), np.append(search.high, high)
        self.start = np.append(search.start, self.rough_noise(study.modelled(search.start[None])[0]))
        for place, name in enumerate(scatter.names, self.count):
            if self.high[place] <= 0:
                raise StockflowError(f'{self.label}: "{name}" is positive, so its bounds leave it no value')
            if (guess := names.guess(name) if names else None) is not None:
                if not (guess > 0 and self.low[place] <= guess <= self.high[place]):
                    raise StockflowError(f'{self.label}: the guess for "{name}" must be positive and within its bounds')
                self.start[place] = guess

    @classmethod
    def of(
        cls,
        model: Blueprint,
        parameters: Parameters,
        observed: Any,
        likelihood: Likelihoods,
        options: TrialOptions,
        *,
        sigma: Overrides | None = None,
        guess: Overrides | None = None,
        separate: Iterable[Any] | None = None,
        iterations: int | None = None,
    ) -> Problem:
        """The arguments are those of `model.fit`. Noise parameters may be among `parameters`, and need not be."""
        names = ParameterNames(model, parameters, guess, separate)
        study = Study(model, names, observed, options, sigma, Choices(model, likelihood), iterations)
        scatter = Scatter(study, names)
        names.require_all_known()
        _require_known_trials(study)
        return cls(study, scatter, names)

    def by_parameter(self, given: Mapping[Any, Any]) -> dict[str, Any]:
        """What a dict, such as one of priors, gives for each parameter under any of its names, or else None."""
        assert self._names is not None
        return {name: self._names.pick(given, name) for name in self.names}

    @property
    def obstacles(self) -> dict[str, str]:
        """For each parameter whose slopes are differences, why it has no exact ones."""
        return {name: why for part in self.study.parts for name, why in part.slopes.obstacles.items()}

    def log_likelihood(self, points: State) -> State:
        """Of each row, run as an ensemble. It is -inf where the observations are impossible or the run fails."""
        return np.asarray(self.pointwise(points).sum(axis=1))

    def pointwise(self, points: State) -> State:
        """A row for each point, and a column for each observation."""
        return self.scatter.pointwise(self.study.modelled(points[:, : self.count]), points[:, self.count :])

    def with_gradient(self, point: State, run: tuple[State, State] | None = None) -> tuple[float, State]:
        """The log likelihood of one point, and its gradient. They are -inf and zeros where either is not finite."""
        modelled, slopes = run or self.study.sloped(point[: self.count])
        with np.errstate(all="ignore"):
            total, by_modelled, by_noise = self.scatter.sloped(modelled, point[self.count :])
            gradient = np.concatenate([by_modelled.dot(slopes), by_noise])
            is_finite = math.isfinite(total + sum(gradient.tolist()))
        return (float(total), gradient) if is_finite else (-np.inf, np.zeros(len(point)))

    def expected(self, points: State) -> State:
        """The modelled counterpart of each observation, with a row for each point."""
        return self.scatter.means(self.study.modelled(points[:, : self.count]), points[:, self.count :])

    def draw(self, points: State, generator: np.random.Generator) -> State:
        """A new set of observations for each point."""
        return self.scatter.draw(self.study.modelled(points[:, : self.count]), points[:, self.count :], generator)

    def table(self) -> pd.DataFrame:
        return self.study.table()

    def redrawn(self, point: State, generator: np.random.Generator) -> Problem:
        """The same problem with new observations, drawn at a point and cut off at the limits of their series."""
        twin, values = copy.copy(self), self.draw(point[None], generator)[0]
        sides = np.zeros(len(values))
        for _, series, span in self.study.each_series():
            for side, loosest in ((-1, np.min), (1, np.max)):
                if (is_own := series.sides == side).any():
                    limits = np.where(is_own, series.values, loosest(series.values[is_own]))
                    is_beyond = side * (values[span] - limits) >= 0
                    values[span][is_beyond], sides[span][is_beyond] = limits[is_beyond], side
        twin.scatter = self.scatter.of_values(values, sides)
        return twin

    def rough_noise(self, modelled: State) -> State:
        """Noise parameters of about the right size for these modelled values."""
        noise = np.array([{"sigma": 1.0, "dispersion": 5.0, "df": 4.0}[kind] for kind in self.scatter.kinds])
        spreads, gaps = self.scatter.spreads(modelled, noise), self.study.values - modelled
        for number in (number for number, kind in enumerate(self.scatter.kinds) if kind == "sigma"):
            own = self.scatter.columns_of(number)
            with np.errstate(all="ignore"):
                is_relative = self.scatter.spreads(2 * modelled, noise)[own] != spreads[own]
                errors = np.where(is_relative, np.log1p(gaps / modelled)[own] * modelled[own], gaps[own]) / spreads[own]
            errors = errors[np.isfinite(errors)]
            noise[number] = np.sqrt(np.mean(errors**2)) if errors.any() else 1
        return np.asarray(np.clip(noise, self.low[self.count :], self.high[self.count :]))

    def require_finite(self, point: State, where: str = "at the starting values", advice: str = "Give a guess") -> None:
        """Raise an error that names the first observation that is impossible at this point, if there is one."""
        modelled = self.study.modelled(point[None, : self.count])[0]
        is_wrong = ~np.isfinite(self.scatter.pointwise(modelled, point[self.count :]))
        for part, series, span in self.study.each_series():
            for row in np.flatnonzero(is_wrong[span])[:1]:
                trials, values, value = part.trials, part.named(point), modelled[span][row]
                trials.simulation(values).run()  # it may have an error of its own to raise
                when = "" if series.times is None else f" at {internal.clock(trials.model).named(series.times[row])}"
                cause = f"the model gives {value:g}{when}, where {series.values[row]:g} was observed"
                if (stop := trials.stop_at(values)) is not None and np.isnan(value):
                    cause = f'the run stops early, at {stop[1]}, by the stop condition "{stop[0]}"'
                elif not np.isnan(series.trials[row]) and value > 1:
                    cause, advice = f"{cause}. The variable of a binomial is a probability", "Divide it by the trials"
                raise StockflowError(
                    f'{trials.label}: {where}, the likelihood of "{series.name}" is not finite: {cause}. {advice}'
                )

    def detached(self) -> Problem:
        """The same problem for a copy of the model, for a result to keep."""
        twin = copy.copy(self)
        twin.study, twin._names = self.study.detached(), None
        return twin


def _require_known_trials(study: Study) -> None:
    """Trials are data, so a variable that gives them must not move with the parameters."""
    for part, series, _ in study.each_series():
        key, trials = series.likelihood and series.likelihood.trials, part.trials
        if not (isinstance(key, str) and key in trials.model):
            continue
        start, steps = study.search.start[part.places], part.observations.steps
        points = start + np.vstack([0 * start, np.diag(0.01 * np.where(start, start, 1))])
        steps = np.append(steps[np.isfinite(steps)], trials.settings.specs.steps)
        values = trials.function(part.names, [key], np.unique(steps), itemgetter(key))(points).reshape(len(points), -1)
        for place in np.flatnonzero((abs(values[1:] - values[0]) > 1e-4).any(axis=1))[:1]:
            raise StockflowError(
                f'{trials.label}: "{key}" gives the trials of "{series.name}", so it must be known, but it depends '
                f'on "{part.names[place]}". Give the trials as a column of another name'
            )
