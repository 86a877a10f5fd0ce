"""What the page needs to know of a model: its variables, modules, controls and default charts."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stockflow.errors import ModelError
from stockflow.expand.edits import literal
from stockflow.plots.runs import panels_of
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import is_data
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.charts import Chart
from stockflow.structure.modules import Module, Variable
from stockflow.structure.specs import ADAPTIVE_METHODS, FIXED_STEP_METHODS
from stockflow.workbench.server.scenarios import scenario_of

_MOST_CHARTS, _MOST_CHARTED = 4, 4
_MOST_CONTROLS = 24  # for the elements of one array
_MOST_ELEMENTS = 2_000  # in the menu that slices one dimension
_GRADED = re.compile(r"fraction|share|rate|prob|proportion|percent|coverage|effic|factor|weight|/", re.IGNORECASE)


class Unfinished(NamedTuple):
    """A model that cannot run yet, and why."""

    model: Blueprint
    error: ModelError


def outline(opened: Simulation | Unfinished) -> dict[str, Any]:
    if isinstance(opened, Unfinished):
        prefix = f"{internal.label(opened.model)}: "
        return _structure(opened.model, lambda _: False) | {
            "missing": [
                {"variable": finding.variable, "message": finding.message.removeprefix(prefix)}
                for finding in opened.error.findings
            ],
            "isRandom": False,
            "scenario": {"options": {}, "overrides": [], "changes": []},
            "controls": [],
            "charts": [],
        }
    model = run_of(opened).model
    return _structure(model, lambda variable: variable in opened) | {
        "missing": [],
        "isRandom": opened.results.seed is not None,
        "scenario": scenario_of(opened),
        "controls": [control for each in model.variables if each in opened for control in _controls(each, opened)],
        "charts": _charts(opened),
    }


def _structure(model: Blueprint, has_values: Callable[[Variable], bool]) -> dict[str, Any]:
    return {
        "name": model.name,
        "doc": model.doc,
        "timeUnit": model.time_unit,
        "methods": FIXED_STEP_METHODS + ADAPTIVE_METHODS,
        "modules": [
            {
                "name": _key(module),
                "label": module.name,
                "parent": (parent := internal.contents(module).parent) and _key(parent),
            }
            for module in internal.module_tree(model)
        ],
        "variables": [_described(variable, has_values(variable)) for variable in model.variables],
    }


def _charts(simulation: Simulation) -> list[dict[str, Any]]:
    """The model's own. Failing those, its first stocks, few enough to a chart that the legend stays short."""
    charts = internal.settings(run_of(simulation).model).charts
    if not charts:
        groups = (panel.names for panel in panels_of(simulation.results, ())[0])
        split = (names[at : at + _MOST_CHARTED] for names in groups for at in range(0, len(names), _MOST_CHARTED))
        charts = [Chart("", names) for names in split][:_MOST_CHARTS]
    return [chart._asdict() for chart in charts]


def _key(module: Module) -> str:
    """Empty for the model itself, whose name one of its modules may share."""
    return internal.contents(module).prefix.removesuffix(".")


def _described(variable: Variable, has_values: bool) -> dict[str, Any]:
    return {
        "name": variable.full_name,
        "kind": variable.kind,
        "module": _key(variable.module),
        "isInput": variable.connected_to is not None,
        "hasValues": has_values,
        "dims": [{"name": dim.name, "elements": list(dim.elements[:_MOST_ELEMENTS])} for dim in variable.dims],
    }


def _controls(variable: Variable, simulation: Simulation) -> list[dict[str, Any]]:
    """One for each element of a constant, or of any variable with bounds, unless they fix it."""
    is_constant, entry = is_data(variable), run_of(simulation).compiled.catalog.find(variable)
    if variable.connected_to is not None or entry.size > _MOST_CONTROLS or not (is_constant or variable.bounds):
        return []
    if variable.bounds and variable.bounds[0] == variable.bounds[1]:
        return []
    own = literal(variable.equation, variable) if is_constant else simulation[variable]
    values = np.broadcast_to(np.asarray(own), entry.shape).ravel().tolist()
    return [
        {
            "name": name,
            "label": f"{variable.name} {name.removeprefix(entry.name)}" if entry.size > 1 else variable.name,
            "module": _key(variable.module),
            "units": variable.units,
            "doc": variable.doc,
            "default": value if is_constant and math.isfinite(value) else None,
            "range": _range(variable.bounds, value),
            "isBounded": variable.bounds is not None,
            "isSwitch": _is_switch(variable, value),
        }
        for name, value in zip(entry.columns, values, strict=True)
    ]


def _range(bounds: tuple[float, float] | None, value: float) -> tuple[float, float]:
    """Where a bound is missing, the slider reaches from nothing to twice the value."""
    reach = 2 * value if math.isfinite(2 * value) and value else 1
    low, high = bounds or (-math.inf, math.inf)
    low = low if math.isfinite(low) else min(0, reach, high - abs(reach))
    return low, high if math.isfinite(high) else max(0, reach, low + abs(reach) * (low >= reach))


def _is_switch(variable: Variable, value: float) -> bool:
    """Bounds cannot tell a switch from a fraction that starts at 0 or 1, so its name and units decide."""
    return variable.bounds == (0, 1) and value in (0, 1) and not _GRADED.search(f"{variable.name} {variable.units}")
