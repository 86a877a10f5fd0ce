"""Arrays of several axes as long tables: xarray's with their labels, and NumPy's in the order of a variable."""

from __future__ import annotations

from typing import Any

import numpy as np

from stockflow.data.calendar import seconds_in
from stockflow.data.layout import dimension_named
from stockflow.data.objects.columns import column_of, magnitudes, picked, stated_units
from stockflow.data.scope import Target
from stockflow.data.table import Column, Role, Table
from stockflow.errors import StockflowError


def from_labelled_array(array: Any, label: str, target: Target | None = None) -> Table:
    """An axis without coordinates is in the order of its dimension."""
    axes = []
    for name, size in array.sizes.items():
        role: Role = "key" if name in array.indexes else "counter"
        axes.append(axis := column_of(name, array.indexes.get(name, np.arange(size)), label, role))
        if seconds_in((units := stated_units(array[name])).partition(" since")[0]):
            axis.units = axis.units or units
    places = [part.ravel() for part in np.indices(array.shape)]
    columns = [picked(axis, rows) for axis, rows in zip(axes, places, strict=True)]
    for name, coordinate in array.coords.items():  # what sel() leaves of a dimension
        if not coordinate.ndim and target is not None and dimension_named(str(name), target.dims) is not None:
            columns.append(column_of(name, [coordinate.item()] * array.size, label, "key"))
    values = column_of(None, array.data.ravel() if array.ndim else array.data.reshape(1), label, "values")
    values.units = values.units or stated_units(array)
    origins = places[array.dims.index("time")] if "time" in array.dims else None
    return Table(label, [*columns, values], origins=origins, has_named_axes=True)


def from_block(time: Column, values: Any, target: Target, label: str) -> Table:
    """An array with time first, and then the variable's own axes."""
    values, units = magnitudes(
        np.ma.array(values) if isinstance(values, list) and any(map(np.ma.isMA, values)) else values
    )
    try:
        block = np.array(values, dtype=float).reshape(len(time.cells), *target.shape)
    except (TypeError, ValueError):
        shape = (len(time.cells), *target.shape)
        raise StockflowError(f"{label}: expected numbers of shape {shape}, one to each time and element") from None
    rows, *places = (part.ravel() for part in np.indices(block.shape))
    axes = [column_of(dim.name, at, label, "counter") for dim, at in zip(target.dims, places, strict=True)]
    column = column_of(None, block.ravel(), label, "values")
    column.units = units
    return Table(label, [picked(time, rows), *axes, column], origins=rows)
