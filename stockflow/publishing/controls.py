"""The sliders and curves of a page, and the cells of the state that each one sets.

A page cannot compile, so its one program is made ready for all of them.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from stockflow.errors import StockflowError, warn
from stockflow.expand.constants import constant_value
from stockflow.presentation.controls import MOST_ELEMENTS, is_settable, slider
from stockflow.presentation.curves import curves, in_force
from stockflow.program.terms import Term, free_indices
from stockflow.publishing.choices import Wanted
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import locate
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Stock, Variable


class PageControls:
    """Without `wanted`, they are those of a STELLA file's author, or else every constant and curve."""

    def __init__(self, simulation: Simulation, wanted: list[Wanted] | None) -> None:
        self._simulation, self._run = simulation, (run := run_of(simulation))
        self.sliders: list[dict[str, Any]] = []
        self.curves: list[dict[str, Any]] = []
        self.cells: dict[str, dict[str, Any]] = {}  # by the name of the control
        self.readers: dict[str, Term] = {}  # the input of each curve, by the name of the function that gives it
        self._all_curves = self._movable_curves()
        own = internal.settings(run.model).controls
        self._are_chosen = wanted is not None or bool(own)
        offered = [v for v in run.model.variables if v in own or (not own and self._is_plain(v))]
        chosen = self._possible(wanted, offered)
        shaped = {self._variable_of(name) for name in self._all_curves}
        pinned = {each.variable for each in chosen if each.variable not in shaped} - run.compiled.network.inputs.keys()
        movable = {id(self._all_curves[name][1]) for each in chosen for name in self._curves_of(each)}
        edits = replace(run.compiled.edits, pinned=run.compiled.edits.pinned | pinned, movable=frozenset(movable))
        self.compiled = Compiled(run.model, run.specs.method, edits, "reference")
        self.blank = self.compiled.blank_state(run.settings, run.overrides)
        for each in chosen:
            if each.variable in shaped:
                self._add_curves(each)
            else:
                self._add_sliders(each)

    def _possible(self, wanted: list[Wanted] | None, offered: list[Variable]) -> list[Wanted]:
        """What is asked for by name must be possible. What a file's author offered may be left out, with a warning."""
        possible, label = [], self._run.compiled.label
        for each in [Wanted(variable, variable.full_name, None) for variable in offered] if wanted is None else wanted:
            if (cause := self._obstacle(each)) is None:
                possible.append(each)
            elif wanted is not None:
                raise StockflowError(f"{label}: {internal.title(each.variable)} cannot be a control, since {cause}")
            elif self._are_chosen:
                warn(f"{label}: the page has no control for {internal.title(each.variable)}, since {cause}")
        return possible

    def _is_plain(self, variable: Variable) -> bool:
        is_fixed = variable.bounds is not None and variable.bounds[0] == variable.bounds[1]
        is_constant = variable in self._run.compiled.network.inputs and variable not in self._run.compiled.network.pins
        return (is_constant and not is_fixed) or bool(self._curves_of(Wanted(variable, variable.full_name, None)))

    def _obstacle(self, wanted: Wanted) -> str | None:
        variable, compiled, model = wanted.variable, self._run.compiled, self._run.model
        timing = internal.settings(model).timing.values()
        if not is_settable(variable):
            return "it follows another variable or the stock that it leaves. Choose that one"
        if variable in compiled.network.structural or any(variable in constant_value(model, e)[1] for e in timing):
            return "it shapes the model or its run, as a delay's order or a stop time does"
        if self._curves_of(wanted):
            return "it is a graphical function, which takes no range" if wanted.range else None
        if any(self._variable_of(name) is variable for name in self._all_curves) or variable not in compiled.catalog:
            return "only a graphical function that is its own, with finite points, can be reshaped"
        if compiled.catalog.find(wanted.name).size > MOST_ELEMENTS:
            return f"it has over {MOST_ELEMENTS} elements. Name those that are wanted"
        return None

    def _movable_curves(self) -> dict[str, tuple[dict[str, Any], Lookup]]:
        """Points that two variables or elements have in common cannot be moved for one of them."""
        found = {each["name"]: (each, in_force(self._simulation, each["name"])) for each in curves(self._run.model)}
        uses = Counter(id(curve) for _, curve in found.values())
        return {
            name: (each, curve) for name, (each, curve) in found.items() if curve is not None and uses[id(curve)] == 1
        }

    def _variable_of(self, name: str) -> Variable:
        return locate(self._run.model, name)[0]

    def _curves_of(self, wanted: Wanted) -> list[str]:
        return [name for name, (each, _) in self._all_curves.items() if wanted.name in (name, each["variable"])]

    def _add_curves(self, wanted: Wanted) -> None:
        network, offsets = self.compiled.network, self.compiled.layout.offsets
        for name in self._curves_of(wanted):
            control, curve = self._all_curves[name]
            points = [(offsets[table] + place, *pair) for table, place, pair in network.points.get(id(curve), ())]
            self.cells[name] = {"x": curve.graph.x, "y": curve.graph.y, "kind": curve.graph.kind, "points": points}
            if (input := network.curve_inputs.get(id(curve))) is not None and not free_indices(input):
                self.readers[reader := f"reader{len(self.readers)}"] = input
                self.cells[name]["reader"] = reader
            self.curves.append(control | {"isMain": self._are_chosen})

    def _add_sliders(self, wanted: Wanted) -> None:
        variable, compiled = wanted.variable, self.compiled
        network, offsets, whole = compiled.network, compiled.layout.offsets, compiled.catalog.find(wanted.variable)
        for place, name in enumerate(whole.columns):
            if wanted.name not in (name, whole.name) or name in self.cells:
                continue
            cells: dict[str, Any] = {"input": offsets[network.inputs[variable]] + place}
            if variable in network.pins:
                cells["pin"] = offsets[network.pins[variable]] + place
            if isinstance(variable, Stock):
                cells["level"] = offsets[network.values[variable]] + place if type(variable) is Stock else None
            is_computed = "pin" in cells and not self.blank[cells["pin"]]
            value = float(np.sum(self._simulation[name]) if is_computed else self.blank[cells["input"]])
            bounds = wanted.range or variable.bounds
            if wanted.range and not (is_computed or wanted.range[0] <= value <= wanted.range[1]):
                warn(f'{compiled.label}: "{name}" starts at {value:g}, which is outside the range of its slider')
            self.cells[name] = cells
            self.sliders.append(
                slider(variable, name, value, bounds, is_computed=is_computed, is_main=self._are_chosen)
            )
