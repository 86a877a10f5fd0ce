"""Plots of one run."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.errors import StockflowError, warn
from stockflow.names import canonical
from stockflow.plots.arrays import KINDS, View, back_to_back, block_of, draw_view, observed_columns, views_of
from stockflow.plots.events import mark_events
from stockflow.plots.observations import Observed, draw_points, read_observed, require_some_shown, variables_in
from stockflow.plots.page import Page
from stockflow.plots.panels import MOST_PANELS, Legend, entitle, evenly_chosen, moment, time_axis
from stockflow.plots.phases import draw_phase
from stockflow.plots.style import COLOURS
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.internal import history_of
from stockflow.simulation.results import Results
from stockflow.structure.charts import Chart
from stockflow.structure.core import Dimension

_MOST_LINES, _MOST_BAR_NAMES = 200, 20
_MOST_ELEMENTS = 40  # an array with more is drawn whole, unless lines are asked for


def plot_results(
    results: Results,
    page: Page,
    *,
    variables: Sequence[Key],
    observed: Any = None,
    x: Key | Dimension | None = None,
    kind: str | None = None,
    at: Any = None,
    nullclines: bool | None = None,
    now: float | None = None,
    marks: Sequence[float] = (),
) -> Figure:
    """What lies after `now` is drawn faintly, and each of `marks` gets a dotted line."""
    history, seen, rows = history_of(results), observed_in(results, observed), _rows_at(results, at)
    if kind not in (None, "lines", *KINDS):
        raise StockflowError(f'kind must be "lines", "profile", "pyramid" or "heatmap", not {kind!r:.80}')
    if not isinstance(x, Key | Dimension | None):
        raise StockflowError(f"x must be one variable or dimension, or its name, not {x!r:.80}")
    along = _dimension_named(results, x)
    if isinstance(x, Key) and along is None and (x in history.catalog or str(x).lower() != "time"):
        if kind in KINDS or len(rows or ()) > 1:
            raise StockflowError("with a variable as x, this is a phase plot, which takes no kind and at most one time")
        time = results.time[rows[0] if rows else -1]
        return _plot_phases(results, page, variables, history.catalog.find(x), seen, nullclines, time)
    if nullclines:
        raise StockflowError(
            'nullclines belong to a phase plot. Name the other stock, as in plot("predator", x="prey")'
        )
    panels: Sequence[Chart | View]
    if kind in KINDS or rows or along:
        if kind == "lines":
            raise StockflowError('kind="lines" draws against time, so it takes no at= and no dimension as x')
        panels, left_out = _array_panels(results, variables, kind, along, rows), 0
    else:
        panels, left_out = _time_panels(results, page, variables or variables_in(seen, history.catalog), kind, seen)
    if len(panels) > (most := max(MOST_PANELS, len(page.given), len(variables))) and isinstance(panels[-1], View):
        panels, left_out = panels[:most], left_out + len(panels) - most
    require_some_shown(seen, (name for panel in panels for name in _observable(results, panel, seen)))
    is_square = all(isinstance(panel, View) and panel.rows and panel.kind != "profile" for panel in panels)
    with page.panels(len(panels), (4, 3) if is_square else (6.5, 2.5), 1, _title(results, left_out)) as grid:
        for axes, panel in zip(grid, panels, strict=True):
            if isinstance(panel, View):
                draw_view(page, axes, results, panel, seen)
            elif panel.kind == "bar":
                _draw_bars(page, axes, results, panel)
            else:
                _draw_lines(page, axes, results, panel, seen)
                if panel.x is None:
                    _mark_progress(axes, results, now, marks)
    return page.figure


def _title(results: Results, left_out: int) -> str:
    history, reason = history_of(results), results.stop_reason
    ending = "" if reason is None else f": {reason} at {moment(history.clock, results.time[-1])}"
    return history.title + ending + (f" ({left_out} more not shown)" if left_out else "")


def _mark_progress(axes: Axes, results: Results, now: float | None, marks: Sequence[float]) -> None:
    clock, time = history_of(results).clock, results.time
    if now is not None and time[0] < now < time[-1]:
        axes.axvspan(*clock.labels(np.array([now, time[-1]])), color="white", alpha=0.65, zorder=3)
    for mark in set(marks):
        axes.axvline(clock.labels(np.array([mark]))[0], color="grey", linestyle=":", zorder=4)


def _rows_at(results: Results, at: Any) -> list[int] | None:
    """The saved row that is nearest to each time."""
    if at is None:
        return None
    history, time, rows = history_of(results), results.time, []
    for given in at if np.iterable(at) and not isinstance(at, str) else [at]:
        wanted, slack = history.clock.time_of(given, "at"), 1e-9 * np.ptp(time)
        if not time[0] - slack <= wanted <= time[-1] + slack:
            span = " to ".join(map(history.clock.spelled, time[[0, -1]]))
            raise StockflowError(f"{history.title}: at={given} is outside the run, which covers {span}")
        rows.append(int(np.abs(time - wanted).argmin()))
    return rows


def _dimension_named(results: Results, x: Key | Dimension | None) -> str | None:
    catalog = history_of(results).catalog
    if isinstance(x, Dimension):
        return x.name
    names = {canonical(dim.name) for entry in catalog.entries.values() for dim in entry.dims}
    return x if isinstance(x, str) and x not in catalog and canonical(x) in names else None


def _plot_phases(
    results: Results,
    page: Page,
    variables: Sequence[Key],
    x: Entry,
    seen: Observed,
    nullclines: bool | None,
    time: float,
) -> Figure:
    history = history_of(results)
    others = [entry for entry in history.entries() if entry.name != x.name]
    ys = history.entries(variables) if variables else [entry for entry in others if entry.is_stock] or others
    if not ys:
        raise StockflowError(f'there is nothing to draw against "{x.name}"')
    shown = ys if variables else ys[:MOST_PANELS]
    require_some_shown(seen, (name for entry in (x, *shown) for name in entry.columns))
    panels = [shown] if page.is_one_panel else [[entry] for entry in shown]
    with page.panels(len(panels), (5, 3.8), 1.6, _title(results, len(ys) - len(shown))) as grid:
        for axes, panel in zip(grid, panels, strict=True):
            draw_phase(page, axes, results, x, panel, seen, nullclines, time)
    return page.figure


def _array_panels(
    results: Results, variables: Sequence[Key], kind: str | None, along: str | None, rows: list[int] | None
) -> list[View]:
    arrays = [entry for entry in history_of(results).entries() if entry.dims]
    arrays = [entry for entry in arrays if along is None or canonical(along) in (canonical(d.name) for d in entry.dims)]
    keys = variables or [entry.name for entry in [entry for entry in arrays if entry.is_stock] or arrays]
    if not (blocks := [block_of(results, key) for key in keys]):
        raise StockflowError(f"{history_of(results).title} has no arrays, so it has no profile, pyramid or heat map")
    if kind == "pyramid" and len(blocks) == 2 and len(blocks[0].dims) == 1 and blocks[0][1:3] == blocks[1][1:3]:
        blocks = [back_to_back(*blocks)]
    return [view for block in blocks for view in views_of(block, kind, along, rows)]


def _time_panels(
    results: Results, page: Page, variables: Sequence[Key], kind: str | None, seen: Observed
) -> tuple[list[Chart | View], int]:
    """Lines against time, except for large arrays that have a panel to themselves."""
    history = history_of(results)
    most = math.inf if kind == "lines" or seen else _MOST_ELEMENTS if variables or not history.charts else _MOST_LINES
    parts = {key: block_of(results, key) for key in variables if key not in history.catalog}
    large = [block for block in parts.values() if block.columns.size > most]
    keys: list[Key] = []
    for key in variables:
        keys += [key] if key not in parts else list(parts[key].columns.flat) * (parts[key].columns.size <= most)
    charts, left_out = panels_of(results, keys) if keys or not variables else ([], 0)
    panels: list[Chart | View] = []
    for chart in _fitted_to(page, charts):
        is_plain = len(chart.names) == 1 and chart.kind == "line" and chart.x is None
        is_large = is_plain and history.catalog.find(chart.names[0]).size > most
        panels += views_of(block_of(results, chart.names[0]), None, None, None) if is_large else [chart]
    return [*panels, *(view for block in large for view in views_of(block, None, None, None))], left_out


def _observable(results: Results, panel: Chart | View, seen: Observed) -> list[str]:
    if isinstance(panel, View):
        return observed_columns(results, panel, seen)
    is_timed = panel.kind == "line" and panel.x is None
    return [name for key in panel.names * is_timed for name in history_of(results).catalog.find(key).columns]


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
    is_merged = page.is_one_panel and len(charts) > 1 and bool(names)
    if not (is_merged or len(charts) < len(page.given) == len(names)):
        return charts
    if others := [f'"{chart.title}"' for chart in charts if chart.kind != "line" or chart.x]:
        warn(f"the axes given have no room for {', '.join(others)}. Give {len(charts)} axes, one for each chart")
    return [Chart("", names)] if is_merged else [Chart(name, (name,)) for name in names]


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
    when = moment(history_of(results).clock, results.time[-1])
    entitle(axes, chart.title)
    axes.set(xlabel=f"at {when}", ylabel=units_of(results, chart.names))
    page.scale(axes)


def _columns(results: Results, names: Sequence[str]) -> list[tuple[str, State]]:
    entries, rows = map(history_of(results).catalog.find, names), len(results.time)
    return [pair for e in entries for pair in zip(e.columns, results[e.name].reshape(rows, -1).T, strict=True)]


def units_of(results: Results, names: Sequence[str]) -> str:
    return ", ".join(dict.fromkeys(filter(None, (history_of(results).catalog.find(name).units for name in names))))
