"""The times in a table: numbers in some unit, or dates in one column or several."""

from __future__ import annotations

import datetime as dt
import re
from typing import Literal, NamedTuple

import numpy as np

from stockflow.data import calendar
from stockflow.data.calendar import Calendar, seconds_in
from stockflow.data.cells import is_gap
from stockflow.data.clock import Clock
from stockflow.data.date_columns import dates_in
from stockflow.data.dates import is_date, read_dates
from stockflow.data.headings import split_units
from stockflow.data.scope import Scope
from stockflow.data.table import Column, Floats, Table
from stockflow.data.units.conversion import Conversion, QuantityUnits, converted
from stockflow.errors import StockflowError, warn
from stockflow.names import canonical

_TIME_WORDS = ("time", "t", "times", "elapsed time")
_DATE_WORDS = ("date", "dates", "datetime", "date time", "date/time", "timestamp")
_DAY_OF_YEAR_WORDS = ("day of year", "dayofyear", "doy", "yday", "julian day")
_UNIT_WORDS = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
_SHORT = {
    "yr": "year",
    "yyyy": "year",
    "mo": "month",
    "mon": "month",
    "wk": "week",
    "da": "day",
    "dy": "day",
    "hr": "hour",
}


class Times(NamedTuple):
    values: Floats  # NaN where a row has none
    column: Column
    scale: Literal["model", "instants"] | int = "model"  # or the seconds in their unit, where no model is known yet

    def in_model_time(self, clock: Clock) -> Floats:
        if self.scale == "model":
            return self.values
        assert clock.calendar is not None
        return np.asarray(clock.calendar.time_at(self.values))

    def spelled(self, time: float) -> str:
        return calendar.spelled(time) if self.scale == "instants" else f"time {time:g}"


def time_word(name: str, scope: Scope) -> tuple[str, str] | None:
    """What a heading says that its times are ("time", "date", "day of year" or a unit), and any units beside it."""
    word, units = split_units(name)
    word = canonical(word.replace(".", " "))
    first, _, rest = word.partition(" ")
    if first in _TIME_WORDS and seconds_in(rest):  # time_days
        return "time", rest
    for kind in (_TIME_WORDS, _DATE_WORDS, _DAY_OF_YEAR_WORDS):
        if word in kind:
            return kind[0], units
    own = canonical(scope.clock.unit).removesuffix("s") if scope.clock else ""
    singular = _SHORT.get(word.removesuffix("s"), word.removesuffix("s"))
    return (singular, units) if singular in _UNIT_WORDS or singular == own != "" else None


def holds_dates(column: Column) -> bool:
    """Whether most of its first cells are dates."""
    if isinstance(column.cells, np.ndarray):
        return column.cells.dtype.kind == "M"
    cells = [cell for cell in column.cells[:50] if not is_gap(cell)]
    return 2 * sum(map(is_date, cells)) > len(cells)


def read_times(table: Table, columns: dict[str, Column], scope: Scope) -> Times:
    """Where there are both dates and numbers, a model with a calendar takes the dates, and another the numbers."""
    clock = scope.clock
    counters = {word: column for word, column in columns.items() if column.has_numbers and word != "date"}
    if clock is not None and clock.calendar is None:
        counters = {"time": counters["time"]} if "time" in counters else counters
        columns = counters or columns
    if (found := dates_in(columns, clock)) is not None:
        dated = Times(*found, "instants")
        if clock is not None:
            row = int(np.argmax(~np.isnan(dated.values)))
            first = dated.column.cells[row]
            shown = first if isinstance(first, str) else calendar.spelled(dated.values[row])
            clock.dated(f'{dated.column.place}: the times are dates, such as "{shown}"')
        return dated
    own = seconds_in(clock.unit) if clock else None
    word = min(columns, key=lambda word: (word not in counters, word != "time", seconds_in(word) != own))
    for other in counters.keys() - {word} if word != "time" else ():
        table.cautions.append(
            f'{counters[other].place}: the times are those under "{columns[word].name}", '
            f'so "{counters[other].name}" is passed over'
        )
    return _counted(columns[word], scope)


def _counted(column: Column, scope: Scope) -> Times:
    """Times that are numbers, in the model's unit or another."""
    if not isinstance(column.cells, np.ndarray) and any(isinstance(cell, dt.timedelta) for cell in column.cells):
        seconds = [cell.total_seconds() if isinstance(cell, dt.timedelta) else None for cell in column.cells]
        column = Column(
            column.name, np.array(seconds, dtype=float), column.place, column.place_of, QuantityUnits.of_seconds()
        )
    word, units = time_word(column.name, scope) or ("", split_units(column.name)[1])
    stated = column.units or units
    if since := re.fullmatch(r"(\w+) since (.+)", stated):  # as NetCDF files have it
        return _since(column, since[1], since[2], scope)
    own_unit = "day" if word == "day of year" else word if word in _UNIT_WORDS else ""
    unit = stated if seconds_in(stated) or not own_unit else own_unit
    clock, values, length = scope.clock, column.numbers(), seconds_in(unit)
    if not scope.converts or (clock is None and length is None):
        return Times(values, column)
    if clock is None:
        return Times(values, column, length or "model")
    if clock.calendar is not None and length not in (None, clock.calendar.unit):
        return Times(Calendar(clock.calendar.origin, length or 1).instant_at(values), column, "instants")
    if length and (own := seconds_in(clock.unit)):
        return Times(Conversion(length / own)(values), column)
    if canonical(clock.unit) in ("", "time"):
        if isinstance(column.units, QuantityUnits):
            raise StockflowError(f"{column.place}: the times are durations, so the model needs a time_unit")
        return Times(values, column)
    try:
        return Times(converted(values, unit, clock.unit, scope, f"{column.place}: the time"), column)
    except StockflowError as error:
        if length is None:
            raise
        warn(f"{error}, so its numbers are taken as they are")  # the model counts generations, or the like
        return Times(values, column)


def _since(column: Column, unit: str, start: str, scope: Scope) -> Times:
    if (length := seconds_in(unit)) is None or not is_date(start):
        raise StockflowError(f'{column.place}: times in "{unit} since {start}" cannot be read. Give numbers or dates')
    if scope.clock is not None:
        scope.clock.dated(f'{column.place}: the times are dates, in "{unit} since {start}"')
    origin = read_dates([start], lambda _: column.place)[0]
    return Times(Calendar(origin, length).instant_at(column.numbers()), column, "instants")
