"""Time, and the test inputs."""

from __future__ import annotations

import math

from stockflow.builtins.registry import builtin
from stockflow.network.site import Site
from stockflow.program.clock import DT, MEMBER, START, STOP, TIME, TOLERANCE, has_reached
from stockflow.program.terms import Term, floor, maximum, minimum, op, select, term

builtin("time")(lambda: TIME)
builtin("starttime")(lambda: START)
builtin("stoptime")(lambda: STOP)
builtin("runcount")(lambda: term(0))  # the number of earlier runs, and none is remembered


@builtin("dt")
def time_step(site: Site) -> Term:
    site.network.uses_dt.add(site.owner)
    return DT


@builtin("sensiruncount")
def run_number(site: Site) -> Term:
    return select(site.option("ensemble_size") > 0, MEMBER + 1, 0)


@builtin("sensiruntotal")
def run_total(site: Site) -> Term:
    return site.option("ensemble_size")


@builtin("clocktime")
def clock_time(site: Site) -> Term:
    """It is constant through a run, so that the run can be rewound and saved."""
    return site.option("clock_time")


@builtin("step")
def step(site: Site, height: Term, start: Term) -> Term:
    if site.network.is_continuous:
        return select(start <= TIME, height, 0)
    return site.hold(select(has_reached(start), height, 0))


@builtin("pulse")
def pulse(site: Site, volume: Term, first: Term = START, interval: Term = DT) -> Term:
    """Fires on the first step at or after each due time. As in STELLA, no interval means every step."""

    def due_by(time: Term) -> Term:
        elapsed = time + TOLERANCE * DT - first
        return select(elapsed < 0, 0, select(interval > 0, floor(elapsed / interval) + 1, 1))

    return site.hold(select(due_by(TIME) > due_by(TIME - DT), volume / DT, 0))


@builtin("ramp")
def ramp(slope: Term, start: Term = START, end: Term | None = None) -> Term:
    return slope * maximum(0, (TIME if end is None else minimum(TIME, end)) - start)


@builtin("sinwave")
def sine_wave(amplitude: Term, period: Term) -> Term:
    return amplitude * op("sin", 2 * math.pi * TIME / period)


@builtin("coswave")
def cosine_wave(amplitude: Term, period: Term) -> Term:
    return amplitude * op("cos", 2 * math.pi * TIME / period)


@builtin("counter")
def counter(site: Site, first: Term, last: Term) -> Term:
    elapsed, period = TIME - START, last - first
    if site.network.is_continuous:
        return first + op("fmod", elapsed, period)
    laps = site.hold(floor((elapsed + TOLERANCE * DT) / period))
    # It is in the form TIME - t, for which comparisons allow for rounding.
    return first + maximum(0, TIME - (START + laps * period))
