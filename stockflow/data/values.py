"""Numbers and times that come with no labels: lists, arrays, masked arrays, quantities and dates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from stockflow.data.clock import Clock
from stockflow.data.dates import is_date
from stockflow.data.objects.columns import column_of, kind_of, magnitudes
from stockflow.data.scope import Scope, Target
from stockflow.data.table import Floats, Table
from stockflow.data.time_columns import by_word
from stockflow.data.times import read_times
from stockflow.data.units.conversion import converted
from stockflow.errors import StockflowError


def numbers_in(value: Any, target: Target, scope: Scope, subject: str, *, as_spread: bool = False) -> Floats | None:
    """In the variable's units, with NaN for gaps, or None if they are not all numbers. A date is its TIME."""
    if has_labelled_items(value):
        return None
    bare, units = magnitudes(value)
    first = bare[0] if isinstance(bare, list | tuple) and bare else bare
    if scope.clock is not None and (getattr(getattr(bare, "dtype", None), "kind", "") == "M" or _is_date_object(first)):
        return times_in(bare, scope.clock).reshape(np.shape(bare))
    try:
        array = np.array(np.nan if type(bare).__name__ == "NAType" else bare, dtype=float)
    except (TypeError, ValueError, StockflowError):
        return None
    if value is None or getattr(getattr(bare, "dtype", None), "kind", "") == "M":
        return None
    return np.asarray(converted(array, units, target.units, scope, subject, as_spread=as_spread))


def has_labelled_items(value: Any) -> bool:
    """Whether a list holds rows whose labels, units or masks NumPy would drop."""
    if not isinstance(value, list | tuple) or not value or isinstance(value[0], float | int):
        return False
    return any(isinstance(row, Mapping | np.ma.MaskedArray) or kind_of(row) in ("Series", "DataArray") for row in value)


def has_gaps(value: Any) -> bool:
    """Whether a NaN in its numbers is a gap. In a plain array it is a number like any other."""
    return isinstance(getattr(value, "magnitude", value), np.ma.MaskedArray) or type(value).__name__ == "NAType"


def times_in(given: Any, clock: Clock) -> Floats:
    """One time or a list of them, as numbers, dates or durations."""
    if isinstance(given, np.ndarray) and given.dtype.kind in "iuf" and given.ndim == 1:
        return np.array(given, dtype=float)
    if isinstance(given, str) or not np.iterable(given):
        return np.array([clock.time_of(given)])
    if isinstance(given, list | tuple | range) and all(type(time) in (int, float) for time in given):
        return np.array(given, dtype=float)
    scope, column = Scope(clock=clock), column_of("time", given, "times")
    if not (found := by_word([column], scope)):
        return column.numbers()
    return read_times(Table("times", [column]), found, scope).in_model_time(clock)


def _is_date_object(value: object) -> bool:
    """Text counts only in full, so that an equation such as 10/2020 stays one."""
    return is_date(value) and not (isinstance(value, str) and len(value) < 10)
