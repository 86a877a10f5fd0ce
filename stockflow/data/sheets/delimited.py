"""CSV and its kin: finding the delimiter, and splitting on it."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator

from stockflow import limits
from stockflow.data.numerals import is_numeral
from stockflow.data.sheets.grid import Grid, make_grid
from stockflow.errors import StockflowError

_DELIMITERS = "\t;|,"  # a tie goes to the first, since a comma may be a decimal mark
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 200_000
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', re.IGNORECASE)
_FORMULA_QUOTE = re.compile(r'(?<![^\t;|,\r\n])=(?=")')  # STELLA writes ="name"
_END = "\x01"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_delimited(text: str, label: str) -> Grid:
    if _CONTROL.search(text):
        raise StockflowError(f"{label}: not a CSV, TSV or xlsx file")
    if '="' in text:
        text = _FORMULA_QUOTE.sub("", text)
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = hint[1], text[hint.end() :]
    else:
        delimiter = _delimiter(text[:_SAMPLE_CHARACTERS])
    limits.TABLE_CELLS.enforce(text.count(delimiter) + max(text.count("\n"), text.count("\r")), label)
    try:
        return make_grid(label, _rows(text, delimiter, label), points_are_decimal=delimiter != ";")
    except (csv.Error, ValueError) as error:
        raise StockflowError(f"{label}: not a readable table: {error}") from None


def _delimiter(sample: str) -> str:
    """The one that leaves most digits in numbers, and then splits most rows."""

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(itertools.islice(_split(sample, delimiter), _SAMPLE_ROWS))
        except csv.Error:
            return 0, 0
        numerals = (cell for row in rows for cell in row if is_numeral(cell.strip()))
        return sum(sum(map(str.isdigit, cell)) for cell in numerals), sum(len(row) > 1 for row in rows)

    lines = [line.strip() for line in sample.splitlines()]
    if not any(sign in sample for sign in _DELIMITERS) and _is_spaced(lines):
        return " "
    if all(is_numeral(line) for line in lines if "," in line) and not any(sign in sample for sign in "\t;|"):
        return "\t"  # one column, whose commas are inside its numbers
    return max((sign for sign in _DELIMITERS if sign in sample), key=merit, default=",")


def _is_spaced(lines: list[str]) -> bool:
    """Whether spaces part the columns, as R's write.table has it, rather than the thousands of one column."""
    return any(not is_numeral(line) and sum(map(is_numeral, line.split())) > 1 for line in lines)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _rows(text: str, delimiter: str, label: str) -> Iterator[list[str]]:
    """An open quotation mark would swallow the rest of the file, so a last line of our own shows whether it did."""
    for number, row in enumerate(_split(f"{text}\n{_END}", delimiter), 1):
        if row == [_END]:
            return
        if row and row[-1].endswith(_END):
            raise StockflowError(f"{label}, row {number}: a quotation mark is never closed")
        yield _with_subscripts_whole(row) if delimiter == "," else row


def _with_subscripts_whole(row: list[str]) -> list[str]:
    """`seals[female,3]` is one cell even without quotes."""
    cells: list[str] = []
    opened = None
    for cell in row:
        cells.append(cell)
        if cell.rfind("[") > cell.rfind("]"):
            opened = len(cells) - 1
        elif opened is not None and "]" in cell:
            cells[opened:], opened = [",".join(cells[opened:])], None
    return cells
