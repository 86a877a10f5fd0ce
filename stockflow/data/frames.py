"""Values from Python as tables: pandas, xarray, masked arrays, pint quantities, dicts and pairs."""

from __future__ import annotations

import dataclasses
import datetime as dt
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from stockflow.data.calendar import seconds_in
from stockflow.data.cells import Cell, as_text
from stockflow.data.headings import NAME_WORDS, REMARK_WORDS, REPLICATE_WORDS, read_heading, split_units
from stockflow.data.layout import dimension_named
from stockflow.data.numerals import decimal_mark, read_numeral
from stockflow.data.scope import Scope, Target
from stockflow.data.table import Column, Role, Table
from stockflow.data.times import holds_dates, time_word
from stockflow.data.units.conversion import QuantityUnits
from stockflow.errors import StockflowError, warn
from stockflow.names import canonical


def kind_of(value: object) -> str:
    """The name of a class of pandas, xarray or pint that a value has, found without importing them."""
    for kind in type(value).__mro__:
        is_known = kind.__name__ in ("DataFrame", "Series", "Dataset", "DataArray", "Quantity")
        if is_known and kind.__module__.partition(".")[0] in ("pandas", "xarray", "pint"):
            return kind.__name__
    return ""


def is_pair(value: object) -> bool:
    """Whether a value is (times, values)."""
    if not (isinstance(value, tuple) and len(value) == 2) or isinstance(value[0], str | Mapping):
        return False
    return isinstance(value[0], list | tuple | range) or getattr(value[0], "ndim", 0) == 1


def magnitudes(value: Any) -> tuple[Any, str]:
    """The numbers of a quantity, or of a list of them, and their units. Masked numbers become NaN."""
    units = ""
    if isinstance(value, list | tuple) and (found := [item for item in value if kind_of(item) == "Quantity"]):
        units = QuantityUnits.of(found[0].units)
        if any(kind_of(item) != "Quantity" and not (item is None or item is np.nan) for item in value):
            raise StockflowError("some of the values have units and some have none")
        try:
            value = [item.m_as(found[0].units) if kind_of(item) == "Quantity" else np.nan for item in value]
        except TypeError as error:  # pint's DimensionalityError
            raise StockflowError(f"the values are in units that do not convert: {error}") from None
    elif kind_of(value) == "Quantity":
        value, units = value.magnitude, QuantityUnits.of(value.units)
    elif isinstance(value, dt.timedelta):
        value, units = value.total_seconds(), QuantityUnits.of_seconds()
    elif getattr(getattr(value, "dtype", None), "kind", "") == "m":
        value, units = np.asarray(value) / np.timedelta64(1, "s"), QuantityUnits.of_seconds()
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biuf":
        value = np.ma.filled(value.astype(float), np.nan)
    return value, units


def column_of(name: object, values: Any, place: str, role: Role = "column") -> Column:
    name = "" if name is None else as_text(name)
    place_of = partial("{}, row {}".format, place)
    units = _stated_units(values)
    if kind_of(values) == "DataArray":
        values = values.data
    if hasattr(values, "dtype") and not isinstance(values, np.ndarray) and kind_of(values) != "Quantity":
        values = _from_pandas(values, place)
    if getattr(values, "dtype", None) == np.dtype(object) or not hasattr(values, "dtype"):
        values = values if kind_of(values) == "Quantity" else list(values)
    if isinstance(values, list) and values and all(isinstance(item, dt.timedelta | np.timedelta64) for item in values):
        values = np.array(values, dtype="timedelta64[us]")
    values, own_units = magnitudes(values)
    cells: Any
    if isinstance(values, np.ndarray) and values.dtype.kind in "biufM":
        cells = np.array(values, dtype=None if values.dtype.kind == "M" else float)
        if cells.ndim != 1:
            raise StockflowError(f"{place}: expected one number to a row, not an array of shape {cells.shape}")
    else:
        cells = _with_numbers_read([_cell(item) for item in values], place_of)
    return Column(name, cells, place, place_of, own_units or units, role)


