"""Counting, and the normal distribution. Counts are rounded to whole numbers first."""

from __future__ import annotations

import math

from stockflow.builtins.maths import round_half_away
from stockflow.builtins.registry import builtin
from stockflow.program.terms import Term, Value, maximum, op, select

_LAST_FINITE_FACTORIAL, _LAST_DEFINED_FACTORIAL = 167, 170  # STELLA's


@builtin("factorial")
def factorial(n: Term) -> Term:
    n = round_half_away(n)
    value = select(n > _LAST_FINITE_FACTORIAL, math.inf, op("gamma", n + 1))
    return select((n < 0) | (n > _LAST_DEFINED_FACTORIAL), math.nan, value)


@builtin("combinations")
def combinations(n: Term, r: Term) -> Term:
    n, r = round_half_away(n), maximum(0, round_half_away(r))
    return select(n < 0, math.nan, select(r > n, 0, round_half_away(op("binom", n, r))))


@builtin("permutations")
def permutations(n: Term, r: Term) -> Term:
    n, r = round_half_away(n), maximum(0, round_half_away(r))
    return select(n < 0, math.nan, select(r > n, 0, op("poch", n - r + 1, r)))


@builtin("gammaln")
def log_gamma(x: Term) -> Term:
    return select(x > 0, op("gammaln", x), math.nan)


@builtin("invnorm")
def inverse_normal(probability: Term, mean: Value = 0, deviation: Value = 1) -> Term:
    return mean + deviation * op("ndtri", probability)


@builtin("normalcdf")
def normal_area(left: Term, right: Term, mean: Value = 0, deviation: Value = 1) -> Term:
    return op("ndtr", (right - mean) / deviation) - op("ndtr", (left - mean) / deviation)
