"""Phase plots: one variable against another, with nullclines and equilibria where both are stocks."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from stockflow.errors import StockflowError, StockflowWarning
from stockflow.plots.observations import Observed, draw_points
from stockflow.plots.page import Page
from stockflow.plots.panels import Legend, evenly_chosen, moment, with_units
from stockflow.plots.style import COLOURS
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry
from stockflow.simulation.internal import history_of
from stockflow.simulation.results import Results

if TYPE_CHECKING:
    from stockflow.analysis.equilibria.phase_plane import PhasePlane

_GRID, _ARROWS = 120, 15  # along each side
_REACH = 3  # times the run's own extent: how far the panel grows to take in an equilibrium
_NULLCLINES: Any = ((COLOURS[3], "--"), (COLOURS[4], "-."))
_FILLS = {"stable": "black", "unstable": "white", "neutral": "#b0b0b0"}
_PLANE = "stockflow plane"  # axes keep the artists of their nullclines under this name, for the next run to replace


def draw_phase(
    page: Page,
    axes: Axes,
    results: Results,
    x: Entry,
    ys: Sequence[Entry],
    seen: Observed,
    nullclines: bool | None,
    time: float,
) -> None:
    """Whatever else the two rates depend on is held as it was at `time`, but only if `nullclines` is True."""
    pairs = [pair for y in ys for pair in _pairs(x, y)]
    _make_way(axes, is_redrawn=nullclines is not False)
    legend: list[tuple[Any, str]] = []
    points: Legend = []
    for (across, up), colour in zip(pairs, page.colours(axes, len(pairs)), strict=True):
        line = page.series(axes, results[across], results[up], colour, zorder=3, linewidth=1.3)
        axes.plot(results[across][0], results[up][0], "D", color=colour, markersize=4, zorder=3)
        legend.append((line, up if len(pairs) > 1 else "run" if (number := page.taken(axes)) == 1 else f"run {number}"))
        if across in seen or up in seen:
            points = draw_points(page, axes, up, _observed_together(seen, across, up), colour)
    lines = [line for line, _ in legend]
    legend = evenly_chosen(legend, len(COLOURS))
    legend += [(Line2D([], [], color="#555555", marker="D", markersize=4, linestyle=""), "start"), *points]
    axes.set(xlabel=with_units(x.name, x.units), ylabel=", ".join(with_units(y.name, y.units) for y in ys))
    page.scale(axes, "xy")
    is_plane = len(pairs) == 1 and x.is_stock and ys[0].is_stock and pairs[0][0] != pairs[0][1]
    if nullclines and not is_plane:
        raise StockflowError("nullclines need two different stocks, or one element of each, on the two axes")
    if is_plane and nullclines is not False:
        before, is_free = set(axes.get_children()), (axes.get_autoscalex_on(), axes.get_autoscaley_on())
        legend += _draw_plane(axes, results, *pairs[0], time, may_hold=bool(nullclines))
        setattr(axes, _PLANE, (set(axes.get_children()) - before, is_free))
    for line in lines[: len(COLOURS)]:
        _show_direction(axes, line)
    page.legend(axes, [(artist, textwrap.fill(label, 28)) for artist, label in legend])


def _make_way(axes: Axes, *, is_redrawn: bool) -> None:
    """Let the limits that an earlier run set grow for this one."""
    if hasattr(axes, _PLANE):
        artists, (is_x_free, is_y_free) = getattr(axes, _PLANE)
        for artist in artists & set(axes.get_children()) if is_redrawn else ():
            artist.remove()
        axes.relim()
        axes.set(autoscalex_on=is_x_free, autoscaley_on=is_y_free)


def _pairs(x: Entry, y: Entry) -> list[tuple[str, str]]:
    if x.dims and x.dims != y.dims:
        raise StockflowError(f'x is the array "{x.name}". Name one of its elements, such as "{x.columns[0]}"')
    return list(zip(x.columns if x.dims else x.columns * y.size, y.columns, strict=True))


def _observed_together(seen: Observed, x: str, y: str) -> tuple[State, State]:
    """Replicates are paired in their order."""
    numbered: list[dict[tuple[float, int], float]] = []
    for times, values in (seen.get(name, ((), ())) for name in (x, y)):
        counts: dict[float, int] = {}
        numbered.append({})
        for time, value in zip(times, values, strict=True):
            counts[time] = counts.get(time, 0) + 1
            numbered[-1][time, counts[time]] = value
    if not (shared := [key for key in numbered[0] if key in numbered[1]]):
        raise StockflowError(f'a phase plot needs observations of both "{x}" and "{y}" at the same times')
    return np.array([numbered[0][key] for key in shared]), np.array([numbered[1][key] for key in shared])


def _draw_plane(axes: Axes, results: Results, x: str, y: str, time: float, *, may_hold: bool) -> Legend:
    from stockflow.analysis.equilibria.phase_plane import isolated

    history = history_of(results)
    try:
        plane = _plane_of(results, x, y, time)
    except StockflowError as error:
        if may_hold:
            raise
        return _note(axes, f"No nullclines: {str(error).partition(': ')[2] or error}")
    held = " and ".join(filter(None, [", ".join(plane.held[:-1]), *plane.held[-1:]]))
    if not may_hold and (held or plane.has_events):
        cause = f"the rates also depend on {held}" if held else "events also change these stocks"
        return _note(axes, f"No nullclines: {cause}. To draw them anyway, pass nullclines=True.")
    notes = [f"with {held} held as at {moment(history.clock, time)}"] * bool(held)
    notes += ["between events"] * plane.has_events
    if notes:
        _note(axes, f"Nullclines {', '.join(notes)}")
    with plane.calling(), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*may leave out event", StockflowWarning)
        states = plane.equilibria()
        xs, ys = (
            _window(axes, side, np.array([state[name] for state in isolated(states)]))
            for side, name in (("x", x), ("y", y))
        )
        legend, nullclines = [], plane.nullclines(xs, ys)
        states = isolated(plane.with_crossings(states, nullclines))
        places = np.array([(state[x], state[y]) for state in states]).reshape(-1, 2)
        for lines, name, (colour, dash) in zip(nullclines, (x, y), _NULLCLINES, strict=True):
            for line in lines:
                axes.plot(*line.T, color=colour, linestyle=dash, linewidth=1.3, scalex=False, scaley=False)
            legend += [(Line2D([], [], color=colour, linestyle=dash), f"{name} nullcline")] * bool(lines)
        _draw_arrows(axes, plane, xs, ys)
    is_inside = ((places >= (xs[0], ys[0])) & (places <= (xs[-1], ys[-1]))).all(axis=1)
    for stability, fill in _FILLS.items():
        if len(own := places[is_inside & np.array([state.stability == stability for state in states], bool)]):
            [marks] = axes.plot(*own.T, "o", color="black", markerfacecolor=fill, zorder=5, clip_on=False)
            legend.append((marks, f"{stability} equilibrium"))
    return legend


def _plane_of(results: Results, x: str, y: str, time: float) -> PhasePlane:
    from stockflow.analysis.equilibria.phase_plane import PhasePlane
    from stockflow.analysis.equilibria.state_space import Snapshot

    model, overrides, options = history_of(results).repeatable()
    with (
        warnings.catch_warnings(action="ignore", category=StockflowWarning),
        np.errstate(all="ignore"),
    ):  # given by the run
        snapshot = Snapshot(model, overrides, time, options)
        with snapshot.compiled.calling():
            return PhasePlane(snapshot, Snapshot(model, overrides, None, options), x, y)


def _note(axes: Axes, words: str) -> Legend:
    """Under the label of the x axis."""
    axes.annotate(
        textwrap.fill(words, 70), (0.5, 0), (0, -4), xycoords=axes.xaxis.label, textcoords="offset points",
        ha="center", va="top", fontsize="small", color="#555555",
    )  # fmt: skip
    return []


def _window(axes: Axes, side: str, equilibria: State) -> State:
    """Set one axis to take in the run, and the equilibria and the zero that are near it. Returns a grid along it."""
    axis = getattr(axes, f"{side}axis")
    scale, is_log = axis.get_transform(), axis.get_scale() == "log"
    if not getattr(axes, f"get_autoscale{side}_on")():  # the user has set its limits
        low, high = scale.transform(np.sort(axis.get_view_interval()))
        return np.asarray(scale.inverted().transform(np.linspace(low, high, _GRID)))
    least, most = axis.get_data_interval()
    low, high = scale.transform(np.array([max(least, axis.get_minpos()) if is_log else least, most]))
    reach = _REACH * ((high - low) or abs(high) or 1)
    wanted = scale.transform(equilibria[equilibria > 0] if is_log else np.append(equilibria, 0))
    shown = [low, high, *wanted[(wanted > low - reach) & (wanted < high + reach)]]
    margin = 0.08 * (np.ptp(shown) or reach)
    low, high = min(shown) - margin, max(shown) + margin
    starts_at_zero = not is_log and low <= 0 <= min(shown)
    axes.set(**{f"{side}lim": scale.inverted().transform(np.array([-margin / 4 if starts_at_zero else low, high]))})
    return np.asarray(scale.inverted().transform(np.linspace(0 if starts_at_zero else low, high, _GRID)))


def _draw_arrows(axes: Axes, plane: PhasePlane, xs: State, ys: State) -> None:
    """They show direction alone, so all have one length."""
    every = _GRID // _ARROWS
    places = np.array([(x, y) for x in xs[every // 2 :: every] for y in ys[every // 2 :: every]])
    is_log = np.array([axes.get_xscale(), axes.get_yscale()]) == "log"
    sides = np.where(is_log, places * np.log([xs[-1] / xs[0], ys[-1] / ys[0]]), [np.ptp(xs), np.ptp(ys)])
    shares = plane.changes(places) / sides
    moves = 0.03 * sides * shares / np.linalg.norm(shares, axis=1, keepdims=True)
    moves = np.where(is_log, places * np.expm1(moves / places), moves)
    axes.quiver(*places.T, *moves.T, angles="xy", scale_units="xy", scale=1, color="#c4c4c4", width=0.003, headwidth=4)
    axes.grid(False)


def _show_direction(axes: Axes, line: Line2D) -> None:
    """A few arrowheads, spaced along the line as it is drawn."""
    axes.autoscale_view()
    points = np.asarray(line.get_xydata())
    steps = np.linalg.norm(np.diff((axes.transScale + axes.transLimits).transform(points), axis=0), axis=1)
    travelled = np.cumsum(np.where(steps < 2, steps, 0))
    for distance in np.array([0.15, 0.5, 0.85]) * min(travelled[-1], 3) if travelled.any() else ():
        tail, head = points[(at := np.searchsorted(travelled, distance))], points[at + 1]
        arrow = {"arrowstyle": "-|>", "color": line.get_color(), "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
        axes.annotate("", tuple(head), tuple(tail), arrowprops=arrow | {"mutation_scale": 14}, zorder=3)
