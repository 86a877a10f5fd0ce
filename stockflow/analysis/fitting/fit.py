"""A fit and its result: estimates, intervals and the bootstrap."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from stockflow.analysis.display import Tabular
from stockflow.analysis.fitting.estimates import Estimate, LeastSquaresEstimate, LikelihoodEstimate
from stockflow.analysis.fitting.likelihoods import Likelihoods
from stockflow.analysis.fitting.parameter_names import ParameterNames
from stockflow.analysis.fitting.problem import Problem
from stockflow.analysis.fitting.profiles import Profile
from stockflow.analysis.fitting.study import Study
from stockflow.analysis.searches.global_search import is_global
from stockflow.analysis.searches.search_space import listed
from stockflow.analysis.trials.evaluation import Parameters, TrialOptions
from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike
from stockflow.names import canonical
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.simulation.ensembles.running import reporter
from stockflow.simulation.options import settings_for
from stockflow.simulation.overrides import Overrides
from stockflow.simulation.results import Results
from stockflow.structure import plotting
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def fit(
    model: Blueprint,
    parameters: Parameters,
    observed: Any,
    options: TrialOptions,
    *,
    likelihood: Likelihoods | None,
    separate: Iterable[Any] | None,
    search: str,
    guess: Overrides | None,
    sigma: Overrides | None,
    log: bool,
    iterations: int | None,
) -> Fit:
    estimate: Estimate
    if likelihood is None:
        names = ParameterNames(model, parameters, guess, separate)
        study = Study(model, names, observed, options, sigma, None, iterations, log)
        names.require_all_known()
        estimate = LeastSquaresEstimate(study, log, is_global(search))
    elif log:
        raise StockflowError('log=True is for least squares. With a likelihood, choose "lognormal" for that series')
    else:
        problem = Problem.of(
            model,
            parameters,
            observed,
            likelihood,
            options,
            sigma=sigma,
            guess=guess,
            separate=separate,
            iterations=iterations,
        )
        study, estimate = problem.study, LikelihoodEstimate(problem, is_global(search))
    study.search.finish()
    estimate.study.search.finish()
    result = Fit(estimate)
    for caution in filter(None, [result.message * estimate.is_doubtful, estimate.advice]):
        warn(f"{study.label}: {caution}")
    return result


class Fit(Tabular):
    """The parameters that fit some observations best, and their uncertainty. `model.fit` makes it.

    It keeps its own copy of the model and the data, so later edits do not change it.

    Attributes:
        parameters: The estimates by name, which `model.run` takes as overrides. It passes over the noise parameters.
        standard_errors: By name, from the curvature at the best fit. They assume independent errors. A parameter that
            the observations do not determine has an infinite one.
        sum_of_squares: The sum of the squared residuals, on the scale of the fit.
        converged: Whether the search ended at a local minimum.
        message: How the search ended, with anything that makes the estimates doubtful.

    Examples:
        >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
        >>> fit.message, round(fit.parameters["duration"])
        ('the fit converged', 7)
    """

    def __init__(self, estimate: Estimate) -> None:
        self._estimate, search = estimate, estimate.study.search
        self._profiles: dict[tuple[int, float], Profile] = {}
        self.parameters = dict(zip(estimate.names, estimate.point.tolist(), strict=True))
        self.parameters |= search.named(estimate.point[: len(search.names)])
        self.standard_errors = dict(zip(estimate.names, estimate.errors.tolist(), strict=True))
        self.sum_of_squares = float(estimate.residuals @ estimate.residuals)
        self.converged, self.message = estimate.converged, "; ".join(estimate.notes)

    @property
    def log_likelihood(self) -> float:
        """At the best fit, with all its constants. Least squares has that of normal errors, or with `log` lognormal."""
        return self._estimate.summit.height

    @property
    def aic(self) -> float:
        """Akaike's information criterion, which counts the noise parameters too. The lower, the better."""
        return 2 * len(self._estimate.summit.at) - 2 * self.log_likelihood

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations between the estimates. Near 1 or -1, the data hardly tell two parameters apart."""
        import pandas as pd

        estimate, names = self._estimate, list(map(str, self.parameters))
        spread = np.where(np.isinf(estimate.errors), np.nan, np.sqrt(np.diag(estimate.inverse)))
        return pd.DataFrame(estimate.inverse / np.outer(spread, spread), index=names, columns=names)

    @property
    def residuals(self) -> pd.DataFrame:
        """A table with a row for each observation. The residual is observed less fitted, on the scale of the fit.

        With a likelihood it is the deviance residual, which is about standard normal if the likelihood is right.
        """
        return self._estimate.study.table().assign(fitted=self._estimate.fitted, residual=self._estimate.residuals)

    def profile(self, parameter: str | Variable, confidence: float = 0.95) -> Profile:
        """Find the values of a parameter at which the others can still be fitted nearly as well as the best.

        Args:
            parameter: One of `parameters`.
            confidence: The level of the interval.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140}}, likelihood="poisson")
            >>> fit.profile("duration").low > fit.profile("duration", 0.99).low
            True
        """
        estimate, name = self._estimate, parameter.full_name if isinstance(parameter, Variable) else str(parameter)
        known = [canonical(known).replace(", ", ",") for known in estimate.names]
        if (key := canonical(name).replace(", ", ",")) not in known:
            advice = f"Choose from {listed(estimate.names)}"
            raise StockflowError(f'{estimate.study.label}: "{name}" was not fitted. {advice}')
        if (wanted := (known.index(key), confidence)) not in self._profiles:
            self._profiles[wanted] = Profile(estimate.surface, estimate.summit, estimate.covariance, *wanted)
        return self._profiles[wanted]

    def run(self, experiment: str | int | None = None) -> Results:
        """Run the model with the fitted parameters and the other settings of the fit.

        Args:
            experiment: The name of the experiment to run, if there were several.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
            >>> float(fit.run()["duration"][0]) == fit.parameters["duration"]
            True
        """
        part = self._estimate.study.part_named(experiment)
        return part.trials.simulation(part.named(self._estimate.point)).run()

    def bootstrap(
        self,
        count: int = 200,
        *,
        seed: int | None = None,
        progress: Callable[[float], object] | None = None,
        experiment: str | int | None = None,
    ) -> pd.DataFrame:
        """Refit to many data sets, each made of the fitted values plus residuals redrawn within their own series.

        With a likelihood, the data sets are drawn from it instead.

        Args:
            count: The number of data sets.
            seed: Fixes the draws. Without one, the bootstrap repeats as the fit does.
            progress: A function that is called with the fraction done.
            experiment: The one of several whose parameters are wanted, under the model's own names.

        Returns:
            A row of the model's parameters for each refit that converged. `model.ensemble` takes the table as it is.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
            >>> fit.bootstrap(5).shape
            (5, 1)
        """
        import pandas as pd

        count, report = positive_whole("count", count), reporter(progress)
        search = self._estimate.study.search
        trials = search.trials
        part = None if experiment is None else self._estimate.study.part_named(experiment)
        generator = np.random.default_rng(
            trials.search_seed if seed is None else settings_for(trials.model, {"seed": seed}).seed
        )
        refit, points = self._estimate.refitter(generator), []
        for done in range(1, count + 1):
            points += [] if (point := refit()) is None else [(part or search).named(point)]
            report(done / count)
        if len(points) < count:
            lost = f"{count - len(points)} of {count} bootstrap fits did not converge, and are left out"
            warn(f"{trials.label}: {lost}")
        return pd.DataFrame(points, columns=(part or search).names)

    def to_pandas(self) -> pd.DataFrame:
        """Make a table of each parameter's estimate, standard error and 95% interval.

        With a likelihood the interval is that of `profile`, and otherwise it is by Student's t.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
            >>> list(fit.to_pandas())
            ['estimate', 'standard error', 'low', 'high']
        """
        import pandas as pd
        from scipy.special import stdtrit

        table = pd.DataFrame({"estimate": self.parameters, "standard error": self.standard_errors})
        if isinstance(self._estimate, LeastSquaresEstimate):
            margin = stdtrit(self._estimate.degrees_of_freedom, 0.975) * table["standard error"]
            table["low"], table["high"] = table.estimate - margin, table.estimate + margin
        else:
            table["low"], table["high"] = np.transpose([tuple(self.profile(name)) for name in self.parameters])
        return table.rename_axis("parameter")

    def plot(
        self,
        *,
        path: PathLike | None = None,
        ax: plotting.Panels = None,
        log: plotting.Log | None = None,
        observed: Any = None,
    ) -> Figure:
        """Draw the observations on the fitted run, above their residuals.

        Args:
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on, or a list with one for each series. The residuals are then left out.
            log: True puts the values on a logarithmic scale. "x", "y" or "xy" names the axes. By default, as fitted.
            observed: More observations, which were not fitted, to draw as open points.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
            >>> figure = fit.plot(path="fit.png")
        """
        return plotting.plot(self, path, ax, self._estimate.is_log if log is None else log, observed=observed)

    @property
    def _heading(self) -> str:
        quality = f"sum of squares {self.sum_of_squares:.6g}"
        if isinstance(self._estimate, LikelihoodEstimate):
            quality = f"log likelihood {self.log_likelihood:.6g} and AIC {self.aic:.6g}"
        return f"{self.message}; {quality} over {len(self._estimate.residuals):,} observations"