def tables_of(value: Any, label: str, scope: Scope) -> list[Table]:
    """A DataFrame, a named Series, a Dataset or a named DataArray, whose names are those of variables."""
    if kind_of(value) == "Dataset":
        return [table for array in value.data_vars.values() for table in tables_of(array, label, scope)]
    if kind_of(value) == "DataArray":
        table = _from_array(value, label)
        table.columns[-1].role, table.columns[-1].name = "column", str(value.name).removesuffix(" (variable)")
        return [table]
    frame = value.to_frame() if kind_of(value) == "Series" else _stacked(value, scope)
    return [Table(label, [*_keys(frame.index, label), *(column for column, _ in _columns(frame, label))])]


def table_for(value: Any, target: Target, scope: Scope, label: str) -> Table:
    """The values of one variable."""
    if kind_of(value) == "DataArray":
        return _from_array(value, label, target)
    if kind_of(value) == "Series":
        return Table(label, [*_keys(value.index, label, target), column_of(value.name, value, label, "values")])
    if kind_of(value) == "DataFrame":
        return _from_frame(value, target, scope, label)
    times, values = (list(value), list(value.values())) if isinstance(value, Mapping) else value
    if (
        isinstance(values, list | tuple)
        and values
        and all(isinstance(row, Mapping) or kind_of(row) == "Series" for row in values)
    ):
        import pandas as pd

        values = pd.DataFrame([dict(row) for row in values])
    if kind_of(values) in ("DataFrame", "DataArray") and values.ndim > 1:
        return table_for(_at_times(values, times, label), target, scope, label)
    time = column_of(getattr(times, "name", None), times, label, "key")
    if time_word(time.name, scope) is None:
        time.name = "time"
    if target.dims and np.ndim(magnitudes(values)[0]) > 1:
        return _from_block(time, values, target, label)
    values = column_of(None, values, label, "values")
    if target.dims and len(time.cells) == 1 and len(values.cells) > 1:
        return _from_block(time, values.numbers(), target, label)
    if len(values.cells) != len(time.cells):
        raise StockflowError(f"{label}: it has {len(time.cells)} times and {len(values.cells)} values")
    return Table(label, [time, values])


def _stacked(frame: Any, scope: Scope) -> Any:
    """A pivot table's further levels of headings, if they are elements, as labels of its rows."""
    columns = frame.columns
    levels = [
        level
        for level in range(1, columns.nlevels)
        if any(dim.find(key) is not None for dim in scope.dimensions for key in set(columns.get_level_values(level)))
    ]
    if not levels:
        return frame
    flat = [key for key in columns if all(key[level] == "" for level in levels)]  # what reset_index() made
    long = frame.drop(columns=flat).stack(levels, future_stack=True)
    repeats = len(long) // max(1, len(frame))
    return long.assign(**{str(key[0]): frame[key].to_numpy().repeat(repeats) for key in flat})


def _at_times(values: Any, times: Any, label: str) -> Any:
    """Labelled values whose first axis is that of these times."""
    import pandas as pd

    if len(times) != len(values):
        raise StockflowError(f"{label}: it has {len(times)} times and {len(values)} rows of values")
    index = pd.Index(times, name="time")
    if kind_of(values) == "DataFrame":
        return values.set_axis(index)
    return values.drop_vars(values.dims[0], errors="ignore").rename({values.dims[0]: "time"}).assign_coords(time=index)


def _stated_units(values: Any) -> str:
    return str(values.attrs.get("units") or "") if kind_of(values) in ("Series", "DataArray") else ""


def _from_pandas(values: Any, place: str) -> Any:
    dtype = values.dtype
    if hasattr(dtype, "units"):  # of pint-pandas
        return values.array.quantity
    if getattr(dtype, "tz", None) is not None:
        dates = values.array
        if (dates.tz_localize(None) != dates.tz_convert(None))[~dates.isna()].any():
            warn(f"{place} has a time zone, so it is converted to UTC. To keep the local time, use tz_localize(None)")
        return dates.tz_convert(None).to_numpy()
    if dtype.kind in "biuf":
        return values.to_numpy(dtype=float, na_value=np.nan)
    return values.to_numpy() if dtype.kind in "mM" else values.to_numpy(dtype=object)


def _cell(item: Any) -> Cell:
    if item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(item, numbers.Real | np.bool_) or type(item).__name__ == "Decimal":
        return float(item) if item == item else ""
    if isinstance(item, np.ndarray) and item.ndim == 0:
        return _cell(item.item())
    return str(item).strip() if isinstance(item, str) or type(item).__name__ == "Interval" else item


