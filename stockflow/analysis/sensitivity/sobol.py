"""Variance-based sensitivity: Sobol indices, by SciPy's estimator over Saltelli's design."""

from __future__ import annotations

import numbers
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from stockflow.analysis.display import Tabular
from stockflow.analysis.sensitivity.replicates import in_batches, mean_title, resampled_mean, warn_of_shared_noise
from stockflow.analysis.trials.discontinuities import segment_at
from stockflow.analysis.trials.evaluation import (
    Measure,
    Parameters,
    Stop,
    TrialOptions,
    Trials,
    along,
    by_element,
    early_stops_note,
    limits_of,
)
from stockflow.analysis.trials.event_times import event_time_note, round_event_times
from stockflow.analysis.trials.parameters import constants, may_act_in_steps, warn_of_replaced_equations
from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.ensembles.design import is_distribution, positive_whole, quantiles
from stockflow.simulation.ensembles.memory import require_memory
from stockflow.structure import plotting
from stockflow.structure.blueprint import Blueprint

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_RESAMPLES = 300
_FEW_REPLICATES = 30  # resampling fewer understates how far their mean may be off


class SobolIndices(Tabular):
    """The share of an output's variance that is due to each parameter. `model.sobol` makes it.

    An index slightly below 0 or above 1 is sampling error.

    Attributes:
        output: What was measured, in words, such as "final recovered".
        first_order: By name, the share that each parameter explains alone.
        total: By name, the share with all its interactions. A parameter whose total is near 0 can be fixed.
        runs: The number of runs that were made.
        confidence: The probability that the bootstrap interval of each index covers.

    Examples:
        >>> indices = sf.load("epidemic").sobol("recovered", samples=64)
        >>> list(indices.total), indices.runs
        (['contact rate', 'duration'], 256)
    """

    def __init__(
        self, output: str, names: list[str], runs: int, confidence: float, indices: State, ends: State, note: str
    ) -> None:
        self.output, self.runs, self.confidence = output, runs, confidence
        self.first_order = dict(zip(names, indices[0].tolist(), strict=True))
        self.total = dict(zip(names, indices[1].tolist(), strict=True))
        self._ends, self._note = ends, note

    def to_pandas(self) -> pd.DataFrame:
        """Make a table of both indices and the ends of their intervals, with the greatest total first.

        Examples:
            >>> list(sf.load("epidemic").sobol("recovered", samples=64).to_pandas())
            ['first order', 'first order low', 'first order high', 'total', 'total low', 'total high']
        """
        import pandas as pd

        columns: dict[str, Any] = {}
        for kind, (title, indices) in enumerate([("first order", self.first_order), ("total", self.total)]):
            low, high = self._ends[:, kind]
            columns |= {title: list(indices.values()), f"{title} low": low, f"{title} high": high}
        table = pd.DataFrame(columns, index=pd.Index(list(self.total), name="parameter"))
        return table.sort_values("total", ascending=False, kind="stable")

    def plot(self, *, path: PathLike | None = None, ax: plotting.Panels = None, log: bool = False) -> Figure:
        """Draw both indices as bars, with their intervals.

        Args:
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on.
            log: Whether the bars lie along a logarithmic axis.

        Examples:
            >>> figure = sf.load("epidemic").sobol("recovered", samples=64).plot(path="sobol.png")
        """
        return plotting.plot(self, path, ax, log)

    @property
    def _heading(self) -> str:
        intervals = f"with {100 * self.confidence:g}% intervals"
        return f"Sobol indices of {self.output}, from {self.runs:,} runs, {intervals}{self._note}"


