"""Columns from Python values: lists, NumPy and masked arrays, pandas' own types, and quantities."""

from __future__ import annotations

import dataclasses
import datetime as dt
import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from stockflow.data.cells import Cell, as_text
from stockflow.data.numerals import decimal_mark, read_numeral
from stockflow.data.table import Column, Role
from stockflow.data.units.conversion import QuantityUnits
from stockflow.errors import StockflowError, warn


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
    units = stated_units(values)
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


def picked(column: Column, rows: Any) -> Column:
    cells = column.cells[rows] if isinstance(column.cells, np.ndarray) else [column.cells[row] for row in rows]
    return dataclasses.replace(column, cells=cells, place_of=lambda at: column.place_of(rows[at]))


def stated_units(values: Any) -> str:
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
