"""The sigma of each observation, or its number of trials, matched by element, time and replicate."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stockflow.analysis.fitting.records import Record, read_records, records_of, warn_of_layouts
from stockflow.data.headings import names_element, split_units
from stockflow.data.objects.columns import is_pair, kind_of
from stockflow.data.readings import WHOLE, errors_beside
from stockflow.data.scope import Position
from stockflow.data.table import Column, Floats
from stockflow.data.values import numbers_in
from stockflow.errors import StockflowError, warn
from stockflow.formats.tables.layouts import is_table
from stockflow.names import canonical
from stockflow.simulation.catalog import flat_position
from stockflow.simulation.overrides import locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import element_label, shape_of
from stockflow.structure.modules import Variable
from stockflow.structure.targets import scope_of, target_of


def sigmas_for(
    model: Blueprint, records: list[Record], sigma: Any, is_of_logarithm: Callable[[Record], bool]
) -> tuple[list[Floats], set[str]]:
    """The sigmas of each record, NaN where none is given, and the columns that held them.

    An element's own sigma overrides that of its array. The sigma of a logarithm has no units to convert.
    """
    sigmas, columns_used = [np.full(len(record.values), np.nan) for record in records], set()
    is_given = [np.zeros(len(record.values), bool) for record in records]
    for variable, position, value in sorted(_entries(model, sigma), key=lambda entry: entry[1] is not None):
        target = target_of(variable, position)
        element = None if position is None else flat_position(variable.dims, position)
        chosen = {
            number: np.ones(len(record.values), bool) if element is None else record.elements == element
            for number, record in enumerate(records)
            if record.variable is variable and (element is None or element in record.elements)
        }
        if not chosen:
            raise StockflowError(
                f'{internal.label(model)}: there is a sigma for "{target.name}", which is not observed'
            )
        is_in_order = _has_model_order([records[number] for number in chosen])
        subject = f'{internal.label(model)}: the sigma of "{target.name}"'
        for number, own in chosen.items():
            is_pure = is_of_logarithm(records[number])
            found = _for_record(model, records[number], position, value, own, is_in_order, subject, is_pure=is_pure)
            is_given[number] |= own
            sigmas[number][own] = found[own]
        columns_used |= {value} if isinstance(value, str) else set()
    for record, found, own in zip(records, sigmas, is_given, strict=True):
        if not (np.isfinite(found) & (found > 0))[own & ~np.isnan(record.values)].all():
            subject = f'{internal.label(model)}: observed "{record.variable.full_name}"'
            raise StockflowError(f"{subject}: sigma must be positive")
    return sigmas, columns_used


def numbers_beside(model: Blueprint, record: Record, value: Any, wanted: Any, subject: str) -> Floats:
    """A pure number for each observation, given in any of the ways that a sigma can be."""
    return _for_record(model, record, None, value, wanted, True, subject, is_pure=True)


class _Table(list[Record]):
    """A variable's part of a table of sigmas."""


def _entries(model: Blueprint, sigma: Any) -> list[tuple[Variable, Position | None, Any]]:
    if sigma is None:
        return []
    if is_table(sigma) and not (kind_of(sigma) == "Series" and str(sigma.name) not in model):
        parts: dict[Variable, _Table] = {}
        for record in (records := read_records(model, sigma, as_spread=True)):
            parts.setdefault(record.variable, _Table()).append(record)
        warn_of_layouts(records)
        return [(variable, None, part) for variable, part in parts.items()]
    if not hasattr(sigma, "items"):
        raise StockflowError(f'sigma must be a dict such as {{"infected": 5}}, not {sigma!r:.80}')
    return [(*locate(model, key), value) for key, value in sigma.items()]


def _for_record(
    model: Blueprint,
    record: Record,
    position: Position | None,
    value: Any,
    wanted: Any,
    is_in_order: bool,
    subject: str,
    *,
    is_pure: bool,
) -> Floats:
    def matched(spreads: list[Record]) -> Floats:
        return _matched(model, record, [each.as_written() if is_pure else each for each in spreads], wanted, subject)

    target, scope = target_of(record.variable, position), scope_of(model)
    if isinstance(value, str) and record.layout is not None and record.line is not None:
        if (column := _named_column(record, value, subject)) is not None:
            if is_pure:
                return column.numbers()[record.rows]
            return errors_beside(record.layout, record.line, column, record.rows)
        if kind_of(record.source) != "Dataset" or value not in record.source:
            raise StockflowError(f'{subject}: the observations have no column "{value}"')
        value = record.source[value].assign_attrs({"units": record.line.heading.units} | record.source[value].attrs)
    if isinstance(value, _Table):
        return matched(value)
    value = _like_source(record, _by_row(record, value, subject))
    if kind_of(value) in ("Series", "DataFrame", "DataArray") or isinstance(value, Mapping) or is_pair(value):
        spreads = records_of(model, record.variable, position, value, as_spread=True)
        warn_of_layouts(spreads)
        return matched(spreads)
    numbers, (rows, count) = numbers_in(value, target, scope, subject, as_spread=True), record.user_rows
    if numbers is None:
        raise StockflowError(f"{subject} must be numbers, not {value!r:.80}")
    if target.dims and numbers.ndim and numbers.shape[-1] == target.shape[-1] > 1 and not is_in_order:
        advice = "Give it labels, as a dict by element or a table like the observations"
        raise StockflowError(
            f"{subject} has no labels, and the observed elements are not in the model's order. {advice}"
        )
    if target.dims and numbers.shape == (count,) == target.shape:
        warn(f"{subject} has one number to each element, or to each row, and the first is assumed. Give it labels")
    try:
        block = np.broadcast_to(numbers, (count, *target.shape)).reshape(count, -1)
    except ValueError:
        if numbers.shape != (count,):
            raise StockflowError(
                f"{subject} has shape {numbers.shape}, but there are {count} rows of observations"
            ) from None
        return numbers[rows]
    return np.asarray(block[rows, record.elements if target.dims else 0])


