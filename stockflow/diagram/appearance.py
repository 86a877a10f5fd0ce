"""What a variable's equations say about how to draw it."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence

from stockflow.diagram.glyphs import Look
from stockflow.errors import EquationError
from stockflow.formats.equations import CONDITIONS, parsed
from stockflow.formats.references import causes, mentioned
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.arrays import Select
from stockflow.structure.core import Call, Expression, Number, Text, walk
from stockflow.structure.expressions import Name
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Converter, Flow, Stock, Variable
from stockflow.structure.subscripts import Subscript

_DELAYS = frozenset({"delay", "delay1", "delay3", "delayn", "smth1", "smth3", "smthn", "previous"})
_CHANGING = _DELAYS | {"time", "step", "pulse", "ramp", "sinwave", "coswave", "counter", "random", "normal", "poisson"}
_SIGNED = frozenset({"negate", "ln", "log10", "sin", "cos", "tan", "sinwave", "coswave", "normal", "trend"})
_UNSIGNED = CONDITIONS | {"abs", "exp", "sqrt"}
_DEATH = re.compile(r"(?<![a-z])(deaths?|die[ds]?|dying|mortality)(?![a-z])")
_NET = re.compile(r"(?<![a-z])(net|births?|minus|less|change)(?![a-z])")


def look_of(variable: Variable, *, ghost: bool) -> Look:
    if isinstance(variable, Stock):
        mark = variable.kind
    elif any(isinstance(node, Lookup) for node in _nodes(variable)):
        mark = "graph"
    else:
        mark = variable.style if isinstance(variable, Converter) else ""
    return Look(mark, bool(variable.dims), ghost, variable.is_input, is_constant(variable))


def is_constant(variable: Variable) -> bool:
    """Whether it is a converter set to plain numbers."""
    if not isinstance(variable, Converter) or variable.equation is None or variable.is_input or causes(variable):
        return False
    return not any(
        isinstance(node, Lookup)
        or (isinstance(node, Call) and node.function in _CHANGING)
        or (isinstance(node, Name) and canonical(str(node)) == "time")
        for node in _nodes(variable)
    )


def is_two_way(flow: Flow, source: Stock | None) -> bool:
    """A STELLA file says which flows are biflows. In Python any flow may be, so its name and equation decide."""
    if flow.non_negative or (source is not None and type(source) is not Stock):
        return False
    if (view := internal.contents(flow.module).view) is not None and view.is_from_stella:
        return True
    is_deaths = _DEATH.search(name := flow.name.casefold()) and not _NET.search(name)
    return not is_deaths and any(map(_has_a_sign, _nodes(flow, _signed_operands)))


def _has_a_sign(node: Expression) -> bool:
    if not isinstance(node, Call):
        return (isinstance(node, Number) and node.value < 0) or (isinstance(node, Lookup) and min(node.graph.y) < 0)
    if node.function == "-":
        return not (_is_complement(node.arguments[0], node.arguments[-1]) or _is_remainder(node))
    return node.function in _SIGNED


def _is_complement(whole: Expression, part: Expression) -> bool:
    """Whether one less the other is like `1 - survival` or `1 - EXP(-rate)`, the complement of a share."""
    is_share = part.function in ("exp", "^") if isinstance(part, Call) else not isinstance(part, Number)
    return isinstance(whole, Number) and whole.value == 1 and is_share


def _is_remainder(node: Expression) -> bool:
    """Whether it is like `animals / DT - deaths`, which takes all that the other flows leave."""
    if not isinstance(node, Call) or node.function not in ("-", "/"):
        return False
    return _is_remainder(node.arguments[0]) if node.function == "-" else str(node.arguments[-1]).upper() == "DT"


def _signed_operands(node: Expression) -> Sequence[Expression]:
    """The operands whose signs can reach the node's value."""
    if isinstance(node, Call):
        has_floor = node.function == "max" and any(isinstance(a, Number) and a.value >= 0 for a in node.arguments)
        return () if has_floor or node.function in _UNSIGNED else node.arguments[node.function == "if" :]
    if isinstance(node, Subscript | Select):
        return (node.base,)
    return () if isinstance(node, Lookup) else internal.children(node)


def delayed_causes(variable: Variable) -> set[Variable]:
    """The variables that reach this one through a delay or a smooth."""
    calls = (node for node in _nodes(variable) if isinstance(node, Call) and node.function in _DELAYS)
    return {cause for call in calls for input in call.arguments[:1] for cause in mentioned(input, variable.module)}


def _nodes(
    variable: Variable, children: Callable[[Expression], Sequence[Expression]] | None = None
) -> Iterator[Expression]:
    for _, equation in internal.equations(variable):
        for node in walk(equation, children):
            with contextlib.suppress(EquationError):
                yield from walk(parsed(node), children) if isinstance(node, Text) else (node,)
