"""Drawing a set of figures into a folder."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from stockflow.files import PathLike, make_folder
from stockflow.simulation.ensembles.running import Progress, reporter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INCHES = (7.5, 4.5)


def save_figures(
    figures: Mapping[str, Callable[[Figure], None]], folder: PathLike, progress: Progress | None = None
) -> list[Path]:
    """Each goes to a PNG file with its key as the stem."""
    from stockflow.plots.figures import new_figure

    report, paths = reporter(progress), []
    make_folder(folder, parents=True)
    for stem, draw in figures.items():
        paths.append(Path(folder, f"{stem}.png"))
        with new_figure(_INCHES, paths[-1]) as figure:
            draw(figure)
        report(len(paths) / len(figures))
    return paths
