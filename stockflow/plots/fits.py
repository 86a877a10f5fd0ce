"""Plots of a fit: each fitted series with its observations, above its residuals, and the profile of a parameter."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from stockflow.analysis import internal
from stockflow.analysis.fitting.fit import Fit
from stockflow.analysis.fitting.profiles import Profile
from stockflow.analysis.fitting.series import Series
from stockflow.plots.events import mark_events
from stockflow.plots.observations import draw_points, require_some_shown
from stockflow.plots.page import Page
from stockflow.plots.panels import entitle, time_axis
from stockflow.plots.runs import observed_in, units_of
from stockflow.plots.style import COLOURS
from stockflow.simulation.internal import history_of
from stockflow.simulation.results import Results

_MOST_SERIES = 9
_MARKS = {0: ("observed", "o"), -1: ("below this limit", "v"), 1: ("above this limit", "^")}


class _Shown(NamedTuple):
    """One series of one experiment."""

    experiment: str
    series: Series
    table: Any  # its rows of the residuals

    @property
    def title(self) -> str:
        return f"{self.series.name} ({self.experiment})" if self.experiment else self.series.name


def plot_fit(fit: Fit, page: Page, *, observed: Any) -> Figure:
    """The user's own axes get no residuals."""
    every = _series_of(fit)
    chosen = every[: None if page.given else _MOST_SERIES]
    runs = {name: fit.run(name or None) for name in dict.fromkeys(each.experiment for each in chosen)}
    first = runs[chosen[0].experiment]
    others = observed_in(first, observed)
    require_some_shown(others, [each.series.name for each in chosen])
    panels = [chosen] if page.is_one_panel else [[each] for each in chosen]
    columns = min(len(chosen), 2 if len(chosen) == 4 else 3)
    rows = -(-len(chosen) // columns)
    more = f" ({len(every) - len(chosen)} more series not shown)" if len(every) > len(chosen) else ""
    title = f"{history_of(first).title}: {'fit' if fit.converged else 'a fit that did not converge'}{more}"

    def draw(axes: Axes, shown: list[_Shown]) -> dict[str, Any]:
        legend, is_alone = {}, len(shown) == 1
        for each, colour in zip(shown, page.colours(axes, len(shown)), strict=True):
            name, results = each.series.name, runs[each.experiment]
            clock = history_of(results).clock
            legend["fitted" if is_alone else each.title] = page.series(axes, *_fitted(each, results), colour)
            legend |= _draw_observed(page, axes, each, COLOURS[1] if is_alone else colour)
            if name in others:
                draw_points(page, axes, name, (clock.labels(others[name][0]), others[name][1]), "white")
                legend["observed, not fitted"] = axes.lines[-1]
        entitle(axes, shown[0].title * is_alone)
        has_totals = any(each.series.since is not None for each in shown)
        axes.set_ylabel("total in each period" if has_totals else units_of(first, [each.series.name for each in shown]))
        time_axis(axes, clock, tight=False)
        page.scale(axes)
        return legend | {label: artist for artist, label in mark_events(axes, history_of(runs[shown[0].experiment]))}

    with page.open(len(panels), (3.8 * columns + 2.5, 3.6 * rows + 0.8), title) as figure:
        for axes, shown in zip(page.given, panels, strict=False):
            page.legend(axes, [(artist, label) for label, artist in draw(axes, shown).items()])
        if not page.given:
            grid, legend = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows), dict[str, Any]()
            for number, each in enumerate(chosen):
                row, column = divmod(number, columns)
                legend |= draw(axes := figure.add_subplot(grid[2 * row, column]), [each])
                _draw_residuals(axes, figure.add_subplot(grid[2 * row + 1, column], sharex=axes), each)
            page.legend(axes, [(artist, label) for label, artist in legend.items()], place="below")
    return figure


def plot_profile(profile: Profile, page: Page) -> Figure:
    heights = profile.to_pandas()["log likelihood"]
    level = heights.max() - special.chdtri(1, 1 - profile.confidence) / 2
    heights = heights[np.isfinite(heights.index) & np.isfinite(heights)]
    with page.panels(1, (5.5, 3.2), 1, f"Profile likelihood of {profile.parameter}") as panels:
        axes = next(panels)
        line = page.series(axes, heights.index, heights, page.colours(axes, 1)[0])
        cutoff = axes.axhline(level, color=COLOURS[1], linewidth=1, linestyle="--")
        axes.set(xlabel=profile.parameter, ylabel="log likelihood")
        page.scale(axes, "x")
        interval = f"{100 * profile.confidence:g}% interval: {profile.low:.4g} to {profile.high:.4g}"
        page.legend(axes, [(line, "profile"), (cutoff, interval)], place="below")
    return page.figure


def _series_of(fit: Fit) -> list[_Shown]:
    """A variable that was observed both along the run and at its end is shown once."""
    table, found = fit.residuals, dict[tuple[str, str], _Shown]()
    for experiment, series, span in internal.fitted_series(fit):
        rows = table.iloc[span].assign(shown=series.values / np.nan_to_num(series.trials, nan=1), side=series.sides)
        if (key := (experiment, series.name)) in found:
            rows = pd.concat([found[key].table, rows])
        found[key] = _Shown(experiment, series, rows)
    return list(found.values())


def _fitted(shown: _Shown, results: Results) -> tuple[Any, Any]:
    """Totals exist only at the times of the observations."""
    if shown.series.since is None:
        return history_of(results).clock.labels(results.time), results[shown.series.name]
    rows = shown.table.sort_values("time")
    return rows["time"].to_numpy(), rows["fitted"].to_numpy()


def _draw_observed(page: Page, axes: Axes, shown: _Shown, colour: Any) -> dict[str, Any]:
    """The successes of a binomial are drawn as a share of their trials, beside the probability."""
    legend = {}
    for side, rows in shown.table.groupby("side"):
        label, marker = _MARKS[side]
        draw_points(page, axes, shown.series.name, (rows["time"].to_numpy(), rows["shown"].to_numpy()), colour)
        axes.lines[-1].set_marker(marker)
        legend[label] = axes.lines[-1]
    return legend


def _draw_residuals(above: Axes, axes: Axes, shown: _Shown) -> None:
    axes.axhline(0, color=COLOURS[0], linewidth=0.8)
    if has_scale := shown.series.likelihood is not None:  # about 19 in 20 should then lie in the band
        axes.axhspan(-2, 2, color=COLOURS[0], alpha=0.1, linewidth=0)
    for side, rows in shown.table.groupby("side"):
        axes.plot(rows["time"], rows["residual"], _MARKS[side][1], color=COLOURS[1], markersize=2.5)
    axes.set(xlabel=above.get_xlabel(), ylabel="deviance\nresidual" if has_scale else "residual")
    above.set_xlabel("")
    above.tick_params(labelbottom=False, which="both")
