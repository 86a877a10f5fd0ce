"""The log posterior, but for a constant, as a function of the parameters' positions on their priors' scales."""

from __future__ import annotations

import math

import numpy as np

from stockflow.analysis.fitting.problem import Problem
from stockflow.analysis.posteriors.priors import Prior
from stockflow.program.layout import State

_FARTHEST = 1e100


class Density:
    """It is -inf where the observations are impossible or the run fails. It can be pickled."""

    def __init__(self, problem: Problem, priors: list[Prior]) -> None:
        self.problem, self.priors = problem, priors

    def values(self, positions: State) -> State:
        """The parameters' values. This and `positions` take a row for each point."""
        rows = positions.tolist()
        return np.array([[prior.value_at(at)[0] for prior, at in zip(self.priors, row, strict=True)] for row in rows])

    def positions(self, values: State) -> State:
        """They are not finite for a value that its prior excludes."""
        return np.stack([prior.positions(own) for prior, own in zip(self.priors, values.T, strict=True)], axis=1)

    def prior_draws(self, count: int, generator: np.random.Generator) -> State:
        return np.stack([prior.quantiles(generator.random(count)) for prior in self.priors], axis=1)

    def of_many(self, positions: State) -> State:
        """Of each row, run as an ensemble."""
        logs = np.array([self._of_priors(position)[0] for position in positions])
        if (allowed := logs > -np.inf).any():
            logs[allowed] += self.problem.log_likelihood(self.values(positions[allowed]))
        return logs

    def with_gradient(self, position: State) -> tuple[float, State]:
        of_priors, slopes = self._of_priors(position)
        if of_priors == -math.inf:
            return of_priors, np.zeros(len(position))
        values, stretches = zip(*map(Prior.value_at, self.priors, position.tolist()), strict=True)
        likelihood, gradient = self.problem.with_gradient(np.array(values))
        return of_priors + likelihood, gradient * stretches + slopes

    def with_differences(self, position: State) -> tuple[float, State]:
        """In place of `with_gradient`, where slopes are not exact. A move that ends nowhere gives a slope of 0."""
        moves = 1e-4 * np.eye(len(position))
        logs = self.of_many(np.vstack([position, position + moves, position - moves]))
        with np.errstate(invalid="ignore"):
            slopes = np.subtract(*logs[1:].reshape(2, -1)) / 2e-4
        return float(logs[0]), np.where(np.isfinite(slopes), slopes, 0)

    def _of_priors(self, position: State) -> tuple[float, tuple[float, ...]]:
        places = position.tolist()
        if not sum(map(abs, places)) < _FARTHEST:
            return -math.inf, ()
        logs, slopes = zip(*map(Prior.log_density_at, self.priors, places), strict=True)
        return sum(logs), slopes
