"""Plots of an ensemble: lines and fans through time, and final values against the parameters."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stockflow.files import PathLike
from stockflow.plots.style import COLOURS, label_time, new_figure
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.internal import data_of

if TYPE_CHECKING:
    from stockflow.simulation.ensembles.results import Ensemble

Legend = list[tuple[Any, str]]
_MOST_PANELS = 12
_MOST_LINES = 12
_MOST_POINTS = 5_000


def plot_ensemble(runs: Ensemble, path: PathLike | None, *, variables: Sequence[Key]) -> Figure:
    entries = [data_of(runs).catalog.find(key) for key in variables] or _usual(runs)
    panels = [data_of(runs).catalog.find(column) for entry in entries for column in entry.columns]
    shown = panels[:_MOST_PANELS]
    draw = _through_time if len(runs.time) > 1 else _against_parameters(runs)
    columns = 1 if len(shown) < 4 else 2
    rows = math.ceil(len(shown) / columns)
    with new_figure((5.5 * columns + 2, (3.8 if draw is _as_map else 2.4) * rows + 1), path) as figure:
        for number, entry in enumerate(shown, 1):
            legend = draw(figure.add_subplot(rows, columns, number), runs, entry)
        if legend:
            handles, labels = zip(*legend, strict=True)
            figure.legend(handles, [textwrap.fill(label, 28) for label in labels], loc="outside right center")
        notes = {"failed, left out": runs.failed.sum(), "more outputs not shown": len(panels) - len(shown)}
        remarks = "".join(f"; {count:,} {what}" for what, count in notes.items() if count)
        figure.suptitle(data_of(runs).heading + remarks, fontweight="bold")
    return figure


def _usual(runs: Ensemble) -> list[Entry]:
    """The outputs, if they were chosen, or else the stocks."""
    stocks = [entry for entry in data_of(runs).entries if entry.is_stock]
    return (
        stocks if stocks and len(data_of(runs).entries) == len(data_of(runs).catalog.entries) else data_of(runs).entries
    )


def _through_time(axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    values = runs[entry.name]
    values[runs.failed] = np.nan
    axes.set(title=entry.name, ylabel=entry.units)
    label_time(axes, data_of(runs).clock)
    time = data_of(runs).clock.labels(runs.time)
    axes.margins(x=0)
    if len(runs) <= _MOST_LINES:
        lines = zip(values, _colours(len(runs)), _labels(runs), strict=True)
        return [(axes.plot(time, line, color=colour)[0], label) for line, colour, label in lines]
    names = data_of(runs).scenarios if 1 < len(data_of(runs).scenarios) <= len(COLOURS) else []
    for group, colour in zip(np.split(values, len(names) or 1), COLOURS, strict=False):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # times that no member reaches
            low, lower, median, upper, high = np.nanquantile(group, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        axes.fill_between(time, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.fill_between(time, lower, upper, color=colour, alpha=0.25, linewidth=0)
        axes.plot(time, median, color=colour)
    ink, among = (
        "#555555" if names else COLOURS[0],
        " of those still running" if (data_of(runs).kept.halt > 0).any() else "",
    )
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
    for own, label, colour in zip(np.split(np.arange(len(x)), len(names)), names, _colours(len(names)), strict=True):
        own = own[:: -(-len(own) // _MOST_POINTS)]
        style = "-" if runs.seed is None and (np.diff(x[own]) > 0).all() else ""
        line = axes.plot(
            x[own], y[own], color=colour, linestyle=style, marker="." if len(own) < 50 or not style else ""
        )
        legend.append((line[0], label))
    axes.set(xlabel=_with_units(runs, name), ylabel=entry.units)
    return legend[:_MOST_LINES] if data_of(runs).scenarios else []


def _as_bars(axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    axes.barh(np.arange(len(runs)), _snapshot(axes, runs, entry), tick_label=_labels(runs), color=_colours(len(runs)))
    axes.invert_yaxis()
    axes.set(xlabel=entry.units)
    return []


def _as_histogram(axes: Axes, runs: Ensemble, entry: Entry) -> Legend:
    values = _snapshot(axes, runs, entry)
    names = data_of(runs).scenarios if 1 < len(data_of(runs).scenarios) <= len(COLOURS) else [""]
    bins = np.histogram_bin_edges(values[np.isfinite(values)], min(60, 5 + math.isqrt(len(values))))
    for group, colour in zip(np.split(values, len(names)), COLOURS, strict=False):
        axes.stairs(np.histogram(group, bins)[0], bins, color=colour, fill=True, alpha=0.6)
    axes.set(xlabel=entry.units, ylabel="members")
    return [(Patch(color=colour, alpha=0.6), name) for colour, name in zip(COLOURS, names, strict=False) if name]


def _snapshot(axes: Axes, runs: Ensemble, entry: Entry) -> State:
    """The values at the one time that was kept, or else the final ones. It gives the panel its title."""
    if len(runs.time):
        axes.set_title(f"{entry.name} at {data_of(runs).clock.moment(runs.time[0])}")
    else:
        axes.set_title(f"final {entry.name}")
    return np.where(runs.failed, np.nan, runs[entry.name][:, 0] if len(runs.time) else runs.final(entry.name))


def _labels(runs: Ensemble) -> list[str]:
    columns = [(name, own) for name, own in data_of(runs).description().items() if len(set(own)) > 1 or len(own) == 1][
        :3
    ]

    def words(name: str, value: Any) -> str:
        return str(value) if name == "scenario" else f"{name} {value if isinstance(value, str) else f'{value:.4g}'}"

    return [", ".join(words(name, own[i]) for name, own in columns) or f"member {i}" for i in range(len(runs))]


def _colours(count: int) -> list[Any]:
    return list(COLOURS[:count] if count <= len(COLOURS) else mpl.colormaps["viridis"](np.linspace(0, 0.9, count)))


def _with_units(runs: Ensemble, name: str) -> str:
    units = data_of(runs).catalog.find(name).units
    return name if units in ("", "dimensionless") else f"{name} ({units})"
