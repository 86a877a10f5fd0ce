"""An ensemble as an xarray dataset, in memory and on disk alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from stockflow.program.layout import State
from stockflow.simulation.datasets import dataset, time_axis

if TYPE_CHECKING:
    from stockflow.simulation.ensembles.results import Ensemble

ENDINGS = ("stop time", "stop reason", "failed")


def ensemble_dataset(runs: Ensemble, series: Callable[[str], State], final: Callable[[str], State]) -> xr.Dataset:
    """Its variables are each output through time, and then each output's final value. `ENDINGS` are left free."""
    leading = {"member": (np.arange(len(runs)), ""), "time": time_axis(runs._clock, runs.time)}
    dimensions = (dim.name for entry in runs._entries for dim in entry.dims)
    taken = {*leading, *ENDINGS, "scenario", *dimensions}

    def free(name: str) -> str:
        while name in taken:
            name += " (variable)"
        taken.add(name)
        return name

    arrays = [(entry._replace(name=free(entry.name)), series(entry.name)) for entry in runs._entries]
    attributes: dict[str, Any] = {"title": runs._title} | ({} if runs.seed is None else {"seed": runs.seed})
    whole = dataset(arrays, leading, attributes)
    finals = {}
    for entry, variable in zip(runs._entries, whole.data_vars.values(), strict=True):
        finals[free(f"final {entry.name}")] = (("member", *variable.dims[2:]), final(entry.name), variable.attrs)
    given = {}
    for name, values in runs._description().items():
        is_scenario = name == "scenario" and bool(runs._scenarios)
        given[name if is_scenario else free(f"given {name}" if name in taken else name)] = ("member", values)
    return whole.assign(finals).assign_coords(given)


def with_endings(whole: xr.Dataset, runs: Ensemble) -> xr.Dataset:
    reasons = np.array([reason or "" for reason in runs._reasons], dtype=object)[runs._kept.halt]
    endings = zip(ENDINGS, (runs.stop_time, reasons, runs.failed), strict=True)
    return whole.assign_coords({name: ("member", values) for name, values in endings})
