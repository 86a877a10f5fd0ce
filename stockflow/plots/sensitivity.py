"""Bar charts of sensitivity: a tornado of elasticities, and Sobol indices."""

from __future__ import annotations

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stockflow.analysis import internal as analysis
from stockflow.analysis.sensitivity.elasticities import Elasticities
from stockflow.analysis.sensitivity.sobol import SobolIndices
from stockflow.plots.page import Page
from stockflow.plots.style import COLOURS

_MOST_BARS = 20


def plot_tornado(result: Elasticities, page: Page) -> Figure:
    table, note = _strongest(result.to_pandas())
    made = analysis.moves(result)
    moves = table[["lowered", "raised"]].to_numpy() - result.base
    # A parameter that was moved by whole steps is drawn as if it had been moved as far as the others.
    moves *= np.array([[2 * result.change / made[name].span] for name in table.index])
    table = table.rename(index={name: f"{name} (scaled from whole steps)" for name in made if made[name].steps})
    same_side = moves.prod(axis=1) > 0  # then neither bar may hide the other
    with page.panels(1, (8, 0.6 + 0.32 * len(table)), 0, f"Sensitivity of {result.output}{note}") as [axes]:
        places = np.arange(len(table))
        for side, (verb, colour) in enumerate(zip(("lowered", "raised"), COLOURS, strict=False)):
            middles, heights = places + same_side * (side - 0.5) * 0.35, np.where(same_side, 0.35, 0.7)
            label = f"{verb} by {100 * result.change:g}%"
            axes.barh(middles, moves[:, side], heights, result.base, color=colour, label=label)
        axes.use_sticky_edges = False
        axes.axvline(result.base, color="black", linewidth=0.8)
        _name_bars(axes, table, result.output)
        margin = axes.secondary_yaxis("right")
        margin.set_yticks(places, [f"{elasticity:+.3g}" for elasticity in table["elasticity"]])
        margin.set_ylabel("elasticity")
        margin.tick_params(length=0)
        margin.spines["right"].set_visible(False)
        _finish(page, axes)
    return page.figure


def plot_sobol(result: SobolIndices, page: Page) -> Figure:
    table, note = _strongest(result.to_pandas())
    with page.panels(1, (8, 0.6 + 0.45 * len(table)), 0, f"Sobol indices of {result.output}{note}") as [axes]:
        for kind, shift, colour in zip(("first order", "total"), (-0.19, 0.19), COLOURS, strict=False):
            places = np.arange(len(table)) + shift
            axes.barh(places, table[kind], 0.36, color=colour, label=kind)
            lines = axes.hlines(places, table[f"{kind} low"], table[f"{kind} high"], color="black", linewidth=1)
        lines.set_label(f"{100 * result.confidence:g}% interval")
        _name_bars(axes, table, "share of the variance")
        _finish(page, axes)
    return page.figure


def _finish(page: Page, axes: Axes) -> None:
    page.scale(axes, "x")
    page.legend(axes, list(zip(*axes.get_legend_handles_labels(), strict=True)), place="below")


def _strongest(whole: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows that get a bar, and a note for the title if that is not all."""
    return whole.head(_MOST_BARS), f": the strongest {_MOST_BARS} of {len(whole):,}" if len(whole) > _MOST_BARS else ""


def _name_bars(axes: Axes, table: pd.DataFrame, quantity: str) -> None:
    axes.set_yticks(np.arange(len(table)), [textwrap.fill(name, 48) for name in table.index])
    axes.set(ylim=(len(table) - 0.4, -0.6), xlabel=quantity)
    axes.grid(False, axis="y")
