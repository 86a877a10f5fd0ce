"""Plots of a whole array: profiles, pyramids and heat maps."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import ScalarFormatter
from numpy.typing import NDArray

from stockflow.errors import StockflowError
from stockflow.names import canonical
from stockflow.plots.observations import NO_POINTS, Observed, draw_points
from stockflow.plots.page import Page
from stockflow.plots.panels import (
    Legend,
    cell_edges,
    entitle,
    evenly_chosen,
    moment,
    time_axis,
    whole_ticks,
    with_units,
)
from stockflow.plots.style import COLOURS
from stockflow.program.layout import State
from stockflow.simulation.catalog import Key
from stockflow.simulation.internal import history_of
from stockflow.simulation.results import Results
from stockflow.structure.core import Dimension
from stockflow.structure.dimensions import position_in, split_subscript
from stockflow.structure.numbering import class_edges

KINDS = ("profile", "pyramid", "heatmap")
_MOST_NAMES = 24  # along an axis
_SEXES = ({"female", "male"}, {"females", "males"}, {"f", "m"}, {"women", "men"}, {"♀", "♂"})


class Block(NamedTuple):
    """An array through time, or a part of one."""

    name: str
    units: str
    dims: tuple[Dimension, ...]
    values: State  # time comes first
    columns: NDArray[Any]  # the name of each element

    def arranged(self, order: Sequence[int]) -> Block:
        values = self.values.transpose(0, *(axis + 1 for axis in order))
        return self._replace(
            dims=tuple(self.dims[axis] for axis in order), values=values, columns=self.columns.transpose(order)
        )

    def split(self, kept: int) -> Iterator[tuple[str, Block]]:
        """The parts that have only the last `kept` dimensions, each after the elements that it is for."""
        count = len(self.dims) - kept
        for at in np.ndindex(self.columns.shape[:count]):
            label = ", ".join(_element(dim, place) for dim, place in zip(self.dims, at, strict=False))
            yield label, self._replace(dims=self.dims[count:], values=self.values[:, *at], columns=self.columns[at])


class View(NamedTuple):
    """One panel."""

    kind: str
    title: str
    block: Block
    rows: list[int]  # the saved times that it shows, or none for all
    peers: State  # the values that share its scale of colours


def block_of(results: Results, key: Key) -> Block:
    """A variable, an element, or a part such as `seals[female, *]`."""
    catalog = history_of(results).catalog
    name, subscript = (key, None) if key in catalog or "*" not in str(key) else split_subscript(str(key))
    entry = catalog.find(name)
    block = Block(entry.name, entry.units, entry.dims, results[entry.name], np.reshape(entry.columns, entry.shape))
    if subscript is None:
        return block
    if len(parts := [part.strip() for part in subscript.split(",")]) != len(entry.dims):
        raise StockflowError(f'"{entry.name}" has {len(entry.dims)} dimensions, but "{key}" gives {len(parts)}')
    pairs = list(zip(entry.dims, parts, strict=True))
    at = [slice(None) if part == "*" else position_in((dim,), part)[0] for dim, part in pairs]
    dims = tuple(dim for dim, part in pairs if part == "*")
    return Block(str(key), entry.units, dims, block.values[:, *at], block.columns[*at])


def axis_named(block: Block, name: str | None) -> int | None:
    found = (axis for axis, dim in enumerate(block.dims) if name and canonical(dim.name) == canonical(name))
    return next(found, None)


def back_to_back(left: Block, right: Block) -> Block:
    """Two arrays as the sides of one pyramid."""
    dims = (Dimension("side", [left.name, right.name]), *left.dims)
    values, columns = np.stack([left.values, right.values], 1), np.stack([left.columns, right.columns])
    return Block(f"{left.name} and {right.name}", left.units, dims, values, columns)


def views_of(block: Block, kind: str | None, along: str | None, rows: list[int] | None) -> list[View]:
    """`along` names the dimension that lies along the bottom, or up a pyramid."""
    if not block.dims:
        raise StockflowError(f'"{block.name}" is not an array, so it has no profile, pyramid or heat map')
    if along is not None and axis_named(block, along) is None:
        known = ", ".join(f'"{dim.name}"' for dim in block.dims)
        raise StockflowError(f'"{block.name}" has no dimension "{along}" for x. It has {known}')
    kind, sizes, axes = kind or _usual_kind(block, along, rows), block.columns.shape, range(len(block.dims))
    if kind == "heatmap":
        shown = sorted(sorted(axes, key=sizes.__getitem__)[-2:])
        if (last := axis_named(block, along or "x")) is not None:
            shown = [*[axis for axis in shown if axis != last][-1:], last]
    else:
        last = axis_named(block, along) if along else max(reversed(axes), key=sizes.__getitem__)
        shown = [last or 0]
        if kind == "pyramid" and len(sizes) > 1:
            if not (sides := [axis for axis in axes if sizes[axis] == 2 and axis != last]):
                raise StockflowError(f'a pyramid needs a dimension of two elements, which "{block.name}" lacks')
            shown.insert(0, max(sides, key=lambda axis: _is_sex(block.dims[axis])))
    block = block.arranged([*(axis for axis in axes if axis not in shown), *shown])
    if kind == "profile":
        return [View(kind, block.name, block, rows or [-1], block.values)]
    if kind == "heatmap" and len(shown) == 1:
        if rows:
            raise StockflowError(f'a heat map of "{block.name}" shows all times. For some, use kind="profile"')
        return [View(kind, block.name, block, [], block.values)]
    return [
        View(kind, f"{block.name}[{label}]" if label else block.name, part, [row], block.values[rows or [-1]])
        for (label, part), row in itertools.product(block.split(len(shown)), rows or [-1])
    ]


def _usual_kind(block: Block, along: str | None, rows: list[int] | None) -> str:
    if len(block.dims) == 2 and along is None and any(map(_is_sex, block.dims)):
        return "pyramid"
    if len(block.dims) == 1:
        return "profile" if rows or along or len(block.values) == 1 else "heatmap"
    return "profile" if block.columns.size // max(block.columns.shape) <= len(COLOURS) // 2 else "heatmap"


def _is_sex(dim: Dimension) -> bool:
    return dim.size == 2 and {str(element).lower() for element in dim.elements} in _SEXES


def draw_view(page: Page, axes: Axes, results: Results, view: View, seen: Observed) -> None:
    clock = history_of(results).clock
    when = f"at {moment(clock, results.time[view.rows[0]])}" if len(view.rows) == 1 else ""
    entitle(axes, f"{view.title} {when}".strip())
    draw = {"profile": _profile, "pyramid": _pyramid, "heatmap": _heat_map}[view.kind]
    page.legend(axes, draw(page, axes, results, view, seen))


def observed_columns(results: Results, view: View, seen: Observed) -> list[str]:
    """The elements that have observations at a time that it shows."""
    times = results.time[view.rows]
    columns = (name for name in view.block.columns.flat if name in seen)
    return [name for name in columns if not view.rows or any(_is_at(seen[name][0], time).any() for time in times)]


def _is_at(times: State, time: float) -> NDArray[np.bool_]:
    return np.isclose(times, time, rtol=1e-12, atol=1e-9)


def _observed(columns: NDArray[Any], seen: Observed, time: float | None) -> tuple[NDArray[np.intp], State, State]:
    """The position, time and value of each observation, at one time or at all."""
    found = [
        (at, when, value)
        for at in (np.ndindex(columns.shape) if seen else ())
        for when, value in zip(*seen.get(str(columns[at]), NO_POINTS), strict=True)
        if time is None or _is_at(when, time)
    ]
    positions = np.array([at for at, _, _ in found], np.intp).reshape(-1, columns.ndim).T
    return positions, np.array([when for _, when, _ in found]), np.array([value for _, _, value in found])


def _profile(page: Page, axes: Axes, results: Results, view: View, seen: Observed) -> Legend:
    """Elements with names get bars while there is room, since nothing lies between them."""
    clock, dim = history_of(results).clock, view.block.dims[-1]
    series = list(itertools.product(view.block.split(1), view.rows))
    places, width = _places(dim), 0.8 / len(series)
    order, has_bars = np.argsort(places), _is_named(dim) and len(series) * dim.size <= 60
    legend = []
    points: Legend = []
    for number, (((label, part), row), colour) in enumerate(zip(series, page.colours(axes, len(series)), strict=True)):
        x, time = places + has_bars * width * (number - (len(series) - 1) / 2), results.time[row]
        artist: Any
        if has_bars:
            artist = axes.bar(x, part.values[row], width, color=colour)[0]
        else:
            marker = "." if dim.size <= 40 else ""
            artist = page.series(axes, x[order], part.values[row][order], colour, marker=marker)
        legend.append((artist, ", ".join(filter(None, [label, moment(clock, time) * (len(view.rows) > 1)]))))
        (at,), _, values = _observed(part.columns, seen, time)
        points = draw_points(page, axes, view.title, (x[at], values), colour) if len(values) else points
    _label(axes.xaxis, dim)
    axes.set_ylabel(view.block.units)
    page.scale(axes)
    if len(series) == 1:
        legend[0][0].set_label(name := f"{view.title} at {moment(clock, time)}")
        legend = [(legend[0][0], name)] * (page.taken(axes) > 1)
    return [*evenly_chosen(legend, len(COLOURS)), *points]


def _pyramid(page: Page, axes: Axes, results: Results, view: View, seen: Observed) -> Legend:
    block, [row] = view.block, view.rows
    if page.log or (block.values[row] < -1e-9 * np.abs(block.values[row]).max()).any():
        raise StockflowError(f'a pyramid of "{block.name}" can have no log axis or negative values. Use kind="profile"')
    dim, sides = block.dims[-1], list(block.split(1))
    edges, places = _edges(dim), _middles(dim)
    if is_uneven := not np.allclose(np.diff(edges), edges[1] - edges[0], atol=0):
        places = np.argsort(np.argsort(places)).astype(float)  # or a wide class would look the larger for its width
    heights = 0.9 * (1 if is_uneven else edges[1] - edges[0])
    legend = []
    points: Legend = []
    for (label, part), sign, colour in zip(sides, (-1, 1)[-len(sides) :], COLOURS, strict=False):
        legend.append((axes.barh(places, sign * part.values[row], heights, color=colour)[0], label))
        (at,), _, values = _observed(part.columns, seen, results.time[row])
        points = draw_points(page, axes, view.title, (sign * values, places[at]), "white") if len(values) else points
    reach = 1.05 * np.nanmax([*np.abs(axes.dataLim.intervalx), *view.peers[np.isfinite(view.peers)]]) or 1
    axes.set(xlabel=with_units(block.name, block.units), xlim=(-reach * (len(sides) - 1), reach))
    axes.xaxis.set_major_formatter(_Unsigned())
    axes.set_ylim((-0.5, dim.size - 0.5) if is_uneven else (edges[0], edges[-1]))
    axes.grid(False, axis="y")
    if is_uneven:
        axes.set_ylabel(dim.name)
        _name_ticks(axes.yaxis, [f"{low:g} to {high:g}" for low, high in itertools.pairwise(edges)])
    else:
        _label(axes.yaxis, dim)
    return [*(legend if len(sides) > 1 else ()), *points]


class _Unsigned(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(abs(x), pos)


def _heat_map(page: Page, axes: Axes, results: Results, view: View, seen: Observed) -> Legend:
    """Observations are discs, on the same scale of colours."""
    block, clock = view.block, history_of(results).clock
    up, is_timed = _middles(block.dims[0]), not view.rows
    across = results.time if is_timed else _middles(block.dims[1])
    values = block.values.T if is_timed else block.values[view.rows[0]]
    x, y = (np.argsort(places, kind="stable") for places in (across, up))
    edges = _time_edges(across, page.is_log("x", "")) if is_timed else _edges(block.dims[1]), _edges(block.dims[0])
    for side, own in zip("xy", edges, strict=True):
        if page.is_log(side, "") and own[0] == 0:  # or the first class would have no place on the axis
            own[0] = own[1] / 2
    labels = clock.labels if is_timed else np.asarray
    norm = page.colour_scale(block.name, view.peers)
    mesh = axes.pcolormesh(labels(edges[0]), edges[1], values[y][:, x], norm=norm, rasterized=True)
    axes.figure.colorbar(mesh, axes.inset_axes((1.03, 0, 0.04, 1)), label=block.units)
    at, times, counts = _observed(block.columns, seen, None if is_timed else results.time[view.rows[0]])
    if len(counts):
        axes.scatter(labels(times) if is_timed else across[at[1]], up[at[0]], 24, counts, norm=norm, edgecolors="white")
    axes.grid(False)
    _label(axes.yaxis, block.dims[0])
    if _is_named(block.dims[0]):  # it reads like a table
        axes.set_ylim(edges[1][-1], edges[1][0])
    if is_timed:
        time_axis(axes, clock)
    else:
        _label(axes.xaxis, block.dims[1])
        if not page.given and abs(math.log(len(up) / len(across))) < 1:
            axes.set_box_aspect(len(up) / len(across))
    page.scale(axes, "")
    return []


def _time_edges(times: State, is_log: bool) -> State:
    edges: State = cell_edges(times, is_log)
    return edges.clip(times[0], times[-1]) if len(times) > 1 else edges


def _is_named(dim: Dimension) -> bool:
    """Whether its labels have no place on a scale."""
    return isinstance(dim.elements[0], str) or not np.isfinite(dim.elements).all()


def _element(dim: Dimension, place: int) -> str:
    return str(dim.elements[place]) if _is_named(dim) else f"{dim.name} {dim.elements[place]:g}"


def _places(dim: Dimension) -> State:
    return np.arange(dim.size, dtype=float) if _is_named(dim) else np.array(dim.elements, float)


def _edges(dim: Dimension) -> State:
    """Of its classes, in rising order. Elements that are only named or counted lie round their ticks."""
    if _is_named(dim) or dim.elements == range(1, dim.size + 1):
        return np.arange(dim.size + 1.0) + (-0.5 if _is_named(dim) else 0.5)
    return np.array(class_edges(dim))


def _middles(dim: Dimension) -> State:
    """Of each element's class."""
    edges = _edges(dim)
    return np.asarray((edges[:-1] + np.diff(edges) / 2)[np.argsort(np.argsort(_places(dim)))])


def _label(axis: Axis, dim: Dimension) -> None:
    axis.set_label_text(dim.name)
    if _is_named(dim):
        _name_ticks(axis, [str(element) for element in dim.elements])
    elif not (_places(dim) % 1).any():
        axis.set_major_locator(whole_ticks(least=1))


def _name_ticks(axis: Axis, every_name: Sequence[str]) -> None:
    places = range(0, len(every_name), -(-len(every_name) // _MOST_NAMES))
    names = [textwrap.shorten(every_name[place], 40, placeholder="…") for place in places]
    is_crowded = axis is axis.axes.xaxis and len(names) * max(map(len, names)) > 36
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(places, names, **slant)
