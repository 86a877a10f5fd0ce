"""The sheets of an xlsx workbook."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from stockflow import limits
from stockflow.data.cells import Cell
from stockflow.data.numerals import Percentage
from stockflow.data.sheets.grid import Grid, make_grid
from stockflow.errors import StockflowError
from stockflow.names import canonical

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")
_PERCENT_FORMAT = re.compile(r'[^"\\]*%')  # a quoted sign is only a label, and does not scale the number


class _Block(NamedTuple):
    """Merged cells, counted from 1. Each of them holds the value of the first."""

    left: int
    top: int
    right: int
    bottom: int


def read_workbook(data: bytes, label: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or else every visible one."""
    try:
        _inspect(data, label)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            return _grids(data, label, sheet)
    except StockflowError:
        raise
    except Exception as error:  # openpyxl reports a damaged file in any number of ways
        raise StockflowError(f"{label}: not a readable xlsx workbook: {error!s:.200}") from None


def _inspect(data: bytes, label: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.FILE_BYTES.enforce(sum(part.file_size for part in archive.infolist()), f"{label}, unpacked,")
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it is compressed in a way that xlsx does not allow")
            with archive.open(part) as stream:  # a bounded read, in case the stated size is false
                content = stream.read(part.file_size + 1).replace(b"\x00", b"")
            if b"<!ENTITY" in content:
                raise StockflowError(f"{label}: the workbook declares XML entities, which are never expanded")
            limits.XML_ELEMENTS.enforce(content.count(b"<") - content.count(b"</"), label)


def _grids(data: bytes, label: str, wanted: str | None) -> list[Grid]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
        for computed in (True, False)
    )
    sheets = [
        sheet
        for sheet in values.worksheets
        if (sheet.sheet_state == "visible" if wanted is None else canonical(sheet.title) == canonical(wanted))
    ]
    if wanted is not None and not sheets:
        raise StockflowError(f'{label}: no sheet "{wanted}". It has {", ".join(values.sheetnames)}')
    several = len(values.worksheets) > 1
    return [
        make_grid(
            f"{label}#{sheet.title}" if several else label,
            _rows(sheet, formulas[sheet.title], _merged(data, sheet, label)),
        )
        for sheet in sheets
    ]


def _rows(values: Any, formulas: Any, merged: list[_Block]) -> Iterator[list[Cell]]:
    """A formula that was never computed shows as its text, so that it cannot pass for a gap."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # the stated ones are often wrong
    rows = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    starting: dict[int, list[_Block]] = {}
    for block in merged:
        starting.setdefault(block.top, []).append(block)
    spanning: list[tuple[_Block, Cell]] = []
    for number, (computed, written) in enumerate(rows, 1):
        cells = [_cell(cell, source) for cell, source in zip(computed, written, strict=True)]
        spanning = [(block, cell) for block, cell in spanning if number <= block.bottom]
        is_title = not spanning and sum(cell != "" for cell in cells) == 1
        for block in starting.get(number, ()):
            if block.left <= len(cells) and not (is_title and block.right > block.left):
                spanning.append((block, cells[block.left - 1]))
        for block, cell in spanning:
            cells += [""] * (block.right - len(cells))
            cells[block.left - 1 : block.right] = [cell] * (block.right - block.left + 1)
        yield cells


def _merged(data: bytes, sheet: Any, label: str) -> list[_Block]:
    """openpyxl tells of merged cells only by making every one of them, however many the file claims."""
    from openpyxl.utils import range_boundaries

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        ranges = _MERGED.findall(archive.read(sheet._worksheet_path))
    blocks = [_Block(*(edge or 1 for edge in range_boundaries(cells.decode()))) for cells in ranges]
    limits.TABLE_CELLS.enforce(sum(abs((b.right - b.left + 1) * (b.bottom - b.top + 1)) for b in blocks), label)
    return blocks


def _cell(cell: Any, source: object) -> Cell:
    value = source if cell.value is None and cell.data_type != "str" else cell.value
    if isinstance(value, int | float):
        return Percentage(value) if _PERCENT_FORMAT.match(cell.number_format or "") else float(value)
    if isinstance(value, dt.date | dt.time | dt.timedelta):
        return value
    return "" if value is None else str(value)
