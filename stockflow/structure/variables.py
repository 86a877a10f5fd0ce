"""The kinds of variable, which are declared beside `Module`, and the links between an input and its source."""

from __future__ import annotations

from stockflow.structure.core import Expression
from stockflow.structure.modules import Converter, Conveyor, Flow, Oven, Queue, Stock, Variable
from stockflow.structure.options import Amounts, Leak

__all__ = [
    "Amounts", "Converter", "Conveyor", "Flow", "Leak", "Oven", "Queue", "Stock", "Variable",
    "carrier", "definition", "origin",
]  # fmt: skip


def definition(variable: Variable) -> Expression | None:
    """What gives its value: the source of a connected input, or else its equation."""
    return variable.equation if variable.connected_to is None else variable.connected_to


def origin(variable: Variable) -> Variable:
    """The variable at the far end of any chain of connected inputs."""
    seen = {variable}
    while variable.connected_to is not None and variable.connected_to not in seen:
        seen.add(variable := variable.connected_to)
    return variable


def carrier(flow: Flow) -> Flow:
    """The flow that moves the material: this one, unless it is an input that stands for another."""
    return source if isinstance(source := origin(flow), Flow) else flow
