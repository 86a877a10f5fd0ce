"""Opening a table file. What it holds decides how it is read, not its suffix."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path

from stockflow.data.decoding import CODE_PAGES, decode, oddness
from stockflow.data.sheets.delimited import read_delimited
from stockflow.data.sheets.grid import Grid
from stockflow.data.sheets.workbooks import read_workbook
from stockflow.errors import StockflowError
from stockflow.files import PathLike, read_bytes

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_grid(path: PathLike, sheet: str | None, merit: Callable[[Grid], int]) -> Grid:
    """`merit` counts what the caller is looking for. It picks a workbook's sheet, and a text file's code page."""
    if not isinstance(path, str | os.PathLike):
        raise StockflowError(f"expected the path of a CSV, TSV or xlsx file, not {path!r:.80}")
    book, mark, title = str(path).rpartition("#")
    if sheet is None and mark and book.lower().endswith((".xlsx", ".xlsm")):
        path, sheet = book, title
    data, label = read_bytes(path), Path(path).name
    if data.startswith(_OLD_EXCEL):
        raise StockflowError(f"{label}: an old or password-protected Excel workbook. Save it as .xlsx or .csv")
    grid = (
        _only(read_workbook(data, label, sheet), label, merit) if data.startswith(_ZIP) else _text(data, label, merit)
    )
    if grid is None or not grid.rows:
        raise StockflowError(f"{label}: the table is empty")
    return grid


def _only(sheets: list[Grid], label: str, merit: Callable[[Grid], int]) -> Grid | None:
    filled = [grid for grid in sheets if grid.rows]
    fitting = [grid for grid in filled if merit(grid)]
    if len(fitting) > 1:
        raise StockflowError(f"{label}: several sheets hold data. Name one: {', '.join(g.label for g in fitting)}")
    return next(iter(fitting or filled), None)


def _text(data: bytes, label: str, merit: Callable[[Grid], int]) -> Grid:
    text, is_guess = decode(data, label)
    if not is_guess:
        return read_delimited(text, label)
    pages = {decode(data, label, code_page=page).text: page for page in reversed(CODE_PAGES)}
    readings = sorted((r for r in pages if r == text or "\ufffd" not in r), key=lambda r: CODE_PAGES.index(pages[r]))
    grids = {reading: read_delimited(reading, label) for reading in readings}
    merits = {reading: merit(grid) for reading, grid in grids.items()}
    best = max(readings, key=lambda reading: (merits[reading], -oddness(reading)))
    is_clear = len(set(merits.values())) > 1 or (best == text and not oddness(text))
    return grids[best] if is_clear else dataclasses.replace(grids[best], code_page=pages[best])
