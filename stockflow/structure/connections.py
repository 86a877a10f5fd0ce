"""The links between a module's inputs and their sources."""

from __future__ import annotations

from stockflow.structure.core import Expression
from stockflow.structure.modules import Flow, Variable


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
