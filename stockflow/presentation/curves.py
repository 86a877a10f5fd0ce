"""Graphical functions as controls: their points, and where a run is on them."""

from __future__ import annotations

import copy
import math
import secrets
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from stockflow.presentation.controls import MOST_ELEMENTS, is_authors, is_settable, module_key
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import element_name, equations_under, locate
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import INSTANT
from stockflow.structure.core import Expression
from stockflow.structure.expressions import ByElement, part_at
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Stock, Variable

_MOST_POINTS = 2_000


def curves(model: Blueprint) -> Iterator[dict[str, Any]]:
    """One for each graphical function, or for each element if they have their own. Their points come on request."""
    for variable in model.variables:
        if isinstance(variable, Stock) or not internal.has_graph(variable) or not is_settable(variable):
            continue
        equation = variable.equation
        parts = list(equation.equations.items()) if isinstance(equation, ByElement) else [(None, equation)]
        for position, part in parts[:MOST_ELEMENTS]:
            if _is_shapeable(part):
                name = element_name(variable, position)
                yield {
                    "name": name,
                    "variable": variable.full_name,
                    "label": variable.name + name.removeprefix(variable.full_name),
                    "module": module_key(variable.module),
                    "isMain": is_authors(variable, model),
                }


def in_force(simulation: Simulation, name: str) -> Lookup | None:
    """The curve as it stands now, or None if something else has replaced it."""
    run = run_of(simulation)
    variable, position = locate(run.model, name)
    made = (*run.overrides, *(change.override for change in run.interventions))
    equation = equations_under(each for each in made if each.variable is variable).get(variable, variable.equation)
    part = equation if position is None else part_at(equation, position)
    return part if isinstance(part, Lookup) and _is_shapeable(part) else None


def plain_input(simulation: Simulation, name: str, curve: Lookup) -> float | None:
    """The present input, if it is only TIME or the name of a variable that is no array."""
    if str(curve.input).strip().upper() == "TIME":
        return run_of(simulation).time
    module = locate(run_of(simulation).model, name)[0].module
    source = curve.input if isinstance(curve.input, Variable) else internal.find(module, str(curve.input).strip())
    return None if source is None or source.dims or source not in simulation else float(simulation[source])


@lru_cache(maxsize=8)
def with_probe(model: Blueprint, name: str) -> tuple[Blueprint, str]:
    """A copy of the model with one more converter, which works out the input of a curve, and that converter's name."""
    variable, position = locate(model := copy.deepcopy(model), name)
    curve = variable.equation if position is None else part_at(variable.equation, position)
    assert isinstance(curve, Lookup)
    label = f"input {secrets.token_hex(8)}"
    return model, element_name(variable.module.converter(label, curve.input, dims=variable.dims), position)


def lies_on(curve: Lookup, x: float, y: float) -> bool:
    """A probe makes its own random draws, so it may not have had the input that the curve had."""
    graph = curve.graph
    if graph.kind == "discrete":
        return y == graph.y[max(0, int(np.searchsorted(graph.x, x, "right")) - 1)]
    is_extended = graph.kind == "extrapolate" and not graph.x[0] <= x <= graph.x[-1]
    return is_extended or math.isclose(np.interp(x, graph.x, graph.y), y, rel_tol=1e-6, abs_tol=1e-12)


def _is_shapeable(part: Expression | None) -> bool:
    """A dated series is data, which is read at a count of seconds."""
    if not isinstance(part, Lookup) or str(part.input) == str(INSTANT):
        return False
    return len(part.graph.x) <= _MOST_POINTS and all(map(math.isfinite, part.graph.y))
