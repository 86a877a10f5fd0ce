"""What a fit found, by least squares or by likelihood: the best point, its covariance, and what is doubtful."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from stockflow.analysis.fitting.diagnostics import growing_spread, overdispersion
from stockflow.analysis.fitting.distributions import DISTRIBUTIONS
from stockflow.analysis.fitting.interpolation import across_event, cut_corners
from stockflow.analysis.fitting.least_squares import LeastSquares
from stockflow.analysis.fitting.maximum_likelihood import maximize
from stockflow.analysis.fitting.problem import Problem
from stockflow.analysis.fitting.scatter import Scatter
from stockflow.analysis.fitting.study import Study
from stockflow.analysis.fitting.surface import Spot, Surface
from stockflow.analysis.searches.local_search import SearchResult, local_search
from stockflow.analysis.searches.search_space import listed
from stockflow.errors import StockflowError
from stockflow.program.layout import State

_SINGULAR = 1e-7  # slopes from differences are no more accurate than this, so a smaller effect counts as none


class Estimate(ABC):
    """It keeps its own copy of the model. `point` and `errors` have a value for each of `names`."""

    study: Study
    names: list[str]
    point: State
    errors: State
    inverse: State  # of the curvature: the covariance, up to a factor
    fitted: State
    residuals: State
    is_log: bool
    surface: Surface
    summit: Spot
    covariance: State  # in the coordinates of the surface
    advice = ""  # a warning that is no part of the message

    @abstractmethod
    def refitter(self, generator: np.random.Generator) -> Callable[[], State | None]:
        """A function that fits a new set of observations, and gives None if that does not converge."""

    def _judge(self, found: SearchResult, slopes: State, is_met: bool, is_undetermined: Any, shifts: State) -> None:
        """`shifts` are what straight lines between steps do to the model's parameters."""
        search, count = self.study.search, len(found.point)
        point = self.point[:count]
        self.undetermined = [name for name, flag in zip(self.names, is_undetermined, strict=True) if flag]
        failure = _failure(found, is_met, bool(slopes.any()))
        self.converged = not failure
        self.notes = [f"the fit did not converge{failure}" if failure else "the fit converged", *found.step_notes()]
        if self.undetermined and slopes.any():
            self.notes.append(f"the observations do not determine {listed(self.undetermined)}")
        if at_bounds := found.neighbourhood.at_bounds():
            self.notes.append(f"it left {listed(at_bounds)} at a bound, where standard errors mislead")
        if (stop := search.trials.stop_at(search.named(point))) is not None:
            self.notes.append(f'the stop condition "{stop[0]}" ends the fitted run at {stop[1]}')
        misreading = next(filter(None, (across_event(part, point) for part in self.study.parts)), "")
        biased = search.names_where(abs(shifts) > np.fmax(0.01 * abs(point), 0.5 * self.errors[:count]))
        if biased and not misreading:
            misreading = (
                f"observations between steps are compared with straight lines, which biases {listed(biased)}. "
                "Use a smaller DT"
            )
        self.notes += filter(None, [misreading])
        self.is_doubtful = bool(failure or self.undetermined or misreading)
        self.errors = np.where(is_undetermined, np.inf, self.errors)


class LeastSquaresEstimate(Estimate):
    def __init__(self, study: Study, log: bool, globally: bool) -> None:
        problem = LeastSquares(study, log)
        found = problem.solve(globally)
        self.study, self.names, self.point, self.is_log = study, study.search.names, found.point, log
        self.fitted = study.modelled(found.point[None])[0]
        self.residuals = problem.observed - found.values
        self.degrees_of_freedom = len(self.residuals) - len(found.point)
        self._widths = {place: segment.width for place, segment in found.neighbourhood.segments.items()}
        with np.errstate(all="ignore"):
            slopes = found.neighbourhood.overall_slopes()
            self.inverse, is_undetermined = _inverse_curvature(slopes)
            changes = problem.score_changes(self.fitted, _corners(study, found.point))
            shifts = self.inverse @ (slopes.T @ np.nan_to_num(changes, posinf=0, neginf=0))
        squares = float(self.residuals @ self.residuals)
        variance = squares / self.degrees_of_freedom if self.degrees_of_freedom else np.nan
        self.errors = np.sqrt(variance * np.diag(self.inverse))
        is_met = problem.misfit(problem.observed).is_met(found.values)
        self._judge(found, slopes, is_met, is_undetermined | np.isin(self.names, found.flat), shifts)
        self.advice = growing_spread(study, self.fitted, self.residuals, found.values) if self.converged else ""
        self.study = study.detached()

    @cached_property
    def surface(self) -> Surface:  # type: ignore[override]
        """That of the likelihood which least squares assumes, with one sigma to estimate."""
        scatter = Scatter(self.study, None, DISTRIBUTIONS["lognormal" if self.is_log else "normal"])
        surface = Surface(Problem(self.study, scatter))
        surface.widths = self._widths
        return surface

    @cached_property
    def summit(self) -> Spot:  # type: ignore[override]
        at = self.surface.coordinates(np.append(self.point, np.sqrt(np.mean(self.residuals**2))))
        at = np.clip(at, self.surface.low, self.surface.high)
        return Spot(at, self.surface.height(at))

    @cached_property
    def covariance(self) -> State:  # type: ignore[override]
        covariance = np.pad(self.inverse * np.exp(2 * self.summit.at[-1]), (0, 1))
        covariance[-1, -1] = 0.5 / len(self.residuals)
        return covariance

    def refitter(self, generator: np.random.Generator) -> Callable[[], State | None]:
        study, problem = self.study, LeastSquares(self.study, self.is_log)
        if not self.degrees_of_freedom:
            raise StockflowError(f"{study.label}: a bootstrap needs more observations than parameters")
        # Fitting leaves residuals smaller than the errors behind them.
        widened = self.residuals * np.sqrt(len(self.residuals) / self.degrees_of_freedom)
        pools = [widened[span] for span in study.spans]
        pools = [pool - pool.mean() if len(pool) > 1 else widened - widened.mean() for pool in pools]
        sizes, fitted = [len(series.values) for series in study.series], problem.observed - self.residuals

        def refit() -> State | None:
            noise = np.concatenate([generator.choice(pool, size) for pool, size in zip(pools, sizes, strict=True)])
            found = local_search(study.search, problem.misfit(fitted + noise), self.point, is_near=True)
            return found.point if found.status == "converged" and found.beyond is None else None

        return refit


