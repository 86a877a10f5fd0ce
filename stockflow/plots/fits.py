"""Plots of a fit: each fitted series with its observations, above its residuals."""

from __future__ import annotations

from matplotlib.figure import Figure

from stockflow.analysis import internal as analysis
from stockflow.analysis.fitting.fit import Fit
from stockflow.files import PathLike
from stockflow.plots.events import mark_events
from stockflow.plots.figures import new_figure
from stockflow.plots.panels import legend_below, time_axis
from stockflow.plots.style import COLOURS
from stockflow.simulation.internal import history_of

_MOST_SERIES = 9


def plot_fit(fit: Fit, path: PathLike | None) -> Figure:
    results, groups = fit.run(), list(fit.residuals.groupby("variable", sort=False))
    history, shown = history_of(results), groups[:_MOST_SERIES]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    more = f" ({len(groups) - len(shown)} more series not shown)" if len(groups) > len(shown) else ""
    title = f"{history.title}: {'fit' if fit.converged else 'a fit that did not converge'}{more}"
    with new_figure((3.8 * columns + 2.5, 3.6 * rows + 0.8), path, title) as figure:
        grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
        for number, (name, table) in enumerate(shown):
            row, column = divmod(number, columns)
            axes = figure.add_subplot(grid[2 * row, column])
            below = figure.add_subplot(grid[2 * row + 1, column], sharex=axes)
            axes.plot(history.clock.labels(results.time), results[str(name)], color=COLOURS[0], label="fitted")
            axes.plot(table["time"], table["observed"], "o", color=COLOURS[1], markersize=3.5, label="observed")
            axes.set(title=name, ylabel=history.catalog.find(str(name)).units)
            if analysis.is_logarithmic(fit):
                axes.set_yscale("log")
            mark_events(axes, history)
            axes.tick_params(labelbottom=False)
            below.axhline(0, color=COLOURS[0], linewidth=0.8)
            below.plot(table["time"], table["residual"], "o", color=COLOURS[1], markersize=2.5)
            below.set_ylabel("residual")
            time_axis(below, history.clock, tight=False)
        legend_below(figure, axes)
    return figure
