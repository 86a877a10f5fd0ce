"""A model and its variables, as the data layer sees them."""

from __future__ import annotations

from stockflow.data.scope import Position, Scope, Target
from stockflow.structure.dimensions import axes_of, element_label
from stockflow.structure.expressions import part_at
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Module, Variable


def target_of(variable: Variable, position: Position | None = None) -> Target:
    """The whole variable, or one element."""

    def curve_at(at: Position) -> Lookup | None:
        return part if isinstance(part := part_at(variable.equation, position or at), Lookup) else None

    if position is None:
        return Target(variable.full_name, axes_of(variable.dims), variable.units, curve_at, variable)
    return Target(variable.full_name + element_label(variable.dims, position), (), variable.units, curve_at, variable)


def scope_of(module: Module) -> Scope:
    return module._contents.root._scope()
