"""Plots of an ensemble: lines and fans through time, and final values against the parameters."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from stockflow.errors import StockflowError, warn
from stockflow.plots.observations import NO_POINTS, Observed, draw_points, read_observed, require_some_shown
from stockflow.plots.page import Page
from stockflow.plots.panels import MOST_PANELS, Legend, cell_edges, entitle, moment, time_axis, with_units
from stockflow.plots.style import COLOURS, colours
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.simulation.internal import data_of

_MOST_LINES = 12
_MOST_POINTS = 5_000
_Draw = Callable[[Page, Axes, Ensemble, Entry], Legend]


def plot_ensemble(runs: Ensemble, page: Page, *, variables: Sequence[Key], observed: Any) -> Figure:
    data, is_timed = data_of(runs), len(runs.time) > 1
    end = runs.time[0] if len(runs.time) == 1 else float(np.nanmax(runs.stop_time))
    seen = read_observed(observed, data.title, data.catalog, data.clock, data.unit_definitions, end)
    kept = {column for entry in data.entries for column in entry.columns}
    entries = [data.catalog.find(key) for key in variables or filter(kept.__contains__, seen)] or _default_entries(runs)
    columns = [data.catalog.find(column) for entry in entries for column in entry.columns]
    shown = columns[: max(MOST_PANELS, len(page.given))]
    require_some_shown(seen, (entry.name for entry in shown))
    panels = [shown] if page.is_one_panel and is_timed and not data.scenarios else [[entry] for entry in shown]
    has_stops = is_timed and bool((data.kept.halt[~runs.failed] > 0).any())
    has_share = has_stops and (len(page.given) > len(panels) if page.given else len(runs) > _MOST_LINES)
    draw = None if is_timed else _against_parameters(runs)
    notes = {
        "stopped earlier" if len(runs.time) else "stopped early": 0 if is_timed else _stopped(runs).sum(),
        "failed, left out": runs.failed.sum(),
        "more outputs not shown": len(columns) - len(shown),
    }
    title = data.heading + "".join(f"; {count:,} {what}" for what, count in notes.items() if count)
    with page.panels(len(panels) + has_share, (5.5, 3.8 if draw is _as_map else 2.4), 2, title) as grid:
        legends: dict[Axes, Legend] = {}
        for panel, axes in zip(panels, grid, strict=False):
            if draw is None:
                legends[axes] = _through_time(page, axes, runs, panel, seen)
            else:
                legends[axes] = _at_one_time(page, axes, runs, panel[0], draw, seen, end)
        if has_share:
            _share_running(last := next(grid), runs)
            spans = np.array([axes.dataLim.intervalx for axes in (*legends, last)])  # with the observations
            for axes in (*legends, last):
                axes.set_xlim(spans[:, 0].min(), spans[:, 1].max())
        shared = {axes: max(legends.values(), key=len)}  # one serves all the panels of a new figure
        for axes, legend in (legends if page.given else shared).items():
            page.legend(axes, [(artist, textwrap.fill(label, 28)) for artist, label in legend], place="right")
    return page.figure


def _default_entries(runs: Ensemble) -> list[Entry]:
    """The outputs, if they were chosen, or else the stocks."""
    data = data_of(runs)
    stocks = [entry for entry in data.entries if entry.is_stock]
    return stocks if stocks and len(data.entries) == len(data.catalog.entries) else data.entries


def _scenarios_told_apart(runs: Ensemble) -> list[str]:
    """None, unless there are several and each can have a colour of its own."""
    scenarios = data_of(runs).scenarios
    return scenarios if 1 < len(scenarios) <= len(COLOURS) else []


def _through_time(page: Page, axes: Axes, runs: Ensemble, entries: list[Entry], seen: Observed) -> Legend:
    """Colours tell the variables apart if there are several, and else the members or the scenarios."""
    data, is_alone = data_of(runs), len(entries) == 1
    time, names = data.clock.labels(runs.time), _scenarios_told_apart(runs)
    has_lines = len(runs) <= _MOST_LINES
    labels = [entry.name for entry in entries] if not is_alone else _labels(runs) if has_lines else names or [""]
    palette = page.colours(axes, len(labels))
    groups = [group for entry in entries for group in np.split(_traces(runs, entry), len(labels) // len(entries))]
    lines = [
        (_lines if has_lines else _fan)(page, axes, time, group, colour)
        for group, colour in zip(groups, palette, strict=True)
    ]
    legend: list[tuple[Any, str]] = [(line, label) for line, label in zip(lines, labels, strict=True) if label]
    if not has_lines:
        ink, among = "#555555" if legend else palette[0], " of those still running" * bool((data.kept.halt > 0).any())
        legend += [
            (Line2D([], [], color=ink), f"median{among}"),
            (Patch(color=ink, alpha=0.36, linewidth=0), "25% to 75%"),
            (Patch(color=ink, alpha=0.15, linewidth=0), "5% to 95%"),
        ]
    points: Legend = []
    for entry, colour in zip(entries, ["black"] if is_alone else palette, strict=True):
        if entry.name in seen:
            times, values = seen[entry.name]
            points = draw_points(page, axes, entry.name, (data.clock.labels(times), values), colour)
    entitle(axes, entries[0].name * is_alone)
    axes.set_ylabel(", ".join(dict.fromkeys(entry.units for entry in entries if entry.units)))
    time_axis(axes, data.clock)
    page.scale(axes)
    return [*legend, *points]


def _traces(runs: Ensemble, entry: Entry) -> State:
    values = runs[entry.name]
    values[runs.failed] = np.nan
    return values


def _lines(page: Page, axes: Axes, time: Any, members: State, colour: Any) -> Line2D:
    axes.plot(time, members[1:].T, color=colour)
    return page.series(axes, time, members[0], colour)


def _fan(page: Page, axes: Axes, time: Any, members: State, colour: Any) -> Line2D:
    with warnings.catch_warnings(action="ignore"):  # times that no member reaches
        low, lower, median, upper, high = np.nanquantile(members, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    axes.fill_between(time, low, high, color=colour, alpha=0.15, linewidth=0)
    axes.fill_between(time, lower, upper, color=colour, alpha=0.25, linewidth=0)
    return page.series(axes, time, median, colour)


def _share_running(axes: Axes, runs: Ensemble) -> None:
    """Of the members that did not fail. It falls at the very time of each stop, whichever times were kept."""
    data, count = data_of(runs), len(_scenarios_told_apart(runs)) or 1
    first, last = runs.time[0], runs.time[-1]
    ends = np.where(data.kept.halt > 0, runs.stop_time, np.inf)
    for own, failed, colour in zip(np.split(ends, count), np.split(runs.failed, count), COLOURS, strict=False):
        if len(stops := np.sort(own[~failed])):
            times = np.unique([first, *stops[(stops > first) & (stops < last)], last])
            share = 1 - np.searchsorted(stops, times, "right") / len(stops)
            axes.plot(data.clock.labels(times), share, color=colour, drawstyle="steps-post")
    entitle(axes, "still running")
    axes.set(ylabel="share of members", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    time_axis(axes, data.clock)


def _at_one_time(
    page: Page, axes: Axes, runs: Ensemble, entry: Entry, draw: _Draw, seen: Observed, end: float
) -> Legend:
    """An observation of that time is a line across the panel, or a contour on a map."""
    legend = list(draw(page, axes, runs, entry))
    times, values = seen.get(entry.name, NO_POINTS)
    if not len(values := values[np.isclose(times, end, rtol=1e-12)]) and len(times):
        when = moment(data_of(runs).clock, end)
        raise StockflowError(f'this plot shows "{entry.name}" at {when}, and no observation is of that time')
    if draw is _as_map and len(values):
        axes.contour(*_grid(runs, _snapshot(axes, runs, entry)), np.unique(values), colors="black", linestyles="--")
    for value in () if draw is _as_map else values:
        (axes.axhline if draw is _as_response else axes.axvline)(value, color="black", linestyle="--", linewidth=1)
    page.scale(axes, "" if draw is _as_map else "y" if draw is _as_response else "x")
    return legend + [(Line2D([], [], color="black", linestyle="--"), "observed")] * bool(len(values))


def _stopped(runs: Ensemble) -> NDArray[np.bool_]:
    """The members that a stop condition ended: before the one time that was kept, if there is one."""
    stopped = (data_of(runs).kept.halt > 0) & ~runs.failed
    if len(runs.time):
        first = data_of(runs).entries[0].columns[0]
        stopped &= np.isnan(runs[first][:, 0])
    return np.asarray(stopped)


def _absent(runs: Ensemble) -> list[tuple[NDArray[np.bool_], str, str]]:
    """The members that have no value to show, by cause: which they are, the cause, and a colour for it."""
    causes = [(_stopped(runs) & bool(len(runs.time)), "stopped earlier", "#8c8c8c"), (runs.failed, "failed", "black")]
    return [cause for cause in causes if cause[0].any()]


def _counted(members: NDArray[np.bool_], cause: str) -> str:
    return f"{members.sum():,} of {len(members):,} {cause}"


def _against_parameters(runs: Ensemble) -> _Draw:
    numeric = [values for values in runs.parameters.values() if values.dtype != object and values.ndim == 1]
    if len(numeric) == len(runs.parameters) == len(runs.shape) == 2 and not data_of(runs).scenarios:
        x, y = (values.reshape(runs.shape) for values in numeric)
        if (x == x[:, :1]).all() and (y == y[:1]).all() and min(runs.shape) > 1:
            return _as_map
    if len(numeric) == len(runs.parameters) == 1:
        return _as_response
    return _as_bars if len(runs) <= _MOST_LINES else _as_histogram


def _grid(runs: Ensemble, outcomes: State) -> tuple[State, State, State]:
    x, y = (values.reshape(runs.shape) for values in runs.parameters.values())
    across, up = np.argsort(x[:, 0]), np.argsort(y[0])
    return x[across, 0], y[0, up], outcomes.reshape(runs.shape)[across][:, up].T


def _as_map(page: Page, axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    (x_name, y_name), (x, y, values) = runs.parameters, _grid(runs, _snapshot(axes, runs, entry))
    edges = cell_edges(x, page.is_log("x", "")), cell_edges(y, page.is_log("y", ""))
    mesh = axes.pcolormesh(*edges, values, norm=page.colour_scale(entry.name, values), rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=entry.units)
    axes.set(xlabel=_with_units(runs, x_name), ylabel=_with_units(runs, y_name))
    axes.grid(False)
    legend = []
    for members, cause, colour in _absent(runs):
        cells = _grid(runs, np.where(members, 1, np.nan))[2]
        axes.pcolormesh(*edges, cells, cmap=ListedColormap([colour]), rasterized=True)
        legend.append((Patch(color=colour), _counted(members, cause)))
    return legend


def _as_response(page: Page, axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    ((name, x),) = runs.parameters.items()
    names, y = data_of(runs).scenarios or [""], _snapshot(axes, runs, entry)
    legend = []
    for own, label, colour in zip(
        np.split(np.arange(len(x)), len(names)), names, page.colours(axes, len(names)), strict=True
    ):
        own = own[:: -(-len(own) // _MOST_POINTS)]
        style = "-" if runs.seed is None and (np.diff(x[own]) > 0).all() else ""
        line = page.series(
            axes, x[own], y[own], colour, linestyle=style, marker="." if len(own) < 50 or not style else ""
        )
        legend.append((line, label))
    axes.set(xlabel=_with_units(runs, name), ylabel=entry.units)
    legend = legend[:_MOST_LINES] if data_of(runs).scenarios else []
    for members, cause, colour in _absent(runs):  # along the foot of the panel, which then covers their values too
        places = np.unique(x[members])
        [marks] = axes.plot(
            places, np.full(len(places), 0.02), "x", color=colour, markersize=4, transform=axes.get_xaxis_transform()
        )
        axes.margins(y=0.1)
        legend.append((marks, _counted(members, cause)))
    return legend


def _as_bars(page: Page, axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    axes.barh(np.arange(len(runs)), _snapshot(axes, runs, entry), tick_label=_labels(runs), color=colours(len(runs)))
    for members, cause, colour in _absent(runs):
        for row in np.flatnonzero(members).tolist():
            axes.text(0.01, row, cause, color=colour, va="center", transform=axes.get_yaxis_transform())
    axes.set(xlabel=entry.units, ylim=(len(runs) - 0.4, -0.6))
    return []


def _as_histogram(page: Page, axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    values = _snapshot(axes, runs, entry)
    names = _scenarios_told_apart(runs) or [""]
    finite, count = values[np.isfinite(values)], min(60, 5 + math.isqrt(len(values)))
    bins = np.histogram_bin_edges(finite, count)
    if page.is_log("x", "x") and (finite > 0).any():
        bins = np.exp(np.histogram_bin_edges(np.log(finite[finite > 0]), count))
        bins[[0, -1]] *= 1 - 1e-12, 1 + 1e-12  # or rounding could lose the least and the greatest
        if hidden := (finite <= 0).sum():
            warn(f'"{entry.name}" is not positive in {hidden:,} members, which the log axis leaves out')
    for group, colour in zip(np.split(values, len(names)), COLOURS, strict=False):
        axes.stairs(np.histogram(group, bins)[0], bins, color=colour, fill=True, alpha=0.6)
    axes.set(xlabel=entry.units, ylabel="members")
    legend = [(Patch(color=colour, alpha=0.6), name) for colour, name in zip(COLOURS, names, strict=False) if name]
    return legend + [(Patch(color="none"), _counted(members, cause)) for members, cause, _ in _absent(runs)]


def _snapshot(axes: Axes, runs: Ensemble, entry: Entry) -> State:
    """The values at the one time that was kept, or else the final ones. Also sets the panel's title."""
    if len(runs.time):
        entitle(axes, f"{entry.name} at {moment(data_of(runs).clock, runs.time[0])}")
    else:
        entitle(axes, f"final {entry.name}")
    return np.where(runs.failed, np.nan, runs[entry.name][:, 0] if len(runs.time) else runs.final(entry.name))


def _labels(runs: Ensemble) -> list[str]:
    description = data_of(runs).description()
    columns = [(name, own) for name, own in description.items() if len(set(own)) > 1 or len(own) == 1][:3]

    def words(name: str, value: Any) -> str:
        return str(value) if name == "scenario" else f"{name} {value if isinstance(value, str) else f'{value:.4g}'}"

    return [", ".join(words(name, own[i]) for name, own in columns) or f"member {i}" for i in range(len(runs))]


def _with_units(runs: Ensemble, name: str) -> str:
    return with_units(name, data_of(runs).catalog.find(name).units)
