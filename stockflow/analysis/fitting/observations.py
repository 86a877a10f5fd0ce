"""Observed values, and the model's counterparts to them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.fitting.measurement_errors import sigmas_for
from stockflow.analysis.fitting.records import Record, read_records
from stockflow.analysis.trials.evaluation import Trials, elements_of
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.ensembles.job import steps_from_start
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.structure import internal


class Series(NamedTuple):
    """The observations of one variable or array element, without its gaps. Replicates repeat a time."""

    name: str
    times: State | None  # None for values at the end of the run
    values: State
    sigma: State


class Observations:
    """All series end to end. Where a run cannot be read between two steps, a straight line joins them."""

    def __init__(self, trials: Trials, observed: Any, sigma: Any) -> None:
        model = trials.model
        records = read_records(model, observed)
        self.series = _by_element(trials, records, sigmas_for(model, records, sigma))
        self.values = np.concatenate([series.values for series in self.series])
        self.sigma = np.concatenate([series.sigma for series in self.series])
        ends = np.cumsum([len(series.values) for series in self.series])
        self.spans = [slice(end - len(series.values), end) for series, end in zip(self.series, ends, strict=True)]
        specs, clock = trials.settings.specs, internal.clock(model)
        self._places = [
            steps_from_start(f'{trials.label}: observed "{name}"', specs, [] if times is None else times, clock)
            for name, times, _, _ in self.series
        ]
        places = np.concatenate(self._places)
        is_exact = trials.reads_between_steps()
        self.steps = np.unique(places) if is_exact else np.union1d(np.floor(places), np.ceil(places))

    def interpolated(self) -> Iterator[tuple[str, NDArray[np.intp], State]]:
        """For each series with observations on such lines: its name, their columns, and their places in steps."""
        for series, span, places in zip(self.series, self.spans, self._places, strict=True):
            if len(which := np.flatnonzero(~np.isin(places, self.steps))):
                yield series.name, span.start + which, places[which]

    def modelled(self, runs: Ensemble) -> State:
        """The modelled values, with a row for each member and a column for each observation."""
        parts = []
        for series, places in zip(self.series, self._places, strict=True):
            if series.times is None:
                parts.append(runs.final(series.name)[:, None].repeat(len(series.values), axis=1))
                continue
            values = runs[series.name]
            before = values[:, np.searchsorted(self.steps, places, "right") - 1]
            after = values[:, np.searchsorted(self.steps, places, "left")]
            with np.errstate(invalid="ignore"):
                parts.append(before + (after - before) * (places % 1))
        return np.hstack(parts)


def _by_element(trials: Trials, records: list[Record], sigmas: list[State]) -> list[Series]:
    parts: dict[tuple[str, bool], list[Series]] = {}
    for record, sigma in zip(records, sigmas, strict=True):
        names, is_known = elements_of(trials.model, record.variable), ~np.isnan(record.values)
        subject = f'{trials.label}: observed "{record.variable.full_name}"'
        if np.isinf(record.values).any():
            raise StockflowError(f"{subject}: a value is infinite. Mark a gap with NaN")
        if not (np.isfinite(sigma) & (sigma > 0))[is_known].all():
            raise StockflowError(f"{subject}: sigma must be positive")
        for element in np.unique(record.elements[is_known]):
            own = is_known & (record.elements == element)
            series = Series(
                names[element], None if record.times is None else record.times[own], record.values[own], sigma[own]
            )
            parts.setdefault((series.name, series.times is None), []).append(series)
    if not parts:
        raise StockflowError(f"{trials.label}: there are no observations to fit")
    return [
        Series(
            name,
            None if is_final else np.concatenate([part.times for part in own if part.times is not None]),
            np.concatenate([part.values for part in own]),
            np.concatenate([part.sigma for part in own]),
        )
        for (name, is_final), own in parts.items()
    ]
