"""Whether time series cover the run that reads them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from stockflow.data.clock import Clock
from stockflow.errors import Finding, warn
from stockflow.simulation.compiled import Compiled
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import model_times
from stockflow.structure.core import Expression, Number, Text, walk
from stockflow.structure.expressions import Values
from stockflow.structure.graphical import Lookup
from stockflow.structure.specs import Specs

_RECORD = 12  # so many dated points are measurements; fewer may be a schedule whose last value is meant to hold


class _Span(NamedTuple):
    name: str
    first: float
    last: float
    slack: float  # how far the run may pass its ends without a warning


_SPANS: WeakKeyDictionary[Compiled, list[_Span]] = WeakKeyDictionary()


def warn_of_missed_series(model: Blueprint, compiled: Compiled, specs: Specs) -> None:
    for finding in missed_series(model, compiled, specs):
        warn(finding.message)


def missed_series(model: Blueprint, compiled: Compiled, specs: Specs) -> Iterator[Finding]:
    """Past its ends a series holds its value, so one in the wrong years would pass for a constant."""
    if (known := _SPANS.get(compiled)) is None:
        clock, replaced = internal.clock(model), compiled.edits.replaced
        equations = (
            (v.full_name, replaced.get(v, v.equation)) for v in model.variables if v not in compiled.edits.pinned
        )
        found = (span for name, equation in equations for span in _spans(name, equation, clock))
        known = _SPANS[compiled] = list(dict.fromkeys(found))
    start, stop = specs.start, specs.stop
    for name, first, last, slack in known:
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


def _spans(name: str, equation: Expression | None, clock: Clock) -> list[_Span]:
    found = []
    for node in () if equation is None or isinstance(equation, Number | Text | Values) else walk(equation):
        if isinstance(node, Lookup) and (times := model_times(node, clock)) is not None:
            is_record = clock.calendar is not None and len(times) >= _RECORD
            found.append(_Span(name, times[0], times[-1], 1.1 * np.diff(times).max() if is_record else np.inf))
    return found
