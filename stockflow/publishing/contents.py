"""All that a page holds of a model: its program, where things lie in its state, and what the page shows."""

from __future__ import annotations

from typing import Any

import numpy as np

from stockflow import limits
from stockflow.backends.javascript import JavaScriptEmitter
from stockflow.diagram.state import scaled_together
from stockflow.errors import StockflowError
from stockflow.network.python_calls import Guarded
from stockflow.presentation import chart_lines
from stockflow.presentation.controls import module_key
from stockflow.presentation.dates import date_table
from stockflow.presentation.explain import explain
from stockflow.presentation.outline import structure_of
from stockflow.presentation.pages import Pages, Place
from stockflow.program import clock
from stockflow.program.layout import State, cells
from stockflow.program.terms import Invoke, Read, Role, postorder
from stockflow.publishing.alarms import Numbering, alarms_of
from stockflow.publishing.choices import Choices
from stockflow.publishing.controls import PageControls
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.internal import run_of
from stockflow.simulation.non_finite import suspects
from stockflow.simulation.run import Run
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

Json = dict[str, Any]
_ENTRY_POINTS = ("start", "refresh", "step", "react")


def contents_of(simulation: Simulation, choices: Choices) -> tuple[Json, str]:
    """The page's data, and its program."""
    run = run_of(simulation)
    _require_runs_in_a_page(run)
    controls, dimensions = PageControls(simulation, choices.controls), Numbering()
    compiled, emitter = controls.compiled, JavaScriptEmitter(controls.compiled.layout)
    entry_points = (name for name in _ENTRY_POINTS if name in compiled.program.procedures)
    for name, statements in compiled.program.needed_by(*entry_points).items():
        emitter.procedure(name, statements)
    for name, value in controls.readers.items():
        emitter.function(name, value)
    # Names are listed in pairs with what they name, since a JavaScript object would put those like "2" first.
    contents = {
        "outline": _outline(simulation, choices, controls),
        "machine": _machine(run, compiled, controls.blank) | {"alarms": alarms_of(compiled, emitter, dimensions)},
        "variables": _variables(simulation, compiled, dimensions),
        "dimensions": [{"name": dim.name, "elements": list(map(str, dim.elements))} for dim in dimensions],
        "settable": list(controls.cells.items()),
        "pages": _diagrams(run.model),
        "dates": date_table(internal.clock(run.model), run.specs, ()),
    }
    return contents, emitter.text("./operations.js")


