"""Each member's value of each parameter, from lists, arrays and tables."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stockflow.data.cases import cases_of
from stockflow.data.dates import is_date
from stockflow.data.inputs import gather
from stockflow.data.layout import Layout
from stockflow.data.objects.columns import is_pair, kind_of
from stockflow.data.objects.tables import table_for
from stockflow.data.readings import WHOLE, Readings, read
from stockflow.data.roles import read_layout
from stockflow.data.scope import Scope, Target, describe
from stockflow.data.table import Rows
from stockflow.data.times import time_word
from stockflow.data.values import has_gaps, numbers_in
from stockflow.errors import StockflowError, warn
from stockflow.expand.edits import literal
from stockflow.formats.tables.layouts import layouts_in
from stockflow.simulation.ensembles.memory import require_memory
from stockflow.simulation.overrides import Overrides, equations_under, locate, read_overrides
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Expression
from stockflow.structure.data import equation_of, scope_for
from stockflow.structure.dimensions import element_label, shape_of
from stockflow.structure.targets import scope_of, target_of

Columns = dict[str, NDArray[Any]]  # member first; of floats, or else of objects such as time series


def columns_of(model: Blueprint, given: dict[str, Any], standing: Overrides) -> tuple[Columns, dict[str, Any]]:
    """The parameters that have a value for each member, and those that have one for all."""
    columns: Columns = {}
    common: dict[str, Any] = {}
    for name, value in _aligned(given).items():
        if kind_of(value) in ("Series", "DataFrame", "DataArray"):
            found = _from_labelled(model, name, value, standing)
        elif isinstance(value, str | Expression | Mapping) or not np.iterable(value):
            found = None
        else:
            found = {name: _from_list(model, name, value, standing)}
        if found is None:
            common[name] = value
        columns |= found or {}
    return columns, common


def columns_in_table(model: Blueprint, source: Any, standing: Overrides) -> Columns:
    columns: Columns = {}
    for layout in layouts_in(model, source, "cases"):
        columns |= _from_layout(model, layout, standing)
    return columns


def _aligned(given: dict[str, Any]) -> dict[str, Any]:
    """Series and DataFrames with the same labels in different orders are put in the order of the first."""
    aligned = dict(given)
    orders: list[Any] = []
    for name, value in given.items():
        if kind_of(value) == "DataArray":
            for axis, index in ((axis, value.indexes[axis]) for axis in value.dims if axis in value.indexes):
                if index.is_unique and (order := _known_order(index, orders)) is not index:
                    aligned[name] = aligned[name].isel({axis: index.get_indexer(order)})
        elif kind_of(value) in ("Series", "DataFrame") and value.index.is_unique and len(given) > 1:
            order = _known_order(value.index, orders)
            aligned[name] = value if order is value.index else value.loc[order]
    return aligned


def _known_order(index: Any, orders: list[Any]) -> Any:
    for order in orders:
        if len(order) == len(index) and order.names == index.names and order.isin(index).all():
            return index if order.equals(index) else order
    orders.append(index)
    return index


def _from_labelled(model: Blueprint, name: str, value: Any, standing: Overrides) -> Columns | None:
    """None if its labels are all times and elements, so that it is one value for all members."""
    target = target_of(*locate(model, name))
    scope, label = scope_for(target, scope_of(model)), f'the {kind_of(value)} for "{name}"'
    if kind_of(value) == "DataFrame" and not target.dims and len(value.columns) > 1 and _is_by_time(value, scope):
        return {name: _objects([value.iloc[:, column] for column in range(len(value.columns))])}
    layout = read_layout(table_for(value, target, scope, label), scope, "cases", target)
    is_counted = layout.names is not None and layout.names.role == "counter" and not layout.names.name
    if (layout.names is None and (layout.times or layout.labels)) or (is_counted and layout.times):
        return None
    if is_counted and layout.labels and layout.table.origins is None:
        return None
    return _from_layout(model, layout, standing)


def _is_by_time(frame: Any, scope: Scope) -> bool:
    return (
        frame.index.dtype.kind in "mM" or time_word(str(frame.index.name), scope) is not None or is_date(frame.index[0])
    )


def _from_layout(model: Blueprint, layout: Layout, standing: Overrides) -> Columns:
    names, of_row = cases_of(layout, are_named=False)
    if not names:
        raise StockflowError(f"{layout.table.label}: no values are given")
    columns: Columns = {}
    readings = [read(layout, line, takes_equations=True) for line in layout.lines]
    for own in readings:
        if own.times is None and not own.equations:
            found = _as_numbers(model, own, of_row, len(names), standing)
        else:
            found = _as_equations(layout, own, of_row, len(names))
        for name in found.keys() & columns.keys():
            raise StockflowError(f'{own.line.subject}: "{name}" is given twice')
        columns |= found
    layout.warn()
    return columns


def _as_numbers(model: Blueprint, readings: Readings, of_row: Rows, count: int, standing: Overrides) -> Columns:
    target, members = readings.target, of_row[readings.rows]
    elements, places = np.unique(readings.elements, return_inverse=True)
    block = np.full((count, len(elements)), np.nan)
    block[members, places] = readings.values
    for index in np.flatnonzero((block[members, places] != readings.values) & ~np.isnan(readings.values))[:1]:
        raise StockflowError(f"{readings.line.column.place_of(int(readings.rows[index]))}: this member has two values")
    if not target.dims or elements[0] == WHOLE:
        found = {target.name: block[:, 0]}
    elif len(elements) == math.prod(target.shape):
        found = {target.name: block.reshape(count, *target.shape)}
    else:
        found = {_element_name(target, element): values for element, values in zip(elements, block.T, strict=True)}
    return {name: _filled(model, name, values, standing) for name, values in found.items()}


def _as_equations(layout: Layout, readings: Readings, of_row: Rows, count: int) -> Columns:
    target = readings.target
    found: dict[str, list[Any]] = {}
    for member in range(count):
        entries = gather(layout, [readings.where(np.flatnonzero(of_row[readings.rows] == member))], {})[target]
        if not entries or any(entry.is_gap for entry in entries.values()):
            raise StockflowError(f"{readings.line.subject}: member {member} has a gap, and others have equations")
        for position, entry in entries.items():
            name = target.name + element_label(target.variable.dims, position) if position else target.name
            equation = equation_of(entry, layout, target.curve_at(position or (0,) * len(target.dims)))
            found.setdefault(name, []).append(equation if entry.times else entry.value)
    return {name: _objects(values) for name, values in found.items()}


def _element_name(target: Target, element: int) -> str:
    return target.name + element_label(
        target.variable.dims, [int(at) for at in np.unravel_index(element, target.shape)]
    )


def _from_list(model: Blueprint, name: str, given: Any, standing: Overrides) -> NDArray[Any]:
    variable, position = locate(model, name)
    dims = variable.dims if position is None else ()
    if isinstance(given, range):
        require_memory(8 * len(given), f'{internal.label(model)}: the values of "{name}"')
        given = np.arange(given.start, given.stop, given.step)
    items = given if hasattr(given, "ndim") and getattr(given, "dtype", None) != np.dtype(object) else list(given)
    if not len(items):
        raise StockflowError(f'{internal.label(model)}: no values are given for "{name}"')
    subject = f'{internal.label(model)}: the list for "{name}"'
    values = numbers_in(items, target_of(variable, position), scope_of(model), subject) if _are_numbers(items) else None
    if values is None:
        return _objects(list(items))
    if values.shape[1:] not in ((), shape_of(dims)):
        expected = f"({', '.join(['members', *map(str, shape_of(dims))])})"
        raise StockflowError(
            f"{internal.label(model)}: {internal.title(variable)} has {describe(dims)}, "
            f"so its values need shape {expected}, "
            f"not {values.shape}. A value for all members goes in overrides"
        )
    return _filled(model, name, values, standing) if has_gaps(given) else values


def _are_numbers(items: Any) -> bool:
    """Not if any item is text, an expression, or labelled or masked data: a run reads those for itself."""
    if not isinstance(items, list):
        return bool(getattr(items, "dtype", np.dtype(float)).kind in "biufmM")
    if all(issubclass(kind, numbers.Real | np.bool_) for kind in set(map(type, items))):
        return True
    if all(map(is_date, items)) or all(kind_of(item) == "Quantity" and not has_gaps(item) for item in items):
        return True
    return all(
        (
            type(item) is np.ndarray
            or (isinstance(item, list | tuple) and not is_pair(item) and _are_numbers(list(item)))
        )
        for item in items
    )


def _objects(items: list[Any]) -> NDArray[Any]:
    return np.fromiter(items, dtype=object, count=len(items))


def _filled(model: Blueprint, name: str, values: NDArray[Any], standing: Overrides) -> NDArray[Any]:
    """A member with a gap keeps the value that it would have had."""
    if not (is_gap := np.isnan(values)).any():
        return values
    variable, position = locate(model, name)
    own = literal(
        equations_under(read_overrides(model, standing)).get(variable, internal.definition(variable)), variable
    )
    if own is None:
        raise StockflowError(
            f'{internal.label(model)}: the values of "{name}" have gaps, and it is not a constant to fill them'
        )
    own = np.broadcast_to(own, shape_of(variable.dims))[position or ...]
    if values.ndim == 1 and own.ndim:
        values, is_gap = (part.reshape(-1, *(1,) * own.ndim) for part in (values, is_gap))
    warn(f'{internal.label(model)}: the values of "{name}" have gaps, so those members keep the model\'s own')
    return np.where(is_gap, own, values)
