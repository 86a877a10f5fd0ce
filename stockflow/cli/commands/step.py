from __future__ import annotations

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from stockflow.cli.arguments import Setup
from stockflow.cli.overwrite_guard import note_inputs, require_not_input
from stockflow.errors import StockflowError
from stockflow.simulation.internal import run_of


def command(
    setup: Setup, resume: Annotated[Path | None, typer.Option(metavar="FILE", help="Go on with a saved run.")] = None
) -> None:
    """Step through a run at a prompt, or from a pipe."""
    from stockflow.simulation.saving import extends_saved
    from stockflow.workbench.prompt import command_loop
    from stockflow.workbench.terminal import Stepper

    if resume is not None and setup.changes_the_run:
        raise StockflowError("a saved run has its own settings, so --resume takes no others")
    note_inputs()
    model = setup.load()
    simulation = model.simulation(setup.overrides(model), **setup.options) if resume is None else model.resume(resume)
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(errors="replace")

    def check(path: Path) -> None:
        """A resumed run may be saved where it came from, as long as it still holds all that the file does."""
        if not (resume and path.exists() and path.samefile(resume) and extends_saved(run_of(simulation), resume)):
            require_not_input(path)

    command_loop(Stepper(model, simulation, check))
