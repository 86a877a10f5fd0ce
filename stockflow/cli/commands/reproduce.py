from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stockflow.analysis.progress import progress_bar
from stockflow.cli.display import print_table, sheet_of
from stockflow.cli.output import OutOption, Output

if TYPE_CHECKING:
    from stockflow.papers import Reproduction


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A bundled model that comes from a paper.")],
    out: OutOption = None,
    figures: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw the paper's figures here.")] = None,
) -> None:
    """Recompute a paper's published results."""
    from stockflow.papers import reproduce
    from stockflow.papers.comparison import sheet

    output = Output(out)
    with progress_bar(name) as progress:
        reproduction = reproduce(name, progress=progress)
    output.deliver(partial(_show, reproduction), partial(sheet, reproduction))
    if figures is not None:
        with progress_bar("Drawing") as progress:
            drawn = reproduction.save_figures(figures, progress=progress)
        output.announce(drawn)


def _show(reproduction: Reproduction) -> None:
    from stockflow.papers.comparison import sheet

    header, rows = sheet(reproduction)
    print_table(header, [["" if cell is None else cell for cell in row] for row in rows])
    explained: dict[str, list[str]] = {}
    for row in reproduction:
        if row.note and row.status != "within tolerance":
            explained.setdefault(row.note, []).append(row.key)
    if explained:
        print("\nNotes on the rows that are not within a tolerance:")
    for note, keys in explained.items():
        print(f"- {keys[0]}{f' and {len(keys) - 1} more' if keys[1:] else ''}: {note}")
    for title, table in reproduction.tables().items():
        print(f"\n{title}")
        print_table(*sheet_of(table))
    print(f"\n{reproduction}")
