"""Operators, logic and mathematics."""

from __future__ import annotations

import math
from functools import partial

from stockflow.builtins.registry import builtin, refuse
from stockflow.program.arithmetic import is_nan, safe_divide
from stockflow.program.terms import Term, equal, floor, op, select, term

# Builtins that are one operation of the program language.
UNARY = {name: name for name in ("negate", "not", "abs", "exp", "expm1", "log10", "log1p", "sqrt")}
UNARY |= {name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
UNARY |= {"ln": "log", "logn": "log", "int": "floor", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
BINARY = {name: name for name in ("+", "-", "*", "/", "<", "<=", ">", ">=", "and", "or")}
BINARY |= {"=": "==", "<>": "!=", "^": "pow", "mod": "fmod", "arctan2": "atan2"}


def _unary(operation: str, x: Term) -> Term:
    return op(operation, x)


def _binary(operation: str, a: Term, b: Term) -> Term:
    return op(operation, a, b)


for _name, _operation in (UNARY | BINARY).items():
    builtin(_name)(partial(_unary if _name in UNARY else _binary, _operation))
builtin("pi")(lambda: term(math.pi))
builtin("inf")(lambda: term(math.inf))
builtin("nan")(lambda: term(math.nan))


@builtin("if", "if then else")
def if_then_else(condition: Term, then: Term, otherwise: Term) -> Term:
    return select(condition, then, otherwise)


refuse("neural networks are not implemented", "mlpann")
builtin("safediv")(safe_divide)
builtin("isnan")(is_nan)


@builtin("floormod")
def floor_mod(a: Term, b: Term) -> Term:
    """Python's %, which takes the sign of the divisor. STELLA's MOD takes that of the dividend."""
    remainder = op("fmod", a, b)
    return select(op("!=", remainder, 0) & op("!=", remainder < 0, b < 0), remainder + b, remainder)


@builtin("round")
def round_half_away(x: Term) -> Term:
    whole = floor(abs(x))
    rounded = whole + (abs(x) - whole >= 0.5)
    return select(x < 0, 0 - rounded, rounded)


@builtin("rootn")
def root(x: Term, n: Term) -> Term:
    """An odd root of a negative number is negative. A whole root comes out whole."""
    size = abs(x) ** (1 / n)
    size = select(equal(round_half_away(size) ** n, abs(x)), round_half_away(size), size)
    return select(x < 0, select(equal(abs(op("fmod", n, 2)), 1), -size, math.nan), size)


@builtin("switch")
def switch(a: Term, b: Term) -> Term:
    return a > b


@builtin("percent", "pct")
def percent(fraction: Term) -> Term:
    return fraction * 100
