"""A table whose headings name no variables, such as one of catches by year and age."""

from __future__ import annotations

from stockflow.data.cells import Cell, as_text, has_numbers, is_words
from stockflow.data.sheets.grid import Grid
from stockflow.data.sheets.sources import read_grid
from stockflow.data.table import Column
from stockflow.errors import StockflowError
from stockflow.files import PathLike
from stockflow.names import canonical, suggestion


class Table:
    """Titles above the headings, units beneath them and notes below the last row are left out."""

    def __init__(self, grid: Grid) -> None:
        self._grid, top = grid, _header_row(grid)
        self._first = top + 1 + _has_units(grid.rows[top + 1 : top + 3])
        self.label = grid.label
        self.header = [as_text(cell) for cell in grid.rows[top]]
        self.rows: list[list[Cell]] = grid.rows[self._first : _end(grid, self._first)]
        seen = set()
        for column, heading in enumerate(self.header):
            if not heading and column and any(row[column] != "" for row in self.rows):
                raise StockflowError(f"{grid.place(top, column)}: this column has values but no heading")
            if heading and canonical(heading) in seen:
                raise StockflowError(f'{grid.place(top, column)}: a second column is headed "{heading}"')
            seen.add(canonical(heading))
        if not self.rows:
            raise StockflowError(f"{self.label}: the table has headings but no rows")

    def column(self, name: int | str) -> int:
        if isinstance(name, int):
            return name
        for column, heading in enumerate(self.header):
            if canonical(heading) == canonical(name):
                return column
        raise StockflowError(f'{self.label}: no column "{name}". {suggestion(name, self.header)}'.strip())

    def numbers(self, column: int | str) -> list[float]:
        """A column's values, with NaN for gaps."""
        index = self.column(column)
        cells = Column("", [row[index] for row in self.rows], self.label, lambda row: self.place(row, index))
        return [float(number) for number in cells.numbers()]

    def texts(self, column: int | str) -> list[str]:
        index = self.column(column)
        return [as_text(row[index]) for row in self.rows]

    def place(self, row: int, column: int) -> str:
        """Where a cell is, as the user's spreadsheet shows it."""
        return self._grid.place(self._first + row, column)


def read_table(path: PathLike, *, sheet: str | None = None) -> Table:
    return Table(read_grid(path, sheet, lambda grid: sum(map(has_numbers, grid.rows))))


def _header_row(grid: Grid) -> int:
    """The first row that spans the table, unless a blank row separates it from a later one of text."""
    reach = [max(column for column, cell in enumerate(row) if cell != "") for row in grid.rows]
    widest = max((end for end, row in zip(reach, grid.rows, strict=True) if has_numbers(row)), default=max(reach))
    header = next(row for row, end in enumerate(reach) if end >= widest)
    if header and has_numbers(grid.rows[header]) and _is_headings(grid.rows[header - 1]):
        return header - 1 if not grid.follows_blank(header) else header
    for row in range(header + 1, len(grid.rows)):
        if has_numbers(grid.rows[row]):
            break
        if reach[row] >= widest and (grid.follows_blank(row) or not widest):
            header = row
    return header


def _has_units(rows: list[list[Cell]]) -> bool:
    """Where the first column holds labels, a row without numbers may be data rather than units."""
    if len(rows) < 2 or not isinstance(rows[1][0], float):
        return False
    return all(is_words(cell) or cell == "" or (cell == "-" and len(rows[0]) > 1) for cell in rows[0])


def _is_headings(row: list[Cell]) -> bool:
    return not has_numbers(row) and sum(cell != "" for cell in row) > 1


def _end(grid: Grid, first: int) -> int:
    """A note is a lone text, below a blank row or below a column of numbers."""
    end = len(grid.rows)
    for row in range(len(grid.rows) - 1, first, -1):
        lead, *rest = grid.rows[row]
        if isinstance(lead, float) or any(cell != "" for cell in rest):
            break
        if grid.follows_blank(row) or (rest and isinstance(grid.rows[row - 1][0], float)):
            end = row
    return end
