"""Sweeps, sensitivities and fits, made by the calls that Python users have, and put in the form that the page shows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from stockflow.analysis.internal import heading
from stockflow.errors import StockflowError, warn
from stockflow.model import Model
from stockflow.presentation import chart_lines
from stockflow.simulation.options import settings_for
from stockflow.simulation.saving import decoded_value
from stockflow.workbench.server.observed import Upload

Json = dict[str, Any]
_MOST_RUNS, _MOST_TIMES = 200, 2_000


def analyse(model: Model, asked: Json, upload: Upload | None, progress: Callable[[float], object]) -> Json:
    scenario = asked["scenario"]
    if scenario["changes"]:
        warn("Changes made during the run are left out. Only the settings at the start count here.")
    overrides = {entry["name"]: decoded_value(model, entry) for entry in scenario["overrides"]}
    # Every run has the draws of the one on the page, so that only the parameters differ.
    shared = {"member": 0, **scenario["options"], "overrides": overrides, "progress": progress}
    if upload is not None:
        return _fit(model, asked, upload, shared)
    return {"sweep": _sweep, "sensitivity": _sensitivity}[asked["kind"]](model, asked, shared)


def _sweep(model: Model, asked: Json, shared: Json) -> Json:
    if not 2 <= asked["count"] <= _MOST_RUNS:
        raise StockflowError(f"a sweep on the page takes 2 to {_MOST_RUNS} runs. For more, use model.ensemble")
    values, output = np.linspace(asked["low"], asked["high"], asked["count"]), asked["output"]
    specs = settings_for(model, asked["scenario"]["options"]).specs
    times = None
    if specs.steps // specs.steps_per_save > _MOST_TIMES:
        times = specs.start + specs.dt * np.linspace(0, specs.steps, _MOST_TIMES).round()
        warn(f"The fan is drawn at {_MOST_TIMES:,} evenly spaced times, so it may miss brief peaks.")
    runs = model.ensemble({asked["parameter"]: values}, outputs=[output], times=times, **shared)
    if runs[output][0].size != len(runs.time):
        raise StockflowError(f'"{output}" is an array. Choose one of its elements')
    for reason in dict.fromkeys(filter(None, runs.stop_reason)):
        warn(f"{np.sum(runs.stop_reason == reason)} of {len(runs)} runs stopped early: {reason}")
    return {
        "time": runs.time.tolist(),
        "parameters": values.tolist(),
        "lines": [chart_lines.listed(member.ravel()) for member in runs[output]],
    }


def _sensitivity(model: Model, asked: Json, shared: Json) -> Json:
    result = model.sensitivity(asked["output"], time=asked["time"], **shared)
    return {"heading": heading(result), "rows": _rows(result.to_pandas())}


def _fit(model: Model, asked: Json, upload: Upload, shared: Json) -> Json:
    with upload.on_disk() as path:
        fit = model.fit(asked["parameters"], path, columns=asked["columns"] or None, log=asked["log"], **shared)
    return {"heading": heading(fit), "rows": _rows(fit.to_pandas())}


def _rows(table: Any) -> list[Json]:
    rows = table.to_dict("index").items()
    return [{"name": name} | {key: chart_lines.number(value) for key, value in row.items()} for name, row in rows]
