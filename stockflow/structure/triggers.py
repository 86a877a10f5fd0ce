"""What makes an event fire: listed times, an interval or a condition, read from the arguments of `model.event`."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from stockflow.data.calendar import MONTH, seconds_in, spelled
from stockflow.data.clock import Clock, is_duration
from stockflow.data.dates import is_date, read_date, read_dates
from stockflow.errors import StockflowError
from stockflow.structure.calendar_functions import date
from stockflow.structure.core import Dims, Expression, Number, Text, as_expression
from stockflow.structure.labelled_times import by_element

_DURATION = re.compile(r"\s*(?:(-?\d+\.?\d*)\s*)?([A-Za-z]+)\s*")  # "8 hours", or "month"
_SINGLE = ("every", "first", "last", "when")


@dataclass(frozen=True, eq=False)
class Trigger:
    """It has one of `at`, `every` and `when`."""

    at: tuple[Expression, ...] | None = None
    every: Expression | None = None
    first: Expression | None = None
    last: Expression | None = None
    when: Expression | None = None
    in_months: bool = False  # whether `every` is a number of months, which differ in length

    def equations(self) -> Iterator[tuple[str, Expression]]:
        """Each equation, after the name of its argument."""
        yield from (("at", time) for time in self.at or ())
        yield from ((field, given) for field in _SINGLE if (given := getattr(self, field)) is not None)

    def rewritten(self, change: Callable[[Expression], Expression]) -> Trigger:
        single: dict[str, Any] = {field: change(given) for field, given in self.equations() if field != "at"}
        return replace(self, at=None if self.at is None else tuple(map(change, self.at)), **single)


def read_trigger(
    given: Mapping[str, Any], clock: Clock | None, names: Container[str], shapes: Sequence[Dims]
) -> Trigger:
    """`given` holds the arguments that are not None. A word such as "year" is a duration unless it is in `names`.

    A template has no clock. `shapes` are the dimensions of what the event sets.
    """
    kinds = [kind for kind in ("at", "every", "when") if kind in given]
    if len(kinds) != 1:
        found = f", not {' and '.join(f'{kind}=' for kind in kinds)}. Add an event for each" if kinds else ""
        raise StockflowError(f"say when it fires with one of at=, every= and when={found}")
    if "every" not in given and given.keys() & {"first", "last"}:
        advice = ". To limit a condition, add a test of TIME to it" * ("when" in given)
        raise StockflowError(f"first= and last= go with every=, not with {kinds[0]}={advice}")
    if "when" in given:
        if not isinstance(given["when"], Expression | str):
            raise StockflowError(f"when= takes a condition such as fish > 100, not {given['when']!r:.80}")
        return Trigger(when=as_expression(given["when"]))

    def read_all(field: str, parts: list[Any]) -> Sequence[Expression]:
        return (
            [_length(part, field, clock, names) for part in parts] if field == "every" else _times(parts, field, clock)
        )

    given = {field: by_element(field, value, shapes, read_all) for field, value in given.items()}
    if "at" in given:
        return Trigger(at=_times(_listed(given["at"]), "at", clock))
    first, last = (_times([given[end]], end, clock)[0] if end in given else None for end in ("first", "last"))
    if isinstance(first, Number) and isinstance(last, Number) and last.value < first.value:
        raise StockflowError(f"last={last} is before first={first}")
    months = _months_in(given["every"], names)
    every = _length(given["every"], "every", clock, names) if months is None else Number(months)
    if isinstance(every, Number) and not 0 < every.value < math.inf:
        raise StockflowError(f"every= must be a length of time above 0, not {given['every']}")
    return Trigger(every=every, first=first, last=last, in_months=months is not None)


def _listed(times: Any) -> list[Any]:
    is_one = isinstance(times, Expression | str) or not isinstance(times, Iterable) or getattr(times, "ndim", 1) == 0
    if isinstance(times, Mapping):
        raise StockflowError(
            "at= takes a list of times, or a time for each element of its stocks. For an amount at each time, use "
            "sf.time_series in sets="
        )
    return [times] if is_one else list(times)


def _times(times: list[Any], field: str, clock: Clock | None) -> tuple[Expression, ...]:
    """Dates stay dates, so that they keep their meaning in a template and when the model's start is moved."""
    for time in times:
        if not isinstance(time, Expression) and getattr(time, "ndim", 0) == 0 and time != time:
            raise StockflowError(f"{field}= has a gap, {time}, where a time should be")
    dates = [None if not is_date(t) else t if isinstance(t, str) else spelled(read_date(t)) for t in times]
    own = clock or Clock()
    instants = read_dates(dates, lambda _: f"{field}=", dayfirst=own.dayfirst, near_year=own.middle_year)
    return tuple(
        _length(time, field, clock, ()) if math.isnan(instant) else date(spelled(instant))
        for time, instant in zip(times, instants, strict=True)
    )


def _length(given: Any, field: str, clock: Clock | None, names: Container[str]) -> Expression:
    """A number, a duration or an equation, in the model's unit of time."""
    if is_date(given):
        raise StockflowError(f'every= takes a length of time, such as "1 year". Give the date {given} as first=')
    if (seconds := _seconds_spelled(given, names, is_bare_allowed=field == "every")) is not None:
        given = datetime.timedelta(seconds=seconds)
    if isinstance(given, Expression | str):
        return Text(given) if isinstance(given, str) else given
    if isinstance(given, Real) and not is_duration(given):
        return Number(float(given))
    if not is_duration(given):
        wanted = 'a duration such as "3 months"' if field == "every" else "a date"
        raise StockflowError(f"{field}= takes a number, a constant or {wanted}, not {given!r:.80}")
    if clock is None:
        raise StockflowError(f"a template has no unit of time, so give {field}= as a number or an input")
    return Number(clock.time_of(given, f"{field}="))


def _months_in(given: Any, names: Container[str]) -> float | None:
    """The whole months in "3 months", a quantity of years or a pandas `DateOffset`."""
    parts = getattr(given, "kwds", None) if type(given).__name__ == "DateOffset" else None
    if parts and parts.keys() <= {"years", "months"}:
        return float(given.n * (12 * parts.get("years", 0) + parts.get("months", 0)))
    is_quantity = hasattr(given, "m_as") and given.check("[time]")
    seconds = given.m_as("second") if is_quantity else _seconds_spelled(given, names, is_bare_allowed=True)
    return seconds / MONTH if seconds and seconds % MONTH == 0 else None


def _seconds_spelled(given: Any, names: Container[str], *, is_bare_allowed: bool) -> float | None:
    if not isinstance(given, str) or given in names or (found := _DURATION.fullmatch(given)) is None:
        return None
    unit = seconds_in(found[2]) if found[1] or (is_bare_allowed and len(found[2]) > 2) else None
    return None if unit is None else float(found[1] or 1) * unit
