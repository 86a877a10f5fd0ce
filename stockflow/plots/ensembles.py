"""Plots of an ensemble: lines and fans through time, and final values against the parameters."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stockflow.files import PathLike
from stockflow.plots.panels import MOST_PANELS, Legend, legend_beside, panel_grid, time_axis
from stockflow.plots.style import COLOURS, colours
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.simulation.internal import data_of

_MOST_LINES = 12
_MOST_POINTS = 5_000


def plot_ensemble(runs: Ensemble, path: PathLike | None, *, variables: Sequence[Key]) -> Figure:
    data = data_of(runs)
    entries = [data.catalog.find(key) for key in variables] or _default_entries(runs)
    panels = [data.catalog.find(column) for entry in entries for column in entry.columns]
    shown = panels[:MOST_PANELS]
    draw = _through_time if len(runs.time) > 1 else _against_parameters(runs)
    notes = {"failed, left out": runs.failed.sum(), "more outputs not shown": len(panels) - len(shown)}
    title = data.heading + "".join(f"; {count:,} {what}" for what, count in notes.items() if count)
    with panel_grid(len(shown), (5.5, 3.8 if draw is _as_map else 2.4), 2, path, title) as (figure, grid):
        legends = [draw(axes, runs, entry) for axes, entry in zip(grid, shown, strict=True)]
        legend_beside(figure, [(artist, textwrap.fill(label, 28)) for artist, label in legends[-1]])
    return figure


def _default_entries(runs: Ensemble) -> list[Entry]:
    """The outputs, if they were chosen, or else the stocks."""
    data = data_of(runs)
    stocks = [entry for entry in data.entries if entry.is_stock]
    return stocks if stocks and len(data.entries) == len(data.catalog.entries) else data.entries


def _scenarios_told_apart(runs: Ensemble) -> list[str]:
    """None, unless there are several and each can have a colour of its own."""
    scenarios = data_of(runs).scenarios
    return scenarios if 1 < len(scenarios) <= len(COLOURS) else []


def _through_time(axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    data, values = data_of(runs), runs[entry.name]
    values[runs.failed] = np.nan
    axes.set(title=entry.name, ylabel=entry.units)
    time_axis(axes, data.clock)
    time = data.clock.labels(runs.time)
    if len(runs) <= _MOST_LINES:
        lines = zip(values, colours(len(runs)), _labels(runs), strict=True)
        return [(axes.plot(time, line, color=colour)[0], label) for line, colour, label in lines]
    names = _scenarios_told_apart(runs)
    for group, colour in zip(np.split(values, len(names) or 1), COLOURS, strict=False):
        with warnings.catch_warnings(action="ignore"):  # times that no member reaches
            low, lower, median, upper, high = np.nanquantile(group, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        axes.fill_between(time, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.fill_between(time, lower, upper, color=colour, alpha=0.25, linewidth=0)
        axes.plot(time, median, color=colour)
    ink, among = "#555555" if names else COLOURS[0], " of those still running" if (data.kept.halt > 0).any() else ""
    return [
        *((Line2D([], [], color=colour), name) for colour, name in zip(COLOURS, names, strict=False)),
        (Line2D([], [], color=ink), f"median{among}"),
        (Patch(color=ink, alpha=0.36, linewidth=0), "25% to 75%"),
        (Patch(color=ink, alpha=0.15, linewidth=0), "5% to 95%"),
    ]


def _against_parameters(runs: Ensemble) -> Callable[[Axes, Ensemble, Entry], Legend]:
    numeric = [values for values in runs.parameters.values() if values.dtype != object and values.ndim == 1]
    if len(numeric) == len(runs.parameters) == len(runs.shape) == 2 and not data_of(runs).scenarios:
        x, y = (values.reshape(runs.shape) for values in numeric)
        if (x == x[:, :1]).all() and (y == y[:1]).all() and min(runs.shape) > 1:
            return _as_map
    if len(numeric) == len(runs.parameters) == 1:
        return _as_response
    return _as_bars if len(runs) <= _MOST_LINES else _as_histogram


def _as_map(axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    (x_name, x), (y_name, y) = ((name, values.reshape(runs.shape)) for name, values in runs.parameters.items())
    across, up = np.argsort(x[:, 0]), np.argsort(y[0])
    values = _snapshot(axes, runs, entry).reshape(runs.shape)[across][:, up]
    mesh = axes.pcolormesh(x[across, 0], y[0, up], values.T, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=entry.units)
    axes.set(xlabel=_with_units(runs, x_name), ylabel=_with_units(runs, y_name))
    axes.grid(False)
    return []


def _as_response(axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    ((name, x),) = runs.parameters.items()
    names, y = data_of(runs).scenarios or [""], _snapshot(axes, runs, entry)
    legend = []
    for own, label, colour in zip(np.split(np.arange(len(x)), len(names)), names, colours(len(names)), strict=True):
        own = own[:: -(-len(own) // _MOST_POINTS)]
        style = "-" if runs.seed is None and (np.diff(x[own]) > 0).all() else ""
        line = axes.plot(
            x[own], y[own], color=colour, linestyle=style, marker="." if len(own) < 50 or not style else ""
        )
        legend.append((line[0], label))
    axes.set(xlabel=_with_units(runs, name), ylabel=entry.units)
    return legend[:_MOST_LINES] if data_of(runs).scenarios else []


def _as_bars(axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    axes.barh(np.arange(len(runs)), _snapshot(axes, runs, entry), tick_label=_labels(runs), color=colours(len(runs)))
    axes.invert_yaxis()
    axes.set(xlabel=entry.units)
    return []


def _as_histogram(axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    values = _snapshot(axes, runs, entry)
    names = _scenarios_told_apart(runs) or [""]
    bins = np.histogram_bin_edges(values[np.isfinite(values)], min(60, 5 + math.isqrt(len(values))))
    for group, colour in zip(np.split(values, len(names)), COLOURS, strict=False):
        axes.stairs(np.histogram(group, bins)[0], bins, color=colour, fill=True, alpha=0.6)
    axes.set(xlabel=entry.units, ylabel="members")
    return [(Patch(color=colour, alpha=0.6), name) for colour, name in zip(COLOURS, names, strict=False) if name]


def _snapshot(axes: Axes, runs: Ensemble, entry: Entry) -> State:
    """The values at the one time that was kept, or else the final ones. Also sets the panel's title."""
    if len(runs.time):
        axes.set_title(f"{entry.name} at {data_of(runs).clock.moment(runs.time[0])}")
    else:
        axes.set_title(f"final {entry.name}")
    return np.where(runs.failed, np.nan, runs[entry.name][:, 0] if len(runs.time) else runs.final(entry.name))


def _labels(runs: Ensemble) -> list[str]:
    description = data_of(runs).description()
    columns = [(name, own) for name, own in description.items() if len(set(own)) > 1 or len(own) == 1][:3]

    def words(name: str, value: Any) -> str:
        return str(value) if name == "scenario" else f"{name} {value if isinstance(value, str) else f'{value:.4g}'}"

    return [", ".join(words(name, own[i]) for name, own in columns) or f"member {i}" for i in range(len(runs))]


def _with_units(runs: Ensemble, name: str) -> str:
    units = data_of(runs).catalog.find(name).units
    return name if units in ("", "dimensionless") else f"{name} ({units})"
