"""An ensemble as an xarray dataset, in memory and on disk alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from stockflow.program.layout import State
from stockflow.simulation.datasets import dataset, time_axis
from stockflow.simulation.ensembles.data import EnsembleData

ENDINGS = ("stop time", "stop reason", "failed")


def ensemble_dataset(runs: EnsembleData, series: Callable[[str], State], final: Callable[[str], State]) -> xr.Dataset:
    """Its variables are each output through time, and then each output's final value. `ENDINGS` are left free."""
    leading = {"member": (np.arange(len(runs)), ""), "time": time_axis(runs.clock, runs.time)}
    dimensions = (dim.name for entry in runs.entries for dim in entry.dims)
    taken = {*leading, *ENDINGS, "scenario", *dimensions}

    def free(name: str) -> str:
        while name in taken:
            name += " (variable)"
        taken.add(name)
        return name

    arrays = [(entry._replace(name=free(entry.name)), series(entry.name)) for entry in runs.entries]
    attributes: dict[str, Any] = {"title": runs.title} | ({} if runs.seed is None else {"seed": runs.seed})
    whole = dataset(arrays, leading, attributes)
    finals = {}
    for entry, variable in zip(runs.entries, whole.data_vars.values(), strict=True):
        finals[free(f"final {entry.name}")] = (("member", *variable.dims[2:]), final(entry.name), variable.attrs)
    given = {}
    for name, values in runs.description().items():
        is_scenario = name == "scenario" and bool(runs.scenarios)
        given[name if is_scenario else free(f"given {name}" if name in taken else name)] = ("member", values)
    return whole.assign(finals).assign_coords(given)


def with_endings(whole: xr.Dataset, runs: EnsembleData) -> xr.Dataset:
    kept = runs.kept
    endings = zip(ENDINGS, (kept.stop_time.copy(), runs.reason_texts(kept.halt), kept.failed.copy()), strict=True)
    return whole.assign_coords({name: ("member", values) for name, values in endings})
