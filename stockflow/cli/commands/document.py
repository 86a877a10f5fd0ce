from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from stockflow.cli.arguments import AllowOutsideOption
from stockflow.cli.overwrite_guard import require_not_input, reserve_output
from stockflow.loading import load


def command(
    source: Annotated[str, typer.Argument(metavar="MODEL", help="A bundled model, a .py file or a STELLA file.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="An .md, .html, .tex or .docx file.")],
    no_diagrams: Annotated[bool, typer.Option("--no-diagrams", help="Leave the diagrams out.")] = False,
    allow_outside: AllowOutsideOption = False,
) -> None:
    """Write a model as a paper's appendix."""
    reserve_output(out)
    model = load(source, allow_outside=allow_outside)
    require_not_input(out)
    model.document(out, diagrams=not no_diagrams)
    print(f"Wrote {out}")
