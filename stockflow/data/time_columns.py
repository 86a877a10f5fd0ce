"""The columns that give a table's times."""

from __future__ import annotations

from collections.abc import Iterable

from stockflow.data.cells import is_gap
from stockflow.data.headings import NAME_WORDS, REMARK_WORDS
from stockflow.data.labels import lists_own_numbers
from stockflow.data.layout import Layout, Line
from stockflow.data.scope import Scope
from stockflow.data.table import Column
from stockflow.data.times import holds_dates, time_word
from stockflow.errors import StockflowError
from stockflow.names import canonical


def by_word(columns: Iterable[Column], scope: Scope) -> dict[str, Column]:
    """Those that are headed for time or hold dates. A date may be spread over several."""
    found: dict[str, Column] = {}
    for column in sorted(columns, key=lambda column: time_word(column.name, scope) is None):
        word, _ = time_word(column.name, scope) or ("", "")
        if holds_dates(column):
            found.setdefault("date", column)
        elif word and not column.is_empty:
            found.setdefault(word, column)
    return found


def claim_named(layout: Layout) -> dict[str, Column]:
    scope = layout.scope
    spare = [c for c in layout.spare if c.role != "elements" and canonical(c.name) not in REMARK_WORDS]
    if layout.purpose == "cases":
        spare = [column for column in spare if time_word(column.name, scope) or column.role == "key"]
    found = by_word(spare, scope)
    if layout.purpose != "cases" and not found.keys() & {"time", "date"}:
        own = [line.column for line in layout.lines if _may_be_time(layout, line)]
        if found or len(own) > 1:
            own = [column for column in own if canonical(column.name) != "t"]  # more likely a temperature
        if len(own) < len(layout.lines):
            found = by_word(own, scope) | found
    if not scope.converts:
        found = dict([(word, column) for word, column in found.items() if column.has_numbers][:1])
    layout.claim(*found.values())
    if list(found) == ["date"] and _lists_undated_constants(layout) and not found["date"].is_numeric:
        cause = "the model has no calendar, so these dates are passed over and the values are constants"
        layout.table.cautions.append(f"{found.pop('date').place}: {cause}")
    layout.table.cautions += [_counted(column) for column in found.values() if column.role == "counter"]
    return found


def claim_unnamed(layout: Layout) -> dict[str, Column]:
    """With no column headed for time, a pandas index holds the times, and so does the first column of observations."""
    table = layout.table
    keys = [c for c in layout.spare if c.role != "column" and c.is_numeric and canonical(c.name) not in NAME_WORDS]
    if keys:
        column = min(keys, key=lambda key: key.role == "counter")
    elif layout.purpose == "observations" and table.is_file:
        column = _first_column(layout)
    else:
        return {}
    if column.role == "counter" and not _needs_row_numbers(layout, column):
        return {}
    is_labelled = any(labels.role == "column" for labels in layout.labels.values())
    if is_labelled and not column.name and len(column.distinct[0]) == len(table) and not table.is_file:
        return {}  # the row numbers that are left when a long table is filtered
    if not column.name and not layout.labels and len(free := layout.free_slots()) == 1:
        dim = free[0][0]
        if list(column.numbers()) == list(range(dim.size)):
            raise StockflowError(
                f'{table.label}: rows numbered from 0 could hold the elements of "{dim.name}" or a time series. '
                "Write series.to_numpy() for the one, or sf.time_series(series.index, series) for the other"
            )
    if column.role != "column" and layout.lines[0].heading.subscript is None:
        _doubt_elements(layout, column)
    if column.role == "counter" or (not column.name and table.is_file and column.counts_rows()):
        table.cautions.append(_counted(column))
    layout.claim(column)
    return {"time": column}


def _doubt_elements(layout: Layout, index: Column) -> None:
    """An index that is not named for time may be meant for a dimension whose labels it does not quite match."""
    for dim, _ in layout.free_slots()[:1]:
        cause = f'its {f"axis {index.name}" if index.name else "index"} does not have the elements of "{dim.name}"'
        advice = f'Name it "{dim.name}" if it is that dimension, or "time" if it holds times'
        if layout.table.has_named_axes or layout.labels:
            raise StockflowError(f"{layout.table.label}: {cause}. {advice}")
        if index.name or lists_own_numbers(index, dim) or len(index.distinct[0]) == dim.size:
            layout.table.cautions.append(f"{layout.table.label}: {cause}, so it is taken to hold times. {advice}")


def _may_be_time(layout: Layout, line: Line) -> bool:
    """A model may well have its own "Year"."""
    column, target = line.column, line.heading.target
    if line.rows is not None or column.role != "column" or not time_word(column.name, layout.scope):
        return False
    is_series = layout.purpose == "observations" or sum(not is_gap(cell) for cell in column.cells) > 1
    return is_series and not target.dims and target.curve_at(()) is None


def _lists_undated_constants(layout: Layout) -> bool:
    """A list of parameters may well say when each was measured."""
    clock = layout.scope.clock
    is_listed = all(line.rows is not None and len(line.rows) == 1 for line in layout.lines)
    return layout.purpose == "inputs" and is_listed and clock is not None and clock.calendar is None


def _first_column(layout: Layout) -> Column:
    numeric = [column for column in layout.table.columns if column.has_numbers]
    if len(numeric) > 2 and not numeric[0].name and numeric[0].counts_rows() and numeric[1] in layout.spare:
        return numeric[1]
    if not numeric or numeric[0] not in layout.spare:
        raise StockflowError(f'{layout.table.label}: no column holds times. Head one "time", or "date"')
    return numeric[0]


def _needs_row_numbers(layout: Layout, counter: Column) -> bool:
    """Whether nothing but pandas' own index sets the rows apart."""
    is_single = len(counter.distinct[0]) == 1 and layout.purpose == "inputs"
    unknown = [column for column in layout.spare if column.has_numbers and column.role == "column"]
    if unknown and not is_single and not layout.labels:
        advice = 'Times belong in the index, or in a column named "time"'
        raise StockflowError(
            f'{layout.table.label}: {layout.scope.label} has no variable "{unknown[0].name}". {advice}'
        )
    is_labelled = any(labels.role != "elements" for labels in layout.labels.values())
    return not (is_single or is_labelled or layout.lines[0].rows is not None)


def _counted(column: Column) -> str:
    return f'{column.place}: there are no times, so the row numbers stand for them. Name an index or a column "time"'
