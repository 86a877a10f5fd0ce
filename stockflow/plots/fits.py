"""Plots of a fit: each fitted series with its observations, above its residuals."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.analysis.fitting.fit import Fit
from stockflow.plots.events import mark_events
from stockflow.plots.observations import draw_points, require_some_shown
from stockflow.plots.page import Page
from stockflow.plots.panels import entitle, time_axis
from stockflow.plots.runs import observed_in, units_of
from stockflow.plots.style import COLOURS
from stockflow.simulation.internal import history_of

_MOST_SERIES = 9


def plot_fit(fit: Fit, page: Page, *, observed: Any) -> Figure:
    """The user's own axes get no residuals."""
    results = fit.run()
    series = {str(name): table for name, table in fit.residuals.groupby("variable", sort=False)}
    history, others = history_of(results), observed_in(results, observed)
    names = list(series)[: None if page.given else _MOST_SERIES]
    require_some_shown(others, names)
    panels = [names] if page.is_one_panel else [[name] for name in names]
    columns = min(len(names), 2 if len(names) == 4 else 3)
    rows = -(-len(names) // columns)
    more = f" ({len(series) - len(names)} more series not shown)" if len(series) > len(names) else ""
    title = f"{history.title}: {'fit' if fit.converged else 'a fit that did not converge'}{more}"

    def draw(axes: Axes, shown: list[str]) -> dict[str, Any]:
        legend, is_alone = {}, len(shown) == 1
        for name, colour in zip(shown, page.colours(axes, len(shown)), strict=True):
            line = page.series(axes, history.clock.labels(results.time), results[name], colour)
            legend["fitted" if is_alone else name] = line
            points = series[name]["time"].to_numpy(), series[name]["observed"].to_numpy()
            draw_points(page, axes, name, points, COLOURS[1] if is_alone else colour)
            legend["observed"] = axes.lines[-1]
            if name in others:
                draw_points(page, axes, name, (history.clock.labels(others[name][0]), others[name][1]), "white")
                legend["observed, not fitted"] = axes.lines[-1]
        entitle(axes, shown[0] * is_alone)
        axes.set_ylabel(units_of(results, shown))
        time_axis(axes, history.clock, tight=False)
        page.scale(axes)
        return legend | {label: artist for artist, label in mark_events(axes, history)}

    with page.open(len(panels), (3.8 * columns + 2.5, 3.6 * rows + 0.8), title) as figure:
        for axes, shown in zip(page.given, panels, strict=False):
            page.legend(axes, [(artist, label) for label, artist in draw(axes, shown).items()])
        if not page.given:
            grid, legend = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows), dict[str, Any]()
            for number, name in enumerate(names):
                row, column = divmod(number, columns)
                legend |= draw(axes := figure.add_subplot(grid[2 * row, column]), [name])
                _draw_residuals(axes, figure.add_subplot(grid[2 * row + 1, column], sharex=axes), series[name])
            page.legend(axes, [(artist, label) for label, artist in legend.items()], place="below")
    return figure


def _draw_residuals(above: Axes, axes: Axes, table: Any) -> None:
    axes.axhline(0, color=COLOURS[0], linewidth=0.8)
    axes.plot(table["time"], table["residual"], "o", color=COLOURS[1], markersize=2.5)
    axes.set(xlabel=above.get_xlabel(), ylabel="residual")
    above.set_xlabel("")
    above.tick_params(labelbottom=False, which="both")
