"""Between a model's time and calendar dates.

An instant is a number of seconds since 1 March of the year 0, which puts each leap day at the end of a year. The
numbers are so large that adding a model's time to one rounds away its last digits, and whole seconds come out exact.
The arithmetic here works alike on numbers, arrays and expressions, so equations and labels cannot disagree.
"""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from stockflow.data.units.physical import WORDS, forms
from stockflow.errors import StockflowError
from stockflow.names import canonical

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Operand: TypeAlias = Any  # a number, an array or an expression
DAY = 86_400
MONTH = 2_629_800  # a twelfth of 365.25 days, for time without a calendar
UNIX_EPOCH = 719_468 * DAY
_MEAN_MONTH = 2_629_746  # over the 400 years in which the calendar repeats
_ORDINAL_OFFSET = 305  # from Python's count of days to ours
_SECONDS = {
    "second": 1, "minute": 60, "hour": 3600, "day": DAY, "week": 7 * DAY,
    "month": MONTH, "3 month": 3 * MONTH, "year": 12 * MONTH, "10 year": 120 * MONTH, "century": 1200 * MONTH,
}  # fmt: skip


def seconds_in(unit: str) -> int | None:
    """The length of a unit of time in any of its spellings, or None for another word."""
    return next((_SECONDS.get(WORDS[form]) for form in forms(canonical(unit)) if form in WORDS), None)


@dataclass(frozen=True)
class Calendar:
    """Time 0 is at `origin`. Months, quarters and years are those of the calendar, so they differ in length."""

    origin: Operand
    unit: float  # in seconds

    @classmethod
    def counting(cls, time_unit: str, origin: float) -> Calendar:
        if (unit := seconds_in(time_unit)) is None:
            given = f', not "{time_unit}"' if time_unit else ""
            raise StockflowError(
                f'a model with dates needs a time_unit such as "hour", "day", "month" or "year"{given}'
            )
        return cls(origin, unit)

    def instant_at(self, time: Operand) -> Operand:
        if self.unit < MONTH:
            return self.origin + time * self.unit
        months = time * (self.unit / MONTH)
        before = self.anniversary(whole := months // 1)
        return before + (months - whole) * (self.anniversary(whole + 1) - before)

    def time_at(self, instant: Operand) -> Operand:
        if self.unit < MONTH:
            return (instant - self.origin) / self.unit
        whole = _count((instant - self.origin) // _MEAN_MONTH, self.anniversary, instant)
        before = self.anniversary(whole)
        return (whole + (instant - before) / (self.anniversary(whole + 1) - before)) / (self.unit / MONTH)

    def dates_at(self, times: Any) -> NDArray[np.datetime64]:
        """To the millisecond. A time that is NaN has no date."""
        import numpy as np

        with np.errstate(invalid="ignore"):
            milliseconds = np.round((self.instant_at(np.asarray(times, dtype=float)) - UNIX_EPOCH) * 1000)
            return np.asarray(milliseconds).astype("datetime64[ms]").astype("datetime64[us]")

    def anniversary(self, months: Operand) -> Operand:
        """So many months after the origin: on its day of the month, or on the last day of a shorter month."""
        first = _month_at(self.origin)
        days = (self.origin - _start_of(first)) // DAY
        clock = self.origin - _start_of(first) - days * DAY
        start = _start_of(first + months)
        if isinstance(days, int | float) and days < 28:
            return start + (days * DAY + clock)
        excess = start + (days + 1) * DAY - _start_of(first + months + 1)
        return start + (days * DAY + clock) - (excess > 0) * excess


def instant_of(year: Operand, month: Operand = 1, day: Operand = 1) -> Operand:
    return _start_of(12 * year + month - 3) + (day - 1) * DAY


def year_at(instant: Operand) -> Operand:
    return (_month_at(instant) + 2) // 12


def month_at(instant: Operand) -> Operand:
    return _month_at(instant) + 3 - 12 * year_at(instant)


def day_of_year_at(instant: Operand) -> Operand:
    return (instant - instant_of(year_at(instant))) // DAY + 1


def from_datetime(moment: dt.date) -> float:
    """A moment with a time zone is taken in UTC."""
    instant = float((moment.toordinal() + _ORDINAL_OFFSET) * DAY)
    if isinstance(moment, dt.datetime):
        instant += 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
        instant -= (moment.utcoffset() or dt.timedelta()).total_seconds()
    return instant


def spelled(instant: float) -> str:
    """In ISO's way, and no longer than it needs to be."""
    try:
        moment = dt.datetime.min + dt.timedelta(milliseconds=round((instant - (_ORDINAL_OFFSET + 1) * DAY) * 1000))
    except (OverflowError, ValueError):
        return "a date outside the years 1 to 9999"
    precision = "milliseconds" if moment.microsecond else "seconds" if moment.second else "minutes"
    return moment.isoformat(" ", precision).removesuffix(" 00:00")


def _start_of(month: Operand) -> Operand:
    """The first instant of a month, counted from March of the year 0."""
    year = month // 12
    leap_days = year // 4 - year // 100 + year // 400
    return (365 * year + leap_days + (153 * (month - 12 * year) + 2) // 5) * DAY  # five months have 153 days


def _month_at(instant: Operand) -> Operand:
    return _count(instant // _MEAN_MONTH, _start_of, instant)


def _count(estimate: Operand, start_of: Any, instant: Operand) -> Operand:
    """The month that holds an instant, from an estimate that is out by at most one."""
    return estimate + (instant >= start_of(estimate + 1)) - (instant < start_of(estimate))
