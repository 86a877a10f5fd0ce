"""The operations of the program language, and what each means on plain numbers.

None of them raises: as in IEEE 754, a fault gives NaN or infinity.
"""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable

import numpy as np

Operation = Callable[..., float]

HASH_INCREMENT = 0x9E3779B97F4A7C15
HASH_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))  # SplitMix64's shifts and multipliers
_MASK = 2**64 - 1


def _total(fast: Operation, careful: np.ufunc) -> Operation:
    def apply(*arguments: float) -> float:
        try:
            return fast(*arguments)
        except (ArithmeticError, ValueError):
            with np.errstate(all="ignore"):
                return float(careful(*arguments))

    return apply


def _special(name: str) -> Operation:
    def apply(*arguments: float) -> float:
        import scipy.special

        return float(getattr(scipy.special, name)(*arguments))

    return apply


def _hash(key: float, counter: float) -> float:
    """A number strictly between 0 and 1 that looks random, but is fixed by its arguments."""
    bits = 0
    for word in struct.unpack("2Q", struct.pack("2d", key, counter)):
        bits = (bits + word + HASH_INCREMENT) & _MASK
        for shift, multiplier in HASH_ROUNDS:
            bits = ((bits ^ (bits >> shift)) * multiplier) & _MASK
    return float((bits >> 12) + 0.5) * 2.0**-52


C_LIBRARY: dict[str, Operation] = {
    name: _total(getattr(math, name), getattr(np, name.replace("a", "arc", 1) if name[0] == "a" else name))
    for name in ("exp", "expm1", "log", "log10", "log1p", "fmod", "sin", "cos", "tan", "sinh", "cosh", "tanh",
                 "asin", "acos", "atan", "atan2")
} | {"pow": _total(math.pow, np.power)}  # fmt: skip

SCIPY_SPECIAL: dict[str, Operation] = {
    name: _special(name)
    for name in ("gamma", "gammaln", "ndtr", "ndtri", "gammainc", "gammaincinv", "betainc", "betaincinv", "pdtr",
                 "pdtrik", "bdtrik", "nbdtrik", "binom", "poch", "psi")
}  # fmt: skip

# These give true or false. "number" turns that into 1 or 0, and "select" chooses by it.
TESTS: dict[str, Operation] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
    "and": operator.and_, "or": operator.or_, "not": operator.not_,
}  # fmt: skip

OPERATIONS: dict[str, Operation] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "scale": lambda a, b: a * b if a != 0 and b != 0 else 0.0,  # for derivatives: 0 times infinity is 0
    "/": _total(operator.truediv, np.divide),
    "negate": operator.neg,
    "abs": abs,
    "sqrt": _total(math.sqrt, np.sqrt),
    "floor": lambda x: math.copysign(math.floor(x), x) if math.isfinite(x) else x,
    "min": lambda a, b: a if a < b or a != a else b,
    "max": lambda a, b: a if a > b or a != a else b,
    "number": float,
    "select": lambda test, a, b: a if test else b,
    "hash": _hash,
    **TESTS,
    **C_LIBRARY,
    **SCIPY_SPECIAL,
}

FOLD_STARTS = {"+": 0.0, "*": 1.0, "min": math.inf, "max": -math.inf}
