"""Checking a model's units. They are only ever checked: no number is converted.

`checker.py` compares each variable's equation with its declared units. `inference.py` works out the units of one
equation, from the rules for builtins in `signatures.py`. Units themselves are parsed in `data/units`.
"""

from __future__ import annotations

from stockflow.errors import Finding
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import walk
from stockflow.structure.expressions import PythonCall


def check_units(model: Blueprint) -> list[Finding]:
    """A warning for each place where units disagree."""
    if not _has_units(model):
        return []
    from stockflow.units.checker import check_model  # imports pint, which is slow

    return check_model(model)


def _has_units(model: Blueprint) -> bool:
    variables = [
        variable for module in (model, *internal.settings(model).macros.values()) for variable in module.variables
    ]
    nodes = (node for variable in variables for _, equation in internal.equations(variable) for node in walk(equation))
    return any(v.units for v in variables) or any(isinstance(node, PythonCall) and node.units for node in nodes)
