"""The table in a sheet, without the titles, notes and totals around it."""

from __future__ import annotations

import re
from dataclasses import replace

from stockflow.data.cells import Cell, as_text, has_numbers, is_gap, is_words
from stockflow.data.dates import is_date
from stockflow.data.headings import REMARK_WORDS, UNIT_WORDS, VALUE_WORDS, Heading, Renaming, split_units
from stockflow.data.layout import Purpose, dimension_named, no_variables
from stockflow.data.scope import Scope
from stockflow.data.sheets.grid import Grid
from stockflow.data.sheets.orientation import (
    Headings,
    Orientation,
    header_row,
    headings_in,
    long_header_row,
    orientation_of,
)
from stockflow.data.sheets.sources import read_grid
from stockflow.data.sheets.subheadings import completed, first_data_row, is_data, matrix_names
from stockflow.data.table import Column, Table
from stockflow.data.times import time_word
from stockflow.files import PathLike
from stockflow.names import canonical, suggestion

_TOTALS = ("total", "totals", "grand total", "sum")
_SUMMARIES = (*_TOTALS, "mean", "average", "sd", "min", "max")
_PLAIN_NOTE = re.compile(r"\*|(?:notes?|sources?)\b|.*:|.*\.$", re.IGNORECASE)
_LONGEST_NAME = 3  # in words: a lone text that is longer, after a blank row, is a note and not a scenario


def read_sheet(scope: Scope, path: PathLike, sheet: str | None = None, renaming: Renaming | None = None) -> Grid:
    def renamed(grid: Grid) -> Grid:
        return replace(grid, rows=[list(map(renaming, row)) for row in grid.rows]) if renaming else grid

    return renamed(read_grid(path, sheet, lambda grid: len(headings_in(scope, renamed(grid)))))


def table_in(grid: Grid, scope: Scope, purpose: Purpose, orientation: Orientation | None = None) -> Table:
    if not (headings := headings_in(scope, grid)):
        texts = [cell for row in grid.rows[:20] for cell in row[:20] if isinstance(cell, str)]
        raise no_variables(grid.label, texts, scope)
    (top, left), corner = next(iter(headings.items()))
    if orientation is None and len(headings) == 1 and not left and (names := matrix_names(grid, top, corner)):
        body = [row for row in range(top + 1, len(grid.rows)) if has_numbers(grid.rows[row][1:])]
        columns = [_column(grid, name, (top, at), [(row, at) for row in body]) for at, name in enumerate(names)]
        table = Table(grid.label, columns, is_file=True)
    elif orientation is None and (header := long_header_row(scope, grid, headings, purpose)) is not None:
        table = _downward(grid, scope, purpose, header, {})
    elif (orientation or orientation_of(scope, grid, headings, purpose)) == "vertical":
        top = header_row(scope, grid, headings)
        table = _downward(grid, scope, purpose, top, {at: h for (row, at), h in headings.items() if row == top})
    else:
        table = _across(grid, scope, purpose, headings)
    if grid.code_page and purpose == "cases":
        advice = 'If its names look wrong, save it as "CSV UTF-8"'
        table.cautions.append(f"{grid.label} does not say its encoding, and is read as {grid.code_page}. {advice}")
    return table


def _downward(grid: Grid, scope: Scope, purpose: Purpose, top: int, headings: dict[int, Heading]) -> Table:
    names = [as_text(cell) for cell in grid.rows[top]]
    times = [at for at, name in enumerate(names) if time_word(name, scope) and (at not in headings or not at)]
    values = [*headings, *(at for at, name in enumerate(names) if canonical(split_units(name)[0]) in VALUE_WORDS)]
    table, first = Table(grid.label, [], is_file=True), first_data_row(grid, scope, purpose, top, times, values)
    named = completed(grid, top, first, headings)
    times = times or [at for at, (name, _) in enumerate(named) if not names[at] and time_word(name, scope)]
    body = range(first, _end(grid, first, times, values, purpose, table.cautions))
    for at, (name, units) in enumerate(named):
        table.columns.append(_column(grid, name, (top, at), [(row, at) for row in body], units))
    return table


def _column(grid: Grid, name: str, start: tuple[int, int], places: list[tuple[int, int]], units: str = "") -> Column:
    cells = [grid.rows[row][column] for row, column in places]
    return Column(name, cells, grid.place(*start), lambda index: grid.place(*places[index]), units)


