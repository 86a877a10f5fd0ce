"""A variable's values, each with its element and its time, in the variable's own units."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from stockflow import limits
from stockflow.data.cells import Cell, as_text, is_gap, may_be_equation, not_a_number, number_in
from stockflow.data.date_columns import instants_in
from stockflow.data.dates import is_date
from stockflow.data.headings import split_units
from stockflow.data.labels import no_element
from stockflow.data.layout import Layout, Line
from stockflow.data.numerals import Percentage
from stockflow.data.scope import Axis, Target, occurrences
from stockflow.data.table import Column, Floats, Rows
from stockflow.data.units.conversion import converted
from stockflow.errors import StockflowError

WHOLE = -1  # in place of an element, for a value that is for them all
_PROBE = 1000.0  # a number that shows whether a conversion changes anything
_IN_PERCENT = re.compile("%|per ?cent|pct", re.IGNORECASE)


class Readings(NamedTuple):
    line: Line
    rows: Rows  # where in the table each came from
    elements: Rows  # in storage order, or WHOLE
    times: Floats | None
    values: Floats  # NaN for a gap, and for an equation
    equations: dict[int, Any]  # by row

    @property
    def target(self) -> Target:
        return self.line.heading.target

    def where(self, chosen: Any) -> Readings:
        times = None if self.times is None else self.times[chosen]
        return self._replace(
            rows=self.rows[chosen], elements=self.elements[chosen], times=times, values=self.values[chosen]
        )


def read(layout: Layout, line: Line, *, takes_equations: bool = False, as_spread: bool = False) -> Readings:
    """With neither times nor labels, a sheet lists the elements in order."""
    rows = np.arange(len(layout.table)) if line.rows is None else line.rows
    values, equations = _values(layout, line, line.column, rows, takes_equations, as_spread)
    try:
        if layout.times is None and not layout.labels and layout.purpose != "cases":
            return _in_order(layout, line, rows, values, equations)
        return _labelled(layout, line, rows, values, equations)
    except StockflowError as error:
        raise (
            error if str(error).startswith(layout.table.label) else StockflowError(f"{line.subject}: {error}")
        ) from None


def listed(layout: Layout, line: Line, column: Column | None = None) -> Floats:
    """The numbers of a line that may be shorter than the table, without the blanks that pad it."""
    rows = np.arange(len(layout.table)) if line.rows is None else line.rows
    values = _values(layout, line, column or line.column, rows, False, False)[0]
    return values[: _length(column or line.column, rows, 0)]


def _length(column: Column, rows: Rows, wanted: int) -> int:
    """Gaps at the end are padding, unless they are spelt out and among the first `wanted`."""
    length = len(rows)
    while length and (is_gap(cell := column.cells[rows[length - 1]]) and (cell == "" or length > wanted)):
        length -= 1
    return length


def errors_beside(layout: Layout, line: Line, column: Column, rows: Rows) -> Floats:
    """A column of errors that states no units is in those of the values beside it."""
    if units := column.units or split_units(column.name)[1]:
        layout, line = replace(layout, units=None), replace(line, heading=line.heading._replace(units=units))
    return _values(layout, line, column, rows, False, True)[0]


def _values(
    layout: Layout, line: Line, column: Column, rows: Rows, takes_equations: bool, as_spread: bool
) -> tuple[Floats, dict[int, Any]]:
    if layout.units is None:
        return _in_units(layout, line, column, rows, line.heading.units, takes_equations, as_spread)
    values, (names, codes) = np.empty(len(rows)), layout.units.distinct
    equations: dict[int, Any] = {}
    for code in np.unique(codes[rows]):
        own, units = codes[rows] == code, line.heading.units if is_gap(names[code]) else as_text(names[code])
        values[own], found = _in_units(layout, line, column, rows[own], units, takes_equations, as_spread)
        equations |= found
    return values, equations


def _in_units(
    layout: Layout, line: Line, column: Column, rows: Rows, given: str, takes_equations: bool, as_spread: bool
) -> tuple[Floats, dict[int, Any]]:
    wanted, clock = line.heading.target.units, layout.scope.clock
    equations: dict[int, Any] = {}
    dated = []
    if isinstance(column.cells, np.ndarray) and column.is_numeric:
        values = column.cells[rows]
    else:
        cells = [column.cells[row] for row in rows]
        scale = 100 if wanted and layout.scope.converts and _IN_PERCENT.search(given or wanted) else 1
        numbers = [scale * cell if isinstance(cell, Percentage) else number_in(cell) for cell in cells]
        if not wanted and any(isinstance(cell, Percentage) for cell in cells):
            given = ""
        for index in (index for index, number in enumerate(numbers) if number is None):
            if not may_be_equation(cell := cells[index]):
                raise not_a_number(column.place_of(int(rows[index])), cell)
            if is_date(cell) and clock is not None and clock.calendar is not None:
                dated.append(index)
            elif takes_equations and not is_date(cell):
                equations[int(rows[index])] = cell
            else:
                raise not_a_number(column.place_of(int(rows[index])), cell)
        values = np.array(numbers, dtype=float)
    if line.heading.axis != "x" and (equations or not np.isnan(values).all()):
        probed = converted(np.append(values, _PROBE), given, wanted, layout.scope, line.subject, as_spread=as_spread)
        if equations and probed[-1] != _PROBE:
            cause = f'an equation cannot be converted from "{given}". Give this column in "{wanted}"'
            raise StockflowError(f"{column.place_of(min(equations))}: {cause}")
        values = probed[:-1]
    if dated and clock is not None and clock.calendar is not None:
        dates = Column(column.name, [cells[i] for i in dated], column.place, lambda i: column.place_of(rows[dated[i]]))
        values[dated] = clock.calendar.time_at(instants_in(dates, clock))
    return values, equations


def _in_order(layout: Layout, line: Line, rows: Rows, values: Floats, equations: dict[int, Any]) -> Readings:
    """One value to each element in storage order, or one for them all."""
    heading = line.heading
    rows, values = rows[: (length := _length(line.column, rows, size := heading.size))], values[:length]
    if line.continued:
        values = _matrix([listed(layout, line, part) for part in (line.column, *line.continued)], layout, line)
        rows = np.zeros(len(values), np.intp)
    if len(values) not in (0, 1, size):
        advice = ". For a time series, add times headed Time" if size == 1 else ""
        raise StockflowError(f"expected {size:,} value{'s' * (size != 1)}, but found {len(values):,}{advice}")
    if len(values) < 2:
        return _labelled(layout, line, rows, values, equations)
    elements = np.ravel_multi_index(tuple(np.array(list(heading.positions())).T), heading.target.shape)
    return Readings(line, rows, elements, None, values, equations)


def _matrix(lines: Sequence[Floats], layout: Layout, line: Line) -> Floats:
    """A block reads as it looks on the sheet: the last dimension runs across."""
    shape = [len(choice) for choice in line.heading.choices()]
    block = np.array(list(itertools.zip_longest(*lines, fillvalue=math.nan)))
    block = block.T if layout.table.runs_across else block
    if block.shape != (wanted := (math.prod(shape[:-1]), shape[-1])):
        raise StockflowError("expected {} rows of {} values, but found {} of {}".format(*wanted, *block.shape))
    return block.ravel()


def _labelled(layout: Layout, line: Line, rows: Rows, values: Floats, equations: dict[int, Any]) -> Readings:
    """Each value is for the time and the elements that stand level with it."""
    heading, slots = line.heading, occurrences(line.heading.target.dims)
    is_filled = ~np.isnan(values) | np.isin(rows, list(equations))
    is_placed = np.ones(len(rows), bool)
    times = None
    if layout.times is not None:
        times = layout.times.values[rows]
        untimed = rows[is_filled & ~np.isfinite(times)]
        if layout.purpose == "inputs" and line.rows is not None and len(untimed) == is_filled.sum():
            times = None  # a constant among the series of a long table
        elif len(untimed) and layout.purpose != "cases":
            raise StockflowError(f"{layout.times.column.place_of(int(untimed[0]))}: a value has no time")
        if times is not None and layout.purpose != "cases":
            is_placed = np.isfinite(times)
    along: dict[int, Rows] = {}
    for axis, (slot, choice) in enumerate(zip(slots, heading.choices(), strict=True)):
        if (labels := layout.labels.get(slot)) is not None and (heading.subscript is None or len(choice) > 1):
            along[axis] = _positions(labels, slot[0], rows, is_filled)
            is_placed &= along[axis] >= 0
    kept = np.flatnonzero(is_placed)
    if heading.subscript is None and not along:
        elements = np.full(len(kept), WHOLE if slots else 0)
    else:
        free = [[0] if axis in along else choice for axis, choice in enumerate(heading.choices())]
        count = math.prod(map(len, free))
        if count > 1:
            limits.TABLE_CELLS.enforce(len(kept) * count, "a value to each element")
            if layout.purpose == "observations":
                raise StockflowError("it stands for several elements, so say which one each value is for")
        grid = np.array(list(itertools.product(*free))).T
        position = [along[axis][kept, None] if axis in along else grid[axis][None, :] for axis in range(len(slots))]
        spread = [np.broadcast_to(part, (len(kept), count)).ravel() for part in position]
        elements, kept = np.ravel_multi_index(spread, heading.target.shape), kept.repeat(count)
    return Readings(line, rows[kept], elements, None if times is None else times[kept], values[kept], equations)


def _positions(labels: Column, dim: Axis, rows: Rows, is_filled: Any) -> Rows:
    """-1 for a row that has neither a label nor a value."""
    if labels.role == "counter" and labels.name:
        if len(labels.distinct[0]) != dim.size:
            raise StockflowError(f'its {len(labels.distinct[0])} values do not fit "{dim.name}", which has {dim.size}')
        return labels.numbers()[rows].astype(np.intp)
    cells, codes = labels.distinct
    found = np.array([-1 if (at := _find(dim, cell)) is None else at for cell in cells], dtype=np.intp)[codes[rows]]
    for row in rows[is_filled & (found < 0)][:1]:
        raise StockflowError(f"{labels.place_of(int(row))}: {no_element(dim, labels.cells[row])}")
    return found


def _find(dim: Axis, cell: Cell) -> int | None:
    return dim.find(cell if isinstance(cell, float) else as_text(cell))
