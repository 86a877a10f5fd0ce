"""How all the observations of a study scatter about their modelled values, given the noise parameters."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.fitting.distributions import LIMITLESS, Array, Distribution
from stockflow.analysis.fitting.likelihoods import distribution_of
from stockflow.analysis.fitting.parameter_names import ParameterNames
from stockflow.analysis.fitting.series import Series
from stockflow.analysis.fitting.study import Part, Study
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.overrides import locate

_USUAL_DF = 4.0  # few data sets can tell the degrees of freedom, and this many gives outliers little weight
_MET = 1e-6  # a deviance residual that is as good as 0
_FIXED = -1  # in place of the number of a noise parameter


class _Block(NamedTuple):
    """The observations that have one distribution, and are all exact or all limits."""

    distribution: Distribution
    columns: NDArray[np.intp]
    values: State
    is_upper: NDArray[np.bool_] | None  # None if the values are exact
    sources: NDArray[np.intp]  # by argument of the distribution and observation: a noise parameter, or _FIXED
    factors: State  # on that parameter, or else the fixed number
    shares: State  # the slope of each argument by each noise parameter, by argument, observation and parameter


class Scatter:
    """`modelled` and `noise` may have a row for each of many points, except where a method says otherwise.

    With `weights`, all errors are normal or lognormal, and their sigmas are one unknown multiple of those given.
    That is what least squares assumes.
    """

    def __init__(self, study: Study, names: ParameterNames | None, weights: Distribution | None = None) -> None:
        self.names: list[str] = []
        self.kinds: list[str] = []  # "sigma", "dispersion" or "df"
        groups: dict[Distribution, list[tuple[Array, ...]]] = {}
        for part, series, span in study.each_series():
            if weights is not None:
                self.names, self.kinds, distribution = ["sigma"], ["sigma"], weights
                arguments = [(0, study.sigma[span])]
            else:
                assert names is not None and series.likelihood is not None
                distribution = distribution_of(series.likelihood)
                arguments = [self._argument(names, part, series, kind) for kind in distribution.noise]
                arguments += [(_FIXED, series.trials)] * (series.likelihood.distribution == "binomial")
            shape = len(arguments), len(series.values)
            sources = np.array([np.full(shape[1], source) for source, _ in arguments], np.intp).reshape(shape)
            factors = np.array([np.broadcast_to(factor, shape[1]) for _, factor in arguments], float).reshape(shape)
            groups.setdefault(distribution, []).append((np.arange(span.start, span.stop), sources, factors))
        self._groups = {
            distribution: [np.hstack(arrays) for arrays in zip(*parts, strict=True)]
            for distribution, parts in groups.items()
        }
        self._take(study.values, study.sides)

    def of_values(self, values: State, sides: State) -> Scatter:
        """The same scatter, of other observations at the same places."""
        twin = copy.copy(self)
        twin._take(values, sides)
        return twin

    def _take(self, values: State, sides: State) -> None:
        self.values, self.sides, self._blocks = values, sides, list[_Block]()
        for distribution, (columns, sources, factors) in self._groups.items():
            for is_limit in (False, True):
                if (own := (sides[columns] != 0) == is_limit).any():
                    at, is_upper = columns[own], sides[columns[own]] > 0 if is_limit else None
                    shares = (sources[:, own, None] == np.arange(len(self.names))) * factors[:, own, None]
                    self._blocks.append(
                        _Block(distribution, at, values[at], is_upper, sources[:, own], factors[:, own], shares)
                    )

    def pointwise(self, modelled: State, noise: State) -> State:
        """The log likelihood of each observation, which is -inf where it is impossible or the run failed."""
        found = np.empty(modelled.shape)
        with np.errstate(all="ignore"):
            for block, m, shape in self._each(modelled, noise):
                found[..., block.columns] = _log_density(block, m, shape)
        return np.where(np.isnan(found), -np.inf, found)

    def sloped(self, modelled: State, noise: State) -> tuple[float, State, State]:
        """At one point: the log likelihood, and its slopes by each modelled value and by each noise parameter.

        A sampler calls it for every step, so it is sparing of calls to NumPy, whose warnings the caller silences.
        """
        total, by_modelled, by_noise = 0.0, np.empty(len(modelled)), np.zeros(len(noise))
        pool = np.array([*map(_usable, noise.tolist()), 1.0])
        for block in self._blocks:
            m, shape = block.distribution.possible(modelled[block.columns]), pool[block.sources] * block.factors
            own, by_modelled[block.columns], *slopes = _sloped(block, m, list(shape))
            total += own
            for number, slope in enumerate(slopes):
                by_noise += slope.dot(block.shares[number])
        return total, by_modelled, by_noise

    def residuals(self, modelled: State, noise: State) -> State:
        """Deviance residuals: each has the sign of observed less fitted, and the size of a standard normal error."""
        found = np.empty(modelled.shape)
        with np.errstate(all="ignore"):
            for block, m, shape in self._each(modelled, noise):
                if block.is_upper is None:
                    signs = np.sign(block.values - block.distribution.mean(m, *shape))
                    shortfall = block.distribution.shortfall(block.values, m, *shape)
                else:
                    signs, shortfall = self.sides[block.columns], -_log_density(block, m, shape)
                found[..., block.columns] = signs * np.sqrt(2 * np.maximum(shortfall, 0))
        return found

    def residual_slopes(self, modelled: State, noise: State) -> State:
        """At one point: the slope of each deviance residual by its modelled value."""
        with np.errstate(all="ignore"):
            # The formula is 0 / 0 where an observation is met, so there it is taken just to one side.
            is_met = (abs(self.residuals(modelled, noise)) < _MET) & (self.sides == 0)
            beside = np.where(is_met, modelled + 10 * _MET * self.spreads(modelled, noise), modelled)
            residuals = self.residuals(beside, noise)
            return np.where((residuals == 0) & (self.sides != 0), 0, -self.sloped(beside, noise)[1] / residuals)

    def means(self, modelled: State, noise: State) -> State:
        """The modelled values as they compare with observations: for a binomial, probability times trials."""
        return self._gathered("mean", modelled, noise)

    def spreads(self, modelled: State, noise: State) -> State:
        return self._gathered("spread", modelled, noise)

    def draw(self, modelled: State, noise: State, generator: np.random.Generator) -> State:
        """New observations, none of them cut off at a limit. They are NaN where the run failed."""
        return self._gathered("draw", modelled, noise, generator)

    def like(self, column: int, modelled: State, noise: State, generator: np.random.Generator) -> tuple[State, State]:
        """The mean and a new observation for each point's one modelled value, if it were observed as that column is."""
        block = next(block for block in self._blocks if column in block.columns)
        [at], pool = np.flatnonzero(block.columns == column), np.column_stack([noise, np.ones(len(noise))])
        shape = (pool[:, block.sources[:, at]] * block.factors[:, at]).T
        with np.errstate(all="ignore"):
            m = block.distribution.possible(modelled)
            return block.distribution.mean(m, *shape), block.distribution.draw(generator, m, *shape)

    def columns_of(self, number: int) -> NDArray[np.intp]:
        """The observations that a noise parameter applies to."""
        return np.concatenate([block.columns[(block.sources == number).any(axis=0)] for block in self._blocks])

    def _gathered(self, method: str, modelled: State, noise: State, *first: object) -> State:
        found = np.empty(modelled.shape)
        with np.errstate(all="ignore"):
            for block, m, shape in self._each(modelled, noise):
                found[..., block.columns] = getattr(block.distribution, method)(*first, m, *shape)
        return found

    def _each(self, modelled: State, noise: State) -> Iterator[tuple[_Block, State, list[State]]]:
        pool = np.concatenate([noise, np.ones((*noise.shape[:-1], 1))], axis=-1)
        pool = np.reshape(list(map(_usable, pool.ravel().tolist())), pool.shape)
        for block in self._blocks:
            shape = [
                pool[..., sources] * factors for sources, factors in zip(block.sources, block.factors, strict=True)
            ]
            yield block, block.distribution.possible(modelled[..., block.columns]), shape

    def _argument(self, names: ParameterNames, part: Part, series: Series, kind: str) -> tuple[int, Array]:
        given = getattr(series.likelihood, kind)
        if kind == "sigma" and not np.isnan(series.sigma).all():
            if given is not None:
                raise StockflowError(f'{part.trials.label}: the sigma of "{series.name}" is given twice')
            return _FIXED, series.sigma
        variable = locate(part.trials.model, series.name)[0]
        aliases = [given] if isinstance(given, str) else [f"{kind} {series.name}", f"{kind} {variable.full_name}"]
        if given is None and kind == "df" and not names.is_asked_for(aliases):
            given = _USUAL_DF
        if not isinstance(given, str | None):
            return _FIXED, given
        if (name := names.add_noise(aliases, part.name)) not in self.names:
            self.names.append(name)
            self.kinds.append(kind)
        if (other := self.kinds[number := self.names.index(name)]) != kind:
            raise StockflowError(f'{part.trials.label}: "{name}" cannot be both a {other} and a {kind}')
        return number, 1.0


