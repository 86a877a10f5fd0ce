"""Dates as people, programs and spreadsheets write them."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from stockflow.data.calendar import from_datetime
from stockflow.errors import StockflowError, warn

ISO_DATE = re.compile(r"\s*[0-9]{4}-[01][0-9]-[0-3][0-9](?:[T ][0-9][0-9:.]+Z?)?\s*")  # never meant as a subtraction
WRITTEN_DATE = re.compile(  # it begins with a digit, as a search for that is quick
    r"[0-3](?<![\w.].)(?:(?:(?<=1)9|(?<=2)0)\d\d([-/])[01]\d\1[0-3]\d|\d/[0-3]\d/(?:19|20)\d\d)(?![\w.])"
)
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_CLOCK = (
    r"(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"\s*(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
_TIME_OF_DAY = re.compile(rf"(?:^|[t\s,_]){_CLOCK}{_ZONE}$")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\bof\b")
_SEPARATORS = re.compile(r"[-/.,\s年月日]*")
_PARTS = re.compile(r"[0-9]+|[a-z]+")
# Y is a year of four digits, n one or two digits, M a month's name. In "abY" either of a and b may be the day.
_ORDERS = {
    "Ynn": "ymd", "YMn": "ymd", "nMY": "dmy", "nMn": "dmy", "MnY": "mdy", "Mnn": "mdy", "nnY": "aby", "nnn": "aby",
    "Yn": "ym", "nY": "my", "MY": "my", "YM": "ym", "Mn": "my", "YQn": "y_q", "QnY": "_qy",
}  # fmt: skip
_LONGEST = 60


class _Spelling(NamedTuple):
    parts: dict[str, int]
    has_century: bool
    clock: dt.timedelta = dt.timedelta()
    zone: dt.timedelta = dt.timedelta()

    def moment(self, dayfirst: bool, near_year: int) -> dt.datetime:
        parts, year = self.parts, self.parts["y"]
        if not self.has_century:
            year += 100 * round((near_year - year) / 100)
        if "a" in parts:
            day, month = (parts["a"], parts["b"]) if dayfirst else (parts["b"], parts["a"])
        else:
            day, month = parts.get("d", 1), parts["m"] if "m" in parts else 3 * parts["q"] - 2
        return dt.datetime(year, month, day, tzinfo=dt.timezone(self.zone)) + self.clock


def is_date(value: object) -> bool:
    """Whether a value is a date, or text that spells one."""
    return _spelling(value) is not None if isinstance(value, str) else _moment(value) is not None


def read_date(value: object, *, dayfirst: bool | None = None, near_year: int = 2000) -> float:
    return read_dates([value], lambda _: "", dayfirst=dayfirst, near_year=near_year)[0]


def read_dates(
    cells: Sequence[Any], place: Callable[[int], str], *, dayfirst: bool | None = None, near_year: int = 2000
) -> list[float]:
    """The instant of each cell, or NaN for None. One cell that shows whether the day is first settles it for all."""

    def located(row: int, cause: str) -> str:
        return ": ".join(filter(None, (place(row), f'"{cells[row]!s:.60}" {cause}')))

    spellings = {row: found for row, cell in enumerate(cells) if isinstance(cell, str) and (found := _spelling(cell))}
    unsettled = {row: (found.parts["a"], found.parts["b"]) for row, found in spellings.items() if "a" in found.parts}
    if unsettled:
        _refuse_half_converted(cells, next(iter(unsettled)), located)
    dayfirst = _is_day_first(unsettled, located) if dayfirst is None else dayfirst
    instants, zoned = [], None
    for row, cell in enumerate(cells):
        try:
            moment = spellings[row].moment(dayfirst, near_year) if row in spellings else _moment(cell)
        except (ValueError, OverflowError):
            order = f" with the {'day' if dayfirst else 'month'} first" if row in unsettled else ""
            raise StockflowError(located(row, f"is not a date of the calendar{order}")) from None
        if moment is None and cell is not None:
            raise StockflowError(located(row, "is not a date. Write it as 2019-03-31"))
        if zoned is None and isinstance(moment, dt.datetime) and moment.utcoffset():
            zoned = row
        instants.append(math.nan if moment is None else from_datetime(moment))
    if zoned is not None:
        warn(located(zoned, "has a time zone, so it is converted to UTC. To keep the local time, remove the zone"))
    return instants


def time_of_day(cell: object) -> float | None:
    """The seconds since midnight of a cell that holds a time of day and no date."""
    if isinstance(cell, dt.time):
        cell = cell.isoformat()
    if not isinstance(cell, str) or (found := _TIME_OF_DAY.fullmatch(cell.lower())) is None:
        return None
    return None if (clock := _clock(found)) is None else (clock[0] - clock[1]).total_seconds()


def order_in(pattern: str) -> bool | None:
    """Whether a pattern such as dd/mm/yyyy has the day first. None for other text."""
    found = re.match(r"(d+\W*m+|m+\W*d+)\W*y", pattern.lower())
    return None if found is None else found[0].startswith("d")


def _is_day_first(unsettled: dict[int, tuple[int, int]], located: Callable[[int, str], str]) -> bool:
    for first, second in unsettled.values():
        if max(first, second) > 12:
            return first > 12
    for row, (first, second) in unsettled.items():
        if first != second and min(first, second) > 0:
            either = " or ".join(f"{a} {_MONTHS[b - 1].title()}" for a, b in ((first, second), (second, first)))
            advice = (
                "Say which with model.dayfirst = True or False (--dayfirst or --monthfirst in a command) or with "
                "a heading such as Date (dd/mm/yyyy), or write the dates as yyyy-mm-dd"
            )
            raise StockflowError(located(row, f"is an ambiguous date: it may be {either}. {advice}"))
    return True


def _refuse_half_converted(cells: Sequence[Any], row: int, located: Callable[[int, str], str]) -> None:
    """A spreadsheet of another country swaps day and month where it can, and leaves the other dates as text."""
    days = [cell.day for cell in cells if isinstance(cell, dt.date)]
    if days and max(days) <= 12:
        cause = "is text among dates whose day and month a spreadsheet may have swapped"
        raise StockflowError(located(row, f"{cause}. Import the column again, or write the dates as yyyy-mm-dd"))


def _moment(value: Any) -> dt.date | None:
    if type(value).__name__ == "Period":
        value = value.start_time
    elif type(value).__name__ == "datetime64":
        value = value.astype("datetime64[us]").item()
    return value if isinstance(value, dt.date) and value == value else None  # pandas' NaT is unequal to itself


def _spelling(text: str) -> _Spelling | None:
    if len(text) > _LONGEST:
        return None
    text, clock = text.strip().lower(), (dt.timedelta(), dt.timedelta())
    if found := _TIME_OF_DAY.search(text):
        if (read := _clock(found)) is None:
            return None
        text, clock = text[: found.start()], read
    words = _PARTS.findall(text := _FILLER.sub("", text))
    if not _SEPARATORS.fullmatch(_PARTS.sub("", text)) or text.startswith(("-", ".")):
        return None
    if (order := _ORDERS.get("".join(map(_kind, words)))) is None or re.fullmatch(r"\d+\.\d+", text):
        return _compact(text, clock)
    if len(year := words[order.index("y")]) < 2:
        return None
    parts = {part: int(word) if word.isdigit() else _month(word) for part, word in zip(order, words, strict=True)}
    return _Spelling(parts, len(year) == 4, *clock)


def _compact(text: str, clock: tuple[dt.timedelta, dt.timedelta]) -> _Spelling | None:
    """ISO's other forms, such as 20190331T1200 and 2019-W13. Eight digits alone are a number."""
    with suppress(ValueError):
        if not text.isdigit() or clock[0]:
            moment = dt.datetime.fromisoformat(text.upper())
            since_midnight = moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)
            parts = {"y": moment.year, "m": moment.month, "d": moment.day}
            return _Spelling(parts, True, clock[0] + since_midnight, moment.utcoffset() or clock[1])
    return None


def _clock(found: re.Match[str]) -> tuple[dt.timedelta, dt.timedelta] | None:
    hour, minute, second = (float((found[part] or "0").replace(",", ".")) for part in ("hour", "minute", "second"))
    if hour > (12 if found["half"] else 24) or minute > 59 or second > 60:
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    zone = dt.timedelta(hours=int(found["zone_hours"] or 0), minutes=int(found["zone_minutes"] or 0))
    return dt.timedelta(hours=hour, minutes=minute, seconds=second), -zone if found["sign"] == "-" else zone


def _kind(word: str) -> str:
    if word.isdigit():
        return "n" if len(word) <= 2 else "Y" if len(word) == 4 else "?"
    return "Q" if word == "q" else "M" if _month(word) else "?"


def _month(word: str) -> int:
    """Its number, or 0 for a word that is no month."""
    return next((number for number, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)), 0)
