"""The parameters of a search: their bounds, their starting values, and which of them act in whole steps."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.searches.objectives import Objective
from stockflow.analysis.trials.evaluation import Parameters, Trials, along, by_element, elements_of, limits_of
from stockflow.analysis.trials.event_times import event_time_note, round_event_times
from stockflow.analysis.trials.parameters import given_values, may_act_in_steps, warn_of_replaced_equations
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.simulation.overrides import Overrides, resolved


class SearchSpace:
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
        warn_of_replaced_equations(trials, self.names)
        missed = round_event_times(trials, self.named(self.start), np.array([self.low, self.high]))
        self.caveat = event_time_note(missed[0]) if missed else ""  # why the result may not be a minimum
        for name, grid in trials.grids.items():
            place = self.names.index(name)
            self.low[place], self.high[place] = grid.within(self.low[place], self.high[place])
        self.start = np.clip(trials.rounded(self.names, self.start), self.low, self.high)
        self.is_timing, self.may_step, self.is_structural = may_act_in_steps(trials, self.named(self.start))
        self._done = 0.0

    def finish(self) -> None:
        """Report completion. Later refits, such as a bootstrap's, report nothing more."""
        self._done = 1.0
        self.trials.progress(1.0)

    def named(self, point: State) -> dict[str, float]:
        return dict(zip(self.names, self.trials.rounded(self.names, point).tolist(), strict=True))

    def names_where(self, flags: NDArray[np.bool_]) -> list[str]:
        return [name for name, flag in zip(self.names, flags, strict=True) if flag]

    def on(self, trials: Trials) -> SearchSpace:
        """A copy that evaluates its points with other trials."""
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

    def _start(self, guess: dict[str, Any]) -> State:
        """The guess, or else the model's own value, or else the middle of the bounds."""
        label, simulation = self.trials.label, self.trials.simulation(guess)
        guessed = {element for name in guess for element in elements_of(self.trials.model, name)}
        for name in guessed.difference(self.names):
            raise StockflowError(f'{label}: there is a guess for "{name}", which is not one of the parameters')
        start = np.array(list(given_values(simulation, self.names).values()))
        for place, (name, low, high) in enumerate(zip(self.names, self.low, self.high, strict=True)):
            if np.isfinite(start[place]) and low <= start[place] <= high:
                continue
            if name in guessed:
                raise StockflowError(f'{label}: the guess for "{name}" is outside its bounds, {low:g} to {high:g}')
            start[place] = (low + high) / 2 if self.is_bounded[place] else np.clip(1, low, high)
        return start


def listed(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
