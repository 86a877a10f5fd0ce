"""Statistics of the run so far. They count one value for each step, the present one included."""

from __future__ import annotations

import math

from stockflow.builtins.delays import checked_order, previous
from stockflow.builtins.registry import builtin
from stockflow.network.site import Site
from stockflow.program.arithmetic import ceiling, is_nan, safe_divide
from stockflow.program.clock import DT, LAST_STEP, START, STEP, TIME, TOLERANCE
from stockflow.program.operations import FOLD_STARTS
from stockflow.program.terms import Fold, IfReady, Index, Term, floor, maximum, minimum, op, select


def _so_far(site: Site, name: str, input: Term) -> tuple[Term, Term]:
    """The sum, least or greatest of the input before this step, and with it."""
    before = site.memory(FOLD_STARTS[name])
    site.update(before, now := op(name, before, input))
    return before, now


def _within(site: Site, name: str, input: Term, start: Term | None, end: Term | None) -> tuple[Term, Term]:
    """The sum, least or greatest over the steps between two times (NaN if there are none), and their number."""
    if start is None:
        return _so_far(site, name, input)[1], site.age + 1
    first = maximum(site.first_step, ceiling((start - START) / DT - TOLERANCE))
    last = STEP if end is None else minimum(STEP, floor((end - START) / DT + TOLERANCE))
    extent = site.extent(LAST_STEP + 1)
    past: Term
    if name == "+":
        before, now = _so_far(site, name, input)
        totals = site.tape(now, STEP, extent)
        past = select(last < STEP, totals.at(last), before) - select(first > 0, totals.at(first - 1), 0)
    else:
        step, values = Index(extent), site.tape(input, STEP, extent)
        is_inside = (step >= first) & (step <= last) & (step < STEP)
        past = Fold(name, step, select(is_inside, values.at(step), FOLD_STARTS[name]))
    # A window that ends before the present may feed back into its own input, as a stock does.
    value = select(last < STEP, past, op(name, past, IfReady(input, math.nan)))
    return select(first <= last, value, math.nan), last - first + 1


@builtin("runcum")
def running_total(site: Site, input: Term, start: Term | None = None, end: Term | None = None) -> Term:
    return site.hold(_within(site, "+", input, start, end)[0] * DT)


@builtin("runmean")
def running_mean(site: Site, input: Term, start: Term | None = None, end: Term | None = None) -> Term:
    total, count = _within(site, "+", input, start, end)
    return site.hold(total / count)


@builtin("runmin")
def running_minimum(site: Site, input: Term, start: Term | None = None, end: Term | None = None) -> Term:
    return site.hold(_within(site, "min", input, start, end)[0])


@builtin("runmax")
def running_maximum(site: Site, input: Term, start: Term | None = None, end: Term | None = None) -> Term:
    return site.hold(_within(site, "max", input, start, end)[0])


@builtin("runcumtarget")
def time_of_target(site: Site, input: Term, target: Term) -> Term:
    """The time at which the integral of the input's magnitude reaches the target, and NaN until that step."""
    before, now = _so_far(site, "+", abs(input) * DT)
    crossing = select(now >= target, TIME + safe_divide(target - before, abs(input)), math.nan)
    found = site.memory(math.nan)
    site.update(found, time := select(is_nan(found), crossing, found))
    return site.hold(time)


@builtin("derivn")
def derivative(site: Site, input: Term, order: int) -> Term:
    """A backward difference, and 0 until there are enough steps for it."""
    value = input
    for _ in range(order and checked_order(order)):
        value = site.formula((value - previous(site, value)) / DT, held=True)
    return site.hold(select(order > site.age, 0, value))


@builtin("endval")
def ending_value(site: Site, input: Term, initial: Term | None = None) -> Term:
    """STELLA gives the previous run's final value. No earlier run is kept here, so it gives the initial value."""
    return site.at_start(input if initial is None else initial)
