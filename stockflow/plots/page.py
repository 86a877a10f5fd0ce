"""Where a plot goes and on what scales: what `path=`, `ax=` and `log=` mean, for every plot."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.dates import DateLocator
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stockflow.errors import StockflowError, warn
from stockflow.plots.figures import Destination, new_figure, users_figure
from stockflow.plots.labels import keeping_labels
from stockflow.plots.legends import keep_clear
from stockflow.plots.panels import Legend
from stockflow.plots.style import COLOURS, colours
from stockflow.structure.plotting import Log, Panels

_WIDEST_COLOURS = 1e12  # a front that spreads has traces ahead of it, which would take up the whole scale
_SERIES = "stockflow series"  # marks the lines that have taken a colour


class Page:
    """A new figure, or else the user's own axes, which get no heading and keep their labels."""

    figure: Figure  # once it is open

    def __init__(self, path: Destination, ax: Panels = None, log: Log = False) -> None:
        self.path, self.log = path, log
        self.observations: list[tuple[str, Line2D]] = []
        self._legends: dict[Axes, Legend] = {}  # of the user's axes
        self.given: list[Axes] = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
        if ax is not None and not (self.given and all(isinstance(axes, Axes) for axes in self.given)):
            raise StockflowError(f"ax must be a matplotlib Axes or a list of them, not {ax!r:.80}")
        if not (isinstance(log, bool | np.bool_) or (isinstance(log, str) and log in ("x", "y", "xy"))):
            raise StockflowError(f'log must be True, False, "x", "y" or "xy", not {log!r:.80}')

    @property
    def is_one_panel(self) -> bool:
        """Whether everything must share one Axes."""
        return len(self.given) == 1

    @contextmanager
    def open(self, count: int, size: tuple[float, float], title: str | None) -> Iterator[Figure]:
        """The figure for `count` panels, whose size is in inches."""
        if self.given and len(self.given) < count:
            raise StockflowError(
                f"this plot has {count} panels, but ax gives {len(self.given)}. Give an Axes for each, or draw less"
            )
        theirs = self.given[0].figure.figure if self.given else None  # the axes may be in a subfigure
        opened = (
            new_figure(size, self.path, title) if theirs is None else users_figure(theirs, self.path, self._arrange)
        )
        with opened as self.figure, keeping_labels(self.given[:count]):
            yield self.figure
            self._warn_of_hidden_observations()

    def _arrange(self) -> None:
        for axes, legend in self._legends.items():
            keep_clear(axes, legend)

    def _warn_of_hidden_observations(self) -> None:
        for name, points in self.observations:
            assert points.axes is not None
            low, high = np.sort(points.axes.viewLim.get_points(), axis=0)
            places, slack = np.asarray(points.get_xydata()), 1e-9 * np.abs([low, high])
            if hidden := ((places < low - slack[0]) | (places > high + slack[1])).any(axis=1).sum():
                warn(f'{hidden} of {len(places)} observations of "{name}" lie beyond the axes, so they are not shown')

    @contextmanager
    def panels(
        self, count: int, size: tuple[float, float], margin: float, title: str | None
    ) -> Iterator[Iterator[Axes]]:
        """Panels in one column or two. `size` is each panel's in inches, and `margin` is for legends."""
        columns = 1 if count < 4 else 2
        rows = math.ceil(count / columns)
        with self.open(count, (size[0] * columns + margin, size[1] * rows + 1), title) as figure:
            # Each is made when it is reached, so that a second axis follows its own panel in `figure.axes`.
            yield (self.given[at] if self.given else figure.add_subplot(rows, columns, at + 1) for at in range(count))

    def taken(self, axes: Axes) -> int:
        """How many series this plot and earlier ones have drawn there."""
        return sum(getattr(line, _SERIES, False) for line in axes.lines)

    def colours(self, axes: Axes, count: int) -> list[Any]:
        """Colours for more series, after those that are taken."""
        taken = self.taken(axes)
        return colours(count) if count > len(COLOURS) else [COLOURS[(taken + n) % len(COLOURS)] for n in range(count)]

    def series(self, axes: Axes, x: Any, y: Any, colour: Any, **style: Any) -> Line2D:
        [line] = axes.plot(x, y, color=colour, **style)
        setattr(line, _SERIES, True)
        return line

    def is_log(self, axis: str, values: str = "y") -> bool:
        """`values` names the axes that show the model's values, which are those that `log=True` means."""
        return axis in (self.log if isinstance(self.log, str) else values * bool(self.log))

    def scale(self, axes: Axes, values: str = "y") -> None:
        """Call it once the data are drawn. A line that falls to zero leaves by the edge of the panel."""
        for name, span in (("x", axes.dataLim.intervalx), ("y", axes.dataLim.intervaly)):
            if not self.is_log(name, values):
                continue
            if name == "x" and isinstance(axes.xaxis.get_major_locator(), DateLocator):
                raise StockflowError("an axis of dates cannot be logarithmic")
            subject = axes.get_title("left") or axes.get_title() or getattr(axes, f"get_{name}label")() or "the plot"
            if span[1] <= 0:
                raise StockflowError(f'"{subject}" has no positive values, so its {name} axis cannot be logarithmic')
            if span[0] < -1e-9 * span[1]:
                warn(f'"{subject}" has negative values, which its logarithmic {name} axis leaves out')
            axes.set(**{f"{name}scale": "log"})

    def colour_scale(self, name: str, values: Any) -> Normalize:
        """For a map, whose values are its colours."""
        finite = values[np.isfinite(values)]
        if isinstance(self.log, str) or not self.log:
            return Normalize(finite.min(), finite.max()) if len(finite) else Normalize()
        if not (finite > 0).any():
            raise StockflowError(f'"{name}" has no positive values, so its colours cannot be logarithmic')
        return LogNorm(max(finite[finite > 0].min(), finite.max() / _WIDEST_COLOURS), finite.max())

    def legend(self, axes: Axes, legend: Legend, *, place: str = "beside", **options: Any) -> None:
        """On a new figure it lies "beside" the panel, or to the "right" of all panels, or "below" them.

        One that would hide the data lies "outside" even the user's own axes.
        """
        if not legend:
            return
        if self.given and place != "outside":
            self._add_to_legend(axes, legend)
        elif place in ("beside", "outside"):
            axes.legend(*zip(*legend, strict=True), loc="upper left", bbox_to_anchor=(1, 1), **options)
        elif place == "right":
            self.figure.legend(*zip(*legend, strict=True), loc="outside right center", **options)
        else:
            for columns in range(min(len(legend), 5), 0, -1):
                drawn = self.figure.legend(*zip(*legend, strict=True), loc="outside lower center", ncols=columns)
                if columns == 1 or drawn.get_window_extent().width <= self.figure.bbox.width:
                    break
                drawn.remove()

    def _add_to_legend(self, axes: Axes, legend: Legend) -> None:
        """Artists keep their labels, so that the user's own call of `legend` finds them."""
        old = axes.get_legend()
        shown = [] if old is None else list(zip(old.legend_handles, map(_words, old.get_texts()), strict=True))
        labels = {label for _, label in shown}
        shown += [pair for pair in zip(*axes.get_legend_handles_labels(), strict=True) if pair[1] not in labels]
        shown = [(artist, label) for artist, label in shown if all(artist is not new for new, _ in legend)]
        for artist, label in legend:
            artist.set_label(label)
        shown += [(artist, label) for artist, label in legend if label not in labels or hasattr(artist, _SERIES)]
        axes.legend(*zip(*shown, strict=True), fontsize="small")
        self._legends[axes] = shown


def _words(text: Any) -> str:
    return str(text.get_text())
