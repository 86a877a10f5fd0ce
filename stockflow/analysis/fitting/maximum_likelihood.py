"""Finding the greatest likelihood.

With the noise parameters held, that is least squares on deviance residuals, so the searches do it, with their care for
scales and whole steps. A rough weighted fit gives them a start, and a climb in all the parameters at once finishes.
"""

from __future__ import annotations

import copy

import numpy as np

from stockflow.analysis.fitting.least_squares import LeastSquares
from stockflow.analysis.fitting.problem import Problem
from stockflow.analysis.fitting.surface import Spot, Surface
from stockflow.analysis.searches.global_search import global_search
from stockflow.analysis.searches.local_search import SearchResult, local_search
from stockflow.analysis.searches.objectives import Squares
from stockflow.errors import StockflowError
from stockflow.program.layout import State

_ROUNDS = 10
_FAR = 30  # times too large or too small
_SETTLED = 1e-2  # if the last climb gains less, what the search found out about the neighbourhood still holds


def maximize(surface: Surface, globally: bool) -> tuple[Spot, SearchResult]:
    problem = surface.problem
    search, count = problem.study.search, problem.count
    if len(problem.study.values) < len(problem.names):
        counts = f"{len(problem.study.values)} observations cannot determine {len(problem.names)} parameters"
        raise StockflowError(f"{problem.label}: {counts}" + ", with those of the noise" * (len(problem.names) > count))
    if not globally:
        problem.require_finite(problem.start, advice="Give a guess, or use a global search")
    starts = [problem.start, _with_rough_noise(problem, _rough_fit(problem, globally))]
    best = max((surface.climb(surface.coordinates(start), range(count)) for start in starts), key=lambda s: s.height)
    has_agreed = True
    if globally:
        point, has_agreed = global_search(
            search, _deviance(problem, surface.point(best.at)), tolerance=1e-3, floor=1e-10
        )
        other = surface.climb(surface.coordinates(_with_rough_noise(problem, point)), range(count))
        best = max(best, other, key=lambda spot: spot.height)
        problem.require_finite(surface.point(best.at), "anywhere that was tried", "Give other bounds")
    for _ in range(_ROUNDS):
        misfit = _deviance(problem, surface.point(best.at))
        found = local_search(search, misfit, best.at[:count], is_near=not search.is_timing.any())
        at = np.append(found.point, best.at[count:])
        surface.widths = {place: segment.width for place, segment in found.neighbourhood.segments.items()}
        best = surface.climb(at, surface.widths if found.status == "converged" else range(count))
        if found.status != "converged" or best.height < surface.height(at) + _SETTLED or misfit.is_met(found.values):
            return best, found if has_agreed else found._replace(status="unfinished")
    return best, found._replace(status="unfinished")


def _with_rough_noise(problem: Problem, point: State) -> State:
    return np.append(point, problem.rough_noise(problem.study.modelled(point[None])[0]))


def _rough_fit(problem: Problem, globally: bool) -> State:
    """Least squares, with weights that the observations alone suggest."""
    study, kinds = copy.copy(problem.study), set()
    values, sigma = [], []
    for series in study.series:
        assert series.likelihood is not None
        kinds.add(kind := series.likelihood.distribution)
        own = series.values / np.where(series.sides < 0, 2, 1)
        own = own / series.trials if kind == "binomial" else own
        size = abs(own).mean() or 1.0
        if kind in ("normal", "student"):
            sigma.append(np.where(np.isnan(series.sigma), own.std() or size, series.sigma))
        else:
            sigma.append(np.sqrt(size * (own + 0.1 * size)))
        values.append(own)
    study.values, study.sigma = np.concatenate(values), np.concatenate(sigma)
    is_log = kinds == {"lognormal"}
    study.sigma = np.ones(len(study.values)) if is_log else study.sigma
    squares = LeastSquares(study, is_log)
    squares.search = copy.copy(study.search)
    squares.search.start = _resized_start(squares)
    return squares.solve(globally).point


def _resized_start(squares: LeastSquares) -> State:
    """If the model is far too large or small, as in other units, the best choice of parameters to scale with it."""
    search, start = squares.search, squares.search.start
    with np.errstate(all="ignore"):
        ratio = np.linalg.norm(squares.study.values) / np.linalg.norm(squares.study.modelled(start[None]))
        # A rate or a lag that is scaled as a population is may stall a run.
        if not _FAR < max(ratio, 1 / ratio) < np.inf or search.trials.settings.specs.is_adaptive:
            return start
        is_scaled = np.random.default_rng(0).random((64, len(start))) < 0.5
        points = np.vstack([start, np.where(is_scaled & ~search.is_timing, start * ratio, start)])
        points = np.clip(points, search.low, search.high)
        return np.asarray(points[squares.misfit(squares.observed).costs(squares.scores(points)).argmin()])


def _deviance(problem: Problem, point: State) -> Squares:
    """The goal is each observation in standard errors, which tells a search how much of a change is rounding."""
    study, noise = problem.study, point[problem.count :]
    modelled = study.modelled(point[None, : problem.count])[0]
    with np.errstate(all="ignore"):
        goal = 1 + np.nan_to_num(abs(modelled) / problem.scatter.spreads(modelled, noise), posinf=0)

    def scores(points: State) -> State:
        return np.asarray(goal - problem.scatter.residuals(study.modelled(points), noise))

    def exact_slopes(at: State) -> State:
        values, slopes = study.sloped(at, is_exact=True)
        with np.errstate(all="ignore"):  # a count of 0 that is modelled as 0 has no slope, but may never move
            return np.where(slopes == 0, 0, -problem.scatter.residual_slopes(values, noise)[:, None] * slopes)

    return Squares(scores, study.search.trials.precision, goal, goal, exact_slopes)
