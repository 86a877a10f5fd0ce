"""Dates in equations. Each function stands for arithmetic on TIME, which depends on the model's calendar."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from stockflow.data import calendar
from stockflow.data.calendar import DAY, Calendar, Operand, seconds_in
from stockflow.data.clock import Clock, Moment
from stockflow.data.dates import read_date
from stockflow.errors import EquationError, StockflowError
from stockflow.structure.core import Call, Expression, Number
from stockflow.structure.graphical import Lookup

DAY_OF_YEAR: Expression = Call("day of year")
"""The day of the year, from 1 on 1 January, in a model whose start is a date."""
MONTH: Expression = Call("calendar month")
"""The month, from 1 to 12, in a model whose start is a date."""
YEAR: Expression = Call("calendar year")
"""The calendar year, in a model whose start is a date."""
INSTANT: Expression = Call("calendar seconds")  # the input of a dated series

_NUDGE = 1e-3  # seconds, so that a step that rounding leaves just short of midnight is in the new day


def date(when: Moment) -> Expression:
    """The TIME of a date, for an equation in a model whose start is a date.

    Args:
        when: Text such as "2020-03-01", or a date of Python, NumPy or pandas.

    Examples:
        >>> model = sf.Model(start="2020-01-01", stop="2020-01-04", time_unit="day")
        >>> release = model.converter("release", sf.step(5, sf.date("2020-01-03")))
        >>> model.run()["release"].tolist()
        [0.0, 0.0, 5.0, 5.0]
    """
    instant = read_date(when)
    year, month = calendar.year_at(instant), calendar.month_at(instant)
    day = 1 + (instant - calendar.instant_of(year, month)) / DAY
    return Call("date", (Number(year), Number(month), Number(day)))


def time_in(seconds: float) -> Expression:
    """TIME in a unit of so many seconds. It is the input of a series whose times have a unit of their own."""
    return Call("time in", (Number(seconds),))


def model_times(curve: Lookup, clock: Clock, *, of_gaps: bool = False) -> Sequence[float] | None:
    """The TIME of each point of a time series, or of each gap in its data. None for another curve."""
    if not isinstance(call := curve.input, Call) or call.function not in ("time", "calendar seconds", "time in"):
        return None
    times, dates = curve.gaps if of_gaps else curve.graph.x, clock.calendar
    if call.function == "calendar seconds":
        return None if dates is None else [dates.time_at(instant) for instant in times]
    unit = call.arguments[0] if call.arguments else None
    if not isinstance(unit, Number) or (own := seconds_in(clock.unit)) is None or own == unit.value:
        return times
    if dates is None:
        return [time * unit.value / own for time in times]
    return [dates.time_at(Calendar(dates.origin, unit.value).instant_at(time)) for time in times]


def _dates(clock: Clock, subject: str) -> Calendar:
    try:
        return clock.dated(subject)
    except StockflowError as error:
        raise EquationError(str(error)) from None


def _part(name: str, at: Callable[[Operand], Operand]) -> Callable[[Clock, Operand], Operand]:
    return lambda clock, time: at(_dates(clock, f"{name} needs dates").instant_at(time) + _NUDGE)


def _date(clock: Clock, time: Operand, year: Operand, month: Operand, day: Operand) -> Operand:
    instant = calendar.instant_of(year, month, day)
    if isinstance(instant, float) and not (
        1 <= month <= 12 and day >= 1 and instant < calendar.instant_of(year, month + 1)
    ):
        raise EquationError(f"there is no day {day:g} in month {month:g} of {year:g}")
    return _dates(clock, "it has a date").time_at(instant)


def _time_in(clock: Clock, time: Operand, seconds: Operand) -> Operand:
    if not isinstance(seconds, float) or not seconds > 0:
        raise EquationError("TIME_IN takes a number of seconds")
    own = seconds_in(clock.unit)
    if own is None and seconds == 1:
        raise EquationError('its times are durations, so the model needs a time_unit such as "day"')
    if own is None or own == seconds:
        return time
    if clock.calendar is not None:
        return Calendar(clock.calendar.origin, seconds).time_at(clock.calendar.instant_at(time))
    return time * own / seconds


# Each takes the clock, TIME and its own arguments: floats where they are constants, and else terms or expressions.
ARITHMETIC: dict[str, Callable[..., Operand]] = {
    "day of year": _part("DAY_OF_YEAR", calendar.day_of_year_at),
    "calendar month": _part("CALENDAR_MONTH", calendar.month_at),
    "calendar year": _part("CALENDAR_YEAR", calendar.year_at),
    "calendar seconds": lambda clock, time: _dates(clock, "its times are dates").instant_at(time),
    "date": _date,
    "time in": _time_in,
}
