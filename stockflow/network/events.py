"""Events in a network. Whatever its trigger, an event is a cell that says it is due, and equations that it applies.

The site's indices are those of the trigger, which fires element by element. Each of `sets` gives a level its new value.
Along an index that it shares with the trigger, only the elements that are due change.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from stockflow.network.equations import Equation, Event, EventLog
from stockflow.network.site import Site
from stockflow.network.timetables import Timetable
from stockflow.program.arithmetic import is_nan, over
from stockflow.program.clock import DT, GRID, START, STEP, STOP, TIME, TOLERANCE, has_reached
from stockflow.program.terms import Index, Read, Role, Term, equal, maximum, op, select, term

INSTANT = 1e-9 * (STOP - START)  # firings that are closer than this are taken for an endless series
_FIRST_LOG_LENGTH = 64


def next_firing(site: Site, timetable: Timetable) -> tuple[Read, Term, Read]:
    """A count of firings, and the next one's place in the timetable and its time.

    Counting begins again at a change, which may move the timetable.
    """
    network = site.network
    past = maximum(START - TOLERANCE * DT, _reach(site, network.changed_at))
    fired, passed = site.memory(0), site.formula(timetable.count_by(past))
    network.firing_counts.append(fired.buffer)
    return fired, passed + fired, site.formula(timetable.time_of(passed + fired))


def on_schedule(site: Site, name: str, fired: Read, time: Read, sets: Sequence[Equation]) -> None:
    """`fired` and `time` are those of `next_firing`."""
    is_due = _at_grid_point(site, has_reached(time)) if _keeps_to_grid(site, sets) else time <= _reach(site, TIME)
    due = site.formula(is_due)
    exact = over("min", site.indices, select(due, time, math.inf))
    logged = select(abs(exact - TIME) < INSTANT, exact, TIME)
    _add(site, Event(name, due, logged, [*_where(due, sets), Equation(fired, fired + due)], [], term(0)))


def on_condition(site: Site, name: str, condition: Term, sets: Sequence[Equation]) -> None:
    """It fires when the condition, having been false, holds."""
    holds, is_armed = site.formula(op("number", condition) & ~is_nan(condition)), site.memory(0)
    is_due = _at_grid_point(site, holds & is_armed) if _keeps_to_grid(site, sets) else holds & is_armed
    due, last = site.formula(is_due), site.memory(-math.inf)
    own = _where(due, [Equation(is_armed, term(0)), Equation(last, TIME)])
    is_runaway = over("max", site.indices, due & (last < TIME) & (TIME - last < INSTANT))
    _add(site, Event(name, due, TIME, _where(due, sets) + own, [Equation(is_armed, is_armed | ~holds)], is_runaway))


def any_element(due: Read, kept: Sequence[Index] = ()) -> Term:
    """Whether any element is due, along all indices but those kept."""
    return over("max", [index for index in due.operands if isinstance(index, Index) and index not in kept], due)


def _keeps_to_grid(site: Site, sets: Sequence[Equation]) -> bool:
    """A stock that has promised a conveyor its flow for the whole DT cannot be set on the way."""
    return site.network.is_continuous and any(each.target.buffer in site.network.rationed_by_step for each in sets)


def _at_grid_point(site: Site, test: Term) -> Term:
    cell = site.formula(test & equal(TIME, GRID.time_at(STEP)))
    site.network.opaque.add(cell.buffer)  # it is no switch
    return cell


def _reach(site: Site, now: Term) -> Term:
    """The latest time that counts as having come."""
    return now if site.network.is_continuous else now + TOLERANCE * DT


def _where(due: Read, sets: Sequence[Equation]) -> list[Equation]:
    return [Equation(e.target, select(any_element(due, e.loops), e.value, e.target)) for e in sets]


def _add(site: Site, event: Event) -> None:
    network = site.network
    network.events.append(event)
    if network.event_log is None:
        log = Site(network, ":events", None)
        length = log.memory(0)
        entries = log.along(Index(log.extent(maximum(length + 1, _FIRST_LOG_LENGTH))))
        network.event_log = EventLog(length, *(entries.cell(Role.MEMORY, part).buffer for part in ("times", "numbers")))
