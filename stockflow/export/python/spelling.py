"""How Python spells each operator and builtin."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from stockflow.errors import EquationError
from stockflow.export.python.code import UNARY, Code, Infix, Joined, call, literal, method
from stockflow.structure.notation import CLOCK

_CALENDAR = {"day of year": "sf.DAY_OF_YEAR", "calendar month": "sf.MONTH", "calendar year": "sf.YEAR"}
_OPERATORS = {name: name for name in ("+", "-", "*", "/", "<", "<=", ">", ">=")}
_OPERATORS |= {"^": "**", "floormod": "%", "and": "&", "or": "|", "=": "==", "<>": "!="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow,
}  # fmt: skip

# These need an operand that is a model's expression; on a plain number they would act at once.
_ON_EXPRESSIONS = {name: f"np.{name}" for name in ("expm1", "log1p", "isnan", "sinh", "cosh", "tanh")}
_ON_EXPRESSIONS |= {name: f"np.{name}" for name in ("arcsin", "arccos", "arctan")} | {"abs": "abs", "round": "round"}
_ON_TWO_EXPRESSIONS = {"arctan2": "np.arctan2", "mod": "np.fmod"}

# The function in `sf`, and the least and most arguments that it takes by position.
_FUNCTIONS = {name: (name, 1, 1) for name in ("exp", "log10", "sqrt", "sin", "cos", "tan")} | {
    "ln": ("log", 1, 1), "int": ("floor", 1, 1), "init": ("initial", 1, 1), "if": ("where", 3, 3),
    "min": ("minimum", 2, 50), "max": ("maximum", 2, 50), "safediv": ("safe_divide", 2, 3), "step": ("step", 2, 2),
    "pulse": ("pulse", 3, 3), "ramp": ("ramp", 1, 3), "previous": ("previous", 1, 2), "delay": ("delay", 2, 3),
    "smth1": ("smooth", 2, 3), "trend": ("trend", 2, 3), "history": ("history", 2, 2),
}  # fmt: skip
_STAGED = {"delay1": ("delay", 1), "delay3": ("delay", 3), "smth3": ("smooth", 3)}
_ANY_ORDER = {"delayn": "delay", "smthn": "smooth"}
_RANDOM = {
    "random": ("uniform", 2), "normal": ("normal", 2), "lognormal": ("lognormal", 2), "exprnd": ("exponential", 1),
    "poisson": ("poisson", 1), "binomial": ("binomial", 2),
}  # fmt: skip


class Spelled(NamedTuple):
    code: Code
    is_expression: bool = True  # rather than a number, a string or an array
    number: float | None = None
    is_variable: bool = False
    needs_builtin: bool = False  # it calls sf.builtin somewhere, so text would read better


def number(value: float) -> Spelled:
    return Spelled(Code("math.pi") if value == math.pi else literal(value), False, value)


def spell(function: str, operands: Sequence[Spelled]) -> Spelled:
    if (constant := _constant(function, operands)) is not None:
        return constant
    codes = [operand.code for operand in operands]
    code = _operation(function, operands) or _function(function, operands)
    needs_builtin = code is None or any(operand.needs_builtin for operand in operands)
    return Spelled(code or call("sf.builtin", literal(function.upper()), *codes), needs_builtin=needs_builtin)


def wrapped(function: Callable[..., Any]) -> Code:
    """A wrapped function, if it is a library's: the source of a user's own cannot be carried over."""
    import numpy as np
    from scipy import special

    name = getattr(function, "__name__", "function")
    for prefix, library in (("math", math), ("np", np), ("special", special)):
        if getattr(library, name, None) is function:
            return Code(f"sf.function({prefix}.{name})")
    raise EquationError(f"it calls the Python function {name}, whose source cannot be written")


def _constant(function: str, operands: Sequence[Spelled]) -> Spelled | None:
    """Arithmetic on numbers stays as written, so long as Python gets what the engine would."""
    match function, operands:
        case "negate", [Spelled(code=code, number=float(value))] if value:
            return Spelled(Joined("-", code.above(UNARY), precedence=UNARY), False, -value)
        case _, [Spelled(number=float(a)) as left, Spelled(number=float(b)) as right] if function in _ARITHMETIC:
            try:
                value = _ARITHMETIC[function](a, b)
            except (ArithmeticError, ValueError):
                return None
            if abs(value) < 2**53:
                return Spelled(Infix(left.code, _OPERATORS[function], right.code), False, value)
    return None


def _operation(function: str, operands: Sequence[Spelled]) -> Code | None:
    match operands:
        case [] if function in _CALENDAR:
            return Code(_CALENDAR[function])
        case [] if function in CLOCK:
            return Code(f"sf.{function.upper()}")
        case [Spelled(code=code, is_expression=True)] if function in ("negate", "not"):
            return Joined("-" if function == "negate" else "~", code.above(UNARY), precedence=UNARY)
        case [Spelled(code=code, is_expression=True)] if function in _ON_EXPRESSIONS:
            return call(_ON_EXPRESSIONS[function], code)
        case [Spelled(is_variable=True) as table, input] if function == "lookup":
            return method(table.code, "", input.code)
        case [left, right] if left.is_expression or (right.is_expression and left.number is not None):
            if function in _ON_TWO_EXPRESSIONS:
                return call(_ON_TWO_EXPRESSIONS[function], left.code, right.code)
            if (symbol := _OPERATORS.get(function)) in _MIRRORED and _constancy(left) > _constancy(right):
                return Infix(right.code, _MIRRORED[symbol], left.code)
            return None if symbol is None else Infix(left.code, symbol, right.code)
        case [left, Spelled(is_expression=True) as right] if function in ("+", "-", "*", "/"):
            return Infix(left.code, function, right.code)
    return None


def _constancy(operand: Spelled) -> int:
    """Linters want the more constant side of a comparison on the right, and take sf.TIME for a constant."""
    return 2 if not operand.is_expression else int(not re.search("[a-z]", operand.code.flat.replace("sf.", "")))


def _function(function: str, operands: Sequence[Spelled]) -> Code | None:
    codes, count = [operand.code for operand in operands], len(operands)
    if function in _FUNCTIONS:
        name, least, most = _FUNCTIONS[function]
        return call(f"sf.{name}", *codes) if least <= count <= most else None
    if function in _STAGED and count in (2, 3):
        return call(f"sf.{_STAGED[function][0]}", *codes, order=literal(_STAGED[function][1]))
    if function in _ANY_ORDER and count in (3, 4) and operands[2].number is not None:
        return call(f"sf.{_ANY_ORDER[function]}", *codes[:2], *codes[3:], order=codes[2])
    if function in _RANDOM:
        name, own = _RANDOM[function]
        if count == own:
            return call(f"sf.{name}", *codes)
        if count == own + 1 and operands[own].number is not None:
            return call(f"sf.{name}", *codes[:own], seed=codes[own])
    return None