def _with_numbers_read(cells: list[Cell], place_of: Callable[[int], str]) -> list[Cell]:
    """A column that pandas left as text is read as a file's would be."""
    texts = [(row, cell) for row, cell in enumerate(cells) if isinstance(cell, str) and cell]
    mark = decimal_mark(texts, place_of)
    for row, text in texts:
        if (number := read_numeral(text, mark)) is not None:
            cells[row] = number
    return cells


def _keys(index: Any, label: str, target: Target | None = None) -> list[Column]:
    if index.nlevels == 1 and index.name is None and type(index).__name__ == "RangeIndex" and index.step == 1:
        role: Role = "counter" if index.start == 0 else "key"
        return [column_of(None, index, label, role)]
    if index.nlevels == 1 and target is not None and (parts := _split_labels(list(index), target)):
        return [column_of(None, part, label, "key") for part in parts]
    levels = (index.get_level_values(level) for level in range(index.nlevels))
    return [column_of(level.name, level, label, "key") for level in levels]


def _split_labels(labels: Sequence[Any], target: Target) -> list[tuple[Any, ...]]:
    """Labels such as "female, 3" or ("female", 3), as one list to each dimension."""
    if len(target.dims) < 2 or any(dim.find(label) is not None for dim in target.dims for label in labels[:1]):
        return []
    parts = [label.split(",") if isinstance(label, str) else label for label in labels]
    is_split = all(isinstance(part, list | tuple) and len(part) == len(parts[0]) > 1 for part in parts)
    return list(zip(*parts, strict=True)) if is_split else []


def _columns(frame: Any, label: str) -> list[tuple[Column, Any]]:
    """Each with its own label. In a pivot table's ("frogs", "north"), all but the first part name an element."""
    found = []
    for number, key in enumerate(frame.columns):
        name, *rest = [part for part in key if part != ""] or [""] if isinstance(key, tuple) else [key]
        column = column_of(name, frame.iloc[:, number], f'{label}, column "{name}"')
        column.place, column.units = label, ",".join(map(as_text, rest)) or column.units
        found.append((column, key))
    return found


def _from_frame(frame: Any, target: Target, scope: Scope, label: str) -> Table:
    """Its values are under the variable's name, under its elements, or in the only column that is left."""
    keys, labelled = _keys(frame.index, label, target), _columns(frame, label)
    columns = [column for column, _ in labelled]
    if any(read_heading(scope, column.name) for column in columns):
        return Table(label, keys + columns)
    is_unlabelled = type(frame.columns).__name__ == "RangeIndex" and not _all_found(frame.columns, target)
    if is_unlabelled and target.dims and len(keys) == 1 and len(columns) == math.prod(target.shape):
        return _from_block(keys[0], frame.to_numpy(dtype=float, na_value=np.nan), target, label)
    if is_unlabelled and len(target.dims) == 2 and keys[0].role == "counter" and frame.shape == target.shape:
        table = _from_block(column_of(None, [0], label), frame.to_numpy(dtype=float, na_value=np.nan), target, label)
        return Table(label, table.columns[1:])
    if time_word(str(frame.columns.name), scope) and dimension_named(str(frame.columns.name), target.dims) is None:
        return _from_frame(frame.T, target, scope, label)
    has_elements_down = all(isinstance(key, str) and _is_element(key, target) for key in frame.index)
    if len(target.dims) == 1 and has_elements_down and frame.columns.dtype.kind in "iufmM":
        return _from_frame(frame.T, target, scope, label)  # its columns are times or members
    rest = {column: key for column, key in labelled if _is_element(key, target) or not _is_key(column, scope)}
    if not any(_is_element(key, target) for key in rest.values()):
        numeric = [column for column in rest if column.has_numbers]
        if len(numeric) == 1:
            numeric[0].role = "values"
            return Table(label, keys + columns)
        if len(numeric) == len(columns) and all(_is_element(key, target) for key in frame.index):
            return _from_frame(frame.T, target, scope, label)
        if not (target.dims and numeric):
            shown = ", ".join(f'"{column.name}"' for column in (numeric or columns)[:6])
            raise StockflowError(
                f"{label}: which of its columns ({shown}) holds the values? Give the times and that one"
            )
    labels = _column_labels(rest, frame.columns.names, target, label)
    return _made_long(label, keys + [column for column in columns if column not in rest], labels, list(rest))


