"""Writing tables as CSV or xlsx. Text stays text: a spreadsheet never takes a name for a formula."""

from __future__ import annotations

import codecs
import csv
import itertools
import math
import numbers
import shutil
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, TextIO

from stockflow.errors import StockflowError
from stockflow.files import PathLike, replacing

Rows = Iterable[Sequence[Any]]
_XLSX_ROWS, _XLSX_COLUMNS = 1_048_576, 16_384
_XLSX_DATES = {"date": "yyyy-mm-dd", "seconds": "yyyy-mm-dd hh:mm:ss", "microseconds": "yyyy-mm-dd hh:mm:ss.000"}
_FIRST_XLSX_DAY = date(1900, 3, 1)  # Excel shows no date before 1900, and takes that year for a leap year


def write_table(path: PathLike, header: Sequence[str], rows: Rows) -> None:
    """Write in the format that the suffix names."""
    require_table_format(path)
    (write_xlsx if Path(path).suffix.lower() == ".xlsx" else write_csv)(path, header, rows)


def require_table_format(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".csv", ".xlsx"):
        raise StockflowError(f"{path}: unknown table format. Use .csv or .xlsx")


def write_csv(path: PathLike, header: Sequence[str], rows: Rows) -> None:
    """Excel reads UTF-8 only after a byte order mark. Some programs trip on one, so plain ASCII goes without."""
    with replacing(path) as scratch:
        with scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
            print_csv(stream, header, rows)
        with scratch.open("rb") as plain:
            is_ascii = all(block.isascii() for block in iter(lambda: plain.read(1 << 20), b""))
        if not is_ascii:
            with replacing(scratch) as marked, marked.open("wb") as copy, scratch.open("rb") as plain:
                copy.write(codecs.BOM_UTF8)
                shutil.copyfileobj(plain, copy)


def print_csv(stream: TextIO, header: Sequence[str], rows: Rows) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_formula_escaped, header))
    first = list(itertools.islice(rows := iter(rows), 1))
    rows = itertools.chain(first, rows)
    if first and not all(isinstance(cell, numbers.Real) for cell in first[0]):  # rows of numbers can be streamed
        precisions = _date_precisions(rows := list(rows))
        rows = (_with_iso_dates(row, precisions) for row in rows)
    writer.writerows([_formula_escaped(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def write_xlsx(path: PathLike, header: Sequence[str], rows: Rows) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    table = [header, *rows]
    if len(table) > _XLSX_ROWS or len(header) > _XLSX_COLUMNS:
        raise StockflowError(
            f"{path}: {len(table):,} rows by {len(header):,} columns is more than xlsx holds. Use .csv"
        )

    precisions = _date_precisions(table)

    def cell(column: int, value: Any) -> Any:
        if isinstance(value, date):
            if (moment := _for_excel(value)) is not None:
                dated = WriteOnlyCell(sheet, moment)
                dated.number_format = _XLSX_DATES[precisions[column]]
                return dated
            value = _iso(value, precisions[column])
        if not isinstance(value, str) and (value is None or math.isfinite(value)):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"
        return text

    with replacing(path) as scratch:
        book = Workbook(write_only=True)
        sheet = book.create_sheet("results")
        sheet.freeze_panes = "B2"
        for column, precision in precisions.items():  # a date that does not fit shows as ####
            sheet.column_dimensions[get_column_letter(column + 1)].width = len(_XLSX_DATES[precision]) + 3
        for row in table:
            sheet.append([cell(column, value) for column, value in enumerate(row)])
        book.save(scratch)


def _date_precisions(rows: Rows) -> dict[int, str]:
    """For each column that holds dates, the coarsest key of `_XLSX_DATES` that shows them all."""
    finest: dict[int, int] = {}
    for row in rows:
        for column, cell in enumerate(row):
            if isinstance(cell, date):
                clock = cell.time() if isinstance(cell, datetime) and not _is_missing(cell) else time()
                finest[column] = max(finest.get(column, 0), 2 if clock.microsecond else int(clock != time()))
    return {column: list(_XLSX_DATES)[level] for column, level in finest.items()}


def _with_iso_dates(row: Sequence[Any], precisions: dict[int, str]) -> Sequence[Any]:
    cells = list(row)
    for column, precision in precisions.items():
        if column < len(cells) and isinstance(cells[column], date):
            cells[column] = _iso(cells[column], precision)
    return cells


def _iso(value: date, precision: str) -> str | None:
    """With a space before the time, which Excel, R and pandas all read."""
    if _is_missing(value):
        return None
    if isinstance(value, datetime):
        return value.date().isoformat() if precision == "date" else value.isoformat(" ", precision)
    return value.isoformat()


def _for_excel(value: date) -> datetime | None:
    """None if a cell cannot hold it. Excel knows no time zones, so it gets the time on the local clock."""
    if _is_missing(value):
        return None
    day = value.date() if isinstance(value, datetime) else value
    if day < _FIRST_XLSX_DAY:
        return None
    return datetime.combine(day, value.time() if isinstance(value, datetime) else time())


def _is_missing(value: date) -> bool:
    return value != value  # pandas' NaT


def _formula_escaped(text: str) -> str:
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
