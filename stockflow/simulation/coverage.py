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
from stockflow.structure.expressions import Expression, Lookup, Number, Text, Values, walk
from stockflow.structure.specs import Specs

_RECORD = 12  # dated points: so many are a record of measurements, where a few may be a schedule that is meant to hold


class _Extent(NamedTuple):
    name: str
    first: float
    last: float
    slack: float  # how far the run may pass its ends unremarked


_EXTENTS: WeakKeyDictionary[Compiled, list[_Extent]] = WeakKeyDictionary()


def warn_of_missed_series(model: Blueprint, compiled: Compiled, specs: Specs) -> None:
    for finding in missed_series(model, compiled, specs):
        warn(finding.message)


def missed_series(model: Blueprint, compiled: Compiled, specs: Specs) -> Iterator[Finding]:
    """Past its ends a series holds its value, so one in the wrong years would pass for a constant."""
    if (extents := _EXTENTS.get(compiled)) is None:
        clock, replaced = internal.clock(model), compiled.edits.replaced
        equations = (
            (v.full_name, replaced.get(v, v.equation)) for v in model.variables if v not in compiled.edits.pinned
        )
        found = (extent for name, equation in equations for extent in _extents(name, equation, clock))
        extents = _EXTENTS[compiled] = list(dict.fromkeys(found))
    start, stop = specs.start, specs.stop
    for name, first, last, slack in extents:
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


def _extents(name: str, equation: Expression | None, clock: Clock) -> list[_Extent]:
    found = []
    for node in () if equation is None or isinstance(equation, Number | Text | Values) else walk(equation):
        if isinstance(node, Lookup) and (times := model_times(node, clock)) is not None:
            is_record = clock.calendar is not None and len(times) >= _RECORD
            found.append(_Extent(name, times[0], times[-1], 1.1 * np.diff(times).max() if is_record else np.inf))
    return found
