"""Which flows can reverse, from the range of values that their equations allow, followed through every converter.

Three things are assumed not to be negative: a stock that does not start so, what is left of one after a step's
outflows, and whatever has no equation yet.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from stockflow.errors import EquationError
from stockflow.formats.equations import CONDITIONS, parsed
from stockflow.formats.references import causes, variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.arrays import Accumulate, Reduce, Select
from stockflow.structure.axes import Operation, Rearrange
from stockflow.structure.core import Call, Dimension, Expression, Number
from stockflow.structure.expressions import ByElement, Name, Values
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Flow, Module, Stock, Variable
from stockflow.structure.subscripts import Subscript, Transpose


class Range(NamedTuple):
    low: float
    high: float


ANY, POSITIVE, SHARE, ZERO = Range(-math.inf, math.inf), Range(0, math.inf), Range(0, 1), Range(0, 0)
_FIXED = {
    **dict.fromkeys((*CONDITIONS, "montecarlo", "normalcdf", "isnan"), SHARE),
    **dict.fromkeys(("sin", "cos", "tanh"), Range(-1, 1)),
    **dict.fromkeys(
        (
            "abs", "sqrt", "dt", "time", "starttime", "stoptime", "size", "stddev", "day of year", "calendar month",
            "calendar year", "lognormal", "exprnd", "gamma", "beta", "pareto", "weibull", "poisson", "binomial",
            "negbinomial", "geometric", "factorial", "transtime", "qlen", "qelem", "time in",
        ),
        POSITIVE,
    ),
    "pi": Range(math.pi, math.pi),
}  # fmt: skip
_OF_FIRST = {"init", "history", "mean", "min", "max", "runmean", "runmin", "runmax", "lookup"}
_SIGN_OF_FIRST = {"sum", "arraysum", "prod", "pulse", "step", "ramp", "int", "round", "runcum", "expm1", "log1p"}
_STARTS_AT = {"previous": 1, "delay": 2, "delay1": 2, "delay3": 2, "smth1": 2, "smth3": 2, "delayn": 3, "smthn": 3}
_NOISE = 4.0  # standard deviations, beyond which a normal draw is not expected


class Ranges:
    def __init__(self) -> None:
        self._known: dict[Variable, Range] = {}

    def is_two_way(self, flow: Flow, source: Stock | None) -> bool:
        """The author of a STELLA file has said which flows are biflows. In Python, any flow may be."""
        if flow.non_negative or (source is not None and type(source) is not Stock):
            return False
        view = internal.contents(flow.module).view
        return (view is not None and view.is_from_stella and not view.is_exported) or self.of(flow).low < 0

    def of(self, variable: Variable) -> Range:
        """Causes are worked out first, without recursion. One that leads back to itself is like a stock meanwhile."""
        pending = [(variable, False)]
        while pending:
            each, is_ready = pending.pop()
            if is_ready:
                self._known[each] = self._of_variable(each)
            elif each not in self._known:
                self._known[each] = POSITIVE
                pending += [(each, True), *((cause, False) for cause in causes(each))]
        return self._known[variable]

    def _of_variable(self, variable: Variable) -> Range:
        if variable.connected_to is not None:
            return self._known[variable.connected_to]
        try:
            found = POSITIVE if variable.equation is None else self._of(variable.equation, variable.module)
        except EquationError:
            found = POSITIVE
        except RecursionError:
            found = ANY
        if isinstance(variable, Stock):
            return ANY if -math.inf < found.low < 0 and variable.non_negative is not True else POSITIVE
        return _greater(found, ZERO) if isinstance(variable, Flow) and variable.non_negative else found

    def _of(self, node: Expression, module: Module) -> Range:
        node = parsed(node)
        if (variable := variable_of(node, module)) is not None:
            return self._known.get(variable, POSITIVE)
        if isinstance(node, Number):
            return _around([node.value])
        if isinstance(node, Values):
            return _around([float(node.array.min()), float(node.array.max())])
        if isinstance(node, Lookup):
            return _of_curve(node)
        if isinstance(node, Subscript | Select | Transpose):
            return self._of(node.base, module)
        if isinstance(node, Operation):
            return self._of(node.meaning, module)
        if isinstance(node, Name | Dimension):
            return _FIXED.get(canonical(str(node)), POSITIVE)
        parts = [self._of(child, module) for child in internal.children(node)]
        if isinstance(node, Call):
            if _is_remainder(node, module) and parts[0].low >= 0:
                return POSITIVE
            return _of_pattern(node, parts, lambda part: self._of(part, module)) or _of_call(node.function, parts)
        if isinstance(node, ByElement | Rearrange):
            return _hull(parts)
        return _sign(_hull(parts)) if isinstance(node, Reduce | Accumulate) else ANY


def _of_curve(curve: Lookup) -> Range:
    x, y = curve.graph.x, curve.graph.y
    is_unbounded = curve.graph.kind == "extrapolate" and len(x) > 1
    low, high = _around(y)
    if is_unbounded and (y[0] < y[1] or y[-1] < y[-2]):
        low = -math.inf
    return Range(low, math.inf if is_unbounded else high)


def _is_remainder(node: Expression, module: Module) -> bool:
    """Whether it is like `animals / DT - deaths` or `animals - harvest * DT`, where an outflow is taken away."""

    def is_outflow(part: Expression) -> bool:
        flow = variable_of(part.base if isinstance(part, Subscript) else part, module)
        return isinstance(flow, Flow) and flow.source is not None

    def ends_in_dt(part: Expression, function: str) -> bool:
        return [str(operand).upper() for operand in _operands(part, function)[1:]] == ["DT"]

    if not (terms := _operands(node, "-")):
        return False
    whole, taken = terms[0], terms[-1]
    if ends_in_dt(taken, "*"):
        return is_outflow(_operands(taken, "*")[0])
    return (ends_in_dt(whole, "/") or _is_remainder(whole, module)) and is_outflow(taken)


def _of_pattern(call: Call, parts: list[Range], of: Callable[[Expression], Range]) -> Range | None:
    """The common forms whose range is narrower than that of their parts, since one term is in them twice."""
    arguments = [parsed(argument) for argument in call.arguments]
    if call.function in ("/", "safediv") and len(parts) == 2 and (terms := _operands(arguments[1], "+")):
        if _is_among(arguments[0], terms) and all(of(term).low >= 0 for term in terms):  # x / (x + k)
            return SHARE
    elif call.function == "-" and len(parts) == 2:
        first, second = arguments
        if _is_among(first, _operands(second, "min")) or _is_among(second, _operands(first, "max")):  # x - MIN(x, y)
            return POSITIVE
    elif call.function == "if" and len(parts) == 3:  # IF x > y THEN x - y ELSE 0
        test = arguments[0]
        sides = _operands(test, ">", ">=") or _operands(test, "<", "<=")[::-1]
        branches = zip(arguments[1:], parts[1:], (sides, sides[::-1]), strict=True)
        return _hull(POSITIVE if _is_excess(branch, order, of) else part for branch, part, order in branches)
    return None


def _is_excess(node: Expression, sides: Sequence[Expression], of: Callable[[Expression], Range]) -> bool:
    """Whether it is the first side less the second, or a positive multiple of that."""
    if len(sides) != 2:
        return False
    if len(factors := _operands(node, "*", "/")) == 2:
        return any(_is_excess(a, sides, of) and of(b).low >= 0 for a, b in (factors, factors[::-1]))
    terms = _operands(node, "-") or [node, Number(0)]
    return list(map(str, terms)) == list(map(str, sides))


def _operands(node: Expression, *functions: str) -> list[Expression]:
    return [*map(parsed, node.arguments)] if isinstance(node, Call) and node.function in functions else []


def _is_among(node: Expression, others: Sequence[Expression]) -> bool:
    return bool(others) and str(node) in map(str, others)


def _of_call(function: str, parts: list[Range]) -> Range:
    if function in _FIXED or not parts:
        return _FIXED.get(function, ANY)
    first, last = parts[0], parts[-1]
    if len(parts) > 1 and function in _BETWEEN:
        return reduce(_BETWEEN[function], parts)
    if function in ("negate", "exp", "ln", "log10"):
        return _around(_OF_ONE[function](end) for end in first)
    if function == "safediv" and len(parts) > 1:
        return _hull([_quotient(first, parts[1]), *(parts[2:] or [ZERO])])
    if function in _STARTS_AT:
        return _hull([first, *parts[_STARTS_AT[function] :]])
    if function in ("random", "uniform", "counter", "triangular"):
        return _hull(parts[: 3 if function == "triangular" else 2])
    if function == "normal" and len(parts) > 1:
        return _greater(_sum(first, _product(parts[1], Range(-_NOISE, _NOISE))), parts[3] if len(parts) > 3 else ANY)
    if function in ("sinwave", "coswave"):
        return _product(first, _FIXED["sin"])
    if function in ("mod", "floormod"):
        return _hull([ZERO, last]) if first.low >= 0 or function == "floormod" else ANY
    if function == "if then else":
        return _hull(parts[1:])
    return first if function in _OF_FIRST else _sign(first) if function in _SIGN_OF_FIRST else ANY


def _around(values: Iterable[float]) -> Range:
    known = list(values)
    return ANY if not known or any(map(math.isnan, known)) else Range(min(known), max(known))


def _hull(parts: Iterable[Range]) -> Range:
    return _around(end for part in parts for end in part)


def _sign(part: Range) -> Range:
    return Range(-math.inf if part.low < 0 else 0, math.inf if part.high > 0 else 0)


def _sum(a: Range, b: Range) -> Range:
    return _around([a.low + b.low, a.high + b.high])


def _product(a: Range, b: Range) -> Range:
    return _around(x * y if x and y else 0 for x in a for y in b)


def _quotient(a: Range, b: Range) -> Range:
    if b.low < 0 <= b.high:
        return ANY
    return _product(a, _around(1 / end if end else math.inf for end in b))


def _power(base: Range, power: Range) -> Range:
    if base.low < 0:  # a fractional power of a negative number is no number at all
        return POSITIVE if power.low == power.high and power.low % 2 != 1 else ANY
    return _around(map(_exp, _product(_around(map(_log, base)), power)))


def _greater(a: Range, b: Range) -> Range:
    return Range(max(a.low, b.low), max(a.high, b.high))


def _exp(value: float) -> float:
    return math.exp(value) if value < 700 else math.inf


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


_OF_ONE: dict[str, Callable[[float], float]] = {
    "negate": lambda value: -value,
    "exp": _exp,
    "ln": _log,
    "log10": lambda value: _log(value) / math.log(10),
}
_BETWEEN: dict[str, Callable[[Range, Range], Range]] = {
    "+": _sum,
    "-": lambda a, b: _sum(a, Range(-b.high, -b.low)),
    "*": _product,
    "/": _quotient,
    "^": _power,
    "max": _greater,
    "min": lambda a, b: Range(min(a.low, b.low), min(a.high, b.high)),
    "mean": lambda a, b: _hull([a, b]),
}
