"""Observations as points on a plot. They are read as `model.fit` reads them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, TransformedBbox

from stockflow.data.clock import Clock
from stockflow.data.scope import UnitDefinition
from stockflow.errors import StockflowError, warn
from stockflow.plots.page import Page
from stockflow.plots.panels import Legend
from stockflow.program.layout import State
from stockflow.simulation.catalog import Catalog
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

Points = tuple[Any, State]
Observed = dict[str, Points]  # the times and values of each variable or element, without gaps
NO_POINTS: Points = (np.zeros(0), np.zeros(0))
_STYLE: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 4, "markeredgewidth": 0.5, "zorder": 4}


def read_observed(
    given: Any, title: str, catalog: Catalog, clock: Clock, units: Sequence[UnitDefinition], end: float
) -> Observed:
    """A value that has no time is one at the `end`."""
    if given is None:
        return {}
    from stockflow.analysis.fitting.records import read_records, warn_of_layouts

    records = read_records(_stand_in(title, catalog, clock, units), given)
    warn_of_layouts(records)
    found: Observed = {}
    for record in records:
        columns, is_known = catalog.columns(record.variable), ~np.isnan(record.values)
        times = np.full(len(is_known), end) if record.times is None else record.times
        for element in np.unique(record.elements[is_known]):
            own, earlier = is_known & (record.elements == element), found.get(columns[element], NO_POINTS)
            found[columns[element]] = np.append(earlier[0], times[own]), np.append(earlier[1], record.values[own])
    if not found:
        raise StockflowError(f"{title}: observed holds no values to draw")
    return found


def _stand_in(title: str, catalog: Catalog, clock: Clock, units: Sequence[UnitDefinition]) -> Blueprint:
    """A model with the names, shapes, units and calendar of some results, which may have outlived their own."""
    model = Blueprint(title)
    settings = internal.settings(model)
    settings.specs = dataclasses.replace(
        settings.specs, start=clock.span[0], stop=clock.span[1], dt=np.ptp(clock.span) or 1
    )
    settings.time_unit, settings.units, model.dayfirst = clock.unit, list(units), clock.dayfirst
    settings.origin = None if clock.calendar is None else clock.calendar.origin
    for entry in catalog.variables:
        model.converter(entry.name, units=entry.units, dims=entry.dims)
    return model


def variables_in(observed: Observed, catalog: Catalog) -> list[str]:
    """What to draw, if nothing was named: all that was observed and kept."""
    return [name for name in observed if name in catalog]


def require_some_shown(observed: Observed, shown: Iterable[str]) -> None:
    if observed and observed.keys().isdisjoint(shown):
        raise StockflowError(
            f'the observations are of "{next(iter(observed))}", which this plot does not show at their times'
        )


def draw_points(page: Page, axes: Axes, name: str, points: Points, colour: Any = "black") -> Legend:
    if page.is_log("y") and (hidden := int((points[1] <= 0).sum())):
        warn(f'{hidden} of {len(points[1])} observations of "{name}" are not positive, so the log axis leaves them out')
        points = points[0][points[1] > 0], points[1][points[1] > 0]
    [line] = axes.plot(*points, color=colour, markeredgecolor="black", in_layout=False, **_STYLE)
    line.set_clip_box(TransformedBbox(Bbox.unit().padded(0.02), axes.transAxes))  # a point on the edge stays whole
    page.observations.append((name, line))
    fill = "#8c8c8c" if colour != "black" else colour
    return [(Line2D([], [], color=fill, markeredgecolor="black", **_STYLE), "observed")]
