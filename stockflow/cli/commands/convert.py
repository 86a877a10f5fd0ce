from __future__ import annotations

import warnings
from pathlib import Path
from typing import Annotated

import typer

from stockflow.cli.arguments import AllowOutsideOption
from stockflow.cli.overwrite_guard import require_not_input, reserve_output
from stockflow.errors import StockflowWarning
from stockflow.loading import load

Source = Annotated[str, typer.Argument(metavar="SOURCE", help="A bundled model, a .py file or a STELLA file.")]
Target = Annotated[Path, typer.Argument(metavar="TARGET", help="The .stmx, .xmile, .itmx or .py file to write.")]


def command(source: Source, target: Target, allow_outside: AllowOutsideOption = False) -> None:
    """Write a model as a STELLA file or as Python."""
    reserve_output(target)
    with warnings.catch_warnings(action="ignore", category=StockflowWarning):  # saving repeats them
        model = load(source, allow_outside=allow_outside)
    require_not_input(target)
    model.save(target)
    print(f"Wrote {target}")
