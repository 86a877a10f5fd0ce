"""pandas' indexes, pivot tables and matrices as long tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from stockflow.data.cells import as_text
from stockflow.data.headings import NAME_WORDS, REMARK_WORDS, REPLICATE_WORDS, read_heading, split_units
from stockflow.data.layout import dimension_named
from stockflow.data.objects.arrays import from_block
from stockflow.data.objects.columns import column_of, picked
from stockflow.data.scope import Scope, Target
from stockflow.data.table import Column, Role, Table
from stockflow.data.times import holds_dates, time_word
from stockflow.data.units.conversion import is_same
from stockflow.errors import StockflowError
from stockflow.names import canonical


def stacked(frame: Any, scope: Scope) -> Any:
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


def index_columns(index: Any, label: str, target: Target | None = None) -> list[Column]:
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


def value_columns(frame: Any, label: str) -> list[tuple[Column, Any]]:
    """Each with its own label. In a pivot table's ("frogs", "north"), all but the first part name an element."""
    found = []
    for number, key in enumerate(frame.columns):
        name, *rest = [part for part in key if part != ""] or [""] if isinstance(key, tuple) else [key]
        column = column_of(name, frame.iloc[:, number], f'{label}, column "{name}"')
        column.place, column.units = label, ",".join(map(as_text, rest)) or column.units
        found.append((column, key))
    return found


def from_frame(frame: Any, target: Target, scope: Scope, label: str) -> Table:
    """Its values are under the variable's name, under its elements, or in the only column that is left."""
    keys, labelled = index_columns(frame.index, label, target), value_columns(frame, label)
    columns = [column for column, _ in labelled]
    if any(read_heading(scope, column.name) for column in columns):
        return Table(label, keys + columns)
    is_unlabelled = type(frame.columns).__name__ == "RangeIndex" and not _all_found(frame.columns, target)
    if is_unlabelled and target.dims and len(keys) == 1 and len(columns) == math.prod(target.shape):
        return from_block(keys[0], frame.to_numpy(dtype=float, na_value=np.nan), target, label)
    if is_unlabelled and len(target.dims) == 2 and keys[0].role == "counter" and frame.shape == target.shape:
        table = from_block(column_of(None, [0], label), frame.to_numpy(dtype=float, na_value=np.nan), target, label)
        return Table(label, table.columns[1:])
    if time_word(str(frame.columns.name), scope) and dimension_named(str(frame.columns.name), target.dims) is None:
        return from_frame(frame.T, target, scope, label)
    has_elements_down = all(isinstance(key, str) and _is_element(key, target) for key in frame.index)
    if len(target.dims) == 1 and has_elements_down and frame.columns.dtype.kind in "iufmM":
        return from_frame(frame.T, target, scope, label)  # its columns are times or members
    rest = {column: key for column, key in labelled if _is_element(key, target) or not _is_key(column, scope)}
    if not any(_is_element(key, target) for key in rest.values()):
        numeric = [column for column in rest if column.has_numbers]
        if len(numeric) == 1:
            numeric[0].role = "values"
            return Table(label, keys + columns)
        if len(numeric) == len(columns) and all(_is_element(key, target) for key in frame.index):
            return from_frame(frame.T, target, scope, label)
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
    if not all(is_same(column.units, wide[0].units) for column in wide):
        raise StockflowError(f"{label}: its columns must all be in the same units")
    rows, columns = np.divmod(np.arange(len(wide[0].cells) * len(wide)), len(wide))
    cells: Any
    if all(isinstance(column.cells, np.ndarray) and column.is_numeric for column in wide):
        cells = np.stack([column.numbers() for column in wide], axis=1).ravel()
    else:
        cells = [cell for row in zip(*(column.cells for column in wide), strict=True) for cell in row]
    values = Column("", cells, label, lambda at: wide[columns[at]].place_of(rows[at]), wide[0].units, "values")
    spread = [picked(key, rows) for key in keys] + [picked(level, columns) for level in labels]
    return Table(label, [*spread, values], origins=rows)
