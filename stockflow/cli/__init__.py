"""The `stockflow` command. Each module of `commands` defines one subcommand, a function named `command`.

`arguments` has the options that they share, `output` handles --out and --plot, and `display` prints tables.
"""

from __future__ import annotations

import importlib
import io
import pkgutil
import sys
import warnings

import typer

from stockflow import __version__
from stockflow.cli import commands
from stockflow.cli.arguments import spread_setup
from stockflow.cli.overwrite_guard import tracking_files
from stockflow.errors import StockflowError


def main() -> None:
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may hold letters that the terminal's code page lacks
            stream.reconfigure(errors="backslashreplace")
    try:
        with tracking_files():
            _application()(prog_name="stockflow")
    except StockflowError as error:
        sys.exit(f"error: {error}")


def _application() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        app.command(module.name)(spread_setup(command))
    return app


def _root(version: bool = typer.Option(False, "--version", help="Show the version and exit.")) -> None:
    """Run, draw and study stock-and-flow models. MODEL is a bundled name, a .py file or a STELLA file."""
    if version:
        print(f"stockflow {__version__}")
        raise typer.Exit


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)
