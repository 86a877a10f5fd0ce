"""The times at which an event is due. They are terms, so a constant that gives one can change without compiling."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from stockflow.data.calendar import MONTH, Calendar
from stockflow.network.site import Site
from stockflow.program.arithmetic import is_nan
from stockflow.program.clock import DT, TOLERANCE
from stockflow.program.terms import Const, Fold, Index, Read, Role, Term, equal, floor, maximum, select, term


class Timetable(NamedTuple):
    time_of: Callable[[Term], Term]  # of firing number n, from 0; infinite if there is none
    count_by: Callable[[Term], Term]  # the number of firings at or before a time


def listed(site: Site, times: Sequence[Term]) -> Timetable:
    """Times in any order. One that is NaN is never reached."""
    place = Index(len(times) + 1)
    numbers = [time.value for time in times if isinstance(time, Const) and not math.isnan(time.value)]
    if len(numbers) == len(times):
        ordered = site.table([*sorted(numbers), math.inf])[place,]
    else:
        ordered = _sorted(site, [*times, term(math.inf)], place)
    return Timetable(ordered.at, lambda time: Fold("+", place, term(ordered <= time)))


def regular(first: Term, every: Term, last: Term | None) -> Timetable:
    return _series(lambda n: first + n * every, first, every, last)


def monthly(calendar: Calendar, first: Term, months: float, last: Term | None) -> Timetable:
    """On the day of the month that `first` has, or on the last day of a shorter month."""
    from_first = Calendar(calendar.instant_at(first), MONTH)

    def time_of(n: Term) -> Term:
        return term(calendar.time_at(from_first.anniversary(n * months)))

    return _series(time_of, first, term(months * MONTH / calendar.unit), last)


def _series(time_of: Callable[[Term], Term], first: Term, mean_gap: Term, last: Term | None) -> Timetable:
    def count_by(time: Term) -> Term:
        about = maximum(0, floor((time - first) / mean_gap) + 1)  # out by at most one
        return about + (time_of(about) <= time) - ((about > 0) & (time_of(about - 1) > time))

    def until_last(n: Term) -> Term:
        time = time_of(n)
        is_due = mean_gap > 0 if last is None else (mean_gap > 0) & (time <= last + TOLERANCE * DT)
        return select(is_due, time, math.inf)

    return Timetable(until_last, count_by)


def _sorted(site: Site, times: Sequence[Term], place: Index) -> Read:
    """Each time goes to the place that counts those before it. They are constants, so this is done once a run."""
    row, other = site.along(place), Index(len(times))
    given = row.cell(Role.COMPUTED, "times")
    for number, time in enumerate(times):
        site.define(given.at(number), select(is_nan(time), math.inf, time))
    is_before = (given.at(other) < given) | (equal(given.at(other), given) & (other < place))
    rank = row.formula(Fold("+", other, term(is_before)))
    return row.formula(Fold("min", other, select(equal(rank.at(other), place), given.at(other), math.inf)))
