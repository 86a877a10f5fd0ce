"""Plots of a posterior: the observations within predictive bands, and each parameter's chains."""

from __future__ import annotations

import textwrap
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.analysis import internal as analysis
from stockflow.analysis.posteriors.posterior import Posterior
from stockflow.analysis.posteriors.predictions import Bands
from stockflow.analysis.posteriors.priors import Prior
from stockflow.errors import StockflowError
from stockflow.plots.observations import draw_points
from stockflow.plots.page import Page
from stockflow.plots.panels import MOST_PANELS, entitle, time_axis
from stockflow.plots.style import COLOURS, colours
from stockflow.program.layout import State
from stockflow.simulation.overrides import locate
from stockflow.structure import internal

_BINS = 40


def plot_posterior(posterior: Posterior, page: Page, *, kind: str, level: float) -> Figure:
    if kind not in ("posterior", "prior", "chains"):
        raise StockflowError(f'kind must be "posterior", "prior" or "chains", not {kind!r:.60}')
    predictions = analysis.predictions(posterior, kind == "prior")
    name = predictions.problem.study.parts[0].trials.model.name
    doubt = " (not converged)" * (kind != "prior" and not posterior.converged)
    if kind == "chains":
        return _plot_chains(*analysis.chains(posterior), page, f"{name}: chains{doubt}")
    count, more = _shown(len(predictions.problem.study.series), page, "series")
    every = list(islice(predictions.bands(level), count))
    size, title = (7, 2.8) if count < 4 else (4.6, 2.4), f"{name}: {kind} predictions{doubt}{more}"
    with page.panels(1 if page.is_one_panel else count, size, 0.5, title) as panels:
        shared: dict[str, Any] = {}
        for bands in every:
            axes = page.given[0] if page.is_one_panel else next(panels)
            legend = _draw_bands(page, axes, bands, level, is_alone=count == 1 or not page.is_one_panel)
            if page.given:
                page.legend(axes, legend)
            else:
                shared |= {label: artist for artist, label in legend}
        page.legend(axes, [(artist, label) for label, artist in shared.items()], place="below")
    return page.figure


def _shown(count: int, page: Page, things: str) -> tuple[int, str]:
    """How many get a panel, and a note for the title if that is not all."""
    shown = count if page.given else min(count, MOST_PANELS)
    return shown, f" ({count - shown} more {things} not shown)" * (shown < count)


def _draw_bands(page: Page, axes: Axes, bands: Bands, level: float, is_alone: bool) -> list[tuple[Any, str]]:
    model, series, order = bands.part.trials.model, bands.series, np.argsort(bands.times, kind="stable")
    clock, [colour] = internal.clock(model), page.colours(axes, 1)
    times, fitted, predicted = clock.labels(bands.times[order]), bands.fitted[:, order], bands.predicted[:, order]
    if bands.is_continuous:
        outer: Any = axes.fill_between(times, predicted[0], predicted[2], color=colour, alpha=0.15, linewidth=0)
        inner: Any = axes.fill_between(times, fitted[0], fitted[2], color=colour, alpha=0.35, linewidth=0)
        median = page.series(axes, times, fitted[1], colour, linewidth=1.2)
    else:
        width = float(np.clip(200 / len(times), 1, 7))
        outer = axes.vlines(times, predicted[0], predicted[2], color=colour, alpha=0.2, linewidth=width)
        inner = axes.vlines(times, fitted[0], fitted[2], color=colour, alpha=0.5, linewidth=width)
        median = page.series(axes, times, fitted[1], colour, linestyle="", marker="_", markersize=width + 3)
    seen = clock.labels(series.times if series.times is not None else bands.times)
    name = f"{series.name} ({bands.part.name})" if bands.part.name else series.name
    legend = [
        (median, "median"),
        (inner, f"{100 * level:g}% of modelled values"),
        (outer, f"{100 * level:g}% of new observations"),
    ]
    for is_limit, label in ((False, "observed"), (True, "detection limit")):
        if (own := (series.sides != 0) == is_limit).any():
            face = "white" if is_limit else COLOURS[1] if is_alone else colour
            draw_points(page, axes, name, (seen[own], series.values[own]), face)
            legend.append((axes.lines[-1], label))
    if is_alone:
        entitle(axes, name)
        is_plain = series.since is None and np.isnan(series.trials).all()
        units = locate(model, series.name)[0].units or ""
        axes.set_ylabel(units if is_plain else "count" if series.since is None else "total in the period")
    time_axis(axes, clock, tight=False)
    page.scale(axes)
    return legend if is_alone else [(median, name)]


def _plot_chains(priors: list[Prior], draws: State, page: Page, title: str) -> Figure:
    """The user's own axes get only the histograms."""
    count, more = _shown(len(priors), page, "parameters")
    with page.open(count, (9, 1.25 * count + 1.1), title + more) as figure:
        grid = figure.add_gridspec(count, 2, width_ratios=[2, 3]) if not page.given else None
        for place, prior in enumerate(priors[:count]):
            axes = page.given[place] if grid is None else figure.add_subplot(grid[place, 0])
            legend = _draw_histograms(page, axes, prior, draws[..., place])
            if grid is not None:
                trace = figure.add_subplot(grid[place, 1])
                for chain, colour in zip(draws[..., place], colours(len(draws)), strict=True):
                    trace.plot(chain, color=colour, linewidth=0.4, alpha=0.7)
                trace.set(xlabel="draw" * (place == count - 1), yscale=axes.get_xscale(), xmargin=0)
        page.legend(axes, legend, place="below")
    return figure


def _draw_histograms(page: Page, axes: Axes, prior: Prior, chains: State) -> list[tuple[Any, str]]:
    """On a logarithmic axis the densities are those of the logarithm. A parameter that can be negative has none."""
    is_log = page.is_log("x", "x") and chains.min() > 0
    edges = np.histogram_bin_edges(np.log(chains) if is_log else chains, _BINS)
    legend: list[tuple[Any, str]] = []
    for number, (chain, colour) in enumerate(zip(chains, colours(len(chains)), strict=True), 1):
        heights = np.histogram(np.log(chain) if is_log else chain, edges, density=True)[0]
        legend.append((axes.stairs(heights, np.exp(edges) if is_log else edges, color=colour), f"chain {number}"))
    values = np.linspace(edges[0], edges[-1], 200)
    values = np.exp(values) if is_log else values
    top = axes.get_ylim()[1]
    [line] = axes.plot(values, prior.density(values) * (values if is_log else 1), "--", color="black", linewidth=1)
    axes.set(yticks=[], ylim=(0, top), xscale="log" if is_log else "linear")
    entitle(axes, textwrap.shorten(prior.name, 60))
    return [*legend[: len(COLOURS)], (line, "prior")]
