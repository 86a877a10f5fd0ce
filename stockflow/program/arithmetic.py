"""Small formulas that builtins and stocks share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce

from stockflow.program.terms import Fold, Index, Term, Value, equal, floor, op, select, term


def added(parts: Iterable[Term]) -> Term:
    listed = list(parts)
    return reduce(lambda total, part: total + part, listed) if listed else term(0)


def weighted(weights: Sequence[float], parts: Sequence[Term]) -> Term:
    return added(part * weight for weight, part in zip(weights, parts, strict=True) if weight)


def polynomial(coefficients: Sequence[Term], x: Term) -> Term:
    """The constant comes first."""
    return reduce(lambda higher, coefficient: coefficient + x * higher, reversed(coefficients))


def over(name: str, indices: Sequence[Index], value: Term) -> Term:
    """The "+", "*", "min" or "max" of a value over some indices."""
    return reduce(lambda inner, index: Fold(name, index, inner), reversed(indices), value)


def all_of(tests: Iterable[Term]) -> Term:
    """There must be at least one."""
    return reduce(lambda a, b: a & b, tests)


def safe_divide(numerator: Term, denominator: Term, otherwise: Value = 0) -> Term:
    return select(equal(denominator, 0), otherwise, numerator / denominator)


def is_nan(x: Term) -> Term:
    return op("!=", x, x)


def ceiling(x: Term) -> Term:
    return 0 - floor(-x)


def exp(x: Value) -> Term:
    return op("exp", x)


def log(x: Value) -> Term:
    return op("log", x)


def sqrt(x: Value) -> Term:
    return op("sqrt", x)
