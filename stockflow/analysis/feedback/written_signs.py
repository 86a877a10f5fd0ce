"""The signs of links as the form of an equation gives them, for a model that cannot run.

Every variable is taken to be positive. A sign is 1 or -1, 0 for none, or None if it cannot be told.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from stockflow.errors import EquationError
from stockflow.formats.equations import parsed
from stockflow.formats.references import nodes_of, variable_of
from stockflow.structure import internal
from stockflow.structure.core import Call, Expression, Number
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Variable
from stockflow.structure.subscripts import Subscript

_RISING = frozenset({"+", "min", "max", "sum", "mean", "sqrt", "int", "round"})  # with each of their arguments
_LAGGING = frozenset({"delay", "delay1", "delay3", "delayn", "smth1", "smth3", "smthn", "previous"})


class _Signs(NamedTuple):
    value: int | None
    slope: int | None  # against the cause


def written_sign(cause: Variable, effect: Variable) -> int | None:
    if effect.equation is None:
        return None
    try:
        return _signs(effect.equation, cause, effect).slope or None
    except (EquationError, RecursionError):
        return None


def _signs(node: Expression, cause: Variable, effect: Variable) -> _Signs:
    node = parsed(node)
    if isinstance(node, Number):
        return _Signs(_sign(node.value), 0)
    if isinstance(node, Subscript):
        return _signs(node.base, cause, effect)
    if isinstance(node, Lookup) and node.input is not None:
        trend = _agreed(_sign(after - before) for before, after in pairwise(node.graph.y))
        return _Signs(_agreed(map(_sign, node.graph.y)), _times(trend, _signs(node.input, cause, effect).slope))
    if not isinstance(node, Call) and (variable := variable_of(node, effect.module)) is not None:
        return _Signs(1, int(internal.origin(variable) is internal.origin(cause)))
    if isinstance(node, Call) and node.arguments:
        known = _of_call(node.function, [_signs(argument, cause, effect) for argument in node.arguments])
        if known is not None:
            return known
    read = (variable_of(part, effect.module) for part in nodes_of(node, effect.module))
    is_read = any(each is not None and internal.origin(each) is internal.origin(cause) for each in read)
    return _Signs(None, None if is_read else 0)


def _of_call(function: str, arguments: list[_Signs]) -> _Signs | None:
    first, last = arguments[0], arguments[-1]
    if function in _RISING:
        return _Signs(_agreed(each.value for each in arguments), _agreed(each.slope for each in arguments))
    if function == "negate":
        return _Signs(_times(-1, first.value), _times(-1, first.slope))
    if function == "-":
        return _Signs(None, _agreed((first.slope, _times(-1, last.slope))))
    if function in ("*", "/", "safediv"):
        second, way = arguments[1], 1 if function == "*" else -1
        slopes = _times(first.slope, second.value), _times(way, _times(second.slope, first.value))
        return _Signs(_times(first.value, second.value), _agreed(slopes))
    if function in ("exp", "ln", "log10"):
        return _Signs(1 if function == "exp" else None, first.slope)
    if function == "^" and first.value == 1 and last.slope == 0:
        return _Signs(1, _times(first.slope, last.value))
    if function == "if" and first.slope == 0:
        return _of_call("+", arguments[1:])
    return first if function in _LAGGING and all(each.slope == 0 for each in arguments[1:]) else None


def _sign(value: float) -> int:
    return int(value > 0) - int(value < 0)


def _times(first: int | None, second: int | None) -> int | None:
    return 0 if 0 in (first, second) else None if first is None or second is None else first * second


def _agreed(signs: Iterable[int | None]) -> int | None:
    """The sign of a sum."""
    found = set(signs) - {0}
    return None if len(found) > 1 else next(iter(found), 0)
