"""What the commands that open the workbench share."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Annotated

import typer

PortOption = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")]
NoBrowserOption = Annotated[bool, typer.Option("--no-browser", help="Only print the address.")]


def announcer(no_browser: bool) -> Callable[[str], None]:
    def announce(address: str) -> None:
        import webbrowser

        print(f"The workbench is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if not no_browser:  # a text browser would block the server that it waits for
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    return announce
