"""The hook through which curves and results are plotted, and the options that their `plot` methods share.

The plotting layer lies above what it draws, so they cannot import it. `import stockflow` installs a function here that
loads it on first use.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Literal, TypeAlias

from stockflow.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panels: TypeAlias = "Axes | Iterable[Axes] | None"
Log: TypeAlias = bool | Literal["x", "y", "xy"]

_plotter: Callable[..., Figure]


def install(plotter: Callable[..., Figure]) -> None:
    global _plotter
    _plotter = plotter


def plot(subject: object, path: PathLike | None, ax: Panels, log: Log = False, **options: object) -> Figure:
    """Draw a subject of any kind. `options` are the other arguments of its `plot` method."""
    return _plotter(subject, path, ax=ax, log=log, **options)
