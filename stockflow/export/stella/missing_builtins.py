"""The functions that STELLA lacks, in terms of those that it has.

A replacement takes and returns expressions, not terms, and repeats any defaults of its builtin. It cannot add a stock.
If STELLA's builtins cannot give the same numbers under every method, it raises `EquationError`, and saving warns of it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from stockflow.data.clock import Clock
from stockflow.errors import EquationError
from stockflow.structure.calendar_functions import ARITHMETIC
from stockflow.structure.core import Call, Expression, Number, as_expression
from stockflow.structure.functions import TIME, builtin, clip, exp, log, where

_SMALL = 1e-5  # below this a short series is more exact than the difference of two numbers near 1
_SATURATED = 20  # tanh is 1 from here on, and EXP must not overflow


def _floor_mod(a: Expression, b: Expression) -> Expression:
    remainder = builtin("mod", a, b)
    is_positive = isinstance(b, Number) and b.value > 0
    wrong_sign = remainder < 0 if is_positive else (remainder != 0) & ((remainder < 0) != (b < 0))
    return where(wrong_sign, remainder + b, remainder)


def _arctan2(y: Expression, x: Expression) -> Expression:
    angle, half_turn = builtin("arctan", y / x), where(y < 0, -math.pi, math.pi)
    return where(x > 0, angle, where(x < 0, angle + half_turn, where(y == 0, 0, half_turn / 2)))


REPLACEMENTS: dict[str, Callable[..., Expression]] = {
    "floormod": _floor_mod,
    "arctan2": _arctan2,
    "expm1": lambda x: where(abs(x) < _SMALL, x + x * x / 2, exp(x) - 1),
    "log1p": lambda x: where(abs(x) < _SMALL, x - x * x / 2, log(1 + x)),
    "sinh": lambda x: where(abs(x) < _SMALL, x, (exp(x) - exp(-x)) / 2),
    "cosh": lambda x: (exp(x) + exp(-x)) / 2,
    "tanh": lambda x: where(abs(x) < _SMALL, x, 1 - 2 / (exp(2 * clip(x, -_SATURATED, _SATURATED)) + 1)),
}


def on_calendar(call: Call, clock: Clock) -> Expression:
    """A function of dates as arithmetic on TIME. A faulty call is written unchanged."""
    given = (argument.value if isinstance(argument, Number) else argument for argument in call.arguments)
    try:
        return as_expression(ARITHMETIC[call.function](clock, TIME, *given))
    except EquationError:
        return call