def _require_runs_in_a_page(run: Run) -> None:
    network, label, specs = run.compiled.network, run.compiled.label, run.specs
    if specs.uses_scipy:
        raise StockflowError(f'{label}: {specs.method} is SciPy\'s, and cannot run in a page. Use the method "auto"')
    if network.calls_python:
        terms = (value for each in network.equations for value in (each.value, each.initial) if value is not None)
        calls = (node.function for value in terms for node in postorder(value) if isinstance(node, Invoke))
        places = dict.fromkeys(call.place.removeprefix(f"{label}: ") for call in calls if isinstance(call, Guarded))
        cause = "a wrapped Python function, or a macro that calls itself or has a run of its own, cannot run in a page"
        raise StockflowError(f"{label}: {', '.join(places)}: {cause}. Write it as an equation or a graphical function")
    row = run.compiled.layout.row
    try:
        limits.PAGE_VALUES.enforce((specs.steps // specs.steps_per_save + 1) * (row.stop - row.start), "its run")
    except StockflowError as error:
        raise StockflowError(f"{label}: {error}. Keep fewer rows with save_interval, or stop sooner") from None


def _outline(simulation: Simulation, choices: Choices, controls: PageControls) -> Json:
    run = run_of(simulation)
    network = run.compiled.network
    return structure_of(run.model, simulation.__contains__) | {
        "name": choices.title,
        "doc": "",
        "paragraphs": choices.paragraphs,
        "edition": 1,
        "methods": [run.specs.method],
        "missing": [],
        "notices": [finding.message.removeprefix(f"{run.compiled.label}: ") for finding in network.cautions],
        "isRandom": network.is_random,
        "scenario": {"options": {"seed": run.settings.seed * network.is_random}, "overrides": [], "changes": []},
        "controls": controls.sliders,
        "curves": controls.curves,
        "charts": [chart._asdict() for chart in choices.charts],
        "most": chart_lines.MOST,
    }


def _machine(run: Run, compiled: Compiled, blank: State) -> Json:
    """What it takes to make a state and to step it."""
    layout, network, solver, specs = compiled.layout, compiled.network, compiled.program.solver, run.specs
    offsets, log = layout.offsets, network.event_log

    def cell(read: Read | None) -> int | None:
        return None if read is None else offsets.get(read.buffer)

    blank = blank.copy()
    blank[offsets[clock.SEED.buffer]] = 0  # the scenario has it
    filled = np.flatnonzero(blank.view(np.int64))
    values = list(map(chart_lines.number, blank[filled]))
    return {
        "specs": {"start": specs.start, "stop": specs.stop, "dt": specs.dt, "method": specs.method},
        "steps": specs.steps,
        "stepsPerSave": specs.steps_per_save,
        "size": layout.size,
        "mostCells": limits.STATE_CELLS.most,
        "blank": {"length": len(blank), "cells": filled.tolist(), "values": values},
        "row": {"start": layout.row.start, "stop": layout.row.stop},
        "cells": {
            "step": cell(clock.STEP),
            "halt": cell(clock.HALT),
            "goal": cell(clock.GOAL),
            "seed": cell(clock.SEED),
            "budget": cell(solver.budget if solver else None),
            "isStale": cell(solver.is_stale if solver else None),
            "changedAt": cell(network.changed_at if network.firing_counts else None),
        },
        "halts": {"outgrown": clock.OUTGROWN, "failed": clock.FAILED, "paused": clock.PAUSED},
        "extents": [{"length": offsets[extent.length], "need": offsets[extent.need]} for extent in layout.extents],
        "resizable": [
            {
                "place": place,
                "count": cells(buffer),
                "lengths": [offsets[extent.length] for extent in buffer.extents],
                "isKept": buffer.role in (Role.LEVEL, Role.MEMORY),
            }
            for buffer, place in offsets.items()
            if buffer.extents
        ],
        "firingCounts": [(offsets[count], offsets[count] + cells(count)) for count in network.firing_counts],
        "events": log and {
            "length": cell(log.length),
            "times": offsets[log.times],
            "numbers": offsets[log.numbers],
            "names": [event.name for event in network.events],
        },
        "stopReasons": network.stop_reasons,
        "failure": ", or ".join(
            ["an event fires endlessly"] * bool(log) + ["a stock changes too fast to follow"] * bool(solver)
        ),
        "suspects": [variable.full_name for variable in suspects(compiled).values()],
    }  # fmt: skip


def _variables(simulation: Simulation, compiled: Compiled, dimensions: Numbering) -> list[tuple[str, Json]]:
    """In the order of a run's columns."""
    model, outputs = run_of(simulation).model, compiled.network.outputs
    described = []
    for variable in dict.fromkeys([*outputs, *model.variables]):
        why = explain(model, simulation, variable.full_name)
        about = {
            "kind": variable.kind,
            "units": variable.units,
            "dims": list(map(dimensions.number, variable.dims)),
            "offset": compiled.layout.offsets[outputs[variable]] if variable in outputs else None,
            "doc": why.doc,
            "equation": why.equation,
            "override": why.override,
            "causes": [cause.name for cause in why.causes],
            "uses": [use.name for use in why.uses],
        }
        described.append((variable.full_name, about))
    return described


def _diagrams(model: Blueprint) -> list[tuple[str, Json]]:
    pages, keys = Pages(model), map(module_key, internal.module_tree(model))
    places = ((key, Place(key or None)) for key in keys)
    return [(key, {"svg": pages.elements(at), "scaled": scaled_together(pages.scene(at))}) for key, at in places]
