"""The units that each builtin takes and gives.

In a signature `x` is any unit, the same throughout; `t` is the model's time unit; `1` is dimensionless; `_` is
unchecked; `n` is a bare number and `?` is unknown. Arguments past the end are unchecked, unless `...` repeats the last.
A builtin with two free units, or that multiplies them, has a case in `Inference._call` (`inference.py`) instead.
"""

from __future__ import annotations

from typing import NamedTuple

_FAMILIES = {
    "x ... -> x": "+, -, mod, floormod, min, max, sum, mean, stddev, arraysum, arraymean, arraystddev, "
    "arraymin, arraymax",
    "x x -> n": "<, <=, >, >=, =, <>, switch",
    "_ x x -> x": "if, if then else",
    "x x -> 1": "arctan2",
    "x x x x -> 1": "normalcdf",
    "1 -> 1": "exp, expm1, ln, logn, log10, log1p, sin, cos, tan, sinh, cosh, tanh, arcsin, arccos, arctan, gammaln",
    "-> n": "and, or, not, isnan, inf, nan, size, rank, runcount, sensiruncount, sensiruntotal, montecarlo, ostate, "
    "day of year, calendar month, calendar year, combinations, permutations, factorial, loopscore, pathscore, rework",
    "-> t": "time, dt, starttime, stoptime, proctime, transtime, cooktime, cycletime, ctmean, ctmin, ctmax, ctstddev, "
    "runcumtarget, date",
    "x -> x": "negate, abs, int, round, init, percentile, interpolate, allocate, capacity, cap, qelem, agecount, "
    "attrcount, ctflow, throughput, lookup, lookupmin, lookupmax",
    "x x -> x": "previous, endval, minsoft, maxsoft, counter",
    "x t -> x": "step, sinwave, coswave, history",
    "x t t -> x": "runmin, runmax, runmean",
    "x t t -> x/t": "pulse",
    "x t t -> x*t": "ramp, runcum",
    "x t x -> x": "delay, delay1, delay3, smth1, smth3",
    "x t _ x -> x": "delayn, smthn",
    "x t 1/t -> 1/t": "trend",
    "x t t 1/t -> x": "forcst",
    "x _ x x t -> x": "exprnd",
    "x _ _ _ t -> x*t": "poisson",
    "x x _ x x t -> x": "random, uniform, normal, lognormal, logistic",
    "x x t _ x x t -> x": "normalpink",
    "x x x _ x x t -> x": "triangular",
    "x 1 _ x x t -> x": "binomial, negbinomial, pareto",
    "1 x _ x x t -> x": "gamma, weibull",
    "1 -> n": "geometric",
    "1 1 -> n": "beta",
    "1 x x -> x": "invnorm",
    # Their units depend on a table's x axis, an attribute, a period or an option, none of which has units.
    "-> ?": "lookupinv, lookuparea, lookupmean, lookuprandom, attrmean, attrmin, attrmax, attrstddev, qlen, "
    "clocktime, calendar seconds, time in, npv, irr, pv, fv, pmt, cgrowth, expbound, logisticbound, mlpann",
}


class Signature(NamedTuple):
    parameters: tuple[str, ...]
    result: str

    def roles(self, count: int) -> tuple[str, ...]:
        return self.parameters[:1] * count if "..." in self.parameters else self.parameters


SIGNATURES = {
    name: Signature(tuple(text.partition("->")[0].split()), text.partition("-> ")[2])
    for text, names in _FAMILIES.items()
    for name in names.split(", ")
}
