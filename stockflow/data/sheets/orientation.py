"""Where the names are in a sheet, and so which way it runs."""

from __future__ import annotations

from collections import Counter
from typing import Literal, TypeAlias

from stockflow.data.cells import Cell, as_text, has_numbers, is_words
from stockflow.data.dates import is_date
from stockflow.data.headings import NAME_WORDS, VALUE_WORDS, Heading, read_heading, split_units
from stockflow.data.layout import Purpose, dimension_named
from stockflow.data.scope import Scope
from stockflow.data.sheets.grid import Grid
from stockflow.data.times import time_word
from stockflow.errors import StockflowError
from stockflow.names import canonical

Orientation = Literal["vertical", "horizontal"]  # vertical: names along a row, with their values below
Headings: TypeAlias = dict[tuple[int, int], Heading]  # by row and column


def headings_in(scope: Scope, grid: Grid) -> Headings:
    known: dict[str, Heading | None] = {}
    for _, text in grid.texts():
        if text not in known:
            known[text] = read_heading(scope, text)
    return {place: heading for place, text in grid.texts() if (heading := known[text]) is not None}


def orientation_of(scope: Scope, grid: Grid, headings: Headings, purpose: Purpose) -> Orientation:
    """Names have their values below them or beside them."""
    first_row = grid.rows[top := next(iter(headings))[0]]
    if not has_numbers(first_row) and top + 1 < len(grid.rows):
        others = (cell for column, cell in enumerate(first_row) if (top, column) not in headings)
        if purpose == "cases" or any(isinstance(cell, str) and time_word(cell, scope) for cell in others):
            return "vertical"
    last_in_column = {column: row for row, cells in enumerate(grid.rows) for column in _numeric(cells)}
    last_in_row = [max(_numeric(cells), default=-1) for cells in grid.rows]
    above = Counter(row for row, column in headings if last_in_column.get(column, -1) > row)
    beside = Counter(column for row, column in headings if last_in_row[row] > column)
    across, down = max(above.values(), default=0), max(beside.values(), default=0)
    if across == down == 0:
        across, down = (max(Counter(place[axis] for place in headings).values()) for axis in (0, 1))
        return "vertical" if across > down or (across == down and top + 1 < len(grid.rows)) else "horizontal"
    if across == down or min(across, down) > 1:
        raise StockflowError(
            f"{grid.label}: cannot tell whether the values lie below the names or beside them. "
            "Put all the names in one row or in one column"
        )
    return "vertical" if across > down else "horizontal"


def header_row(scope: Scope, grid: Grid, headings: Headings) -> int:
    """The row with most known names. A title above it may repeat one, and so may the units below it."""
    names: dict[int, set[str]] = {}
    for row, column in headings:
        names.setdefault(row, set()).add(grid.rows[row][column])

    def merit(row: int) -> tuple[int, bool, int, int]:
        cells = grid.rows[row]
        has_key = any(_is_key(cell, scope) for cell in cells if cell not in names[row])
        return len(names[row]) + has_key, not has_numbers(cells), sum(cell != "" for cell in cells), -row

    top = max(names, key=merit)
    if stray := next((place for place in headings if place[0] < top and has_numbers(grid.rows[top - 1])), None):
        raise StockflowError(f"{grid.place(*stray)}: the names must all be in one row")
    return top


def long_header_row(scope: Scope, grid: Grid, headings: Headings, purpose: Purpose) -> int | None:
    """The header of a table with a row for each value, in which one column names the variables."""
    places = [place for place in headings if has_numbers(grid.rows[place[0]])]
    if not places:
        return None
    left = Counter(column for _, column in places).most_common(1)[0][0]
    first = min(row for row, column in headings if column == left)
    for top in reversed(range(first)):
        cells = grid.rows[top]
        others = [cell for column, cell in enumerate(cells) if column != left and cell != ""]
        if has_numbers(cells) or not is_words(cells[left]) or any(map(is_date, cells)):
            continue
        if any(canonical(grid.rows[row][column]) not in VALUE_WORDS for row, column in headings if row == top):
            return None
        if any(dim.find(as_text(cell)) is not None for dim in scope.dimensions for cell in others):
            return None
        is_spanned = all(cells[column] != "" for row in grid.rows[top:] for column in _numeric(row) if column)
        is_by_case = purpose == "cases" and not any(canonical(str(cell)) in (*NAME_WORDS, "value") for cell in others)
        if (
            is_spanned
            and not is_by_case
            and any(_is_key(cell, scope) or canonical(split_units(str(cell))[0]) in VALUE_WORDS for cell in others)
        ):
            return top
    return None


def _is_key(cell: Cell, scope: Scope) -> bool:
    """Whether a heading is that of times, elements or scenarios."""
    if not isinstance(cell, str) or not cell:
        return False
    return (
        bool(time_word(cell, scope))
        or dimension_named(cell, scope.dimensions) is not None
        or canonical(cell) in NAME_WORDS
    )


def _numeric(cells: list[Cell]) -> list[int]:
    return [column for column, cell in enumerate(cells) if isinstance(cell, float)]
