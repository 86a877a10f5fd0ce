from __future__ import annotations

from typing import TYPE_CHECKING

from stockflow.cli.arguments import Setup
from stockflow.cli.browser import NoBrowserOption, PortOption, announcer

if TYPE_CHECKING:
    from stockflow.simulation.stepping import Simulation


def command(setup: Setup, port: PortOption = 0, no_browser: NoBrowserOption = False) -> None:
    """Play, adjust and inspect a model in the browser."""
    from stockflow.errors import ModelError
    from stockflow.presentation.outline import Unfinished
    from stockflow.workbench.server import serve
    from stockflow.workbench.server.api import Api
    from stockflow.workbench.server.reloading import Reloading

    def start() -> Simulation | Unfinished:
        model = setup.load()
        try:
            return model.simulation(setup.overrides(model), **setup.options)
        except ModelError as error:
            if all(finding.severity != "error" for finding in model.check()):
                raise  # the fault lies in what was given on the command line
            return Unfinished(model, error)

    serve(Api(Reloading(start)), port, announcer(no_browser))
