from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from stockflow.cli.arguments import AllowOutsideOption
from stockflow.cli.browser import NoBrowserOption, PortOption, announcer


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A STELLA file or a .py file. It need not exist yet.")],
    port: PortOption = 0,
    no_browser: NoBrowserOption = False,
    allow_outside: AllowOutsideOption = False,
) -> None:
    """Draw and edit a model in the browser."""
    from stockflow.workbench.editor.api import EditorApi
    from stockflow.workbench.editor.model_file import ModelFile
    from stockflow.workbench.editor.workspace import Workspace
    from stockflow.workbench.server import serve

    serve(EditorApi(Workspace(ModelFile.named(file, allow_outside=allow_outside))), port, announcer(no_browser))
