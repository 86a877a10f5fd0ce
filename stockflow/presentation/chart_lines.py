"""The lines of a chart: arrays sliced, and long series thinned."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stockflow.data.table import Rows
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry
from stockflow.simulation.internal import history_of, run_of
from stockflow.simulation.results import Results
from stockflow.simulation.stepping import Simulation

# The fields of a model's chart, and its `slices`: for a dimension's name, "each", "total" or a position.
# One of the kind "table" shows one row in `every`, a `page` at a time.
Chart = dict[str, Any]
MOST = {
    "points": 2_000,
    "lines": 40,  # of one array
    "bars": 120,
    "pairs": 20_000,
    "rows": 50,  # on one page of a table
    "places": 300,  # along the time axis, each of which gets one mark for an event
}


class Line(NamedTuple):
    label: str
    units: str
    values: State


def drawn(results: Results, chart: Chart) -> dict[str, Any]:
    """Names that this edition of the model lacks are skipped."""
    rows, extras = _rows_and_extras(results, chart)
    lines, elements = list[dict[str, Any]](), 0
    for name in (name for name in chart["names"] if name in results):
        entry = history_of(results).catalog.find(name)
        slices, side = _slices(entry, chart), {"isRight": True} if name in chart.get("right", ()) else {}
        for label, units, row in _lines(entry, results[name], slices, _most(chart)):
            values = _thinned(row) if rows is None else row[rows]
            lines.append({"label": label, "units": units, "values": listed(values)} | side)
        elements += math.prod(dim.size for dim, choice in zip(entry.dims, slices, strict=True) if choice == "each")
    return {"lines": lines, "leftOut": elements - len(lines)} | extras


def _rows_and_extras(results: Results, chart: Chart) -> tuple[Rows | None, dict[str, Any]]:
    """Tables and X-Y plots need whole rows, where thinning would take each line's values from different times."""
    time = results.time
    if chart.get("kind") == "table":
        every = _one_in(len(time), max(1, chart.get("every", 1)))
        pages = math.ceil(len(every) / MOST["rows"])
        page = min(chart.get("page", 0), pages - 1)
        rows = every[page * MOST["rows"] :][: MOST["rows"]]
        return rows, {"time": time[rows].tolist(), "page": page, "pages": pages}
    if (x := chart.get("x")) is None:
        return None, {}
    if x not in results or (entry := history_of(results).catalog.find(x)).size > 1:
        return np.arange(0), {"time": [], "along": {"label": x, "units": "missing, or an array", "values": []}}
    rows = _one_in(len(time), math.ceil(len(time) / MOST["pairs"]))
    along = {"label": entry.name, "units": entry.units, "values": listed(results[x].ravel()[rows])}
    return rows, {"time": time[rows].tolist(), "along": along}


def _one_in(count: int, stride: int) -> Rows:
    """The last row is always among them."""
    return np.append(np.arange(0, count - 1, stride), count - 1)


def current(simulation: Simulation, chart: Chart) -> dict[str, float | str]:
    """Each line's value now, by its label."""
    entries = [run_of(simulation).compiled.catalog.find(name) for name in chart["names"] if name in simulation]
    return {
        line.label: number(line.values[0])
        for entry in entries
        for line in _lines(entry, np.asarray(simulation[entry.name])[None], _slices(entry, chart), _most(chart))
    }


def times(results: Results) -> list[float]:
    time = results.time
    if len(time) > MOST["points"]:
        buckets = _buckets(time)
        time = np.column_stack([buckets[:, 0], buckets[:, -1]]).ravel()
    return time.tolist()  # type: ignore[no-any-return]


def events(results: Results) -> list[dict[str, Any]]:
    """The firings to mark. Of those that a chart could not tell apart, the first stands for the rest."""
    (names, fired, numbers), time = history_of(results).firings, results.time
    places = np.floor(MOST["places"] * (fired - time[0]) / ((time[-1] - time[0]) or 1))
    kept = np.sort(np.unique(places * len(names) + numbers, return_index=True)[1])
    return [{"time": float(fired[row]), "name": names[numbers[row]]} for row in kept]


def number(value: float) -> float | str:
    """JSON has no NaN or infinity, so they go as words."""
    if math.isfinite(value):
        return float(value)
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def _most(chart: Chart) -> int:
    return MOST["bars"] if chart.get("kind") == "bar" else MOST["lines"]


def _slices(entry: Entry, chart: Chart) -> list[Any]:
    """A position chosen before the model was edited may no longer be there."""
    chosen = [(chart.get("slices", {}).get(dim.name, "each"), dim) for dim in entry.dims]
    return [choice if choice == "total" or choice in range(dim.size) else "each" for choice, dim in chosen]


def _lines(entry: Entry, array: State, slices: list[Any], most: int) -> Iterator[Line]:
    labels: list[Any] = []
    for axis, (dim, choice) in enumerate(zip(entry.dims, slices, strict=True), 1):
        if choice == "total":
            array = array.sum(axis, keepdims=True)
        elif choice != "each":
            array = array.take([choice], axis)
        labels.append(dim.elements if choice == "each" else ["total" if choice == "total" else dim.elements[choice]])
    columns = array.reshape(len(array), -1).T
    for place in np.linspace(0, len(columns) - 1, min(len(columns), most)).round().astype(int):
        position = np.unravel_index(place, array.shape[1:]) if labels else ()
        element = ",".join(str(label[index]) for label, index in zip(labels, position, strict=True))
        yield Line(f"{entry.name}[{element}]" if labels else entry.name, entry.units, columns[place])


def _thinned(values: State) -> State:
    """Each bucket of time gives its lowest and highest values, in order, so that no peak is lost."""
    if len(values) <= MOST["points"]:
        return values
    buckets = _buckets(values)
    extremes = np.sort(np.column_stack([buckets.argmin(1), buckets.argmax(1)]))
    return np.take_along_axis(buckets, extremes, 1).ravel()


def _buckets(values: State) -> State:
    length = math.ceil(2 * len(values) / MOST["points"])
    return np.pad(values, (0, -len(values) % length), "edge").reshape(-1, length)


def listed(values: State) -> list[float | None]:
    finite = np.isfinite(values)
    return (values if finite.all() else np.where(finite, values, np.array(None))).tolist()  # type: ignore[no-any-return]
