"""How a model counts time, and the times that users give it: numbers, dates and durations."""

from __future__ import annotations

import datetime as dt
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from stockflow.data.calendar import MONTH, Calendar, seconds_in, spelled, year_at
from stockflow.data.dates import is_date, read_date
from stockflow.errors import StockflowError, warn

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Moment: TypeAlias = float | str | dt.date  # a time, or a date


@dataclass(frozen=True)
class Clock:
    unit: str = ""
    calendar: Calendar | None = None
    dayfirst: bool | None = None
    span: tuple[float, float] = (0, 0)

    @property
    def middle_year(self) -> int:
        """A year written with two digits is the one nearest to this."""
        return 2000 if self.calendar is None else int(year_at(self.calendar.instant_at(sum(self.span) / 2)))

    @property
    def counts_calendar_years(self) -> bool:
        return self.calendar is not None and self.calendar.unit == 12 * MONTH

    def dated(self, subject: str) -> Calendar:
        """The calendar that `subject`, which has dates, needs."""
        if self.calendar is None:
            raise StockflowError(
                f"{subject}, but the model has no calendar. Give it a date as its start, as in "
                'sf.Model(start="2019-01-01", time_unit="day"), or give times as numbers'
            )
        return self.calendar

    def time_of(self, given: Any, subject: str = "the time") -> float:
        if isinstance(given, numbers.Real) and not is_duration(given):
            return float(given)
        if is_date(given):
            calendar = self.dated(f"{subject} is a date, {given}")
            return float(calendar.time_at(read_date(given, dayfirst=self.dayfirst, near_year=self.middle_year)))
        if is_duration(given):
            return self._length_of(given, subject)
        wanted = "a number" if self.calendar is None else 'a number or a date such as "2019-03-31"'
        raise StockflowError(f"{subject} must be {wanted}, not {given!r:.80}")

    def in_numbers(self, timing: Mapping[str, Any]) -> dict[str, Any]:
        """The settings of a run, with its dates and durations in the model's unit. The rest is left to be checked."""
        found = dict(timing)
        for name in found.keys() & {"start", "stop", "dt", "save_interval"}:
            is_moment = name in ("start", "stop") and (is_date(found[name]) or isinstance(found[name], str))
            if is_duration(found[name]) or (is_moment and (self.calendar is not None or is_date(found[name]))):
                found[name] = self.time_of(found[name], name)
            elif name in ("start", "stop") and self.looks_like_a_year(found[name]):
                warn(
                    f'{name}={found[name]} counts years from the start. For that year, write "{found[name]:.0f}-01-01"'
                )
        return found

    def dates_at(self, times: Any) -> NDArray[np.datetime64] | None:
        return None if self.calendar is None else self.calendar.dates_at(times)

    def labels(self, times: Any) -> Any:
        """What results show times as: dates if there is a calendar."""
        return times if self.calendar is None else self.calendar.dates_at(times)

    def spelled(self, time: float) -> str:
        return f"{time:.10g}" if self.calendar is None else spelled(self.calendar.instant_at(time))

    def named(self, time: float) -> str:
        """Such as "time 30", or the date."""
        return f"time {time:g}" if self.calendar is None else self.spelled(time)

    def moment(self, time: float) -> str:
        """Such as "day 30", or the date."""
        return f"{self.unit or 'time'} {time:.10g}" if self.calendar is None else self.spelled(time)

    def looks_like_a_year(self, time: object) -> bool:
        if self.calendar is None or not self.counts_calendar_years or not isinstance(time, int | float):
            return False
        return time != self.span[1] and abs(time - year_at(self.calendar.origin)) < 300

    def _length_of(self, duration: Any, subject: str) -> float:
        if (unit := seconds_in(self.unit)) is None:
            raise StockflowError(f'{subject} is a duration, so the model needs a time_unit such as "day"')
        if hasattr(duration, "m_as"):
            if not duration.check("[time]"):
                raise StockflowError(f"{subject} must be a time, not {duration}")
            seconds = duration.m_as("second")
        else:
            seconds = (
                duration if isinstance(duration, dt.timedelta) else duration.astype("m8[us]").item()
            ).total_seconds()
        if self.calendar is not None and (unit >= MONTH) != (seconds % MONTH == 0 and seconds > 0):
            raise StockflowError(
                f"{subject}: months and years differ in length, so give it as a number of {self.unit}s"
            )
        return float(seconds / unit)


def is_duration(value: object) -> bool:
    return isinstance(value, dt.timedelta) or type(value).__name__ == "timedelta64" or hasattr(value, "m_as")
