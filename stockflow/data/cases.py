"""Which scenario or member each row of a table belongs to."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from stockflow.data.cells import as_text
from stockflow.data.layout import Layout
from stockflow.data.table import Rows
from stockflow.errors import StockflowError


def cases_of(layout: Layout, *, are_named: bool) -> tuple[Sequence[str | int], Rows]:
    """Their names, and the case of each row. One has several rows only if those differ in time, element or variable."""
    table, names = layout.table, layout.names
    is_long = layout.times is not None or bool(layout.labels) or layout.lines[0].rows is not None
    if names is None and is_long:
        raise StockflowError(
            f"{table.label}: no column says which {'scenario' if are_named else 'member'} a row is for. "
            f'Head one "{"scenario" if are_named else "member"}". Values for all of them go in overrides'
        )
    if not are_named and (not is_long or (table.origins is not None and layout.times is None)):
        of_row = np.arange(len(table)) if table.origins is None else table.origins
        return range(int(of_row.max(initial=-1)) + 1), of_row
    if names is None:
        return [str(number) for number in range(1, len(table) + 1)], np.arange(len(table))
    if layout.further_names:
        parts = zip(*(column.cells for column in (names, *layout.further_names)), strict=True)
        names = dataclasses.replace(names, cells=[" ".join(map(as_text, part)) for part in parts])
    labels, of_row = names.distinct
    is_unnamed = np.array([label == "" for label in labels])[of_row]
    is_repeated = np.arange(len(table)) != of_row if not is_long else False
    for row in np.flatnonzero(is_unnamed | is_repeated)[:1]:
        raise StockflowError(
            f"{names.place_of(int(row))}: each {'scenario' if are_named else 'member'} needs a name of its own"
        )
    return [as_text(label) for label in labels], of_row