def _end(grid: Grid, first: int, times: list[int], values: list[int], purpose: Purpose, cautions: list[str]) -> int:
    """The first of the notes and totals below the table."""
    end = len(grid.rows)
    for row in range(len(grid.rows) - 1, first, -1):
        cells = grid.rows[row]
        lead = next(cell for cell in cells if cell != "")
        word = canonical(as_text(lead)).removesuffix(":")
        if any(is_data(cells[at]) for at in times):
            break
        if times:
            is_summary = any(canonical(as_text(cell)).removesuffix(":") in _SUMMARIES for cell in cells)
            if is_summary or (is_words(lead) and (not has_numbers(cells) or grid.follows_blank(row))):
                end = row if end == row + 1 or grid.follows_blank(row) else end
            elif not is_words(lead):
                break
        elif has_numbers(cells) or not isinstance(lead, str) or is_gap(lead):
            if end == row + 1 and _is_total(grid, first, row, values):
                end = row
            break
        elif purpose != "cases":
            if not is_words(lead) or (not grid.follows_blank(row) and any(cells[at] != "" for at in values if at)):
                break
            end = row
        elif _PLAIN_NOTE.match(lead) and (grid.follows_blank(row) or not any(cells[at] != "" for at in values if at)):
            end = row
        elif grid.follows_blank(row) and (len(word.split()) > _LONGEST_NAME or sum(c != "" for c in cells) > 1):
            cautions.append(f'{grid.place(row, 0)}: "{lead:.60}" follows a blank row, so it is taken for a note')
            end = row
    return end


def _is_total(grid: Grid, first: int, row: int, values: list[int]) -> bool:
    """Without times, "total" could be a scenario or an element, so the sums must bear it out."""
    if not any(canonical(as_text(cell)).removesuffix(":") in _TOTALS for cell in grid.rows[row]):
        return False
    stated = {at: cell for at in values if isinstance(cell := grid.rows[row][at], float)}
    sums = {at: sum(r[at] for r in grid.rows[first:row] if isinstance(r[at], float)) for at in stated}
    return all(abs(sums[at] - total) <= 1e-3 * abs(total) for at, total in stated.items())


def _across(grid: Grid, scope: Scope, purpose: Purpose, headings: Headings) -> Table:
    columns = [column for _, column in headings]
    left = max(columns, key=columns.count) if len(set(columns)) < 50 else columns[0]
    first = min(row for row, column in headings if column == left)
    titles = {at: grid.rows[first - 1][at] if first else "" for at in range(len(grid.column_numbers))}
    units = next((at for at, title in titles.items() if canonical(as_text(title)) in UNIT_WORDS), None)
    labels = [
        at
        for at, title in titles.items()
        if at != left and dimension_named(as_text(title), scope.dimensions) is not None
    ]
    body = [at for at in titles if at > left and at not in labels and not _is_remarks(grid, titles[at], at, purpose)]
    table = Table(grid.label, [], is_file=True, runs_across=True)
    for row, cells in enumerate(grid.rows):
        name = as_text(cells[left])
        if row < first and _is_title(name, [cells[at] for at in body if cells[at] != ""], scope):
            continue
        if (heading := headings.get((row, left))) is not None and (
            subscript := _subscript(heading, cells, {at: titles[at] for at in labels})
        ):
            name = f"{heading.target.name}[{subscript}]" + f" ({heading.units})" * bool(heading.units)
        if row == first - 1 and purpose == "cases":
            name = "scenario"
        unit = "" if units is None or row < first or is_gap(cells[units]) else as_text(cells[units])
        table.columns.append(_column(grid, name, (row, left), [(row, at) for at in body], unit))
    return table


def _subscript(heading: Heading, cells: list[Cell], titles: dict[int, Cell]) -> str:
    """The elements that a row is for, from columns headed by dimensions."""
    dims = heading.target.dims if heading.subscript is None else ()
    labels = [
        [as_text(cells[at]) for at, title in titles.items() if dimension_named(as_text(title), [dim]) is not None]
        for dim in dims
    ]
    return ",".join(own[0] if own and own[0] else "*" for own in labels) if any(map(any, labels)) else ""


def _is_remarks(grid: Grid, title: Cell, column: int, purpose: Purpose) -> bool:
    """A column of units or comments: it has a heading above the first variable, and no numbers."""
    word = canonical(as_text(title))
    if word in REMARK_WORDS or purpose == "cases":
        return word in REMARK_WORDS
    return is_words(title) and word not in VALUE_WORDS and not has_numbers(row[column] for row in grid.rows)


def _is_title(name: str, cells: list[Cell], scope: Scope) -> bool:
    """Such as `Exported:, 2024`, or a date that stands alone."""
    return (name.endswith(":") and not suggestion(name, scope.names())) or (len(cells) == 1 and is_date(cells[0]))
