"""A run's dates as a table for the page to interpolate in, so that it needs no rule for months and years."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from stockflow.data.calendar import MONTH, UNIX_EPOCH, Calendar, instant_of
from stockflow.data.clock import Clock
from stockflow.structure.specs import Specs

_STEPS_SAMPLED = 60
_TO_MINUTES, _TO_SECONDS = len("2019-03-31 14:30"), len("2019-03-31 14:30:15")


def date_table(clock: Clock, specs: Specs, others: Iterable[float]) -> dict[str, Any] | None:
    """Exact at every step and at `others`. None without a calendar, or if the run leaves the years 1 to 9999."""
    if (calendar := clock.calendar) is None:
        return None
    if calendar.instant_at(specs.start) < instant_of(1) or calendar.instant_at(specs.stop) >= instant_of(10_000):
        return None
    ends = [specs.start, specs.start + specs.dt, specs.stop, specs.time_at(specs.steps)]
    times = np.union1d(_knots(calendar, specs), [*ends, *others])
    return {
        "times": times.tolist(),
        "milliseconds": np.round(1000 * (calendar.instant_at(times) - UNIX_EPOCH)).tolist(),
        "letters": _letters(clock, calendar, specs),
    }


def _knots(calendar: Calendar, specs: Specs) -> Any:
    """Dates are linear in TIME within a month, so the knots are month ends, or the steps if those are fewer."""
    if calendar.unit < MONTH:
        return []
    months = calendar.unit / MONTH
    if specs.dt * months >= 1:
        return specs.start + specs.dt * np.arange(specs.steps + 1)
    return np.arange(math.floor(specs.start * months), math.ceil(specs.stop * months) + 1) / months


def _letters(clock: Clock, calendar: Calendar, specs: Specs) -> int:
    """How much of a date to write. It is the same for the whole run, so that the clock keeps its width."""
    needed = max(len(clock.spelled(specs.time_at(step))) for step in range(min(specs.steps, _STEPS_SAMPLED) + 1))
    seconds = specs.dt * calendar.unit
    return min(needed, _TO_MINUTES if seconds >= 600 else _TO_SECONDS if seconds >= 1 else needed)
