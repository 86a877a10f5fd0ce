"""What the page needs to know of a model: its variables, modules, controls and default charts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from stockflow.errors import ModelError
from stockflow.plots.runs import panels_of
from stockflow.presentation.controls import module_key, sliders
from stockflow.presentation.curves import curves
from stockflow.presentation.scenarios import scenario_of
from stockflow.simulation.internal import run_of
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.charts import Chart
from stockflow.structure.modules import Variable
from stockflow.structure.specs import ADAPTIVE_METHODS, FIXED_STEP_METHODS

_MOST_CHARTS, _MOST_CHARTED = 4, 4
_MOST_ELEMENTS = 2_000  # in the menu that slices one dimension


class Unfinished(NamedTuple):
    """A model that cannot run yet, and why."""

    model: Blueprint
    error: ModelError


def outline(opened: Simulation | Unfinished) -> dict[str, Any]:
    if isinstance(opened, Unfinished):
        prefix = f"{internal.label(opened.model)}: "
        return structure_of(opened.model, lambda _: False) | {
            "missing": [
                {"variable": finding.variable, "message": finding.message.removeprefix(prefix)}
                for finding in opened.error.findings
            ],
            "isRandom": False,
            "scenario": {"options": {}, "overrides": [], "changes": []},
            "controls": [],
            "curves": [],
            "charts": [],
        }
    model = run_of(opened).model
    return structure_of(model, lambda variable: variable in opened) | {
        "missing": [],
        "isRandom": opened.results.seed is not None,
        "scenario": scenario_of(opened),
        "controls": [control for each in model.variables if each in opened for control in sliders(each, opened)],
        "curves": list(curves(model)),
        "charts": [chart._asdict() for chart in charts_of(opened)],
    }


def structure_of(model: Blueprint, has_values: Callable[[Variable], bool]) -> dict[str, Any]:
    return {
        "name": model.name,
        "doc": model.doc,
        "timeUnit": model.time_unit,
        "methods": FIXED_STEP_METHODS + ADAPTIVE_METHODS,
        "modules": [
            {
                "name": module_key(module),
                "label": module.name,
                "parent": (parent := internal.contents(module).parent) and module_key(parent),
            }
            for module in internal.module_tree(model)
        ],
        "variables": [_described(variable, has_values(variable)) for variable in model.variables],
        "graphs": small_graphs(model),
    }


def small_graphs(model: Blueprint) -> list[str]:
    """The names of the variables that have one on the diagram."""
    views = ((module, internal.contents(module).view) for module in internal.module_tree(model))
    marked = (internal.subject_of(s, module) for module, view in views if view for s in view.symbols if s.has_graph)
    return [subject.full_name for subject in marked if subject is not None]


def charts_of(simulation: Simulation) -> list[Chart]:
    """The model's own. Failing those, its first stocks, few enough to a chart that the legend stays short."""
    charts = internal.settings(run_of(simulation).model).charts
    if not charts:
        groups = (panel.names for panel in panels_of(simulation.results, ())[0])
        split = (names[at : at + _MOST_CHARTED] for names in groups for at in range(0, len(names), _MOST_CHARTED))
        charts = [Chart("", names) for names in split][:_MOST_CHARTS]
    return charts


def _described(variable: Variable, has_values: bool) -> dict[str, Any]:
    return {
        "name": variable.full_name,
        "kind": variable.kind,
        "module": module_key(variable.module),
        "isInput": variable.connected_to is not None,
        "hasValues": has_values,
        "dims": [{"name": dim.name, "elements": list(dim.elements[:_MOST_ELEMENTS])} for dim in variable.dims],
    }
