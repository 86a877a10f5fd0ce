"""How one compilation differs from the model as written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stockflow.formats.equations import is_blank, parsed
from stockflow.network.pruning import Selection
from stockflow.structure.core import Expression, Number, Text
from stockflow.structure.dimensions import positions_of, same_dims, shape_of
from stockflow.structure.expressions import ByElement, Values
from stockflow.structure.modules import Variable


@dataclass(frozen=True, eq=False)
class Edits:
    replaced: Mapping[Variable, Expression] = field(default_factory=dict)
    pinned: frozenset[Variable] = frozenset()  # keep their equations, but any element can be fixed at a number
    carried: frozenset[str] | None = None  # for a run under way: the buffers that keep their values, and need no start
    late: frozenset[str] = frozenset()  # the call sites that earlier changes added during the run
    selection: Selection | None = None  # None keeps every variable
    movable: frozenset[int] = frozenset()  # by id, the curves whose points get cells of their own, to be changed there
    varied: frozenset[Variable] | None = None  # to differentiate the run along these inputs and the movable points
    uses_rings: bool = True  # or else every conveyor moves slat by slat, which is the form that stores keep a digest of


def literal(equation: Expression | None, variable: Variable) -> np.ndarray | float | None:
    """The value of an equation that is a plain number or array of numbers, or else None."""
    if isinstance(equation, Text):
        equation = None if equation.parsed is None and is_blank(equation.source) else parsed(equation)
    if isinstance(equation, Number):
        return equation.value
    if isinstance(equation, Values) and same_dims(equation.dims, variable.dims):
        return equation.array
    if isinstance(equation, ByElement):
        cells = [literal(equation.equations.get(position), variable) for position in positions_of(variable.dims)]
        if all(isinstance(cell, float) for cell in cells):
            return np.array(cells).reshape(shape_of(variable.dims))
    return None
