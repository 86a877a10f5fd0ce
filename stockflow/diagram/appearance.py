"""What a variable's equations say about how to draw it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from stockflow.diagram.glyphs import Look
from stockflow.errors import EquationError
from stockflow.formats.equations import CONDITIONS, parsed
from stockflow.formats.references import causes, dimension_named, mentioned
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Call, Expression, Text, walk
from stockflow.structure.expressions import Name, PythonCall
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Converter, Module, Stock, Variable

DELAYS = frozenset({"delay", "delay1", "delay3", "delayn", "smth1", "smth3", "smthn", "previous"})
STEADY = CONDITIONS | {  # the builtins known to give one value all through a run, if their arguments do
    "+", "-", "*", "/", "^", "negate", "mod", "floormod", "safediv", "if", "if then else", "abs", "int", "round",
    "exp", "expm1", "ln", "log10", "log1p", "logn", "sqrt", "rootn", "percent", "pct", "factorial", "gammaln",
    "sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "arctan2", "combinations",
    "permutations", "invnorm", "normalcdf", "min", "max", "sum", "prod", "mean", "size", "pi", "inf", "nan",
    "dt", "starttime", "stoptime", "date", "time in",
}  # fmt: skip


def look_of(variable: Variable, *, ghost: bool) -> Look:
    if isinstance(variable, Stock):
        mark = variable.kind
    elif any(isinstance(node, Lookup) for node in _nodes(variable)):
        mark = "graph"
    else:
        mark = variable.style if isinstance(variable, Converter) else ""
    return Look(mark, bool(variable.dims), ghost, variable.is_input, is_constant(variable))


def is_constant(variable: Variable) -> bool:
    """Whether it is a converter that reads no variable, and all of whose parts are known to be steady."""
    if not isinstance(variable, Converter) or variable.equation is None or variable.is_input or causes(variable):
        return False
    return not is_unreadable(variable) and all(_is_steady(node, variable.module) for node in _nodes(variable))


def _is_steady(node: Expression, module: Module) -> bool:
    if isinstance(node, Name):
        return canonical(str(node)) in STEADY or dimension_named(node, module) is not None
    return node.function in STEADY if isinstance(node, Call) else not isinstance(node, Lookup | PythonCall)


def is_unreadable(variable: Variable) -> bool:
    """Whether one of its equations has a syntax error."""
    try:
        for _, equation in internal.equations(variable):
            for node in walk(equation):
                parsed(node)
    except EquationError:
        return True
    return False


def delayed_causes(variable: Variable) -> set[Variable]:
    """The variables that reach this one through a delay or a smooth."""
    calls = (node for node in _nodes(variable) if isinstance(node, Call) and node.function in DELAYS)
    return {cause for call in calls for input in call.arguments[:1] for cause in mentioned(input, variable.module)}


def _nodes(variable: Variable) -> Iterator[Expression]:
    for _, equation in internal.equations(variable):
        for node in walk(equation):
            with contextlib.suppress(EquationError):
                yield from walk(parsed(node)) if isinstance(node, Text) else (node,)
