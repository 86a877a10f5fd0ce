"""The hook through which results are plotted.

The plotting layer lies above the results that it draws, so they cannot import it. `import stockflow` installs a
function here that loads it on first use.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from stockflow.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_plotter: Callable[..., Figure]


def install(plotter: Callable[..., Figure]) -> None:
    global _plotter
    _plotter = plotter


def plot(subject: object, path: PathLike | None, **options: object) -> Figure:
    """Draw a result of any kind. `options` are the other arguments of its `plot` method."""
    return _plotter(subject, path, **options)
