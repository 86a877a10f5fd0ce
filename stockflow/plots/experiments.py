"""Plots of sensitivities and fits."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.analysis import internal as analysis
from stockflow.files import PathLike
from stockflow.plots.style import COLOURS, label_time, new_figure
from stockflow.simulation.internal import history_of

if TYPE_CHECKING:
    import pandas as pd

    from stockflow.analysis.fitting.fit import Fit
    from stockflow.analysis.sensitivity.elasticities import Elasticities
    from stockflow.analysis.sensitivity.sobol import SobolIndices

_MOST_BARS = 20
_MOST_SERIES = 9


def plot_tornado(result: Elasticities, path: PathLike | None) -> Figure:
    whole = result.to_pandas()
    table = whole.head(_MOST_BARS)
    with new_figure((8, 1.6 + 0.32 * len(table)), path) as figure:
        axes, places = figure.add_subplot(), np.arange(len(table))
        moves = table[["lowered", "raised"]].to_numpy() - result.base
        # A parameter that was moved by whole steps is drawn as if it had been moved as far as the others.
        made = analysis.moves(result)
        moves *= np.array([[2 * result.change / made[name].span] for name in table.index])
        table = table.rename(index={name: f"{name} (scaled from whole steps)" for name in made if made[name].steps})
        same_side = moves.prod(axis=1) > 0  # then neither bar may hide the other
        for side, (verb, colour) in enumerate(zip(("lowered", "raised"), COLOURS, strict=False)):
            middles, heights = places + same_side * (side - 0.5) * 0.35, np.where(same_side, 0.35, 0.7)
            label = f"{verb} by {100 * result.change:g}%"
            axes.barh(middles, moves[:, side], heights, result.base, color=colour, label=label)
        axes.use_sticky_edges = False
        axes.axvline(result.base, color="black", linewidth=0.8)
        _name_bars(axes, table, len(whole), f"Sensitivity of {result.output}")
        margin = axes.secondary_yaxis("right")
        margin.set_yticks(places, [f"{elasticity:+.3g}" for elasticity in table["elasticity"]])
        margin.set_ylabel("elasticity")
        margin.tick_params(length=0)
        margin.spines["right"].set_visible(False)
        axes.set_xlabel(result.output)
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def plot_sobol(result: SobolIndices, path: PathLike | None) -> Figure:
    whole = result.to_pandas()
    table = whole.head(_MOST_BARS)
    with new_figure((8, 1.6 + 0.45 * len(table)), path) as figure:
        axes = figure.add_subplot()
        for kind, shift, colour in zip(("first order", "total"), (-0.19, 0.19), COLOURS, strict=False):
            places = np.arange(len(table)) + shift
            axes.barh(places, table[kind], 0.36, color=colour, label=kind)
            lines = axes.hlines(places, table[f"{kind} low"], table[f"{kind} high"], color="black", linewidth=1)
        lines.set_label(f"{100 * result.confidence:g}% interval")
        _name_bars(axes, table, len(whole), f"Sobol indices of {result.output}")
        axes.set_xlabel("share of the variance")
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def plot_fit(fit: Fit, path: PathLike | None) -> Figure:
    results, groups = fit.run(), list(fit.residuals.groupby("variable", sort=False))
    shown = groups[:_MOST_SERIES]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    with new_figure((3.8 * columns + 2.5, 3.6 * rows + 0.8), path) as figure:
        grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
        for number, (name, table) in enumerate(shown):
            row, column = divmod(number, columns)
            axes = figure.add_subplot(grid[2 * row, column])
            below = figure.add_subplot(grid[2 * row + 1, column], sharex=axes)
            drawn = axes.plot(history_of(results).clock.labels(results.time), results[str(name)], color=COLOURS[0])
            drawn += axes.plot(table["time"], table["observed"], "o", color=COLOURS[1], markersize=3.5)
            units = history_of(results).catalog.find(str(name)).units
            axes.set(title=name, ylabel=units)
            if analysis.is_logarithmic(fit):
                axes.set_yscale("log")
            axes.tick_params(labelbottom=False)
            below.axhline(0, color=COLOURS[0], linewidth=0.8)
            below.plot(table["time"], table["residual"], "o", color=COLOURS[1], markersize=2.5)
            below.set_ylabel("residual")
            label_time(below, history_of(results).clock)
        figure.legend(drawn, ["fitted", "observed"], loc="outside lower center", ncols=2)
        more = f" ({len(groups) - len(shown)} more series not shown)" if len(groups) > len(shown) else ""
        verdict = "fit" if fit.converged else "a fit that did not converge"
        figure.suptitle(f"{history_of(results).title}: {verdict}{more}", fontweight="bold")
    return figure


def _name_bars(axes: Axes, table: pd.DataFrame, count: int, title: str) -> None:
    axes.set_yticks(np.arange(len(table)), [textwrap.fill(name, 48) for name in table.index])
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.grid(False, axis="y")
    strongest = f": the strongest {len(table)} of {count:,}" if count > len(table) else ""
    axes.figure.suptitle(title + strongest, fontweight="bold")