def sobol_indices(
    model: Blueprint,
    output: Measure,
    parameters: Parameters | None,
    samples: int,
    time: float | None,
    confidence: float,
    replicates: int,
    options: TrialOptions,
) -> SobolIndices:
    if (samples := positive_whole("samples", samples)) & (samples - 1) or samples < 8:
        raise StockflowError(f"samples must be a power of 2, at least 8, such as {max(8, 1 << samples.bit_length())}")
    if not (isinstance(confidence, float | numbers.Real) and 0 < confidence < 1):
        raise StockflowError(f"confidence must be between 0 and 1, not {confidence!r}")
    trials, replicates = Trials(model, options, [output]), positive_whole("replicates", replicates)
    if parameters is None:
        parameters = [v for v in constants(trials) if v.bounds and np.isfinite(v.bounds).all()]
        if not parameters:
            raise StockflowError(f"{trials.label}: no constant has bounds, so give each parameter a range")
    spreads = {name: _distribution(trials.label, name, given) for name, given in by_element(model, parameters).items()}
    count, generator = len(spreads), np.random.default_rng(trials.search_seed)
    size = f"{samples:,} samples of {count:,} parameters" + f" with {replicates:,} replicates" * (replicates > 1)
    require_memory(samples * (count + 2) * (16 * count + 32 * replicates), f"{trials.label}: {size}")
    warn_of_replaced_equations(trials, list(spreads))
    stops: list[Stop] = []
    measure = trials.measure_function(list(spreads), [output], time, replicates, stops, averaged=False)
    chances = stats.qmc.Sobol(2 * count, seed=generator, bits=64).random(samples).reshape(samples, 2, count)
    a, b = np.stack([quantiles(name, d, chances[..., i].T) for i, (name, d) in enumerate(spreads.items())], axis=-1)
    ranges = np.array([a.min(axis=0), a.max(axis=0)])
    first = dict(zip(spreads, a[0].tolist(), strict=True))
    for name in round_event_times(trials, first, ranges):
        warn(f"{trials.label}: the indices miss an effect, as {event_time_note(name)}")
    points = np.vstack([a, b, *(np.where(own, b, a) for own in np.eye(count, dtype=bool))])
    each = measure(points, trials.progress).reshape(count + 2, samples, replicates)
    values = each.mean(axis=-1)

    title, note = mean_title(trials.title(output, time), replicates), early_stops_note(stops)
    if undefined := (~np.isfinite(each)).sum():
        cause = f"{trials.title(output, time)} has no finite value in {undefined:,} of {each.size:,} runs{note}"
        raise StockflowError(f"{trials.label}: {cause}. Narrow the ranges, or choose a time that every run reaches")
    is_idle = (values[2:] == values[0]).all(axis=1)
    for place in np.flatnonzero(is_idle & may_act_in_steps(trials, first)[1]).tolist():
        line = partial(along, trials.measure_function(list(spreads), [output], time, replicates), a[0], place)
        with np.errstate(all="ignore"):
            segment = segment_at(line, a[0, place], trials.settings.specs)
        if segment is not None and np.ptp(a[:, place]) < segment.width and np.isfinite(segment.high - segment.low):
            cause = f'"{list(spreads)[place]}" acts only in {segment.steps}'
            warn(
                f"{trials.label}: {cause}, and its range lies within one, so it has no effect. Widen it, or shorten DT"
            )
    if not np.ptp(values):
        raise StockflowError(f"{trials.label}: {title} is the same in every run, so it has no variance to share")
    batches = in_batches(each)
    warn_of_shared_noise(trials.label, title, batches)
    if replicates < _FEW_REPLICATES and np.ptp(each, axis=-1).any():
        cause = f"with only {replicates} replicates, the intervals are too narrow"
        warn(f"{trials.label}: {cause}. Use at least {_FEW_REPLICATES}")
    resampled = [
        _indices(resampled_mean(batches, generator)[:, generator.integers(samples, size=samples)])
        for _ in range(_RESAMPLES)
    ]
    ends = np.quantile(resampled, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    if (abs((indices := _indices(values)) - 0.5) > 1).any():
        cause = f"some indices lie far outside 0 to 1, so a few extreme runs rule the variance of {title}"
        warn(f"{trials.label}: {cause}. Narrow the ranges, or use more samples")
    return SobolIndices(title, list(spreads), each.size, confidence, indices, ends, note if time is None else "")


def _indices(values: State) -> State:
    """First-order and total indices. SciPy's own intervals take memory that grows as the square of the samples."""
    a, b, mixed = values[None, 0].copy(), values[None, 1].copy(), values[2:, None]
    padded = np.concatenate([mixed, a[None]])  # a dummy parameter, since SciPy needs at least two
    result = stats.sobol_indices(func={"f_A": a, "f_B": b, "f_AB": padded}, n=values.shape[1])
    return np.array([result.first_order[:-1], result.total_order[:-1]])


def _distribution(label: str, name: str, given: Any) -> Any:
    if is_distribution(given):
        return given
    low, high = limits_of(label, name, given)
    if not np.isfinite(high - low):
        raise StockflowError(f'{label}: "{name}" needs a range or a distribution')
    return stats.uniform(low, high - low)
