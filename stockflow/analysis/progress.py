"""A progress bar, in a terminal or a notebook. Text from a model is never taken as markup."""

from __future__ import annotations

import html
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

_PATIENCE = 0.3  # seconds


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done. The bar shows once the work proves slow."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    if (console := Console(stderr=True)).is_jupyter:
        yield from _in_notebook(description)
        return
    bar = Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False)
    task, due = bar.add_task(escape(description), total=1), time.monotonic() + _PATIENCE

    def report(fraction: float) -> None:
        bar.update(task, completed=fraction)
        if time.monotonic() > due and not bar.live.is_started:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def _in_notebook(description: str) -> Iterator[Callable[[float], None]]:
    """Rich's bar would need ipywidgets there."""
    ipython, due = import_module("IPython.display"), time.monotonic() + _PATIENCE
    place = ipython.display(ipython.HTML(""), display_id=True)

    def report(fraction: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _PATIENCE
            bar = f'<progress value="{fraction:.3f}"></progress> {fraction:.0%}'
            place.update(ipython.HTML(f'<span class="tex2jax_ignore">{html.escape(description)}</span> {bar}'))

    try:
        yield report
    finally:
        place.update(ipython.HTML(""))
