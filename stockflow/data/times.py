"""The times in a table: numbers in some unit, or dates in one column or several."""

from __future__ import annotations

import datetime as dt
import re
from typing import Literal, NamedTuple

import numpy as np

from stockflow.data import calendar
from stockflow.data.calendar import DAY, UNIX_EPOCH, Calendar, instant_of, seconds_in
from stockflow.data.cells import as_text, is_gap, number_in
from stockflow.data.clock import Clock
from stockflow.data.dates import is_date, order_in, read_dates, time_of_day
from stockflow.data.headings import split_units
from stockflow.data.scope import Scope
from stockflow.data.table import Column, Floats, Table
from stockflow.data.units.conversion import Conversion, QuantityUnits, converted
from stockflow.errors import StockflowError, warn
from stockflow.names import canonical

_TIME_WORDS = ("time", "t", "times", "elapsed time")
_DATE_WORDS = ("date", "dates", "datetime", "date time", "date/time", "timestamp")
_DAY_OF_YEAR_WORDS = ("day of year", "dayofyear", "doy", "yday", "julian day")
_UNIT_WORDS = ("year", "yr", "quarter", "month", "week", "wk", "day", "hour", "hr", "minute", "second")
_FIRST_CALENDAR_YEAR = 1000  # a smaller number under Year counts years from the start
_EXCEL_EPOCH = instant_of(1899, 12, 30)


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
    return (singular, units) if (singular := word.removesuffix("s")) in _UNIT_WORDS or singular == own != "" else None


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
    if (dated := _dates(columns, clock)) is not None:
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


def _dates(columns: dict[str, Column], clock: Clock | None) -> Times | None:
    """None if the times are counted, not dated."""
    instants = None
    if (column := columns.get("date")) is not None:
        instants = _numbered_dates(column, clock) if column.is_numeric else instants_in(column, clock)
    elif (column := columns.get("year")) is not None and column.is_numeric:
        instants = _dates_in_parts(column.numbers(), columns, clock)
    if column is None or instants is None:
        return None
    return Times(instants if (instants % DAY > 0).any() else instants + _clock(columns, instants), column, "instants")


def _clock(columns: dict[str, Column], days: Floats) -> Floats:
    """The seconds since midnight, from columns beside those of the date."""
    seconds = np.zeros(len(days))
    for word, length, most in (("hour", 3600, 24), ("minute", 60, 59), ("second", 1, 60)):
        if word in columns and columns[word].is_numeric:
            seconds += length * _within(columns[word], 0, most)
    for column in (columns[word] for word in ("time", "hour") if word in columns):
        if not column.is_numeric:
            return _times_of_day(column)
        is_finer = len(np.unique(np.nan_to_num([days, column.numbers()]), axis=1).T) > len(np.unique(days))
        if is_finer and not seconds.any():
            cause = "differs between rows of the same date. Write times of day as hh:mm, or leave it out"
            raise StockflowError(f'{column.place}: "{column.name}" {cause}')
    return seconds


def instants_in(column: Column, clock: Clock | None) -> Floats:
    if isinstance(column.cells, np.ndarray):
        microseconds = column.cells.astype("datetime64[us]").astype(np.int64)
        return np.where(np.isnat(column.cells), np.nan, microseconds / 1e6 + UNIX_EPOCH)
    clock = clock or Clock()
    stated = order_in(column.units or split_units(column.name)[1])
    cells = [None if is_gap(cell) else cell for cell in column.cells]
    dayfirst = clock.dayfirst if stated is None else stated
    return np.array(read_dates(cells, column.place_of, dayfirst=dayfirst, near_year=clock.middle_year))


def _numbered_dates(column: Column, clock: Clock | None) -> Floats | None:
    """Numbers under Date: 20190331, 201903, years, or Excel's count of days."""
    numbers = column.numbers()
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    is_undated = clock is None or clock.calendar is None
    if not _FIRST_CALENDAR_YEAR <= low <= high < 1e8 or (is_undated and (high < 3000 or clock is None)):
        return None
    if is_undated and clock is not None and low <= clock.span[1] and high >= clock.span[0]:
        return None  # the model counts time in the same way
    if high < 3000:
        return _years(numbers)
    if low < 100_000:
        return np.asarray(_EXCEL_EPOCH + np.round(numbers * DAY))
    texts = [None if np.isnan(n) else re.sub(r"^(....)(..)", r"\1-\2-", as_text(n)).rstrip("-") for n in numbers]
    return np.array(read_dates(texts, column.place_of))


def _dates_in_parts(years: Floats, columns: dict[str, Column], clock: Clock | None) -> Floats | None:
    """Year alone, or with Month and Day, with Quarter, or with the day of the year."""
    if not np.nanmin(years) >= _FIRST_CALENDAR_YEAR:
        return None
    day = columns.get("day of year", columns.get("day"))
    if "month" in columns:
        months = _months(columns["month"])
        if (day := columns.get("day")) is None:
            return np.asarray(instant_of(years, months))
        lengths = (instant_of(years, months + 1) - instant_of(years, months)) / DAY
        return np.asarray(instant_of(years, months, _within(day, 1, lengths)))
    if day is not None:
        return np.asarray(instant_of(years, 1, _within(day, 1, (instant_of(years + 1) - instant_of(years)) / DAY)))
    if "quarter" in columns:
        return np.asarray(instant_of(years, 3 * _within(columns["quarter"], 1, 4) - 2))
    if "week" in columns:
        raise StockflowError(f"{columns['week'].place}: weeks of a year are counted in several ways. Give dates")
    return None if clock is None or clock.calendar is None else _years(years)


def _years(years: Floats) -> Floats:
    return np.asarray(Calendar(instant_of(2000), 12 * calendar.MONTH).instant_at(years - 2000))


def _months(column: Column) -> Floats:
    if column.is_numeric:
        return _within(column, 1, 12)
    names = [None if is_gap(cell) else f"{as_text(cell)}/2000" for cell in column.cells]
    return np.asarray(calendar.month_at(np.array(read_dates(names, column.place_of))))


def _within(column: Column, low: int, high: Floats | int) -> Floats:
    numbers = column.numbers()
    for row in np.flatnonzero((numbers < low) | (numbers >= high + 1))[:1]:
        raise StockflowError(f'{column.place_of(int(row))}: a date cannot have {numbers[row]:g} as its "{column.name}"')
    return numbers


def _times_of_day(column: Column) -> Floats:
    seconds = [number_in(cell) if is_gap(cell) else time_of_day(cell) for cell in column.cells]
    if None in seconds:
        row = seconds.index(None)
        raise StockflowError(f'{column.place_of(row)}: "{as_text(column.cells[row]):.60}" is not a time of day')
    return np.array(seconds, dtype=float)
