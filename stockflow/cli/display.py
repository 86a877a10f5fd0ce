"""Tables in the terminal. Text from a model is never taken as markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from stockflow.data.cells import as_text

if TYPE_CHECKING:
    import pandas as pd


def sheet_of(table: pd.DataFrame) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """A header and rows, with the index as the first column."""
    return [str(table.index.name), *table.columns], table.itertuples(name=None)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns of numbers are aligned to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    listed = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, title in enumerate(header):
        is_numeric = any(type(row[column]) is int or isinstance(row[column], float) for row in listed)
        table.add_column(Text(title), justify="right" if is_numeric else "left", overflow="fold")
    for row in listed:
        table.add_row(*(Text(f"{cell:.6g}" if isinstance(cell, float) else as_text(cell)) for cell in row))
    console = Console()
    (console if console.is_terminal else Console(width=200)).print(table)
