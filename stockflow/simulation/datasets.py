"""Results as xarray datasets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from stockflow.data.clock import Clock
from stockflow.data.scope import occurrences
from stockflow.simulation.catalog import Entry


def dataset(
    arrays: Sequence[tuple[Entry, np.ndarray]],
    leading: Mapping[str, tuple[np.ndarray, str]],
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """`leading` gives the values and units of the axes that come before each variable's own."""
    names = {entry.name for entry, _ in arrays}
    coordinates: dict[str, Any] = {axis: (axis, values, _described(units)) for axis, (values, units) in leading.items()}
    variables = {}
    for entry, values in arrays:
        axes = list(leading)
        for dim, earlier in occurrences(entry.dims):
            # xarray wants every axis and variable to have a name of its own.
            axis = dim.name + (f" {earlier + 1}" if earlier else "")
            axes.append(f"{axis} (dimension)" if axis in names or axis in leading else axis)
            coordinates[axes[-1]] = list(dim.elements)
        name = f"{entry.name} (variable)" if entry.name in leading else entry.name
        variables[name] = (axes, values, _described(entry.units, entry.doc))
    return xr.Dataset(variables, coordinates, attributes)


def time_axis(clock: Clock, times: np.ndarray) -> tuple[np.ndarray, str]:
    """The values and units of that axis. Dates have no units."""
    return clock.labels(times), clock.unit if clock.calendar is None else ""


def _described(units: str, doc: str = "") -> dict[str, str]:
    return {key: text for key, text in (("units", units), ("description", doc)) if text}
