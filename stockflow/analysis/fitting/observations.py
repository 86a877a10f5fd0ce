"""Observed values, and the model's counterparts to them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.fitting.likelihoods import Choices
from stockflow.analysis.fitting.series import read_series
from stockflow.analysis.gradients.slopes import END
from stockflow.analysis.trials.evaluation import Trials
from stockflow.program.layout import State
from stockflow.simulation.ensembles.job import steps_from_start
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.structure import internal


class _Lines(NamedTuple):
    """Points on the straight lines between the cells of a table of outputs by step."""

    before: NDArray[np.intp]
    after: NDArray[np.intp]
    fractions: State | None  # None if every point is on a step

    def read(self, cells: State) -> State:
        before = cells.take(self.before, axis=1)
        if self.fractions is None:
            return before
        with np.errstate(invalid="ignore"):
            return before + (cells[:, self.after] - before) * self.fractions


class Observations:
    """All series of one experiment, end to end. Where a run cannot be read between two steps, a line joins them.

    If any are totals, the trials' model gains stocks, so it must be a copy.
    """

    def __init__(
        self, trials: Trials, observed: Any, sigma: Any, choices: Choices | None = None, log: bool = False
    ) -> None:
        self.series = read_series(trials, observed, sigma, choices, log)
        self.outputs = list(dict.fromkeys(series.output for series in self.series))
        sizes = [len(series.values) for series in self.series]
        specs, clock = trials.settings.specs, internal.clock(trials.model)

        def places_of(subject: str, times: State | None, count: int) -> State:
            return np.full(count, END) if times is None else steps_from_start(subject, specs, times, clock)

        self._places = [places_of(f'{trials.label}: observed "{s.name}"', s.times, len(s.values)) for s in self.series]
        starts = [places_of(f'{trials.label}: the period of a total of "{s.name}"', s.since, 0) for s in self.series]
        places = np.concatenate(self._places + starts)
        is_exact = trials.reads_between_steps()
        self.steps = np.unique(places) if is_exact else np.union1d(np.floor(places), np.ceil(places))
        self._ends, self._starts = self._lines(self._places), self._lines(starts)
        self._totals = np.flatnonzero(np.repeat([series.since is not None for series in self.series], sizes))

    def interpolated(self) -> Iterator[tuple[str, NDArray[np.intp], State]]:
        """For each series with observations on such lines: its output, their columns, and their places in steps."""
        first = 0
        for series, places in zip(self.series, self._places, strict=True):
            if len(which := np.flatnonzero(~np.isin(places, self.steps))):
                yield series.output, first + which, places[which]
            first += len(places)

    def modelled(self, runs: Ensemble) -> State:
        """The modelled values, with a row for each member and a column for each observation."""
        finals = int(self.steps[-1] == END)
        parts = [part for name in self.outputs for part in (runs[name], *[runs.final(name)[:, None]] * finals)]
        return self.picked(np.hstack(parts))

    def picked(self, cells: State) -> State:
        """A column for each observation, from a column for each output and step. It serves for slopes too."""
        values = self._ends.read(cells)
        if len(self._totals):
            with np.errstate(invalid="ignore"):
                values[:, self._totals] -= self._starts.read(cells)
        return values

    def _lines(self, by_series: list[State]) -> _Lines:
        firsts = [self.outputs.index(series.output) * len(self.steps) for series in self.series]
        places, offsets = np.concatenate(by_series), np.repeat(firsts, [len(part) for part in by_series])
        before, after = np.searchsorted(self.steps, places, "right") - 1, np.searchsorted(self.steps, places, "left")
        fractions = np.where(before == after, 0, np.modf(places)[0])
        return _Lines(offsets + before, offsets + after, fractions if fractions.any() else None)
