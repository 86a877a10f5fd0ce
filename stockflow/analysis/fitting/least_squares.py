"""The least-squares problem of a fit, and the starting points from which it is solved."""

from __future__ import annotations

import numpy as np

from stockflow.analysis.fitting.study import Study
from stockflow.analysis.searches.global_search import global_search
from stockflow.analysis.searches.local_search import SearchResult, better, local_search
from stockflow.analysis.searches.objectives import Squares
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.structure import internal


class LeastSquares:
    """Observed and modelled values are compared as scores: the values or their logarithms, divided by sigma."""

    def __init__(self, study: Study, log: bool) -> None:
        self.study, self.search, self.log, self.trials = study, study.search, log, study.search.trials
        for series in study.series:
            if log and (series.values <= 0).any():
                cause = "has values that are not positive, so it cannot be fitted on a log scale"
                raise StockflowError(f'{self.trials.label}: observed "{series.name}" {cause}')
        if len(study.values) < len(self.search.names):
            counts = f"{len(study.values)} observations cannot determine {len(self.search.names)} parameters"
            raise StockflowError(f"{self.trials.label}: {counts}")
        self.observed = self._scores(study.values)
        sizes = 1 / study.sigma if log else abs(self.observed)
        self._typical = np.concatenate([np.full(len(sizes[span]), sizes[span].mean()) for span in study.spans])

    def scores(self, points: State) -> State:
        return self._scores(self.study.modelled(points))

    def exact_slopes(self, point: State) -> State:
        """Of the scores. They are NaN for a parameter that has none."""
        values, slopes = self.study.sloped(point, is_exact=True)
        with np.errstate(all="ignore"):
            return slopes / (self.study.sigma * (values if self.log else 1))[:, None]

    def score_changes(self, values: State, changes: State) -> State:
        return self._scores(values + changes) - self._scores(values)

    def misfit(self, observed: State) -> Squares:
        return Squares(self.scores, self.trials.precision, observed, self._typical, self.exact_slopes)

    def solve(self, globally: bool) -> SearchResult:
        search, misfit = self.search, self.misfit(self.observed)
        start, has_agreed = (
            global_search(search, misfit, tolerance=1e-3, floor=1e-10) if globally else (search.start, True)
        )
        if not np.isfinite(misfit.at(start)).all():
            other = None if globally else self._without_stops(start)
            other = search.defined_start(misfit) if other is None and not globally else other
            if other is None:
                raise self._undefined(start, globally)
            start = other
        found = local_search(search, misfit, start)
        if found.beyond is not None and (other := self._without_stops(found.point)) is not None:
            found = better(misfit, found, local_search(search, misfit, other))
        if (
            search.iterations is None
            and (found.flat or found.status != "converged")
            and not misfit.is_met(found.values)
        ):
            for other in self._starts_from_data(misfit):
                again = local_search(search, misfit, other)
                found = again if misfit.gain(found.values, again.values) > 0 else found
        return found if has_agreed else found._replace(status="unfinished")

    def _starts_from_data(self, misfit: Squares) -> State:
        """For when the first start fails: the two best of many points made of magnitudes that the data suggest."""
        search, specs = self.search, self.trials.settings.specs
        span = max(specs.stop - specs.start, specs.dt)
        sizes = [size for s in self.study.series for size in (s.values[0], s.values[abs(s.values).argmax()])]
        choices = np.array([1, 1 / span, 10 / span, span / 4, *sizes])
        generator, shape = np.random.default_rng(0), (min(32 * len(search.names), 256), len(search.names))
        points = np.where(generator.random(shape) < 0.2, search.start, generator.choice(choices, shape))
        # A population's size, taken as a rate or a time, may stall a run.
        if specs.is_adaptive or search.is_timing.any():
            points = np.minimum(points, 1e3 * np.maximum(abs(search.start), 1))
        points = np.unique(np.clip(points, search.low, search.high), axis=0)
        with np.errstate(all="ignore"):
            costs = misfit.costs(self.scores(points))
        best = np.argsort(costs, kind="stable")[:2]
        return points[best[np.isfinite(costs[best])]]

    def _without_stops(self, start: State) -> State | None:
        """Fit without the stop conditions, which may block the way to the best point. None if that point stops."""
        if not internal.settings(self.trials.model).stop_conditions:
            return None
        study = self.study.detached()
        for part in study.parts:
            internal.settings(part.trials.model).stop_conditions.clear()
        search, misfit = study.search, LeastSquares(study, self.log).misfit(self.observed)
        if not np.isfinite(misfit.at(start)).all():
            return None
        point = local_search(search, misfit, start).point
        return point if np.isfinite(self.scores(point[None])).all() else None

    def _undefined(self, point: State, globally: bool) -> StockflowError:
        is_finite = np.isfinite(self.scores(point[None])[0])
        part, name = next((p, series.name) for p, series, span in self.study.each_series() if not is_finite[span].all())
        trials, values = part.trials, part.named(point)
        trials.simulation(values).run()  # it may have an error of its own to raise
        cause = f"it is {'not positive' if self.log else 'not finite'}"
        if (stop := trials.stop_at(values)) is not None:
            cause = f'the run stops early, at {stop[1]}, by the stop condition "{stop[0]}"'
        return StockflowError(
            f'{trials.label}: {"anywhere that was tried" if globally else "at the starting values"}, "{name}" '
            f"has no value to compare with some observations: {cause}. "
            f"Give {'other bounds' if globally else 'a guess, or use a global search'}"
        )

    def _scores(self, values: State) -> State:
        with np.errstate(all="ignore"):
            return (np.log(values) if self.log else values) / self.study.sigma
