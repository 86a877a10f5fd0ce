"""A bifurcation diagram."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stockflow.analysis import internal as analysis
from stockflow.analysis.equilibria.bifurcation import Bifurcation, Findings, Mark
from stockflow.plots.observations import draw_points
from stockflow.plots.page import Page
from stockflow.plots.pairs import Quantity, read_pairs
from stockflow.plots.panels import Legend, with_units
from stockflow.plots.style import COLOURS

_DASHES: dict[str, Any] = {"stable": "-", "unstable": "--", "neutral": ":"}
_SHAPES = {"fold": "o", "Hopf": "s", "Neimark-Sacker": "s", "period doubling": "D", "branch point": "^", "corner": "v"}


def plot_bifurcation(result: Bifurcation, page: Page, *, observed: Any) -> Figure:
    found = analysis.findings(result)
    with page.panels(1, (5.8, 3.4), 1.4, found.title + found.note) as [axes]:
        [colour] = page.colours(axes, 1)
        legend = [*_draw_branches(page, axes, found, colour)]
        legend += _draw_cycles(axes, found, COLOURS[1] if colour == COLOURS[0] else colour)
        marks = [mark for mark in itertools.chain(*found.curves) if mark.value > 0 or not page.is_log("y")]
        for kind, shape in _SHAPES.items():
            if places := [(mark.at, mark.value) for mark in marks if mark.change == kind]:
                style: dict[str, Any] = {"markerfacecolor": "white", "markersize": 5, "zorder": 4}
                legend.append((axes.plot(*np.transpose(places), shape, color="black", **style)[0], kind))
        if observed is not None:
            x, y = Quantity([result.parameter], found.units[0]), Quantity([result.output], found.units[1])
            legend += draw_points(page, axes, result.output, read_pairs(observed, x, y))
        axes.set(xlabel=with_units(result.parameter, found.units[0]), ylabel=with_units(result.output, found.units[1]))
        axes.update_datalim([(value, 1) for value in found.values], updatey=False)
        axes.margins(x=0.03 * (axes.dataLim.width > 1.001 * np.ptp(found.values)))  # round an observation beyond them
        page.scale(axes)
        page.legend(axes, legend)
    return page.figure


def _draw_branches(page: Page, axes: Axes, found: Findings, colour: Any) -> Legend:
    """A branch on its way to infinity is cut off, and so on a log axis is one on its way to zero."""
    sizes = [abs(mark.value) for mark in found.equilibria if np.isfinite(mark.value)]
    sizes += [abs(end) for cycle in found.cycles.values() for end in (cycle.low, cycle.high)]
    sizes += [abs(mark.value) for mark in itertools.chain(*found.curves) if mark.change == "fold"]
    clear = [abs(mark.value) for mark in found.equilibria if mark.stability != "neutral"]  # of any branch point
    most = 3 * max(sizes, default=0) if len(found.values) > 10 else np.inf
    least = min(filter(None, clear), default=0) / 10 if page.is_log("y") else 0
    shown = set()
    for number, (stability, marks) in enumerate(piece for curve in found.curves for piece in _pieces(curve)):
        x, y = np.array([(mark.at, mark.value) for mark in marks]).T
        y = np.where((np.abs(y) > (most or np.inf)) | (np.abs(y) < least), np.nan, y)
        style: dict[str, Any] = {"linestyle": _DASHES[stability], "linewidth": 1.8 if stability == "stable" else 1.2}
        if number:
            axes.plot(x, y, color=colour, zorder=3, **style)
        else:
            page.series(axes, x, y, colour, zorder=3, **style)
        if stability != "neutral" or np.ptp(x) > 1e-4 * np.ptp(found.values):  # and not just the brink of a bifurcation
            shown.add(stability)
    return [(Line2D([], [], color=colour, linestyle=dash), name) for name, dash in _DASHES.items() if name in shown]


def _pieces(curve: list[Mark]) -> Iterator[tuple[str, list[Mark]]]:
    """Stretches of one stability, which share their ends."""

    def stability(step: tuple[Mark, Mark]) -> str:
        return next((mark.stability for mark in step if not mark.change and mark.stability != "neutral"), "neutral")

    for name, group in itertools.groupby(itertools.pairwise(curve), stability):
        steps = list(group)
        yield name, [steps[0][0], *(end for _, end in steps)]


def _draw_cycles(axes: Axes, found: Findings, colour: Any) -> Legend:
    """A difference equation shows each value that it visits, and a continuous model a band."""
    if not found.cycles:
        return []
    if visits := [(at, value) for at, cycle in found.cycles.items() for value in _distinct(cycle.visited)]:
        size = float(np.clip(150 / len(found.values), 0.6, 3))
        axes.plot(*np.transpose(visits), "o", color=colour, markersize=size, markeredgewidth=0, rasterized=True)
        return [(Line2D([], [], color=colour, linestyle="", marker="."), "values on a cycle")]
    rows = [(at, *found.cycles[at][:2]) if at in found.cycles else (at, np.nan, np.nan) for at in found.values]
    for birth in _births(found):
        rows = [birth, *(row for row in rows if not _is_at(found, row[0], birth[0]))]
    x, low, high = np.array(sorted(rows)).T
    band = axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    for edge in (low, high):
        axes.plot(x, edge, color=colour, linewidth=1, marker="." if len(found.cycles) < 10 else "")
    return [(band, "range of the cycle")]


def _distinct(values: Any) -> Any:
    return values[np.unique(np.round(values / (np.ptp(values) or 1), 4), return_index=True)[1]] if len(values) else ()


def _is_at(found: Findings, value: float, point: float) -> bool:
    return bool(abs(value - point) < 1e-4 * np.diff(found.values).min())


def _births(found: Findings) -> Iterator[tuple[float, float, float]]:
    """The Hopf points from which a cycle grows. The square of its width then rises from zero in a straight line."""
    for hopf in (mark for mark in itertools.chain(*found.curves) if mark.change == "Hopf"):
        others = [at for at in found.values if not _is_at(found, at, hopf.at)]
        above, below = [at for at in others if at > hopf.at], [at for at in others[::-1] if at < hopf.at]
        for side, other in ((above, below), (below, above)):
            if len(side) > 1 and {*side[:2]} <= found.cycles.keys() and not {*other[:1]} & found.cycles.keys():
                near, far = ((found.cycles[at].high - found.cycles[at].low) ** 2 / abs(at - hopf.at) for at in side[:2])
                if near < 2 * far:
                    yield hopf.at, hopf.value, hopf.value