def _usable(noise: float) -> float:
    return LIMITLESS if noise == math.inf else noise if noise > 0 else math.nan


def _log_density(block: _Block, m: State, shape: list[State]) -> Array:
    if block.is_upper is not None:
        return block.distribution.log_tail(block.values, block.is_upper, m, *shape)
    return block.distribution.log_density(block.values, m, *shape)


def _sloped(block: _Block, m: State, shape: list[State]) -> tuple[Array, ...]:
    """The log likelihood and its slopes. Those of a tail are differences, which need no run of the model."""
    distribution = block.distribution
    if block.is_upper is None:
        return distribution.sloped(block.values, m, *shape)
    spread = distribution.spread(m, *shape)
    sizes = [np.minimum(spread, spread * spread) if distribution.is_count else spread]
    arguments, slopes = [m, *shape], []
    for place, size in enumerate(sizes + shape[: len(distribution.noise)]):
        ends = []
        for move in (-1e-5 * size, 1e-5 * size):
            moved = [argument + move * (other == place) for other, argument in enumerate(arguments)]
            ends.append(_log_density(block, moved[0], moved[1:]))
        slopes.append(np.where(size > 0, (ends[1] - ends[0]) / (2e-5 * size), 0))
    return _log_density(block, m, shape).sum(), *slopes
