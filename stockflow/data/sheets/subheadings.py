"""The rows under a sheet's headings that give units or elements, and a matrix with labels along both edges."""

from __future__ import annotations

import re

from stockflow.data.cells import Cell, as_text, has_numbers, is_gap, is_words
from stockflow.data.dates import is_date
from stockflow.data.headings import NAME_WORDS, UNIT_WORDS, Heading, split_units
from stockflow.data.layout import Purpose, dimension_named
from stockflow.data.scope import Axis, Scope
from stockflow.data.sheets.grid import Grid
from stockflow.data.times import time_word
from stockflow.names import canonical

_MOST_ROWS = 5


def is_data(cell: Cell) -> bool:
    return isinstance(cell, float) or is_date(cell)


def first_data_row(grid: Grid, scope: Scope, purpose: Purpose, top: int, times: list[int], values: list[int]) -> int:
    """`times` and `values` are the columns that the row `top` heads as such."""
    keys = times
    if purpose == "cases":
        names = [canonical(as_text(cell)) for cell in grid.rows[top]]
        keys = [at for at, name in enumerate(names) if name in NAME_WORDS or (not at and at not in values)]
    row = top + 1
    while row <= top + _MOST_ROWS and any(map(has_numbers, grid.rows[row + 1 :])):
        cells, is_unheaded = grid.rows[row], grid.rows[top][0] == ""
        lead = as_text(cells[0])
        names_a_level = dimension_named(lead, scope.dimensions) is not None or time_word(lead, scope) is not None
        if not ((is_unheaded and names_a_level) or _is_units(cells, purpose, times, values, keys)):
            break
        row += 1
    return row


def completed(grid: Grid, top: int, first: int, headings: dict[int, Heading]) -> list[tuple[str, str]]:
    """The name and the units of each column. Elements from the rows below a name become its subscript."""
    names = [as_text(cell) for cell in grid.rows[top]]
    dims = max((heading.target.dims for heading in headings.values()), key=len, default=())
    levels = _levels(grid.rows[top + 1 : first], names, headings, dims)
    found, above = [], ""
    for at, name in enumerate(names):
        below = {row: text for row, cells in enumerate(grid.rows[top + 1 : first]) if (text := as_text(cells[at]))}
        above, units = name or above, [text for row, text in below.items() if row not in levels.values()]
        elements = [below.get(levels.get(axis, -1), "*") for axis in range(len(dims))]
        is_element = all(
            element == "*" or dim.find(element) is not None for dim, element in zip(dims, elements, strict=True)
        )
        if above and is_element and set(elements) - {"*"}:
            bare, stated = split_units(above)
            name, units = f"{bare}[{','.join(elements)}]", [*units, stated]
        elif not name and below:  # as pandas names the index of a pivot table
            name, units = list(below.values())[-1], []
        unit = re.sub(r"^\((.*)\)$|^\[(.*)\]$", r"\1\2", units[0]) if units else ""
        found.append((name, "" if is_gap(unit) else unit))
    return found


def matrix_names(grid: Grid, row: int, heading: Heading) -> list[str] | None:
    """Names for the columns of a matrix that has its variable in the corner, and elements along both edges."""
    dims = heading.target.dims
    across, down = grid.rows[row][1:], [cells[0] for cells in grid.rows[row + 1 :] if has_numbers(cells[1:])]
    if len(dims) != 2 or heading.subscript is not None or not down:
        return None
    units = f" ({heading.units})" * bool(heading.units)
    for (rows, columns), pattern in ((dims, "*,{}"), (dims[::-1], "{},*")):
        if all(rows.find(label) is not None for label in down) and all(
            columns.find(label) is not None for label in across
        ):
            return [rows.name, *(f"{heading.target.name}[{pattern.format(as_text(label))}]{units}" for label in across)]
    return None


def _is_units(cells: list[Cell], purpose: Purpose, times: list[int], values: list[int], keys: list[int]) -> bool:
    is_timeless = bool(times) and not any(is_data(cells[at]) for at in times)
    if is_timeless and any(is_words(cells[at]) for at in times):
        return True
    if not all(is_words(cell) or cell in ("", "-", 1) for cell in cells) or (times and not is_timeless):
        return False
    unnamed = {"", "-", "text", *UNIT_WORDS, *NAME_WORDS}
    if purpose == "cases" and any(canonical(as_text(cells[at])) not in unnamed for at in keys):
        return False
    if any(is_words(cells[at]) for at in values):
        return True
    return not has_numbers(cells) and (bool(keys) or (purpose != "cases" and "-" not in cells))  # or dashes are gaps


def _levels(
    rows: list[list[Cell]], names: list[str], headings: dict[int, Heading], dims: tuple[Axis, ...]
) -> dict[int, int]:
    """For each axis that has one, the row that lists its elements. A lone 1 is a unit."""
    levels: dict[int, int] = {}
    own = [at for at, heading in headings.items() if heading.target.dims and heading.subscript is None]
    own += [at for at, name in enumerate(names) if not name and own and at > own[0]]
    for row, cells in enumerate(rows):
        labels = [cells[at] for at in own if cells[at] != ""]
        fitting = [
            axis
            for axis, dim in enumerate(dims)
            if axis not in levels and labels not in ([], [1]) and all(dim.find(label) is not None for label in labels)
        ]
        named = [axis for axis in fitting if dimension_named(as_text(cells[0]), [dims[axis]]) is not None]
        levels |= dict.fromkeys((named or fitting)[:1], row)
    return levels
