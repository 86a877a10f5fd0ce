"""A time series in an event's new value, read as a table with an amount for each firing."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from stockflow.data.clock import Clock
from stockflow.errors import EquationError
from stockflow.structure.calendar_functions import model_times
from stockflow.structure.graphical import Lookup

_SAME = 1e-14  # relative: a date and its row may be turned into times by different sums
_FILL = "Give the amount, which may be 0, or leave the row out. To interpolate, put the series in a converter"


def row_amounts(
    series: Lookup, clock: Clock, firings: Sequence[float] | None, caution: Callable[[str], None]
) -> list[float]:
    """The amount of the row that belongs to each of the rising `firings`, or NaN where the series is just read.

    `firings` is None if they are not known until the run.
    """
    times, gaps = (model_times(series, clock, of_gaps=flag) or () for flag in (False, True))
    if firings is None:
        for gap in gaps[:1]:
            caution(f"its time series is blank at {clock.named(gap)}, so an amount there is interpolated. {_FILL}")
        for time, _ in [each for each in Counter(times).items() if each[1] > 1][:1]:
            caution(_repeated(clock, time))
        return []
    for gap, span in zip(sorted(gaps), _spans(firings, sorted(gaps)), strict=True):
        if span.stop > span.start:
            raise EquationError(f"it fires at {clock.named(gap)}, where its time series is blank", hint=f"{_FILL}.")
    counts, amounts = Counter(firings), list[float]()
    rows = [series.graph.y[span] for span in _spans(times, list(counts))]
    is_table = sum(map(len, rows)) == len(times)  # in any other series, two values at one time are a jump
    for (time, count), own in zip(counts.items(), rows, strict=True):
        if is_table and len(own) not in (0, 1, count):
            caution(_repeated(clock, time))
        amounts += own if len(own) == count else [own[-1] if own else math.nan] * count
    return amounts


def _spans(rising: Sequence[float], wanted: Sequence[float]) -> Iterator[slice]:
    """Where each wanted time is found."""
    times = np.array(wanted)
    slack = _SAME * abs(np.nan_to_num(times, posinf=0, neginf=0))
    return map(slice, np.searchsorted(rising, times - slack), np.searchsorted(rising, times + slack, "right"))


def _repeated(clock: Clock, time: float) -> str:
    return (
        f"its time series has several values at {clock.named(time)}, and a firing there gets only the last. "
        "Add them up, or give at= a plain list with the time of every row"
    )
