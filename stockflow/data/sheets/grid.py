"""One sheet of cells, with its numbers read and its blank rows and columns gone."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from stockflow import limits
from stockflow.data.cells import Cell
from stockflow.data.numerals import decimal_mark, read_numeral


@dataclass(frozen=True)
class Grid:
    label: str  # the file, and the sheet if it has several
    rows: list[list[Cell]]  # all of one length
    row_numbers: list[int]  # as the user's spreadsheet counts them
    column_numbers: list[int]
    code_page: str = ""  # if the text is in one that had to be guessed, and is not the usual one

    def place(self, row: int, column: int) -> str:
        number, letters = self.column_numbers[column], ""
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{self.label}, row {self.row_numbers[row]}, column {letters}"

    def follows_blank(self, row: int) -> bool:
        return self.row_numbers[row] > self.row_numbers[row - 1] + 1

    def texts(self) -> Iterator[tuple[tuple[int, int], str]]:
        for row, cells in enumerate(self.rows):
            for column, cell in enumerate(cells):
                if cell and isinstance(cell, str):
                    yield (row, column), cell


def make_grid(label: str, rows: Iterable[Sequence[Cell]], *, points_are_decimal: bool = True) -> Grid:
    kept: dict[int, list[Cell]] = {}
    count = 0
    for number, row in enumerate(rows, 1):
        limits.TABLE_CELLS.enforce(count := count + max(1, len(row)), label)
        cells = [_trimmed(cell) if isinstance(cell, str) else cell for cell in row]
        if any(cell != "" for cell in cells) and not _is_comment(cells[0]):
            kept[number] = cells
    columns = sorted({column for cells in kept.values() for column, cell in enumerate(cells) if cell != ""})
    limits.TABLE_CELLS.enforce(len(kept) * len(columns), label)
    texts = [[cells[column] if column < len(cells) else "" for column in columns] for cells in kept.values()]
    grid = Grid(label, texts, list(kept), [column + 1 for column in columns])
    mark = decimal_mark(grid.texts(), lambda at: grid.place(*at), points_are_decimal=points_are_decimal)
    for (row_index, column), text in grid.texts():
        if (value := read_numeral(text, mark)) is not None:
            grid.rows[row_index][column] = value
    return grid


def _trimmed(text: str) -> str:
    """An apostrophe before a formula's first sign only keeps a spreadsheet from computing it."""
    text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").strip()
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def _is_comment(cell: Cell) -> bool:
    """`# of seals` is a name that modellers do use."""
    return isinstance(cell, str) and cell.startswith(("# ", "## ", "```")) and not cell.lower().startswith("# of ")
