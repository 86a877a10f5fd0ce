"""Plots of one run."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.errors import StockflowError
from stockflow.plots.events import mark_events
from stockflow.plots.observations import Observed, draw_points, read_observed, require_some_shown, variables_in
from stockflow.plots.page import Page
from stockflow.plots.panels import MOST_PANELS, Legend, entitle, evenly_chosen, time_axis
from stockflow.plots.style import COLOURS
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.internal import history_of
from stockflow.simulation.results import Results
from stockflow.structure.charts import Chart

_MOST_LINES, _MOST_BAR_NAMES = 200, 20


def plot_results(
    results: Results,
    page: Page,
    *,
    variables: Sequence[Key],
    observed: Any = None,
    now: float | None = None,
    marks: Sequence[float] = (),
) -> Figure:
    """What lies after `now` is drawn faintly, and each of `marks` gets a dotted line."""
    history, seen = history_of(results), observed_in(results, observed)
    panels, left_out = panels_of(results, variables or variables_in(seen, history.catalog))
    panels = _fitted_to(page, panels)
    require_some_shown(seen, (name for panel in panels for name, _ in _columns(results, panel.names)))
    clock, time = history.clock, results.time
    ending = "" if results.stop_reason is None else f": {results.stop_reason} at {clock.moment(time[-1])}"
    title = history.title + ending + (f" ({left_out} more not shown)" if left_out else "")
    with page.panels(len(panels), (6.5, 2.5), 1, title) as grid:
        for axes, panel in zip(grid, panels, strict=True):
            if panel.kind == "bar":
                _draw_bars(page, axes, results, panel)
            else:
                _draw_lines(page, axes, results, panel, seen)
            if panel.kind == "bar" or panel.x is not None:
                continue
            if now is not None and time[0] < now < time[-1]:
                axes.axvspan(*clock.labels(np.array([now, time[-1]])), color="white", alpha=0.65, zorder=3)
            for mark in set(marks):
                axes.axvline(clock.labels(np.array([mark]))[0], color="grey", linestyle=":", zorder=4)
    return page.figure


def observed_in(results: Results, given: Any) -> Observed:
    history = history_of(results)
    return read_observed(
        given, history.title, history.catalog, history.clock, history.unit_definitions, results.time[-1]
    )


def _fitted_to(page: Page, charts: list[Chart]) -> list[Chart]:
    """One Axes takes all the lines against time, and as many as there are variables take one each."""
    names = tuple(
        dict.fromkeys(name for chart in charts if chart.kind == "line" and not chart.x for name in chart.names)
    )
    if page.is_one_panel and len(charts) > 1 and names:
        return [Chart("", names)]
    if len(charts) < len(page.given) == len(names):
        return [Chart(name, (name,)) for name in names]
    return charts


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


def _draw_lines(page: Page, axes: Axes, results: Results, chart: Chart, seen: Observed) -> None:
    history = history_of(results)
    along = history.clock.labels(results.time)
    if chart.x is not None:
        (_, along), *others = _columns(results, [chart.x])
        if others:
            raise StockflowError(f'chart "{chart.title}": x is the array "{chart.x}". Name one of its elements')
    sides = [(axes, chart.left, ""), *([(axes.twinx(), chart.right, " (right)")] if chart.right else [])]
    lines = [(side, name, note, values) for side, names, note in sides for name, values in _columns(results, names)]
    entitle(axes, chart.title + (f" ({_MOST_LINES} of {len(lines):,} elements)" if len(lines) > _MOST_LINES else ""))
    lines, drawn = evenly_chosen(lines, _MOST_LINES), []
    points: Legend = []
    for (side, name, note, values), colour in zip(lines, page.colours(axes, len(lines)), strict=True):
        line = page.series(side, along, values, colour, marker="o" if len(along) == 1 else "")
        drawn.append((line, textwrap.fill(name + note, 32)))
        if name in seen and chart.x is None:
            points = draw_points(page, side, name, (history.clock.labels(seen[name][0]), seen[name][1]), colour)
    for side, names, _ in sides:
        side.set_ylabel(units_of(results, names))
    if chart.right:
        sides[1][0].grid(False)
        sides[1][0].spines["right"].set_visible(True)
    if chart.x is None:
        time_axis(axes, history.clock)
    else:
        axes.set_xlabel(f"{chart.x} ({units})" if (units := units_of(results, [chart.x])) else chart.x)
    for side, _, _ in sides:
        page.scale(side)
    events = mark_events(axes, history) if chart.x is None else []
    room: dict[str, Any] = {"borderaxespad": 5} if chart.right else {}  # for the second axis
    page.legend(axes, [*evenly_chosen(drawn, len(COLOURS)), *points, *events], **room)


def _draw_bars(page: Page, axes: Axes, results: Results, chart: Chart) -> None:
    bars = list(enumerate(_columns(results, chart.names)))
    axes.bar(range(len(bars)), [values[-1] for _, (_, values) in bars], color=COLOURS[0])
    named = evenly_chosen(bars, _MOST_BAR_NAMES)
    prefix = f"{history_of(results).catalog.find(chart.names[0]).name}[" if len(chart.names) == 1 else None
    labels = [name[len(prefix) : -1] if prefix and name.startswith(prefix) else name for _, (name, _) in named]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 50 else {}
    axes.set_xticks([place for place, _ in named], labels, **slant)
    moment = history_of(results).clock.moment(results.time[-1])
    entitle(axes, chart.title)
    axes.set(xlabel=f"at {moment}", ylabel=units_of(results, chart.names))
    page.scale(axes)


def _columns(results: Results, names: Sequence[str]) -> list[tuple[str, State]]:
    entries, rows = map(history_of(results).catalog.find, names), len(results.time)
    return [pair for e in entries for pair in zip(e.columns, results[e.name].reshape(rows, -1).T, strict=True)]


def units_of(results: Results, names: Sequence[str]) -> str:
    return ", ".join(dict.fromkeys(filter(None, (history_of(results).catalog.find(name).units for name in names))))
