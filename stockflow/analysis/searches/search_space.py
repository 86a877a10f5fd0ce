"""The parameters of a search: their bounds, where they start, and a global search over them."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from stockflow.analysis.searches.objectives import Objective
from stockflow.analysis.trials.evaluation import Parameters, Trials, along, by_element, elements_of, limits_of
from stockflow.analysis.trials.event_times import keep_appointments, missed_note
from stockflow.analysis.trials.parameters import may_act_in_steps, warn_of_flattening
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.simulation.overrides import Overrides, resolved

_GENERATIONS = 1000
_PATIENCE = 50
_WIDE = 1e3  # bounds of one sign that differ by this factor are also searched on a log scale


class Search:
    def __init__(
        self, trials: Trials, parameters: Parameters, guess: Overrides | None, iterations: int | None = None
    ) -> None:
        self.trials = trials
        self.iterations = None if iterations is None else positive_whole("iterations", iterations)
        bounds = by_element(trials.model, parameters)
        self.names = list(bounds)
        self.low, self.high = np.array([limits_of(trials.label, *pair) for pair in bounds.items()]).T
        self.is_bounded: NDArray[np.bool_] = np.isfinite(self.high - self.low)
        if guess is not None and not hasattr(guess, "items"):
            raise StockflowError(f'guess must be a dict such as {{"{self.names[0]}": 1}}, not {guess!r:.80}')
        self.start = self._start(resolved(trials.model, guess))
        warn_of_flattening(trials, self.names)
        missed = keep_appointments(trials, self.named(self.start), np.array([self.low, self.high]))
        self.blind_spot = missed_note(missed[0]) if missed else ""  # why the search cannot vouch for its result
        for name, lattice in trials.lattices.items():
            place = self.names.index(name)
            self.low[place], self.high[place] = lattice.within(self.low[place], self.high[place])
        self.start = np.clip(trials.rounded(self.names, self.start), self.low, self.high)
        self.is_timing, self.may_step, self.is_shaping = may_act_in_steps(trials, self.named(self.start))
        self._done = 0.0

    def finish(self) -> None:
        """Later refits do not move the progress."""
        self._done = 1.0
        self.trials.progress(1.0)

    def named(self, point: State) -> dict[str, float]:
        return dict(zip(self.names, self.trials.rounded(self.names, point).tolist(), strict=True))

    def names_where(self, flags: NDArray[np.bool_]) -> list[str]:
        return [name for name, flag in zip(self.names, flags, strict=True) if flag]

    def on(self, trials: Trials) -> Search:
        """The same search of other trials."""
        twin = copy.copy(self)
        twin.trials = trials
        return twin

    def report(self, fraction: float) -> None:
        if self._done < 1:
            self._done = max(self._done, min(float(fraction), 0.99))
            self.trials.progress(self._done)

    def defined_start(self, objective: Objective) -> State | None:
        """The start, or if the cost is undefined there, the best of some points at other scales."""
        if np.isfinite(objective.costs(objective.at(self.start))):
            return self.start
        factors = 10.0 ** np.array([0, -1, 1, -2, 2, -3, 3, -6, -9, -12])
        filled = np.where(self.start, self.start, np.where(self.high > 0, 1, -1))
        points = [np.where(self.start, self.start, filled * factors[:, None]), filled * factors[:, None]]
        points += [along(lambda rows: rows, filled, place, value * factors) for place, value in enumerate(filled)]
        tried = np.clip(np.vstack(points), self.low, self.high)
        costs = objective.costs(objective.outputs(tried))
        return tried[costs.argmin()] if np.isfinite(costs).any() else None

    def evolve(self, objective: Objective, *, tolerance: float, floor: float) -> tuple[State, bool]:
        """Differential evolution, until the costs of a generation agree to `tolerance`, or to within `floor`.

        Gives the best point, and whether they came to agree.
        """
        for name in self.names_where(~self.is_bounded)[:1]:
            raise StockflowError(f'{self.trials.label}: a global search needs both bounds of "{name}"')
        with np.errstate(all="ignore"):
            is_wide = (self.low > 0) & (self.high > _WIDE * self.low)
            scales = [np.zeros_like(is_wide), *[is_wide] * bool(is_wide.any())]
            found = [self._evolve(objective, is_log, tolerance, floor) for is_log in scales]
            points = np.array([*(point for point, _ in found), self.start])
            best = int(objective.costs(objective.outputs(points)).argmin())
        return points[best], found[min(best, len(found) - 1)][1]

    def _evolve(
        self, objective: Objective, is_log: NDArray[np.bool_], tolerance: float, floor: float
    ) -> tuple[State, bool]:
        def at(u: State) -> State:
            return np.clip(np.where(is_log, np.exp(u), u), self.low, self.high)

        low, high = (np.where(is_log, np.log(end), end) for end in (self.low, self.high))
        # Costs agree only by comparison with how much they vary: all may be tiny, or share a large constant.
        sample = np.random.default_rng(0).uniform(low, high, (32, len(low)))
        seen = objective.costs(objective.outputs(at(sample)))
        seen = seen[np.isfinite(seen)]
        spread = float(np.median(seen) - seen.min() or np.ptp(seen)) if len(seen) else 0
        shift = seen.max() if spread and np.ptp(seen) < 0.1 * abs(seen.min()) else 0
        floor = max(floor * min(spread or 1, 1), objective.precision * abs(shift))
        undefined = 0  # generations in a row

        def costs(points: State) -> State:
            nonlocal undefined
            values = objective.costs(objective.outputs(at(points.T))) - shift
            undefined = 0 if np.isfinite(values).any() else undefined + 1
            return values

        def is_hopeless(_: State, convergence: float) -> bool:
            self.report(1 + np.log(convergence + 1e-300) / -np.log(tolerance / 10))
            return undefined > _PATIENCE

        result = optimize.differential_evolution(
            costs,
            optimize.Bounds(low, high),
            strategy="randtobest1bin",
            maxiter=self.iterations or _GENERATIONS,
            popsize=max(16, 64 // len(self.names)),
            tol=tolerance,
            atol=floor,
            seed=np.random.default_rng(self.trials.search_seed),
            callback=is_hopeless,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        return at(result.x), bool(result.success)

    def _start(self, guess: dict[str, Any]) -> State:
        """The guess, or else the model's own value, or else the middle of the bounds."""
        label, simulation = self.trials.label, self.trials.simulation(guess)
        guessed = {element for name in guess for element in elements_of(self.trials.model, name)}
        for name in guessed.difference(self.names):
            raise StockflowError(f'{label}: there is a guess for "{name}", which is not one of the parameters')
        start = np.array([simulation[name] for name in self.names])
        for place, (name, low, high) in enumerate(zip(self.names, self.low, self.high, strict=True)):
            if np.isfinite(start[place]) and low <= start[place] <= high:
                continue
            if name in guessed:
                raise StockflowError(f'{label}: the guess for "{name}" is outside its bounds, {low:g} to {high:g}')
            start[place] = (low + high) / 2 if self.is_bounded[place] else np.clip(1, low, high)
        return start


def is_global(search: str) -> bool:
    if search not in ("local", "global"):
        raise StockflowError(f'unknown search "{search}". Choose "local" or "global"')
    return search == "global"


def listed(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
