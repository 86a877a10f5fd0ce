"""NumPy's functions applied to expressions."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from stockflow.errors import StockflowError
from stockflow.structure import arrays, functions, matrices
from stockflow.structure.axes import axis_of, require_array, with_distinct_axes
from stockflow.structure.broadcasting import whole_dims
from stockflow.structure.core import Call, Expression, as_expression
from stockflow.structure.graphical import GraphicalFunction

_SAME_NAME = ("exp", "expm1", "log10", "log1p", "sqrt", "isnan", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_BUILTINS = {name: name for name in (*_SAME_NAME, "arcsin", "arccos", "arctan", "arctan2")} | {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^", "float_power": "^",
    "negative": "negate", "absolute": "abs", "fabs": "abs", "log": "ln", "floor": "int",
    "fmod": "mod", "remainder": "floormod", "maximum": "max", "minimum": "min",
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "=", "not_equal": "<>",
    "logical_and": "and", "logical_or": "or", "logical_not": "not",
    "bitwise_and": "and", "bitwise_or": "or", "invert": "not",
}  # fmt: skip
_FORMULAS: dict[str, Callable[..., Expression]] = {
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: functions.sign(x) * abs(x) ** (1 / 3),
    "exp2": lambda x: 2**x,
    "log2": lambda x: functions.log(x) / math.log(2),
    "hypot": lambda x, y: functions.sqrt(x * x + y * y),
    "floor_divide": lambda x, y: x // y,
    "ceil": functions.ceil,
    "trunc": lambda x: functions.sign(x) * functions.floor(abs(x)),
    "sign": functions.sign,
    "heaviside": lambda x, at_zero: functions.where(x == 0, at_zero, x > 0),
    "logical_xor": lambda p, q: ~p != ~q,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: abs(x) < math.inf,
    "deg2rad": lambda x: x * (math.pi / 180),
    "radians": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "degrees": lambda x: x * (180 / math.pi),
}


def apply_ufunc(
    ufunc: Any, method: str, inputs: Sequence[Any], options: Mapping[str, Any], beside: Expression
) -> Expression:
    """A ufunc with no builtin, such as one of scipy.special, is called as a Python function."""
    if (ufunc.__name__, method) == ("matmul", "__call__") and not options:
        return matrices.product(*inputs)
    if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature:
        raise StockflowError(
            f"np.{ufunc.__name__} works on model variables only as a plain element-wise call. Write a = a + x for "
            "a += x, and x.sum(), x.cumsum() or np.outer(x, y) to work along an axis"
        )
    if ufunc.__name__ == "bitwise_xor":
        beside._operand(inputs[0]) ^ inputs[1]  # raises the error that explains ^
    operands = tuple(beside._operand(value) for value in inputs)
    if ufunc.__name__ in _BUILTINS:
        return Call(_BUILTINS[ufunc.__name__], operands)
    return _FORMULAS.get(ufunc.__name__, functions.function(ufunc))(*operands)


def apply_function(function: Any, arguments: Sequence[Any], options: Mapping[str, Any]) -> Expression:
    name = function.__name__
    if name not in _FUNCTIONS:
        advice = _INSTEAD.get(name, 'Use the methods of an array, such as x.sum("age")')
        raise StockflowError(
            f"{function.__module__.replace('numpy', 'np')}.{name} does not work on model variables. {advice}, "
            "or wrap a function of numbers with sf.function"
        )
    signature = inspect.signature(_FUNCTIONS[name])
    try:
        signature.bind(*arguments, **options)
    except TypeError:
        raise StockflowError(f"on model variables, np.{name} takes only {signature}") from None
    return _FUNCTIONS[name](*arguments, **options)


def _along_axis(method: str) -> Callable[..., Expression]:
    return lambda a, axis=None: getattr(a, method)(axis=axis)


def _average(a: Any, axis: Any, weights: Any) -> Expression:
    if weights is None:
        return as_expression(a).mean(axis=axis)
    if isinstance(axis, tuple | list) and len(axis) == 1:
        [axis] = axis
    if isinstance(a, Expression) and len(a.dims) > 1 and axis is not None and not isinstance(axis, tuple | list):
        dim = axis_of(with_distinct_axes(a), axis)
        if not isinstance(weights, Expression) and np.ndim(weights) == 1:
            weights = as_expression(weights, (dim._original,))
        if isinstance(weights, Expression) and len(weights.dims) == 1:
            is_by_name = dim._alias_of is None and whole_dims(weights.dims)[0] is whole_dims((dim,))[0]
            if not is_by_name:
                return arrays.weighted_mean(a, axis, weights)
        axis = dim.name
    weighted = a * weights
    return as_expression(weighted.sum(axis=axis) / (0 * (weighted > 0) + weights).sum(axis=axis))  # weights broadcast


def _difference(a: Expression, n: Any, axis: Any, prepend: Any) -> Expression:
    if not isinstance(n, int) or n < 0 or (n != 1 and prepend is not None):
        raise StockflowError("np.diff takes a whole number for n, and prepend= only for a first difference")
    for _ in range(n):
        a = a.diff(axis=axis, prepend=prepend)
    return a


def _roll(a: Expression, shift: Any, axis: Any) -> Expression:
    if not isinstance(axis, tuple | list):
        return a.roll({axis: shift})
    shifts = shift if isinstance(shift, tuple | list) else [shift] * len(axis)
    if len(shifts) != len(axis):
        raise StockflowError("np.roll needs one shift to each axis")
    for along, offset in zip(axis, shifts, strict=True):
        a = a.roll({along: offset})
    return a


def _dot(a: Any, b: Any) -> Expression:
    is_scalar = any(not x.dims if isinstance(x, Expression) else not hasattr(x, "__len__") for x in (a, b))
    return as_expression(a * b) if is_scalar else matrices.product(a, b)


def _diagonal(matrix: Expression) -> Expression:
    require_array(matrix)
    if len(matrix.dims) == 1:
        raise StockflowError("an array of one dimension has no diagonal")
    return matrices.diagonal(matrix)


# Each takes the arguments that NumPy's does, under the same names, as far as they mean something here.
_FUNCTIONS: dict[str, Callable[..., Expression]] = {
    **{name: _along_axis(name) for name in ("sum", "prod", "mean", "std", "min", "max", "cumsum", "argmax", "argmin")},
    "amin": _along_axis("min"),
    "amax": _along_axis("max"),
    "var": lambda a, axis=None: a.std(axis=axis) ** 2,
    "average": lambda a, axis=None, weights=None: _average(a, axis, weights),
    "any": lambda a, axis=None: (a != 0).max(axis=axis),
    "all": lambda a, axis=None: (a != 0).min(axis=axis),
    "diff": lambda a, n=1, axis=-1, prepend=None: _difference(a, n, axis, prepend),
    "roll": lambda a, shift, axis=None: _roll(a, shift, axis),
    "dot": lambda a, b: _dot(a, b),
    "outer": lambda a, b: matrices.outer(a, b),
    "transpose": lambda a: a.T,
    "diag": lambda v: matrices.diagonal(v),
    "diagonal": lambda a: _diagonal(a),
    "trace": lambda a: _diagonal(a).sum(),
    "where": lambda condition, x, y: functions.where(condition, x, y),
    "clip": lambda a, a_min=None, a_max=None: functions.clip(a, a_min, a_max),
    "interp": lambda x, xp, fp: GraphicalFunction(xp, fp)(x),
}
_INSTEAD = {
    "median": 'Write sf.builtin("PERCENTILE", x, 50)',
    "percentile": 'Write sf.builtin("PERCENTILE", x, percentage)',
    "cumprod": "For numbers above 0, write np.exp(np.log(x).cumsum())",
    "round": "Write round(x), which takes halves upward",
    "inner": "Write a @ b",
    "einsum": 'Write a @ b or (a * b).sum("age")',
    "tensordot": 'Write a @ b or (a * b).sum("age")',
    "concatenate": "Write x.shift(age=1, fill=first) to put a value in front",
    "stack": "Give a converter with dims= a list of equations, one to each element",
    "zeros_like": "Give a converter the number 0 and dims=x.dims",
    "ones_like": "Give a converter the number 1 and dims=x.dims",
}
