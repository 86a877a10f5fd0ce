"""Loop dominance against time."""

from __future__ import annotations

import textwrap

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from stockflow.analysis import internal as analysis
from stockflow.analysis.feedback.loops import Loop, Loops
from stockflow.errors import StockflowError
from stockflow.plots.page import Page
from stockflow.plots.panels import entitle, time_axis
from stockflow.plots.style import COLOURS
from stockflow.simulation.ensembles.design import positive_whole

_MOST_PANELS = 4
_MOST_NAMES = 6


def plot_loops(loops: Loops, page: Page, *, top: int, partition: int | None) -> Figure:
    top = positive_whole("top", top)
    if not len(loops):
        raise StockflowError(f'"{analysis.model_name(loops)}" has no feedback loops to plot')
    # A loop that is alone in its partition always scores 100%, which shows nothing.
    contested = [
        at for at in range(len(loops.partitions)) if sum(loop.share > 0 for loop in analysis.loops_in(loops, at)) > 1
    ]
    shown = (contested or [0])[: len(page.given) or _MOST_PANELS] if partition is None else [partition]
    groups = [analysis.loops_in(loops, number) for number in shown]
    heights = [max(2.6, 0.9 + 0.4 * min(top, len(members))) for members in groups]
    left_out = len(loops.partitions) - len(shown)
    note = f" ({left_out} more partition(s) not shown)" if left_out and partition is None else ""
    with page.open(
        len(shown), (11, sum(heights) + 0.5), f"{analysis.model_name(loops)}: loop dominance{note}"
    ) as figure:
        panels = page.given[: len(shown)] or figure.subplots(len(shown), squeeze=False, height_ratios=heights)[:, 0]
        for axes, number, members in zip(panels, shown, groups, strict=True):
            _draw(page, axes, loops, members, top)
            stocks = loops.partitions[number].stocks
            count = 3 if len("".join(stocks[:3])) < 60 else 1
            more = f" and {len(stocks) - count:,} more" if len(stocks) > count else ""
            entitle(axes, f"Partition {number}: {', '.join(stocks[:count]) or 'delays only'}{more}")
    return figure


def _draw(page: Page, axes: Axes, loops: Loops, members: list[Loop], top: int) -> None:
    named, rest = members[:top], members[top:]
    palette = [colour for colour in COLOURS if colour != "#8c8c8c"]
    colours = palette if len(named) <= len(palette) else list(mpl.colormaps["turbo"](np.linspace(0, 1, len(named))))
    layers = [([loop], _caption(loop), colour) for loop, colour in zip(named, colours, strict=False)]
    layers += [(rest, f"{len(rest)} other loop(s)", "#cccccc")] if rest else []
    clock = analysis.clock(loops)
    time = clock.labels(loops.time)
    for side in (1, -1):
        base, legend = np.zeros(len(time)), []
        for group, caption, colour in layers:
            edge = base + side * np.maximum(0, [side * loop.score for loop in group]).sum(axis=0)
            legend.append((axes.fill_between(time, base, edge, facecolor=colour, linewidth=0, alpha=0.85), caption))
            base = edge
    axes.axhline(0, color="black", linewidth=0.6)
    time_axis(axes, clock)
    axes.set(ylabel="balancing  |  reinforcing", ylim=(-1.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    page.legend(axes, legend, place="outside", fontsize=8)


def _caption(loop: Loop) -> str:
    names = loop.variables
    if len(names) > _MOST_NAMES:
        names = (*names[: _MOST_NAMES - 2], f"({len(names) - _MOST_NAMES + 1} more)", names[-1])
    return textwrap.fill(f"{loop.name}: {' → '.join(names)}", 64, max_lines=3, placeholder=" …")