def _has_model_order(records: list[Record]) -> bool:
    """Whether the columns of a wide table list the elements as the model does. A long table has no such order."""
    if len(records) == 1 and (records[0].layout is None or records[0].layout.table.origins is None):
        return True
    order = list(dict.fromkeys(element for record in records for element in record.elements.tolist()))
    return order == sorted(order)


def _named_column(record: Record, name: str, subject: str) -> Column | None:
    """Where each element has a column of that name, the one for this record's element."""
    assert record.layout is not None and record.line is not None
    columns = [(column, *split_units(column.name)) for column in record.layout.table.columns]
    found = [
        (column, extra)
        for column, bare, extra in columns
        if canonical(name) in (canonical(column.name), canonical(bare))
    ]
    element = canonical(record.line.heading.subscript or "")
    for column, extra in found:
        if element and canonical(extra) == element:
            return replace(column, name=name)
    if len(found) > 1 or any(names_element(record.line.heading.target, extra) for _, extra in found):
        raise StockflowError(f'{subject}: head each column "{name}" with its element, as in {name}[element]')
    return found[0][0] if found else None


def _like_source(record: Record, value: Any) -> Any:
    """A bare array with the shape of the observed table has its labels too."""
    source = record.source
    if not isinstance(value, np.ndarray | list) or kind_of(source) not in ("DataFrame", "DataArray") or source.ndim < 2:
        return value
    if record.line is None or record.line.column.role != "values" or np.shape(value) != source.shape:
        return value
    numbers: Floats = np.ma.filled(np.ma.array(value, dtype=float), np.nan)
    if kind_of(source) == "DataArray":
        return source.copy(data=numbers).drop_attrs()
    return type(source)(numbers, source.index, source.columns)


def _by_row(record: Record, value: Any, subject: str) -> Any:
    """A Series that is a column of the observed table, such as `counts["se"]`, is labelled by row and not by time."""
    if kind_of(value) != "Series" or record.layout is None:
        return value
    index, source = value.index, record.source
    is_counted = type(index).__name__ == "RangeIndex" and index.name is None and index.start == 0 and index.step == 1
    if kind_of(source) not in ("Series", "DataFrame"):
        is_same_rows = is_counted and len(index) == record.user_rows[1]
        return value.to_numpy(dtype=float, na_value=np.nan) if is_same_rows else value
    if index.equals(source.index) and index.names == source.index.names:
        rows = value
    elif index.is_unique and index.names == source.index.names and source.index.isin(index).all():
        rows = value.loc[source.index]
    elif is_counted and len(index) == len(source):
        rows = value
    else:
        return value
    times = record.layout.times
    if times is not None and times.column.role == "column" and not is_counted and index.name is None:
        as_times = np.isin(times.column.cells, index).all() and not np.array_equal(times.column.cells, source.index)
        if as_times and not index.equals(source.index):
            raise StockflowError(
                f'{subject}: its index could be times or rows of the observations. If times, name it "time"'
            )
    block = rows.to_numpy(dtype=float, na_value=np.nan)
    return block.reshape(-1, *(1,) * len(record.variable.dims)) if record.layout.lines[0].heading.target.dims else block


def _matched(model: Blueprint, record: Record, spreads: list[Record], wanted: Any, subject: str) -> Floats:
    by_replicate = record.replicates is not None and all(spread.replicates is not None for spread in spreads)
    known: dict[tuple[Any, ...], list[float]] = {}
    for spread in spreads:
        for key, sigma in zip(_keys(spread, by_replicate), spread.values.tolist(), strict=True):
            known.setdefault(key, []).extend([] if np.isnan(sigma) else [sigma])
    found, keys = np.ones(len(record.values)), _keys(record, by_replicate)
    if len(spreads) == 1 and _keys(spreads[0], by_replicate) == keys:  # row for row, so replicates pair up in order
        known = {}
        found = spreads[0].values.copy()
    for index in np.flatnonzero(wanted & ~np.isnan(record.values) & (bool(known) | np.isnan(found))):
        element, time, replicate = keys[index]
        choices = ((at, when, replicate) for at in (element, WHOLE) for when in (time, None))
        sigmas = set(next(filter(None, map(known.get, choices)), ()))
        if len(sigmas) != 1:
            place = element_label(record.variable.dims, np.unravel_index(element, shape_of(record.variable.dims)))
            where = " ".join(filter(None, (place, "" if time is None else f"at {internal.clock(model).moment(time)}")))
            if sigmas:
                advice = 'Give both tables a column "replicate", or the same order of rows'
                raise StockflowError(f"{subject} has several values {where}, to match with replicates. {advice}")
            raise StockflowError(f"{subject} has no value {where}, where there is an observation")
        found[index] = sigmas.pop()
    return found


def _keys(record: Record, by_replicate: bool) -> list[tuple[Any, ...]]:
    blank = [None] * len(record.values)
    times = blank if record.times is None else [float(f"{time:.12g}") for time in record.times]
    return list(zip(record.elements.tolist(), times, (by_replicate and record.replicates) or blank, strict=True))
