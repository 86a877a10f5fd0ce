"""Whether time series cover the run that reads them, and whether its steps do them justice."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from stockflow.data.clock import Clock
from stockflow.errors import Finding, warn
from stockflow.simulation.compiled import Compiled
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import model_times
from stockflow.structure.core import Expression, Number, Text, walk
from stockflow.structure.expressions import Values
from stockflow.structure.graphical import Lookup
from stockflow.structure.specs import FIXED_STEP_METHODS, Specs

_RECORD = 12  # so many dated points are measurements; fewer may be a schedule whose last value is meant to hold
_TOLERATED_BIAS = 0.05  # of a series' mean size, when it is read only at the steps


class _Span(NamedTuple):
    name: str
    times: Sequence[float]
    values: Sequence[float]
    spacing: float
    slack: float  # how far the run may pass its ends without a warning


_SPANS: WeakKeyDictionary[Compiled, list[_Span]] = WeakKeyDictionary()


def warn_of_missed_series(model: Blueprint, compiled: Compiled, specs: Specs) -> None:
    for finding in missed_series(model, compiled, specs):
        warn(finding.message)


def missed_series(model: Blueprint, compiled: Compiled, specs: Specs) -> list[Finding]:
    """The elements of an array often share a fault, which is reported once."""
    return list({finding.message: finding for finding in _findings(model, compiled, specs)}.values())


def _findings(model: Blueprint, compiled: Compiled, specs: Specs) -> Iterator[Finding]:
    """Past its ends a series holds its value, so one in the wrong years would pass for a constant."""
    if (known := _SPANS.get(compiled)) is None:
        clock, replaced = internal.clock(model), compiled.edits.replaced
        equations = (
            (v.full_name, replaced.get(v, v.equation))
            for v in model.variables
            if v not in compiled.edits.pinned and v.full_name not in compiled.network.skipped
        )
        found = (span for name, equation in equations for span in _spans(name, equation, clock))
        known = _SPANS[compiled] = list(found)
    start, stop = specs.start, specs.stop
    for span in known:
        name, first, last, slack = span.name, span.times[0], span.times[-1], span.slack
        if means := _biased_means(span, specs):
            cause = f'the time series of "{name}" is finer than DT, and is read only at the steps'
            effect = f"Its mean there is {means[0]:.4g}, but that of the data is {means[1]:.4g}"
            advice = "Use a smaller DT, or average the data over each step"
            yield Finding(f"{internal.label(model)}: {cause}. {effect}. {advice}", name, "warning")
        if start < stop and (last <= start or first >= stop) and not first == last == start:
            effect, advice = "misses the run", "Check its times against the model's start and time unit"
        elif first - start > slack or stop - last > slack:
            effect, advice = "covers only part of the run", "Past its ends, it has no data to follow"
        else:
            continue
        clock = internal.clock(model)
        spans = [f"{clock.spelled(low)} to {clock.spelled(high)}" for low, high in ((first, last), (start, stop))]
        cause = f'the time series of "{name}", from {spans[0]}, {effect}, from {spans[1]}'
        yield Finding(f"{internal.label(model)}: {cause}. {advice}", name, "warning")


def _biased_means(span: _Span, specs: Specs) -> tuple[float, float] | None:
    """The mean of a series at the steps and its true mean, if they are far apart."""
    step = specs.dt / 2 if specs.method == "rk4" else specs.dt
    if 1.5 * span.spacing > step or specs.method not in FIXED_STEP_METHODS:
        return None
    first, last = np.ceil((span.times[0] - specs.start) / step), (min(span.times[-1], specs.stop) - specs.start) / step
    steps = specs.start + step * np.arange(max(first, 0), np.floor(last + 1e-9) + 1)
    if len(steps) < 2:
        return None

    def mean(times: NDArray[np.float64], values: Any) -> float:
        read = np.interp(times, span.times, values)
        return float(np.average((read[1:] + read[:-1]) / 2, weights=np.diff(times)))

    every = np.union1d(steps, np.clip(span.times, steps[0], steps[-1]))
    seen, true = mean(steps, span.values), mean(every, span.values)
    return (seen, true) if abs(seen - true) > _TOLERATED_BIAS * mean(every, np.abs(span.values)) else None


def _spans(name: str, equation: Expression | None, clock: Clock) -> list[_Span]:
    found = []
    for node in () if equation is None or isinstance(equation, (Text, Number, Values)) else walk(equation):
        if isinstance(node, Lookup) and (times := model_times(node, clock)) is not None:
            is_record = clock.calendar is not None and len(times) >= _RECORD
            slack = 1.1 * np.diff(times).max() if is_record else np.inf
            spacing = (times[-1] - times[0]) / (len(times) - 1) if len(times) >= _RECORD else np.inf
            found.append(_Span(name, times, node.graph.y, spacing, slack))
    return found
