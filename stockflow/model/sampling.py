"""Bayesian inference."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack

from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    from stockflow.analysis.fitting.likelihoods import Likelihoods
    from stockflow.analysis.posteriors.posterior import Posterior
    from stockflow.analysis.trials.evaluation import TrialOptions
    from stockflow.simulation.overrides import Overrides


class Sampling(Blueprint):
    def sample(
        self,
        priors: Mapping[Any, Any],
        observed: Any,
        *,
        likelihood: Likelihoods = "normal",
        draws: int = 1000,
        chains: int = 4,
        tune: int = 1000,
        sampler: Literal["nuts", "emcee"] | None = None,
        target_accept: float | None = None,
        guess: Overrides | None = None,
        sigma: Overrides | None = None,
        separate: Iterable[Any] | None = None,
        columns: Mapping[str, Any] | None = None,
        **options: Unpack[TrialOptions],
    ) -> Posterior:
        """Draw from the posterior distribution of parameters, given their priors and observations.

        It needs the `sampling` extra. It warns if the chains disagree, are worth too few independent draws, or diverge.

        Args:
            priors: For each parameter, a continuous SciPy distribution, or `(low, high)` for a uniform one. An array
                stands for each of its elements, and a stock for its initial value. A noise parameter such as
                "sigma hares" gets a wide prior if it is left out.
            observed: The observations or a list of experiments, as in `fit`.
            likelihood: How the observations scatter, as in `fit`: one for all series, or a dict.
            draws: How many draws to keep from each chain.
            chains: The number of independent chains, which are compared with one another.
            tune: The number of steps with which each chain adapts, before any draws are kept.
            sampler: By default, nutpie's NUTS where every parameter has exact slopes, and otherwise emcee.
            target_accept: For NUTS, 0.8 unless given. Nearer to 1 it takes shorter steps, and diverges less.
            guess: Values by name from which to look for the posterior's mode, besides draws from the priors.
            sigma: Measurement errors that are known, as in `fit`.
            separate: The parameters that have a value for each experiment, as in `fit`.
            columns: The variable for each heading of the table that is not its name.
            **options: The options of `run`, of which `seed` makes the draws repeat, and these:

                - `overrides`: Values by name that hold in every run.
                - `threads`: How many chains may run at once, by default one for each core.
                - `progress`: A function that is called with the fraction done, in place of the progress bar.

        Examples:
            >>> from scipy import stats
            >>> model, counts = sf.load("epidemic"), {"infected": {10: 5, 20: 21, 30: 85}}
            >>> priors = {"duration": stats.lognorm(0.5, scale=7)}
            >>> posterior = model.sample(priors, counts, likelihood="poisson", draws=100, tune=100, chains=2, seed=1)
            >>> posterior.to_pandas().shape
            (200, 1)
        """
        from stockflow.analysis.fitting.records import Renamed
        from stockflow.analysis.posteriors.sampling import sample

        return sample(
            self, priors, observed if columns is None else Renamed(observed, columns), likelihood, options, draws=draws,
            chains=chains, tune=tune, sampler=sampler, target_accept=target_accept, sigma=sigma, guess=guess,
            separate=separate,
        )  # fmt: skip
