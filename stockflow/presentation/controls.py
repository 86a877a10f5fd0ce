"""Which variables get a slider or a switch, and over what range."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from stockflow.expand.edits import literal
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import is_data
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Flow, Module, Variable

MOST_ELEMENTS = 24  # of one array, each with a control of its own
_GRADED = re.compile(r"fraction|share|rate|prob|proportion|percent|coverage|effic|factor|weight|/", re.IGNORECASE)


def module_key(module: Module) -> str:
    """Empty for the model itself, whose name one of its modules may share."""
    return internal.contents(module).prefix.removesuffix(".")


def is_settable(variable: Variable) -> bool:
    """An input follows its source, and a conveyor, queue or oven sets its own outflows."""
    return variable.connected_to is None and not (isinstance(variable, Flow) and internal.driver(variable) is not None)


def is_authors(variable: Variable, model: Blueprint) -> bool:
    return variable in internal.settings(model).controls


def sliders(variable: Variable, simulation: Simulation) -> list[dict[str, Any]]:
    """One for each element of a constant, unless its bounds fix it.

    A slider on a computed variable replaces its equation, so only a file's author can ask for one.
    """
    run, is_constant = run_of(simulation), is_data(variable)
    is_asked_for = is_authors(variable, run.model) and not internal.has_graph(variable)
    entry = run.compiled.catalog.find(variable)
    if not (is_constant or is_asked_for) or not is_settable(variable) or entry.size > MOST_ELEMENTS:
        return []
    if variable.bounds and variable.bounds[0] == variable.bounds[1]:
        return []
    own = literal(variable.equation, variable) if is_constant else simulation[variable]
    values = np.broadcast_to(np.asarray(own), entry.shape).ravel().tolist()
    return [
        slider(variable, name, value, variable.bounds, is_computed=not is_constant, is_main=is_asked_for)
        for name, value in zip(entry.columns, values, strict=True)
    ]


def slider(
    variable: Variable, name: str, value: float, bounds: tuple[float, float] | None, *, is_computed: bool, is_main: bool
) -> dict[str, Any]:
    is_one_of_many = any(dim.size > 1 for dim in variable.dims)
    return {
        "name": name,
        "label": f"{variable.name} {name.removeprefix(variable.full_name)}" if is_one_of_many else variable.name,
        "module": module_key(variable.module),
        "units": variable.units,
        "doc": variable.doc,
        "default": value if not is_computed and math.isfinite(value) else None,
        "range": _range(bounds, value),
        "isBounded": bounds is not None,
        "isMain": is_main or bounds is not None,
        "isComputed": is_computed,
        "isSwitch": bounds == variable.bounds and _is_switch(variable, value),
    }


def _range(bounds: tuple[float, float] | None, value: float) -> tuple[float, float]:
    """Where a bound is missing, the slider reaches from nothing to twice the value."""
    reach = 2 * value if math.isfinite(2 * value) and value else 1
    low, high = bounds or (-math.inf, math.inf)
    low = low if math.isfinite(low) else min(0, reach, high - abs(reach))
    return low, high if math.isfinite(high) else max(0, reach, low + abs(reach) * (low >= reach))


def _is_switch(variable: Variable, value: float) -> bool:
    """Bounds cannot tell a switch from a fraction that starts at 0 or 1, so its name and units decide."""
    return variable.bounds == (0, 1) and value in (0, 1) and not _GRADED.search(f"{variable.name} {variable.units}")
