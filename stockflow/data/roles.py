"""Finding what each column of a table is for: a variable's values, times, labels of elements, or names of cases."""

from __future__ import annotations

from stockflow.data import labels, long_form, time_columns
from stockflow.data.cells import is_words
from stockflow.data.headings import (
    NAME_WORDS,
    REMARK_WORDS,
    REPLICATE_WORDS,
    ROW_NUMBER_WORDS,
    UNIT_WORDS,
    Heading,
    read_heading,
    split_units,
)
from stockflow.data.layout import Layout, Line, Purpose, no_variables
from stockflow.data.scope import Scope, Target
from stockflow.data.table import Column, Table
from stockflow.data.times import read_times
from stockflow.errors import StockflowError
from stockflow.names import canonical, suggestion

_CONTINUATIONS = ("", "...", "\u2026")


def read_layout(table: Table, scope: Scope, purpose: Purpose, only: Target | None = None) -> Layout:
    """`only` is the variable of a column that holds values and needs no name.

    Columns that say what they are claim their roles first, and the rest are then judged by their contents.
    """
    headings = {column: heading for column in table.columns if (heading := _heading(column, scope, only))}
    layout = Layout(table, scope, purpose, spare=[column for column in table.columns if column not in headings])
    if only is not None or not long_form.add_lines(layout, headings):
        _add_lines(layout, headings)
    if not layout.lines:
        raise no_variables(table.label, [column.name for column in table.columns], scope)
    if purpose == "cases":
        layout.names = layout.claim_named({"scenario"}) or layout.claim_named(NAME_WORDS)
    labels.claim_named(layout)
    timing = time_columns.claim_named(layout)
    labels.claim_unnamed(layout, has_time=bool(timing))
    if purpose == "cases":
        layout.names = layout.names or _claim_unnamed_names(layout)
        layout.further_names = [c for c in layout.spare if c.role != "column" and c.name and layout.names]
        layout.claim(*layout.further_names)
    layout.replicates = layout.claim_named(REPLICATE_WORDS)
    if purpose != "cases" and not timing:
        timing = time_columns.claim_unnamed(layout)
    layout.times = read_times(table, timing, scope) if timing else None
    if layout.lines[0].rows is None:
        _claim_units(layout)
    _caution_unread_labels(layout)
    unknown = [(column.place, column.name) for column in layout.spare if _is_unknown(layout, column)]
    is_picked = only is not None and all(line.column.role == "column" for line in layout.lines)
    layout.unknown += [] if is_picked else unknown  # the variable's own column was asked for, and no other
    return layout


def _heading(column: Column, scope: Scope, only: Target | None) -> Heading | None:
    if column.role == "values" and only is not None:
        named = read_heading(scope, column.name)  # the brackets of seals[north] hold no units
        return Heading(only, units=column.units or (named.units if named else split_units(column.name)[1]))
    if column.role != "column" or (heading := read_heading(scope, column.name)) is None:
        return None
    return heading.qualified(column.units)


def _add_lines(layout: Layout, headings: dict[Column, Heading]) -> None:
    matrix = None
    for column in layout.table.columns:
        if column in headings:
            layout.lines.append(line := Line(column, headings[column]))
            matrix = line if len(line.heading.target.dims) > 1 else None
        elif column.has_numbers and matrix is not None and column.name in _CONTINUATIONS and column.role == "column":
            matrix.continued.append(column)
            layout.claim(column)
        elif column.has_numbers:
            matrix = None


def _claim_unnamed_names(layout: Layout) -> Column | None:
    """An index, or else a column of text, or else the first column unless it looks like a misspelt variable."""
    spare = [column for column in layout.spare if not column.is_empty and canonical(column.name) not in REMARK_WORDS]
    keys = [column for column in spare if column.role != "column" and (column.name or not column.is_numeric)]
    texts = [column for column in spare if not column.is_numeric]
    first = [c for c in spare if c is layout.table.columns[0] and not suggestion(c.name, layout.scope.names())]
    found = [*keys, *texts, *first][:1]
    layout.claim(*found)
    return next(iter(found), None)


def _claim_units(layout: Layout) -> None:
    if not layout.scope.converts or (column := layout.claim_named(UNIT_WORDS)) is None or column.is_empty:
        return
    if len({line.heading.target for line in layout.lines}) == 1:
        layout.units = column
    else:
        cause = "these units could be those of any variable, so they are passed over. Put them in the headings"
        layout.table.cautions.append(f"{column.place}: {cause}")


def _caution_unread_labels(layout: Layout) -> None:
    """Values under headings such as `low` and `high` must not pass for an array's elements."""
    if layout.times or layout.labels or layout.purpose != "inputs" or not layout.scope.converts:
        return
    lists = [line for line in layout.lines if line.heading.target.dims and line.rows is None]
    lists = [line for line in lists if sum(isinstance(cell, float) for cell in line.column.cells) > 1]
    for column in (c for c in layout.spare if lists and not c.has_numbers and canonical(c.name) not in REMARK_WORDS):
        if len(words := [cell for cell in column.cells if is_words(cell)]) > 1:
            for dim in lists[0].heading.target.dims:
                if 0 < len(strays := [word for word in words if dim.find(word) is None]) < len(words):
                    raise StockflowError(f"{column.place}: {labels.no_element(dim, strays[0])}")
            cause = f'"{words[0]:.30}" and "{words[1]:.30}" are not its elements, so its values are taken in order'
            layout.table.cautions.append(f"{lists[0].subject}: {cause}")
            layout.claim(column)


def _is_unknown(layout: Layout, column: Column) -> bool:
    """Whether a column without a role deserves a warning. Remarks and row numbers do not."""
    table, name = layout.table, canonical(column.name)
    if column.is_empty or column.role == "counter" or name in REMARK_WORDS | NAME_WORDS:
        return False
    if not column.has_numbers:
        return bool(name) and not table.runs_across and layout.scope.converts
    has_keys = bool(layout.times or layout.labels) or layout.purpose == "cases" or layout.lines[0].rows is not None
    is_numbering = name in ROW_NUMBER_WORDS and (column is table.columns[0] or column.counts_rows())
    if (is_numbering and (has_keys or len(table) == 1)) or (column.role == "key" and not name):
        return False
    if not name and layout.scope.converts:
        raise StockflowError(f"{column.place}: these numbers have no name. If they are times, head them Time")
    return True
