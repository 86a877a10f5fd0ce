"""Any Python value with labels as a table: of several variables, or of one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from stockflow.data.objects.arrays import from_block, from_labelled_array
from stockflow.data.objects.columns import column_of, kind_of, magnitudes
from stockflow.data.objects.frames import from_frame, index_columns, stacked, value_columns
from stockflow.data.scope import Scope, Target
from stockflow.data.table import Table
from stockflow.data.times import time_word
from stockflow.errors import StockflowError


def tables_of(value: Any, label: str, scope: Scope) -> list[Table]:
    """A DataFrame, a named Series, a Dataset or a named DataArray, whose names are those of variables."""
    if kind_of(value) == "Dataset":
        return [table for array in value.data_vars.values() for table in tables_of(array, label, scope)]
    if kind_of(value) == "DataArray":
        table = from_labelled_array(value, label)
        table.columns[-1].role, table.columns[-1].name = "column", str(value.name).removesuffix(" (variable)")
        return [table]
    frame = value.to_frame() if kind_of(value) == "Series" else stacked(value, scope)
    return [Table(label, [*index_columns(frame.index, label), *(column for column, _ in value_columns(frame, label))])]


def table_for(value: Any, target: Target, scope: Scope, label: str) -> Table:
    """The values of one variable."""
    if kind_of(value) == "DataArray":
        return from_labelled_array(value, label, target)
    if kind_of(value) == "Series":
        return Table(label, [*index_columns(value.index, label, target), column_of(value.name, value, label, "values")])
    if kind_of(value) == "DataFrame":
        return from_frame(value, target, scope, label)
    times, values = (list(value), list(value.values())) if isinstance(value, Mapping) else value
    if (
        isinstance(values, list | tuple)
        and values
        and all(isinstance(row, Mapping) or kind_of(row) == "Series" for row in values)
    ):
        import pandas as pd

        values = pd.DataFrame([dict(row) for row in values])
    if kind_of(values) in ("DataFrame", "DataArray") and np.ndim(values) > 1:
        return table_for(_at_times(values, times, label), target, scope, label)
    time = column_of(getattr(times, "name", None), times, label, "key")
    if time_word(time.name, scope) is None:
        time.name = "time"
    if target.dims and np.ndim(magnitudes(values)[0]) > 1:
        return from_block(time, values, target, label)
    values = column_of(None, values, label, "values")
    if target.dims and len(time.cells) == 1 and len(values.cells) > 1:
        return from_block(time, values.numbers(), target, label)
    if len(values.cells) != len(time.cells):
        raise StockflowError(f"{label}: it has {len(time.cells)} times and {len(values.cells)} values")
    return Table(label, [time, values])


def _at_times(values: Any, times: Any, label: str) -> Any:
    """Labelled values whose first axis is that of these times."""
    import pandas as pd

    if len(times) != len(values):
        raise StockflowError(f"{label}: it has {len(times)} times and {len(values)} rows of values")
    index = pd.Index(times, name="time")
    if kind_of(values) == "DataFrame":
        return values.set_axis(index)
    return values.drop_vars(values.dims[0], errors="ignore").rename({values.dims[0]: "time"}).assign_coords(time=index)
