"""What --out and --plot do, in every command that has them."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from stockflow.cli.overwrite_guard import require_not_input, reserve_output
from stockflow.errors import StockflowError
from stockflow.files import picture_format, require_writable
from stockflow.formats.spreadsheets import Rows, print_csv, require_table_format, write_table

OutOption = Annotated[str | None, typer.Option(metavar="FILE", help="Write the table as .csv or .xlsx; - prints CSV.")]
PlotOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw to .png, .svg or .pdf.")]
LogOption = Annotated[bool, typer.Option("--log", help="Plot the values on a logarithmic scale.")]
LogXOption = Annotated[bool, typer.Option("--log-x", help="Give the plot a logarithmic x axis.")]
ObservedOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Add this table's values to the plot.")]
Sheet = tuple[Sequence[str], Rows]


class Output:
    """Made before the work, and before any input is read, so that a file that cannot be written is refused first."""

    def __init__(self, out: str | None, plot: Path | None = None, **drawing: Any) -> None:
        """`drawing` has the options that shape the plot, by their names in Python."""
        self._drawing = {name: value for name, value in drawing.items() if value}
        if plot is None and self._drawing:
            raise StockflowError(f"--{next(iter(self._drawing)).replace('_', '-')} shapes a plot, so add --plot FILE")
        if self._drawing.pop("log_x", False):
            self._drawing["log"] = "xy" if "log" in self._drawing else "x"
        self.is_piped = out == "-"
        self._table, self._plot = None if out is None or self.is_piped else Path(out), plot
        self._files = [file for file in (self._table, plot) if file is not None]
        if self._table is not None:
            require_table_format(self._table)
        if plot is not None:
            picture_format(plot)
        for file in self._files:
            require_writable(file)
            reserve_output(file)

    def deliver(
        self, summarise: Callable[[], None], sheet: Callable[[], Sheet], draw: Callable[..., object] | None = None
    ) -> None:
        """Print the summary, or the CSV alone in its place, and write the files."""
        for file in self._files:
            require_not_input(file)
        if self.is_piped:
            if isinstance(sys.stdout, io.TextIOWrapper):  # the same bytes on every system, whatever its code page
                sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
            print_csv(sys.stdout, *sheet())
        else:
            summarise()
        if self._table is not None:
            write_table(self._table, *sheet())
        if self._plot is not None and draw is not None:
            draw(path=self._plot, **self._drawing)
        self.announce(self._files)

    def announce(self, written: Sequence[Path]) -> None:
        for file in () if self.is_piped else written:
            print(f"Wrote {file}")
