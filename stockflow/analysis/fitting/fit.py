"""Fitting parameters to observations by least squares."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from stockflow.analysis.display import Tabular
from stockflow.analysis.fitting.observations import Observations
from stockflow.analysis.searches.local_search import Found, better, descend
from stockflow.analysis.searches.objectives import Squares
from stockflow.analysis.searches.search_space import Search, is_global, listed
from stockflow.analysis.trials.evaluation import Parameters, TrialOptions, Trials
from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.simulation.ensembles.running import reporter
from stockflow.simulation.options import settings_for
from stockflow.simulation.overrides import Overrides
from stockflow.simulation.results import Results
from stockflow.structure import internal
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
    trials = Trials(model, options)
    problem = _Problem(Search(trials, parameters, guess, iterations), Observations(trials, observed, sigma), log)
    result = Fit(problem, problem.solve(is_global(search)))
    problem.search.finish()
    if not result.converged or result._undetermined:
        warn(f"{internal.label(model)}: {result.message}")
    return result


class _Problem:
    """Observed and modelled values are compared as scores: on the scale of the fit, and over their sigma."""

    def __init__(self, search: Search, observations: Observations, log: bool) -> None:
        self.search, self.observations, self.log, self.trials = search, observations, log, search.trials
        outputs = list(dict.fromkeys(series.name for series in observations.series))
        self.modelled = self.trials.function(search.names, outputs, observations.steps, observations.modelled)
        for series in observations.series:
            if log and (series.values <= 0).any():
                cause = "has values that are not positive, so it cannot be fitted on a log scale"
                raise StockflowError(f'{self.trials.label}: observed "{series.name}" {cause}')
        if len(observations.values) < len(search.names):
            counts = f"{len(observations.values)} observations cannot determine {len(search.names)} parameters"
            raise StockflowError(f"{self.trials.label}: {counts}")
        self.observed = self._scores(observations.values)
        sizes = 1 / observations.sigma if log else abs(self.observed)
        self._typical = np.concatenate([np.full(len(sizes[span]), sizes[span].mean()) for span in observations.spans])

    def scores(self, points: State) -> State:
        return self._scores(self.modelled(points))

    def misfit(self, observed: State) -> Squares:
        return Squares(self.scores, self.trials.precision, observed, self._typical)

    def solve(self, globally: bool) -> Found:
        search, misfit = self.search, self.misfit(self.observed)
        start, has_agreed = search.evolve(misfit, tolerance=1e-3, floor=1e-10) if globally else (search.start, True)
        if not np.isfinite(misfit.at(start)).all():
            other = None if globally else self._past_stops(start)
            other = search.defined_start(misfit) if other is None and not globally else other
            if other is None:
                raise self._undefined(start, globally)
            start = other
        found = descend(search, misfit, start)
        if found.beyond is not None and (other := self._past_stops(found.point)) is not None:
            found = better(misfit, found, descend(search, misfit, other))
        if search.iterations is None and (found.level or found.ending != "settled") and not misfit.is_met(found.values):
            for other in self._natural_starts(misfit):
                again = descend(search, misfit, other)
                found = again if misfit.gain(found.values, again.values) > 0 else found
        return found if has_agreed else found._replace(ending="unfinished")

    def _natural_starts(self, misfit: Squares) -> State:
        """The two best of many mixtures of the sizes that the data suggest, for a start that led nowhere."""
        search, specs = self.search, self.trials.settings.specs
        span = max(specs.stop - specs.start, specs.dt)
        sizes = [size for s in self.observations.series for size in (s.values[0], s.values[abs(s.values).argmax()])]
        choices = np.array([1, 1 / span, 10 / span, span / 4, *sizes])
        generator, shape = np.random.default_rng(0), (min(32 * len(search.names), 256), len(search.names))
        points = np.where(generator.random(shape) < 0.2, search.start, generator.choice(choices, shape))
        if (
            specs.is_adaptive or search.is_timing.any()
        ):  # a population's size, taken as a rate or a time, may stall a run
            points = np.minimum(points, 1e3 * np.maximum(abs(search.start), 1))
        points = np.unique(np.clip(points, search.low, search.high), axis=0)
        with np.errstate(all="ignore"):
            costs = misfit.costs(self.scores(points))
        best = np.argsort(costs, kind="stable")[:2]
        return points[best[np.isfinite(costs[best])]]

    def _past_stops(self, start: State) -> State | None:
        """The best fit when no run is stopped, if its own run is not. The way to it may lie through runs that are."""
        if not internal.settings(self.trials.model).stop_conditions:
            return None
        trials = self.trials.frozen()
        internal.settings(trials.model).stop_conditions.clear()
        misfit = _Problem(search := self.search.on(trials), self.observations, self.log).misfit(self.observed)
        if not np.isfinite(misfit.at(start)).all():
            return None
        point = descend(search, misfit, start).point
        return point if np.isfinite(self.scores(point[None])).all() else None

    def _undefined(self, point: State, globally: bool) -> StockflowError:
        values, is_finite = self.search.named(point), np.isfinite(self.scores(point[None])[0])
        self.trials.simulation(values).run()  # it may have an error of its own to raise
        pairs = zip(self.observations.series, self.observations.spans, strict=True)
        name = next(series.name for series, span in pairs if not is_finite[span].all())
        cause = f"it is {'not positive' if self.log else 'not finite'}"
        if (stop := self.trials.stop_at(values)) is not None:
            cause = f'the run stops early, at {stop[1]}, by the stop condition "{stop[0]}"'
        return StockflowError(
            f'{self.trials.label}: {"anywhere that was tried" if globally else "at the starting values"}, "{name}" '
            f"has no value to compare with some observations: {cause}. "
            f"Give {'other bounds' if globally else 'a guess, or use a global search'}"
        )

    def _scores(self, values: State) -> State:
        with np.errstate(all="ignore"):
            return (np.log(values) if self.log else values) / self.observations.sigma


class Fit(Tabular):
    """Made by `model.fit`. Its `parameters` can be passed to `model.run`."""

    def __init__(self, problem: _Problem, found: Found) -> None:
        search, self._point, self._log = problem.search, found.point, problem.log
        self._search, self._observations = search.on(problem.trials.frozen()), copy.deepcopy(problem.observations)
        self._fitted = problem.modelled(found.point[None])[0]
        self._residuals = problem.observed - found.values
        self._spare = len(self._residuals) - len(found.point)  # degrees of freedom
        with np.errstate(all="ignore"):
            slopes = found.terrain.overall_slopes()
        self._inverse, is_undetermined = _inverse_curvature(slopes)
        is_undetermined |= np.isin(search.names, found.level)
        self._undetermined = search.names_where(is_undetermined)

        self.parameters = search.named(found.point)
        self.sum_of_squares = float(self._residuals @ self._residuals)
        variance = self.sum_of_squares / self._spare if self._spare else np.nan
        errors = np.sqrt(variance * np.diag(self._inverse))
        self.standard_errors = search.named(np.where(is_undetermined, np.inf, errors))
        failure = _failure(problem, found, bool(slopes.any()))
        self.converged = not failure
        notes = [f"the fit did not converge{failure}" if failure else "the fit converged", *found.step_notes()]
        if self._undetermined and slopes.any():
            notes.append(f"the observations do not determine {listed(self._undetermined)}")
        if at_bounds := found.terrain.at_bounds():
            notes.append(f"it left {listed(at_bounds)} at a bound, where standard errors mislead")
        if (stop := problem.trials.stop_at(self.parameters)) is not None:
            notes.append(f'the stop condition "{stop[0]}" ends the fitted run at {stop[1]}')
        self.message = "; ".join(notes)

    @property
    def correlation(self) -> pd.DataFrame:
        """Between the estimates. Near 1 or -1, the data hardly tell two parameters apart."""
        import pandas as pd

        names, spread = list(self.parameters), np.sqrt(np.diag(self._inverse))
        spread = np.where([name in self._undetermined for name in names], np.nan, spread)
        return pd.DataFrame(self._inverse / np.outer(spread, spread), index=names, columns=names)

    @property
    def residuals(self) -> pd.DataFrame:
        """A row for each observation. The residual is observed less fitted, on the scale of the fit."""
        import pandas as pd

        observations, end = self._observations, self._search.trials.settings.specs.stop
        rows = [(s.name, time) for s in observations.series for time in ([end] if s.times is None else s.times)]
        table = pd.DataFrame(rows, columns=["variable", "time"])
        table["time"] = internal.clock(self._search.trials.model).labels(table["time"].to_numpy())
        return table.assign(observed=observations.values, fitted=self._fitted, residual=self._residuals)

    def run(self) -> Results:
        """The run with the fitted parameters, and the other settings of the fit."""
        return self._search.trials.simulation(self.parameters).run()

    def bootstrap(
        self, count: int = 200, *, seed: int | None = None, progress: Callable[[float], object] | None = None
    ) -> pd.DataFrame:
        """Refit to `count` data sets, each the fitted values plus residuals redrawn within their own series.

        Gives a row of parameters for each refit that converged, which `model.ensemble` takes as it is.
        Without a `seed`, it repeats as the fit does.
        """
        import pandas as pd

        count, report = positive_whole("count", count), reporter(progress)
        problem = _Problem(self._search, self._observations, self._log)
        trials = problem.trials
        generator = np.random.default_rng(
            trials.search_seed if seed is None else settings_for(trials.model, {"seed": seed}).seed
        )
        if not self._spare:
            raise StockflowError(f"{problem.trials.label}: a bootstrap needs more observations than parameters")
        # Fitting leaves residuals smaller than the errors behind them.
        widened = self._residuals * np.sqrt(len(self._residuals) / self._spare)
        pools = [widened[span] for span in problem.observations.spans]
        pools = [pool - pool.mean() if len(pool) > 1 else widened - widened.mean() for pool in pools]
        sizes = [len(series.values) for series in problem.observations.series]
        fitted, points = problem.observed - self._residuals, []
        for done in range(1, count + 1):
            noise = np.concatenate([generator.choice(pool, size) for pool, size in zip(pools, sizes, strict=True)])
            found = descend(self._search, problem.misfit(fitted + noise), self._point, is_near=True)
            points += [self._search.named(found.point)] * (found.ending == "settled" and found.beyond is None)
            report(done / count)
        if len(points) < count:
            lost = f"{count - len(points)} of {count} bootstrap fits did not converge, and are left out"
            warn(f"{problem.trials.label}: {lost}")
        return pd.DataFrame(points, columns=list(self.parameters))

    def to_pandas(self) -> pd.DataFrame:
        """Each parameter's estimate and standard error, and its 95% interval by Student's t."""
        import pandas as pd
        from scipy.special import stdtrit

        table = pd.DataFrame({"estimate": self.parameters, "standard error": self.standard_errors})
        margin = stdtrit(self._spare, 0.975) * table["standard error"]
        return table.assign(low=table.estimate - margin, high=table.estimate + margin).rename_axis("parameter")

    def plot(self, *, path: PathLike | None = None) -> Figure:
        """Draw the observations on the fitted run, above their residuals."""
        from stockflow.plots.experiments import plot_fit

        return plot_fit(self, path)

    @property
    def _heading(self) -> str:
        return f"{self.message}; sum of squares {self.sum_of_squares:.6g} over {len(self._residuals):,} observations"


def _failure(problem: _Problem, found: Found, has_slope: bool) -> str:
    """Why a fit cannot be called converged, as the end of a sentence. Empty if it can."""
    if found.ending == "runaway":
        return ": it improves without limit as the parameters grow. Give them bounds"
    if problem.search.blind_spot and not problem.misfit(problem.observed).is_met(found.values):
        return f": {problem.search.blind_spot}"
    if not has_slope:
        moved = "" if (found.point != problem.search.start).any() else ", so it never left its start"
        return f": near these values, no parameter affects what was observed{moved}. Give a guess"
    if found.ending == "unfinished":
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
