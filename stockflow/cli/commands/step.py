from __future__ import annotations

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from stockflow.cli.arguments import Setup
from stockflow.cli.inputs import note_inputs, require_not_input
from stockflow.errors import StockflowError


def command(
    setup: Setup, resume: Annotated[Path | None, typer.Option(metavar="FILE", help="Go on with a saved run.")] = None
) -> None:
    """Step through a run at a prompt, or from a pipe."""
    from stockflow.simulation.internal import run_of
    from stockflow.simulation.saving import goes_on_from
    from stockflow.workbench.prompt import converse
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
        if not (resume and path.exists() and path.samefile(resume) and goes_on_from(run_of(simulation), resume)):
            require_not_input(path)

    converse(Stepper(model, simulation, check))
