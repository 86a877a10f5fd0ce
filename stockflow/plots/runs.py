"""Plots of one run against time."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from io import BytesIO
from typing import TYPE_CHECKING, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.files import PathLike
from stockflow.plots.style import COLOURS, label_time, new_figure
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.internal import history_of

if TYPE_CHECKING:
    from stockflow.simulation.results import Results

T = TypeVar("T")
Panel = tuple[str, list[Entry]]
_MOST_PANELS = 12
_MOST_LINES = 200


def plot_results(
    results: Results,
    path: PathLike | BytesIO | None,
    *,
    variables: Sequence[Key],
    now: float | None = None,
    marks: Sequence[float] = (),
) -> Figure:
    """What lies after `now` is drawn faintly, and each of `marks` gets a dotted line."""
    (panels, left_out), clock = panels_of(results, variables), history_of(results).clock
    columns = 1 if len(panels) < 4 else 2
    rows = math.ceil(len(panels) / columns)
    with new_figure((6.5 * columns + 1, 2.5 * rows + 1), path) as figure:
        for number, (title, entries) in enumerate(panels, 1):
            _draw(axes := figure.add_subplot(rows, columns, number), results, title, entries)
            if now is not None and results.time[0] < now < results.time[-1]:
                axes.axvspan(*clock.labels(np.array([now, results.time[-1]])), color="white", alpha=0.65, zorder=3)
            for mark in set(marks):
                axes.axvline(clock.labels(np.array([mark]))[0], color="grey", linestyle=":", zorder=4)
        moment = clock.moment(results.time[-1])
        ending = "" if results.stop_reason is None else f": {results.stop_reason} at {moment}"
        figure.suptitle(
            history_of(results).title + ending + (f" ({left_out} more not shown)" if left_out else ""),
            fontweight="bold",
        )
    return figure


def panels_of(results: Results, variables: Sequence[Key]) -> tuple[list[Panel], int]:
    if history_of(results).charts and not variables:
        return [(title, history_of(results).entries(names)) for title, names in history_of(results).charts], 0
    entries = history_of(results).entries(variables)
    if not variables:
        stocks = [entry for entry in entries if entry.is_stock]
        entries = (
            stocks or [entry for entry in entries if entry.offset >= history_of(results).catalog.row_start] or entries
        )
    groups: dict[str, list[list[Entry]]] = {}
    for entry in entries:
        alike = groups.setdefault(entry.units, [[]])
        if alike[-1] and sum(member.size for member in (*alike[-1], entry)) > len(COLOURS):
            alike.append([])
        alike[-1].append(entry)
    panels = [(group[0].name if len(group) == 1 else "", group) for alike in groups.values() for group in alike]
    shown = panels if variables else panels[:_MOST_PANELS]
    return shown or [("", [])], sum(len(group) for _, group in panels[len(shown) :])


def _draw(axes: Axes, results: Results, title: str, entries: list[Entry]) -> None:
    time = history_of(results).clock.labels(results.time)
    lines = [
        pair
        for entry in entries
        for pair in zip(entry.columns, results[entry.name].reshape(len(time), -1).T, strict=True)
    ]
    if len(lines) > _MOST_LINES:
        title = f"{title} ({_MOST_LINES} of {len(lines):,} elements)"
        lines = _spread(lines, _MOST_LINES)
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.9, len(lines))) if len(lines) > len(COLOURS) else COLOURS
    drawn = [
        (axes.plot(time, values, color=shade, marker="o" if len(time) == 1 else "")[0], textwrap.fill(name, 32))
        for (name, values), shade in zip(lines, shades, strict=False)
    ]
    if drawn:
        axes.legend(*zip(*_spread(drawn, len(COLOURS)), strict=True), loc="upper left", bbox_to_anchor=(1, 1))
    units = ", ".join(dict.fromkeys(entry.units for entry in entries if entry.units))
    axes.set(title=title, ylabel=units)
    label_time(axes, history_of(results).clock)
    axes.margins(x=0)


def _spread(items: list[T], most: int) -> list[T]:
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(most, len(items)))]
