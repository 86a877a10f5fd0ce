from __future__ import annotations

import threading
import webbrowser
from typing import TYPE_CHECKING, Annotated

import typer

from stockflow.cli.arguments import Setup

if TYPE_CHECKING:
    from stockflow.simulation.stepping import Simulation


def command(
    setup: Setup,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Play, adjust and inspect a model in the browser."""
    from stockflow.errors import ModelError
    from stockflow.workbench.server import serve
    from stockflow.workbench.server.outline import Unfinished
    from stockflow.workbench.server.reloading import Editions

    def start() -> Simulation | Unfinished:
        model = setup.load()
        try:
            return model.simulation(setup.overrides(model), **setup.options)
        except ModelError as error:
            if all(finding.severity != "error" for finding in model.check()):
                raise  # the fault lies in what was given on the command line
            return Unfinished(model, error)

    def announce(address: str) -> None:
        print(f"The workbench is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if not no_browser:  # a text browser would block the server that it waits for
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(Editions(start), port, announce)
