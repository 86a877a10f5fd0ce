"""Long tables, in which one column names the variable of each row."""

from __future__ import annotations

import numpy as np

from stockflow.data.cells import as_text, is_gap
from stockflow.data.headings import (
    NAME_WORDS,
    REMARK_WORDS,
    REPLICATE_WORDS,
    ROW_NUMBER_WORDS,
    UNIT_WORDS,
    VALUE_WORDS,
    Heading,
    read_heading,
    split_units,
)
from stockflow.data.layout import Layout, Line, dimension_named
from stockflow.data.table import Column
from stockflow.data.times import time_word
from stockflow.errors import StockflowError
from stockflow.names import canonical


def add_lines(layout: Layout, headings: dict[Column, Heading]) -> bool:
    """Says whether the table is such a one."""
    if not layout.scope.converts or any(canonical(column.name) not in VALUE_WORDS for column in headings):
        return False
    if (names := _names_column(layout)) is None:
        return False
    layout.claim(names, values := _values_column(layout, names))
    layout.units = layout.claim_named(UNIT_WORDS)
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(names.cells):
        groups.setdefault(as_text(name), []).append(row)
    for name, rows in groups.items():
        if (heading := read_heading(layout.scope, name)) is not None:
            units = values.units or split_units(values.name)[1] or heading.units
            layout.lines.append(Line(values, heading._replace(units=units), np.array(rows)))
        elif filled := [row for row in rows if not is_gap(values.cells[row])]:
            if not name:
                raise StockflowError(f"{values.place_of(filled[0])}: this value has no name")
            layout.unknown.append((names.place_of(rows[0]), name))
    return True


def _names_column(layout: Layout) -> Column | None:
    known = {
        column: sum(
            isinstance(cell, str) and read_heading(layout.scope, cell) is not None for cell in column.distinct[0]
        )
        for column in layout.spare
        if not column.has_numbers and canonical(column.name) not in REMARK_WORDS
    }
    return max(known, key=known.__getitem__) if any(known.values()) else None


def _values_column(layout: Layout, names: Column) -> Column:
    """The one headed "value" or the like, or else the only one with numbers that has no other role."""
    others = [column for column in layout.table.columns if column is not names and column.role == "column"]
    headed = {canonical(split_units(column.name)[0]): column for column in others}
    found = [headed[word] for word in VALUE_WORDS if word in headed][:1] or [
        column
        for column in others
        if column.has_numbers
        and canonical(column.name) not in REPLICATE_WORDS | NAME_WORDS | ROW_NUMBER_WORDS
        and not time_word(column.name, layout.scope)
        and dimension_named(column.name, layout.scope.dimensions) is None
    ]
    if len(found) != 1:
        raise StockflowError(f'{names.place}: these rows name variables, so head the column of their numbers "value"')
    return found[0]
