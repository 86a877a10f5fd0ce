"""A fit and its result: estimates, standard errors and the bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from stockflow.analysis.display import Tabular
from stockflow.analysis.fitting.interpolation import across_event, cut_corners
from stockflow.analysis.fitting.least_squares import LeastSquares
from stockflow.analysis.fitting.parameter_names import ParameterNames
from stockflow.analysis.fitting.study import Study
from stockflow.analysis.searches.global_search import is_global
from stockflow.analysis.searches.local_search import SearchResult, local_search
from stockflow.analysis.searches.search_space import listed
from stockflow.analysis.trials.evaluation import Parameters, TrialOptions
from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.simulation.ensembles.running import reporter
from stockflow.simulation.options import settings_for
from stockflow.simulation.overrides import Overrides
from stockflow.simulation.results import Results
from stockflow.structure import internal, plotting
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SINGULAR = 1e-7  # slopes from differences are no more accurate than this, so a smaller effect counts as none


def fit(
    model: Blueprint,
    parameters: Parameters,
    observed: Any,
    search: str,
    guess: Overrides | None,
    sigma: Overrides | None,
    log: bool,
    iterations: int | None,
    options: TrialOptions,
) -> Fit:
    names = ParameterNames(model, parameters, guess, None)
    problem = LeastSquares(Study(model, names, observed, options, sigma, None, iterations), log)
    names.require_all_known()
    result = Fit(problem, problem.solve(is_global(search)))
    problem.search.finish()
    if not result.converged or result._undetermined or result._misreading:
        warn(f"{problem.trials.label}: {result.message}")
    return result


class Fit(Tabular):
    """The parameters that fit some observations best, and their uncertainty. `model.fit` makes it.

    It keeps its own copy of the model and the data, so later edits do not change it.

    Attributes:
        parameters: The estimates by name, which `model.run` takes as overrides.
        standard_errors: By name, from the slopes at the best fit and the residual variance. They assume independent
            errors. A parameter that the observations do not determine has an infinite one.
        sum_of_squares: The sum of the squared residuals, on the scale of the fit.
        converged: Whether the search ended at a local minimum.
        message: How the search ended, with anything that makes the estimates doubtful.

    Examples:
        >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
        >>> fit.message, round(fit.parameters["duration"])
        ('the fit converged', 7)
    """

    def __init__(self, problem: LeastSquares, found: SearchResult) -> None:
        search, self._point, self._log = problem.search, found.point, problem.log
        self._observations = problem.study.detached()
        self._search = self._observations.search
        self._fitted = problem.study.modelled(found.point[None])[0]
        self._residuals = problem.observed - found.values
        self._degrees_of_freedom = len(self._residuals) - len(found.point)
        with np.errstate(all="ignore"):
            slopes = found.neighbourhood.overall_slopes()
        self._inverse, is_undetermined = _inverse_curvature(slopes)
        is_undetermined |= np.isin(search.names, found.flat)
        self._undetermined = search.names_where(is_undetermined)

        self.parameters = search.named(found.point)
        self.sum_of_squares = float(self._residuals @ self._residuals)
        variance = self.sum_of_squares / self._degrees_of_freedom if self._degrees_of_freedom else np.nan
        errors = np.sqrt(variance * np.diag(self._inverse))
        self.standard_errors = search.named(np.where(is_undetermined, np.inf, errors))
        failure = _failure(problem, found, bool(slopes.any()))
        self.converged = not failure
        notes = [f"the fit did not converge{failure}" if failure else "the fit converged", *found.step_notes()]
        if self._undetermined and slopes.any():
            notes.append(f"the observations do not determine {listed(self._undetermined)}")
        if at_bounds := found.neighbourhood.at_bounds():
            notes.append(f"it left {listed(at_bounds)} at a bound, where standard errors mislead")
        if (stop := problem.trials.stop_at(self.parameters)) is not None:
            notes.append(f'the stop condition "{stop[0]}" ends the fitted run at {stop[1]}')
        self._misreading = across_event(problem.study.parts[0], self._point) or self._bias(problem, slopes, errors)
        self.message = "; ".join(filter(None, [*notes, self._misreading]))

    def _bias(self, problem: LeastSquares, slopes: State, errors: State) -> str:
        """A note if straight lines between steps move an estimate by over 1% and over half its standard error."""
        changes = problem.score_changes(self._fitted, cut_corners(problem.study.parts[0], self._point))
        with np.errstate(all="ignore"):
            shifts = self._inverse @ (slopes.T @ np.nan_to_num(changes, posinf=0, neginf=0))
        if not (names := problem.search.names_where(abs(shifts) > np.fmax(0.01 * abs(self._point), 0.5 * errors))):
            return ""
        return (
            f"observations between steps are compared with straight lines, which biases {listed(names)}. "
            "Use a smaller DT"
        )

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations between the estimates. Near 1 or -1, the data hardly tell two parameters apart."""
        import pandas as pd

        names, spread = list(self.parameters), np.sqrt(np.diag(self._inverse))
        spread = np.where([name in self._undetermined for name in names], np.nan, spread)
        return pd.DataFrame(self._inverse / np.outer(spread, spread), index=names, columns=names)

    @property
    def residuals(self) -> pd.DataFrame:
        """A table with a row for each observation. The residual is observed less fitted, on the scale of the fit."""
        import pandas as pd

        observations, end = self._observations, self._search.trials.settings.specs.stop
        rows = [(s.name, time) for s in observations.series for time in ([end] if s.times is None else s.times)]
        table = pd.DataFrame(rows, columns=["variable", "time"])
        table["time"] = internal.clock(self._search.trials.model).labels(table["time"].to_numpy())
        return table.assign(observed=observations.values, fitted=self._fitted, residual=self._residuals)

    def run(self) -> Results:
        """Run the model with the fitted parameters and the other settings of the fit.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
            >>> float(fit.run()["duration"][0]) == fit.parameters["duration"]
            True
        """
        return self._search.trials.simulation(self.parameters).run()

    def bootstrap(
        self, count: int = 200, *, seed: int | None = None, progress: Callable[[float], object] | None = None
    ) -> pd.DataFrame:
        """Refit to many data sets, each made of the fitted values plus residuals redrawn within their own series.

        Args:
            count: The number of data sets.
            seed: Fixes the draws. Without one, the bootstrap repeats as the fit does.
            progress: A function that is called with the fraction done.

        Returns:
            A row of parameters for each refit that converged. `model.ensemble` takes the table as it is.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
            >>> fit.bootstrap(5).shape
            (5, 1)
        """
        import pandas as pd

        count, report = positive_whole("count", count), reporter(progress)
        problem = LeastSquares(self._observations, self._log)
        trials = problem.trials
        generator = np.random.default_rng(
            trials.search_seed if seed is None else settings_for(trials.model, {"seed": seed}).seed
        )
        if not self._degrees_of_freedom:
            raise StockflowError(f"{problem.trials.label}: a bootstrap needs more observations than parameters")
        # Fitting leaves residuals smaller than the errors behind them.
        widened = self._residuals * np.sqrt(len(self._residuals) / self._degrees_of_freedom)
        pools = [widened[span] for span in problem.study.spans]
        pools = [pool - pool.mean() if len(pool) > 1 else widened - widened.mean() for pool in pools]
        sizes = [len(series.values) for series in problem.study.series]
        fitted, points = problem.observed - self._residuals, []
        for done in range(1, count + 1):
            noise = np.concatenate([generator.choice(pool, size) for pool, size in zip(pools, sizes, strict=True)])
            found = local_search(self._search, problem.misfit(fitted + noise), self._point, is_near=True)
            points += [self._search.named(found.point)] * (found.status == "converged" and found.beyond is None)
            report(done / count)
        if len(points) < count:
            lost = f"{count - len(points)} of {count} bootstrap fits did not converge, and are left out"
            warn(f"{problem.trials.label}: {lost}")
        return pd.DataFrame(points, columns=list(self.parameters))

    def to_pandas(self) -> pd.DataFrame:
        """Make a table of each parameter's estimate, standard error and 95% interval by Student's t.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}})
            >>> list(fit.to_pandas())
            ['estimate', 'standard error', 'low', 'high']
        """
        import pandas as pd
        from scipy.special import stdtrit

        table = pd.DataFrame({"estimate": self.parameters, "standard error": self.standard_errors})
        margin = stdtrit(self._degrees_of_freedom, 0.975) * table["standard error"]
        return table.assign(low=table.estimate - margin, high=table.estimate + margin).rename_axis("parameter")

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
        return plotting.plot(self, path, ax, self._log if log is None else log, observed=observed)

    @property
    def _heading(self) -> str:
        return f"{self.message}; sum of squares {self.sum_of_squares:.6g} over {len(self._residuals):,} observations"