def _column_labels(headings: dict[Column, Any], names: Sequence[Any], target: Target, label: str) -> list[Column]:
    """The headings of columns that are elements: a list for each dimension that they span. Their units are noted."""
    keys = []
    for column, key in headings.items():
        bare, units = split_units(key) if isinstance(key, str) else (key, "")
        has_units = bool(units) and not _all_found([key], target)
        keys.append(bare if has_units else key)
        column.units = units if has_units else "" if isinstance(key, tuple) else column.units
    levels = _split_labels(keys, target) or (list(zip(*keys, strict=True)) if len(names) > 1 else [tuple(keys)])
    names = names if len(names) == len(levels) else [None] * len(levels)
    found = [column_of(name, level, label, "elements") for name, level in zip(names, levels, strict=True)]
    # A pivot table has the name of its values as a level of its own.
    return [level for level in found if len(level.distinct[0]) > 1 or _is_element(level.cells[0], target)] or found


def _is_key(column: Column, scope: Scope) -> bool:
    """Whether a column says what its row is for, or says nothing, rather than holding values."""
    name = canonical(column.name)
    if name in REMARK_WORDS | REPLICATE_WORDS | NAME_WORDS or (name in ("unnamed: 0", "x") and column.counts_rows()):
        return True
    is_label = dimension_named(name, scope.dimensions) is not None or not (column.has_numbers or column.is_empty)
    return is_label or bool(time_word(column.name, scope)) or holds_dates(column)


def _is_element(key: Any, target: Target) -> bool:
    parts = key if isinstance(key, tuple) else [key, *str(key).split(","), split_units(str(key))[0]]
    return any(dim.find(part) is not None for dim in target.dims for part in parts)


def _all_found(labels: Any, target: Target) -> bool:
    return any(all(dim.find(label) is not None for label in labels) for dim in target.dims)


def _made_long(label: str, keys: list[Column], labels: list[Column], wide: list[Column]) -> Table:
    """A row for each cell of the `wide` columns. `labels` have a cell for each of those columns."""
    if len({canonical(column.units) for column in wide}) > 1:
        raise StockflowError(f"{label}: its columns must all be in the same units")
    rows, columns = np.divmod(np.arange(len(wide[0].cells) * len(wide)), len(wide))
    cells: Any
    if all(isinstance(column.cells, np.ndarray) and column.is_numeric for column in wide):
        cells = np.stack([column.numbers() for column in wide], axis=1).ravel()
    else:
        cells = [cell for row in zip(*(column.cells for column in wide), strict=True) for cell in row]
    values = Column("", cells, label, lambda at: wide[columns[at]].place_of(rows[at]), wide[0].units, "values")
    spread = [_picked(key, rows) for key in keys] + [_picked(level, columns) for level in labels]
    return Table(label, [*spread, values], origins=rows)


def _picked(column: Column, rows: Any) -> Column:
    cells = column.cells[rows] if isinstance(column.cells, np.ndarray) else [column.cells[row] for row in rows]
    return dataclasses.replace(column, cells=cells, place_of=lambda at: column.place_of(rows[at]))


def _from_array(array: Any, label: str, target: Target | None = None) -> Table:
    """An axis without coordinates is in the order of its dimension."""
    axes = []
    for name, size in array.sizes.items():
        role: Role = "key" if name in array.indexes else "counter"
        axes.append(axis := column_of(name, array.indexes.get(name, np.arange(size)), label, role))
        if seconds_in((units := _stated_units(array[name])).partition(" since")[0]):
            axis.units = axis.units or units
    places = [part.ravel() for part in np.indices(array.shape)]
    columns = [_picked(axis, rows) for axis, rows in zip(axes, places, strict=True)]
    for name, coordinate in array.coords.items():  # what sel() leaves of a dimension
        if not coordinate.ndim and target is not None and dimension_named(str(name), target.dims) is not None:
            columns.append(column_of(name, [coordinate.item()] * array.size, label, "key"))
    values = column_of(None, array.data.ravel() if array.ndim else array.data.reshape(1), label, "values")
    values.units = values.units or _stated_units(array)
    origins = places[array.dims.index("time")] if "time" in array.dims else None
    return Table(label, [*columns, values], origins=origins, has_named_axes=True)


def _from_block(time: Column, values: Any, target: Target, label: str) -> Table:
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
    return Table(label, [_picked(time, rows), *axes, column], origins=rows)
