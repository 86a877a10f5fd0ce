"""The result of `model.sample`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from stockflow.analysis.display import Tabular
from stockflow.analysis.posteriors.density import Density
from stockflow.analysis.posteriors.diagnostics import diagnostics, doubts
from stockflow.analysis.posteriors.packages import package
from stockflow.analysis.posteriors.predictions import Predictions, evenly_spaced, interval
from stockflow.analysis.posteriors.samplers import Chain, Sampler
from stockflow.errors import StockflowError
from stockflow.files import PathLike
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.structure import plotting

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from stockflow.simulation.ensembles.results import Ensemble

_PREDICTED = 2000  # draws, which place the ends of a 95% interval to about 3% of its half-width


class Posterior(Tabular):
    """Draws of the parameters, given their priors and the observations. `model.sample` makes it.

    Attributes:
        priors: The distribution of each parameter, with those that were assumed for noise parameters.
        sampler: "nuts" or "emcee".
        seed: The seed that repeats these draws.
        divergences: How many draws ended where NUTS could not follow the posterior. There should be none.
        converged: Whether R-hat, the effective sample sizes and the divergences are all as they should be.
        message: What is wrong with them, if anything, and what to do.

    Examples:
        >>> model, counts = sf.load("epidemic"), {"infected": {10: 5, 20: 21, 30: 85}}
        >>> posterior = model.sample({"duration": (3, 14)}, counts, draws=50, tune=50, chains=1)
        >>> posterior.converged
        False
    """

    def __init__(
        self, density: Density, chains: Sequence[Chain], sampler: Sampler, seed: int, assumed: list[str]
    ) -> None:
        self._density, self._names, self._assumed = density, density.problem.names, assumed
        self._draws = np.stack([chain.values for chain in chains])
        self._pooled = self._draws.reshape(-1, len(self._names))
        self._statistics = {key: np.stack([chain.statistics[key] for chain in chains]) for key in chains[0].statistics}
        self._diagnostics = diagnostics(self._names, self._draws)
        self.priors = {prior.name: prior.distribution for prior in density.priors}
        self.sampler, self.seed = sampler, seed
        self.divergences = int(np.sum(self._statistics.get("diverging", 0)))
        self.message = ". Also, ".join(doubts(self._diagnostics, self._draws, self._statistics))
        self.converged = not self.message

    def to_pandas(self) -> pd.DataFrame:
        """Make a table with a column for each parameter and a row for each draw, one chain after another.

        `model.ensemble` takes it, or some of its rows, and passes over the noise parameters.

        Examples:
            >>> model, counts = sf.load("epidemic"), {"infected": {10: 5, 20: 21, 30: 85}}
            >>> posterior = model.sample({"duration": (3, 14)}, counts, draws=50, tune=50, chains=1)
            >>> model.ensemble(posterior.to_pandas()).final("recovered").shape
            (50,)
        """
        import pandas as pd

        return pd.DataFrame(self._pooled, columns=pd.Index(self._names, dtype=object))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Make a table with a row for each parameter: its mean, sd, median and interval, and the diagnostics.

        These are `r_hat`, which should be at most 1.01, and the effective sample sizes `ess_bulk` and `ess_tail`, which
        should be at least 400.

        Args:
            level: The probability between the columns `low` and `high`. Half of the rest lies on each side.

        Examples:
            >>> model, counts = sf.load("epidemic"), {"infected": {10: 5, 20: 21, 30: 85}}
            >>> posterior = model.sample({"duration": (3, 14)}, counts, draws=50, tune=50, chains=1)
            >>> list(posterior.summary())
            ['mean', 'sd', 'low', 'median', 'high', 'r_hat', 'ess_bulk', 'ess_tail']
        """
        draws = self._pooled
        columns = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=1)}
        columns |= zip(("low", "median", "high"), interval(draws, level), strict=True)
        return self._diagnostics.assign(**columns)[[*columns, *self._diagnostics]]

    def predict(self, level: float = 0.95, *, prior: bool = False) -> pd.DataFrame:
        """Make a table with a row for each observation, and what the draws predict for it.

        The columns `fitted`, `fitted low` and `fitted high` are the median and interval of the modelled value. The
        interval from `low` to `high` adds the noise, so it should hold about `level` of the observations.

        Args:
            level: The probability within each interval.
            prior: Whether to predict from the priors alone, to see what they take for granted.

        Examples:
            >>> model, counts = sf.load("epidemic"), {"infected": {10: 5, 20: 21, 30: 85}}
            >>> posterior = model.sample({"duration": (3, 14)}, counts, draws=50, tune=50, chains=1)
            >>> list(posterior.predict())
            ['variable', 'time', 'observed', 'fitted', 'fitted low', 'fitted high', 'low', 'high']
        """
        return self._predictions(prior).table(level)

    def ensemble(
        self, members: int | None = None, *, prior: bool = False, experiment: str | None = None, **options: Any
    ) -> Ensemble:
        """Run the model once for each draw, with the overrides and options under which it was sampled.

        Args:
            members: How many of the draws to run, evenly spaced among them. By default all are run.
            prior: Whether to run draws from the priors instead.
            experiment: The name of the experiment to run, if there were several.
            **options: Those of `model.ensemble`, such as `scenarios`, `outputs`, or a later `stop` for a forecast.

        Examples:
            >>> model, counts = sf.load("epidemic"), {"infected": {10: 5, 20: 21, 30: 85}}
            >>> posterior = model.sample({"duration": (3, 14)}, counts, draws=50, tune=50, chains=1)
            >>> posterior.ensemble(20, outputs=["infected"], times=[40, 50])["infected"].shape
            (20, 2)
        """
        count = len(self._pooled) if members is None else positive_whole("members", members)
        return self._predictions(prior, count).runs(experiment, options)

    def plot(
        self,
        kind: Literal["posterior", "prior", "chains"] = "posterior",
        *,
        level: float = 0.95,
        path: PathLike | None = None,
        ax: plotting.Panels = None,
        log: bool = False,
    ) -> Figure:
        """Draw the observations within their predictive bands, or the chains.

        Args:
            kind: "posterior" and "prior" draw each observed series with two bands, one for the variable and a wider one
                for new observations. "chains" shows each parameter's draws in order, and their histogram.
            level: The probability within each band.
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes for each series to draw on, or for each parameter's histogram.
            log: Whether the values lie along a logarithmic axis.

        Examples:
            >>> model, counts = sf.load("epidemic"), {"infected": {10: 5, 20: 21, 30: 85}}
            >>> posterior = model.sample({"duration": (3, 14)}, counts, draws=50, tune=50, chains=1)
            >>> figure = posterior.plot(path="bands.png")
        """
        return plotting.plot(self, path, ax, log, kind=kind, level=level)

    def to_arviz(self) -> Any:
        """Make an `arviz.InferenceData`, for ArviZ's plots and for comparing models by cross-validation.

        It has the groups posterior, sample_stats, prior, observed_data, posterior_predictive and log_likelihood. The
        last three have one variable, "observed", whose observations are in the order of `predict`.

        Examples:
            >>> model, counts = sf.load("epidemic"), {"infected": {10: 5, 20: 21, 30: 85}}
            >>> posterior = model.sample({"duration": (3, 14)}, counts, draws=50, tune=50, chains=1)
            >>> posterior.to_arviz().log_likelihood["observed"].shape
            (1, 50, 3)
        """
        problem, shape = self._density.problem, (*self._draws.shape[:2], -1)
        predictions, names = Predictions(problem, self._pooled, self.seed), list(map(str, self._names))
        prior = self._predictions(True, len(predictions.points)).points
        return package("arviz").from_dict(
            posterior=dict(zip(names, np.moveaxis(self._draws, -1, 0), strict=True)),
            sample_stats=self._statistics,
            prior=dict(zip(names, prior.T[:, None], strict=True)),
            observed_data={"observed": problem.study.values},
            posterior_predictive={"observed": predictions.observations().reshape(shape)},
            log_likelihood={"observed": problem.pointwise(predictions.points).reshape(shape)},
            dims={"observed": ["observation"]},
        )

    def _predictions(self, prior: bool, count: int | None = None) -> Predictions:
        if prior:
            points = self._density.prior_draws(count or _PREDICTED, np.random.default_rng([self.seed, 2]))
        else:
            points = self._pooled[evenly_spaced(total := len(self._pooled), count or min(_PREDICTED, total))]
        return Predictions(self._density.problem, points, self.seed)

    def _draws_for(self, members: int | None) -> pd.DataFrame:
        """What `model.ensemble` makes of a posterior."""
        problem, table = self._density.problem, self.to_pandas()
        if any(name not in part.names for part in problem.study.parts[:1] for name in self._names[: problem.count]):
            advice = "Run one of them with posterior.ensemble(experiment=...)"
            raise StockflowError(f"{problem.label}: the parameters differ between the experiments. {advice}")
        count = len(table) if members is None else positive_whole("members", members)
        return table.iloc[evenly_spaced(len(table), count)].reset_index(drop=True)

    def _table(self) -> pd.DataFrame:
        return self.summary().round({"r_hat": 3, "ess_bulk": 0, "ess_tail": 0})

    @property
    def _heading(self) -> str:
        chains, draws, _ = self._draws.shape
        parts = [f"{chains} chain{'s' * (chains > 1)} of {draws:,} draws"]
        divergences = f"{self.divergences:,} divergence{'s' * (self.divergences != 1)}"
        parts += [f"by NUTS with {divergences}" if self.sampler == "nuts" else "by emcee"]
        parts += [f"from seed {self.seed}", "with 95% intervals"]
        obstacles = list(self._density.problem.obstacles.items())
        notes = [f'"{name}" has no exact slope, as {why}' for name, why in obstacles[:1]]
        assumed = ", ".join(f'"{name}"' for name in self._assumed[:4]) + " and more" * (len(self._assumed) > 4)
        notes += [f"a prior was assumed for {assumed}"] * bool(assumed)
        return "; ".join([", ".join(parts), *notes, *["NOT CONVERGED"] * (not self.converged)])
