"""The parts that plots are assembled from: a grid of panels, a time axis and legends."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from stockflow.data.clock import Clock
from stockflow.files import PathLike
from stockflow.plots.figures import new_figure

MOST_PANELS = 12
Legend = Sequence[tuple[Any, str]]  # each artist with its label


@contextmanager
def panel_grid(
    count: int, size: tuple[float, float], margin: float, path: PathLike | BytesIO | None, title: str
) -> Iterator[tuple[Figure, Iterator[Axes]]]:
    """A figure with panels in one column or two. `size` is each panel's in inches, and `margin` is for legends."""
    columns = 1 if count < 4 else 2
    rows = math.ceil(count / columns)
    with new_figure((size[0] * columns + margin, size[1] * rows + 1), path, title) as figure:
        yield figure, (figure.add_subplot(rows, columns, number + 1) for number in range(count))


def time_axis(axes: Axes, clock: Clock, *, tight: bool = True) -> None:
    """Label an x axis whose values come from `clock.labels`. A `tight` one ends where its data does."""
    if tight:
        axes.margins(x=0)
    if clock.calendar is None:
        axes.set_xlabel(f"time ({clock.unit})" if clock.unit else "time")
        return
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=4, maxticks=9))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("date")


def legend_beside(owner: Axes | Figure, legend: Legend, **options: Any) -> None:
    """To the right of one panel, or of the whole figure."""
    if legend:
        is_panel = isinstance(owner, Axes)
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if is_panel else {"loc": "outside right center"}
        owner.legend(*zip(*legend, strict=True), **place, **options)


def legend_below(figure: Figure, axes: Axes) -> None:
    """One row under the figure, for what is labelled in `axes`."""
    artists, labels = axes.get_legend_handles_labels()
    figure.legend(artists, labels, loc="outside lower center", ncols=len(labels))
