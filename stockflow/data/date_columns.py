"""The dates in a table: spelled out, numbered, or spread over several columns."""

from __future__ import annotations

import re

import numpy as np

from stockflow.data import calendar
from stockflow.data.calendar import DAY, UNIX_EPOCH, Calendar, instant_of
from stockflow.data.cells import as_text, is_gap, number_in
from stockflow.data.clock import Clock
from stockflow.data.dates import order_in, read_dates, time_of_day
from stockflow.data.headings import split_units
from stockflow.data.table import Column, Floats
from stockflow.errors import StockflowError, warn

_FIRST_CALENDAR_YEAR = 1000  # a smaller number under Year counts years from the start
_EXCEL_EPOCH = instant_of(1899, 12, 30)
_ZONE = re.compile(r"(?:GMT|UTC)\s*([-+])(\d\d?):?(\d\d)?", re.IGNORECASE)
_SEASON = re.compile(r"(\d{4})\s*[-/]\s*(\d\d)")


def dates_in(columns: dict[str, Column], clock: Clock | None) -> tuple[Floats, Column] | None:
    """The instant of each row, and the chief of the columns that give it. None if times are counted, not dated."""
    instants = None
    if (column := columns.get("date")) is not None:
        _refuse_seasons(column)
        instants = _numbered_dates(column, clock) if column.is_numeric else instants_in(column, clock)
    elif (column := columns.get("year")) is not None and column.is_numeric:
        instants = _dates_in_parts(column.numbers(), columns, clock)
    elif column is None and clock is not None and clock.calendar is not None and "time" not in columns:
        return _without_year(columns, clock)
    if column is None or instants is None:
        return None
    if not (instants % DAY > 0).any():
        instants = instants + _clock(columns, instants, clock)
    return instants - _zone_in_headings(columns), column


def _without_year(columns: dict[str, Column], clock: Clock) -> tuple[Floats, Column] | None:
    """Days of the year are in the run's own year. Months from 1 to 12 may be of the calendar, or since the start."""
    assert clock.calendar is not None
    if (column := columns.get("day of year")) is not None:
        first, last = (calendar.year_at(clock.calendar.instant_at(time)) for time in clock.span)
        if first == last:
            return np.asarray(instant_of(first, 1, _within(column, 1, 366))), column
        curve = "sf.GraphicalFunction(days, values)(sf.DAY_OF_YEAR)"
        raise StockflowError(
            f"{column.place}: the run spans several years. Add a column Year, or repeat it with {curve}"
        )
    for word, most in (("month", 12), ("quarter", 4)):
        column = columns.get(word)
        if column is None or (column.is_numeric and not _are_all_in(column, most)):
            continue
        raise StockflowError(
            f"{column.place}: these may be {word}s of the calendar or {word}s since the start. Add a column Year, or "
            f'head it "time ({word}s)". To repeat them each year, write sf.GraphicalFunction(months, values)(sf.MONTH)'
        )
    return None


def _are_all_in(column: Column, most: int) -> bool:
    numbers = column.numbers()
    return bool(np.isin(numbers[~np.isnan(numbers)], range(1, most + 1)).all())


def _refuse_seasons(column: Column) -> None:
    """2000/01 and 2001/02 are winters, not January 2000 and February 2001."""
    cells = [] if isinstance(column.cells, np.ndarray) else [cell for cell in column.cells if not is_gap(cell)]
    found = [_SEASON.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
    if len(set(cells)) > 1 and all(season and (int(season[1]) + 1) % 100 == int(season[2]) for season in found):
        raise StockflowError(f'{column.place}: "{cells[0]}" is a season. Give the year or date that stands for each')


def _zone_in_headings(columns: dict[str, Column]) -> float:
    """The seconds by which the clock is ahead of UTC, as loggers state it."""
    for column in columns.values():
        if (zone := _ZONE.search(f"{column.name} {column.units}")) and (
            seconds := 3600 * int(zone[2]) + 60 * int(zone[3] or 0)
        ):
            warn(f'{column.place}: "{zone[0]}" is a time zone, so the times are converted to UTC. Or remove it')
            return -seconds if zone[1] == "-" else seconds
    return 0


def _clock(columns: dict[str, Column], days: Floats, clock: Clock | None) -> Floats:
    """The seconds since midnight, from columns beside those of the date."""
    seconds = np.zeros(len(days))
    for word, length, most in (("hour", 3600, 24), ("minute", 60, 59), ("second", 1, 60)):
        if word in columns and columns[word].is_numeric:
            seconds += length * _within(columns[word], 0, most)
    for column in (columns[word] for word in ("time", "hour") if word in columns):
        if not column.is_numeric:
            return _times_of_day(column)
        if column is columns.get("hour") or clock is None or clock.calendar is None:
            continue
        numbers = column.numbers()
        if len(np.unique(np.nan_to_num([days, numbers]), axis=1).T) > len(np.unique(days)) and not seconds.any():
            cause = "differs between rows of the same date. Write times of day as hh:mm, or leave it out"
            raise StockflowError(f'{column.place}: "{column.name}" {cause}')
        if not np.allclose(numbers, clock.calendar.time_at(days + seconds), equal_nan=True):
            warn(f'{column.place}: the dates give the times, so "{column.name}" is passed over. Write hours as hh:mm')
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
        if np.isin(np.round(numbers[~np.isnan(numbers)] % 1 * 100, 6), range(1, 13)).all():
            cause = f"{as_text(float(low))} may be a year with decimals, or a year and a month"
            raise StockflowError(f'{column.place}: {cause}. Head the one "Year", or write the other as 2019-03')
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
