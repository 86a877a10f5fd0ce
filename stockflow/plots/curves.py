"""The curve of a graphical function."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.data.clock import Clock
from stockflow.data.scope import Scope
from stockflow.errors import StockflowError
from stockflow.plots.observations import draw_points
from stockflow.plots.page import Page
from stockflow.plots.pairs import Quantity, read_pairs
from stockflow.plots.panels import entitle, evenly_chosen, time_axis, with_units
from stockflow.plots.style import COLOURS
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import model_times
from stockflow.structure.dimensions import element_label
from stockflow.structure.expressions import ByElement
from stockflow.structure.graphical import GraphicalFunction, Lookup
from stockflow.structure.modules import Variable

_BEYOND = 0.08  # of the points' span: how far the curve is followed past each end
_MOST_MARKERS = 60
_SIZE = (5, 2.4)


def plot_graph(graph: GraphicalFunction, page: Page, *, observed: Any) -> Figure:
    with page.panels(1, _SIZE, 0, None) as [axes]:
        _draw(page, axes, graph, page.colours(axes, 1)[0])
        if observed is not None:
            page.legend(axes, draw_points(page, axes, "the curve", read_pairs(observed, Quantity(), Quantity())))
        page.scale(axes)
    return page.figure


def plot_variable(variable: Variable, page: Page, *, observed: Any) -> Figure:
    name, curves = variable.full_name, _curves_of(variable)
    inputs = list(dict.fromkeys(str(curve.input) for curve in curves.values() if curve.input is not None))
    root = internal.contents(variable.module).root
    clock = internal.clock(root) if isinstance(root, Blueprint) else Clock()
    in_time = {label: _against_time(curve, clock) for label, curve in curves.items()}
    is_timed = None not in in_time.values()
    graphs = [(label, (is_timed and in_time[label]) or curve.graph) for label, curve in curves.items()]
    labels = clock.labels if is_timed else np.asarray
    source = Quantity(["time", "date"], "" if clock.calendar else clock.unit) if is_timed else _input(variable, inputs)
    with page.panels(1, _SIZE, 1.5 * (len(curves) > 1), None) as [axes]:
        lines = zip(graphs, page.colours(axes, len(curves)), strict=True)
        drawn = [(_draw(page, axes, graph, colour, labels), label) for (label, graph), colour in lines]
        legend = evenly_chosen(drawn, len(COLOURS)) if page.taken(axes) > 1 or observed is not None else []
        drawn[0][0].set_label(drawn[0][1])
        if observed is not None:
            scope = Scope(unit_definitions=internal.settings(root).units if isinstance(root, Blueprint) else ())
            x, y = read_pairs(observed, source, Quantity([name, *curves], variable.units), scope)
            x = labels(np.array([clock.time_of(time) for time in x])) if is_timed else x
            legend += draw_points(page, axes, name, (x, y))
        entitle(axes, name)
        axes.set_ylabel(variable.units)
        if is_timed:
            time_axis(axes, clock)
        else:
            axes.set_xlabel(textwrap.fill(with_units(source.names[0], source.units), 70, max_lines=2, placeholder=" …"))
        page.scale(axes)
        page.legend(axes, legend)
    return page.figure


def _curves_of(variable: Variable) -> dict[str, Lookup]:
    """One curve, or one for each element that has one."""
    name, equation = variable.full_name, internal.origin(variable).equation
    parts = {name: equation}
    if isinstance(equation, ByElement):
        parts = {name + element_label(variable.dims, at): part for at, part in sorted(equation.equations.items())}
    if not (curves := {label: part for label, part in parts.items() if isinstance(part, Lookup)}):
        raise StockflowError(
            f"{internal.title(variable)} is not a graphical function, so it has no curve. "
            f'To draw its values in a run, write model.run().plot("{name}")'
        )
    return curves


def _against_time(curve: Lookup, clock: Clock) -> GraphicalFunction | None:
    """The curve of a time series, in the model's own time."""
    times = curve.graph.x if str(curve.input).strip().upper() == "TIME" else model_times(curve, clock)
    return None if times is None else GraphicalFunction(times, curve.graph.y, curve.graph.kind)


def _input(variable: Variable, inputs: list[str]) -> Quantity:
    if len(inputs) != 1:
        return Quantity(["input"])
    source = internal.resolve(variable.module, inputs[0].strip().replace('"', "").split("."))
    return Quantity(inputs) if source is None else Quantity([source.full_name], source.units)


def _draw(page: Page, axes: Axes, graph: GraphicalFunction, colour: Any, labels: Any = np.asarray) -> Any:
    """The curve through its points, and dotted beyond them, where its kind decides what it gives."""
    x, y = np.array(graph.x), np.array(graph.y)
    marks = list(range(len(x))) if len(x) <= _MOST_MARKERS else []
    if (page.log or "log" in (axes.get_xscale(), axes.get_yscale())) and graph.kind != "discrete":
        places = np.linspace(0, len(x) - 1, 20 * (len(x) - 1) + 1)  # a straight line bends on a log axis
        along, values = (np.interp(places, range(len(x)), part) for part in (x, y))
        marks = [20 * mark for mark in marks]
    else:
        along, values = x, y
    style = "steps-post" if graph.kind == "discrete" else "default"
    line = page.series(axes, labels(along), values, colour, drawstyle=style, marker="o", markersize=3, markevery=marks)
    reach = 0 if page.log else _BEYOND * (np.ptp(x) or 1)
    ends = np.array([x[0] - reach, x[0], x[0], x[-1], x[-1] + reach])
    heights = np.array([y[0], y[0], np.nan, y[-1], y[-1]])
    if graph.kind == "extrapolate" and len(x) > 1:
        heights[0] -= reach * (y[1] - y[0]) / (x[1] - x[0]) if x[1] > x[0] else 0
        heights[-1] += reach * (y[-1] - y[-2]) / (x[-1] - x[-2]) if x[-1] > x[-2] else 0
    axes.plot(labels(ends), heights, color=colour, linestyle=":")
    return line