class LikelihoodEstimate(Estimate):
    def __init__(self, problem: Problem, globally: bool) -> None:
        self.surface = surface = Surface(problem)
        self.summit, found = maximize(surface, globally)
        at, count, study, scatter = self.summit.at, problem.count, problem.study, problem.scatter
        self.study, self.names, self.point = study, problem.names, surface.point(at)
        self.is_log = all(s.likelihood is not None and s.likelihood.distribution == "lognormal" for s in study.series)
        modelled, slopes = study.sloped(at[:count])
        for place, width in surface.widths.items():
            slopes[:, place] = _slope_across_steps(study, at[:count], place, width)
        noise = self.point[count:]
        self.fitted, self.residuals = scatter.means(modelled, noise), scatter.residuals(modelled, noise)

        information = surface.information(at, modelled, slopes)
        self.covariance, is_undetermined = _inverse_curvature(information)
        # Counts that are all 0 can press a parameter against its bound, where there is a slope but no curvature.
        is_pressed = (at <= surface.low) & (surface.sloped(at)[1] < 0) & ~information.any(axis=0)
        is_undetermined = (is_undetermined | np.isin(self.names, found.flat)) & ~is_pressed
        is_at_limit = surface.is_noise & ((at <= surface.low) | (at >= surface.high))
        with np.errstate(all="ignore"):
            changes = np.nan_to_num(_corners(study, at[:count]) / scatter.spreads(modelled, noise), posinf=0, neginf=0)
        shifts = (self.covariance @ information[: len(changes)].T @ changes)[:count]
        if not (surface.widths or is_undetermined.any()):
            measured = surface.covariance(at, information, ~is_at_limit)
            is_measured = np.outer(~is_at_limit, ~is_at_limit)
            self.covariance = self.covariance if measured is None else np.where(is_measured, measured, self.covariance)
        self.inverse = self.covariance * np.outer(stretch := surface.stretch(at), stretch)
        self.errors = np.where(np.isinf(self.point), np.inf, np.sqrt(np.diag(self.inverse)))

        is_exact = surface.is_log & (at <= surface.low) & (problem.low <= 0)
        self._judge(found, slopes, bool(is_exact.any()), is_undetermined, shifts)
        for place in np.flatnonzero(is_at_limit).tolist():
            self.notes.append(
                _limit_note(self.names[place], scatter.kinds[place - count], self.point[place], is_exact[place])
            )
        self.notes += filter(None, [overdispersion(problem, self.point) * self.converged])
        self.is_doubtful |= bool(is_exact.any())
        surface.problem = problem.detached()
        self.study = surface.problem.study

    def refitter(self, generator: np.random.Generator) -> Callable[[], State | None]:
        def refit() -> State | None:
            surface = Surface(self.surface.problem.redrawn(self.point, generator))
            surface.widths = self.surface.widths
            best = surface.climb(self.summit.at)
            is_summit = np.isfinite(best.height) and surface.climb(best.at).height < best.height + 1e-3
            return best.at[: surface.problem.count] if is_summit else None

        return refit


def _limit_note(name: str, kind: str, value: float, is_exact: bool) -> str:
    if is_exact:
        return f'"{name}" is 0, as its observations are fitted exactly, so the intervals mean nothing. Fix or share it'
    if np.isfinite(value):
        return f'it left "{name}" at a bound'
    return f'"{name}" is infinite, so a {"normal" if kind == "df" else "poisson"} likelihood fits as well'


def _corners(study: Study, point: State) -> State:
    return np.concatenate([cut_corners(part, point) for part in study.parts])


def _slope_across_steps(study: Study, point: State, place: int, width: float) -> State:
    points = np.tile(point, (2, 1))
    ends = point[place] + np.array([-width, width])
    points[:, place] = np.clip(ends, study.search.low[place], study.search.high[place])
    with np.errstate(all="ignore"):
        slopes: State = np.diff(study.modelled(points), axis=0)[0] / np.ptp(points[:, place])
    return np.nan_to_num(slopes, posinf=0, neginf=0)


def _failure(found: SearchResult, is_met: bool, has_slope: bool) -> str:
    """Why a fit cannot be called converged, as the end of a sentence. Empty if it can."""
    search = found.neighbourhood.search
    if found.status == "diverged":
        return ": it improves without limit as the parameters grow. Give them bounds"
    if search.caveat and not is_met:
        return f": {search.caveat}"
    if not has_slope:
        moved = "" if (found.point != search.start).any() else ", so it never left its start"
        return f": near these values, no parameter affects what was observed{moved}. Give a guess"
    if found.status == "unfinished":
        return " within its iterations"
    if found.beyond is not None and not is_met:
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