def _failure(problem: LeastSquares, found: SearchResult, has_slope: bool) -> str:
    """Why a fit cannot be called converged, as the end of a sentence. Empty if it can."""
    if found.status == "diverged":
        return ": it improves without limit as the parameters grow. Give them bounds"
    if problem.search.caveat and not problem.misfit(problem.observed).is_met(found.values):
        return f": {problem.search.caveat}"
    if not has_slope:
        moved = "" if (found.point != problem.search.start).any() else ", so it never left its start"
        return f": near these values, no parameter affects what was observed{moved}. Give a guess"
    if found.status == "unfinished":
        return " within its iterations"
    if found.beyond is not None and not problem.misfit(problem.observed).is_met(found.values):
        return f": it is held back by {found.obstacle()}"
    return ""


def _inverse_curvature(slopes: State) -> tuple[State, Any]:
    """The inverse of J'J, and which parameters have a part in a direction that changes no residual."""
    lengths = np.linalg.norm(slopes, axis=0)
    lengths[lengths == 0] = 1
    _, strengths, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    is_flat = strengths <= _SINGULAR * strengths[0]
    root = directions[~is_flat] / strengths[~is_flat, None] / lengths
    return root.T @ root, (abs(directions[is_flat]) > 1e-3).any(axis=0)
