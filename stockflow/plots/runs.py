"""Plots of one run."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from io import BytesIO
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.errors import StockflowError
from stockflow.files import PathLike
from stockflow.plots.events import mark_events
from stockflow.plots.panels import MOST_PANELS, legend_beside, panel_grid, time_axis
from stockflow.plots.style import COLOURS, colours
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.internal import history_of
from stockflow.simulation.results import Results
from stockflow.structure.charts import Chart

T = TypeVar("T")
_MOST_LINES, _MOST_BAR_NAMES = 200, 20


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
            (_draw_bars if panel.kind == "bar" else _draw_lines)(axes, results, panel)
            if panel.kind == "bar" or panel.x is not None:
                continue
            if now is not None and time[0] < now < time[-1]:
                axes.axvspan(*clock.labels(np.array([now, time[-1]])), color="white", alpha=0.65, zorder=3)
            for mark in set(marks):
                axes.axvline(clock.labels(np.array([mark]))[0], color="grey", linestyle=":", zorder=4)
    return figure


def panels_of(results: Results, variables: Sequence[Key]) -> tuple[list[Chart], int]:
    """The model's charts, or else a panel for each unit, and how many variables are left out."""
    history = history_of(results)
    if history.charts and not variables:
        charts = [Chart(*chart) for chart in history.charts]  # an earlier release pickled them as pairs
        return charts[:MOST_PANELS], len({name for chart in charts[MOST_PANELS:] for name in chart.names})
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
    charts = [Chart(title, tuple(entry.name for entry in group)) for title, group in shown]
    return charts or [Chart("", ())], sum(len(group) for _, group in panels[len(shown) :])


def _draw_lines(axes: Axes, results: Results, chart: Chart) -> None:
    history = history_of(results)
    along = history.clock.labels(results.time)
    if chart.x is not None:
        (_, along), *others = _columns(results, [chart.x])
        if others:
            raise StockflowError(f'chart "{chart.title}": x is the array "{chart.x}". Name one of its elements')
    sides = [(axes, chart.left, ""), *([(axes.twinx(), chart.right, " (right)")] if chart.right else [])]
    lines = [(side, name + note, values) for side, names, note in sides for name, values in _columns(results, names)]
    title = chart.title + (f" ({_MOST_LINES} of {len(lines):,} elements)" if len(lines) > _MOST_LINES else "")
    lines = _evenly_chosen(lines, _MOST_LINES)
    drawn = [
        (side.plot(along, values, color=colour, marker="o" if len(along) == 1 else "")[0], textwrap.fill(name, 32))
        for (side, name, values), colour in zip(lines, colours(len(lines)), strict=True)
    ]
    events = mark_events(axes, history) if chart.x is None else []
    room = {"borderaxespad": 5} if chart.right else {}  # for the second axis
    legend_beside(axes, [*_evenly_chosen(drawn, len(COLOURS)), *events], **room)
    axes.set_title(title)
    for side, names, _ in sides:
        side.set_ylabel(_units(results, names))
    if chart.right:
        sides[1][0].grid(False)
        sides[1][0].spines["right"].set_visible(True)
    if chart.x is None:
        time_axis(axes, history.clock)
    else:
        axes.set_xlabel(f"{chart.x} ({units})" if (units := _units(results, [chart.x])) else chart.x)


def _draw_bars(axes: Axes, results: Results, chart: Chart) -> None:
    bars = list(enumerate(_columns(results, chart.names)))
    axes.bar(range(len(bars)), [values[-1] for _, (_, values) in bars], color=COLOURS[0])
    named = _evenly_chosen(bars, _MOST_BAR_NAMES)
    prefix = f"{history_of(results).catalog.find(chart.names[0]).name}[" if len(chart.names) == 1 else None
    labels = [name[len(prefix) : -1] if prefix and name.startswith(prefix) else name for _, (name, _) in named]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 50 else {}
    axes.set_xticks([place for place, _ in named], labels, **slant)
    moment = history_of(results).clock.moment(results.time[-1])
    axes.set(title=chart.title, xlabel=f"at {moment}", ylabel=_units(results, chart.names))


def _columns(results: Results, names: Sequence[str]) -> list[tuple[str, State]]:
    entries, rows = map(history_of(results).catalog.find, names), len(results.time)
    return [pair for e in entries for pair in zip(e.columns, results[e.name].reshape(rows, -1).T, strict=True)]


def _units(results: Results, names: Sequence[str]) -> str:
    return ", ".join(dict.fromkeys(filter(None, (history_of(results).catalog.find(name).units for name in names))))


def _evenly_chosen(items: list[T], most: int) -> list[T]:
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(most, len(items)))]
