"""Plots of one run against time."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from io import BytesIO
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.files import PathLike
from stockflow.plots.events import mark_events
from stockflow.plots.panels import MOST_PANELS, legend_beside, panel_grid, time_axis
from stockflow.plots.style import COLOURS, colours
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.internal import history_of
from stockflow.simulation.results import Results

T = TypeVar("T")
Panel = tuple[str, list[Entry]]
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
    history, (panels, left_out) = history_of(results), panels_of(results, variables)
    clock, time = history.clock, results.time
    ending = "" if results.stop_reason is None else f": {results.stop_reason} at {clock.moment(time[-1])}"
    title = history.title + ending + (f" ({left_out} more not shown)" if left_out else "")
    with panel_grid(len(panels), (6.5, 2.5), 1, path, title) as (figure, grid):
        for axes, panel in zip(grid, panels, strict=True):
            _draw(axes, results, *panel)
            if now is not None and time[0] < now < time[-1]:
                axes.axvspan(*clock.labels(np.array([now, time[-1]])), color="white", alpha=0.65, zorder=3)
            for mark in set(marks):
                axes.axvline(clock.labels(np.array([mark]))[0], color="grey", linestyle=":", zorder=4)
    return figure


def panels_of(results: Results, variables: Sequence[Key]) -> tuple[list[Panel], int]:
    """The model's charts, or else a panel for each unit, and how many variables are left out."""
    history = history_of(results)
    if history.charts and not variables:
        return [(title, history.entries(names)) for title, names in history.charts], 0
    entries = history.entries(variables)
    if not (variables or history.catalog.is_partial):
        stocks = [entry for entry in entries if entry.is_stock]
        entries = stocks or [entry for entry in entries if entry.offset >= history.catalog.row_start] or entries
    groups: dict[str, list[list[Entry]]] = {}
    for entry in entries:
        alike = groups.setdefault(entry.units, [[]])
        if alike[-1] and sum(member.size for member in (*alike[-1], entry)) > len(COLOURS):
            alike.append([])
        alike[-1].append(entry)
    panels = [(group[0].name if len(group) == 1 else "", group) for alike in groups.values() for group in alike]
    shown = panels if variables else panels[:MOST_PANELS]
    return shown or [("", [])], sum(len(group) for _, group in panels[len(shown) :])


def _draw(axes: Axes, results: Results, title: str, entries: list[Entry]) -> None:
    clock = history_of(results).clock
    time = clock.labels(results.time)
    lines = [
        pair
        for entry in entries
        for pair in zip(entry.columns, results[entry.name].reshape(len(time), -1).T, strict=True)
    ]
    if len(lines) > _MOST_LINES:
        title = f"{title} ({_MOST_LINES} of {len(lines):,} elements)"
        lines = _evenly_chosen(lines, _MOST_LINES)
    drawn = [
        (axes.plot(time, values, color=colour, marker="o" if len(time) == 1 else "")[0], textwrap.fill(name, 32))
        for (name, values), colour in zip(lines, colours(len(lines)), strict=True)
    ]
    legend_beside(axes, [*_evenly_chosen(drawn, len(COLOURS)), *mark_events(axes, history_of(results))])
    axes.set(title=title, ylabel=", ".join(dict.fromkeys(entry.units for entry in entries if entry.units)))
    time_axis(axes, clock)


def _evenly_chosen(items: list[T], most: int) -> list[T]:
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(most, len(items)))]
