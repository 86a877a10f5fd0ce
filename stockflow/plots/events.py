"""Marks for a run's events: a row for each along the top of a panel."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes

from stockflow.plots.panels import Legend
from stockflow.simulation.history import History

_STYLES = (("v", "#a86400"), ("D", "#3f3f3f"), ("o", "#7b52ab"), ("s", "#8c8c8c"))  # more events than these share a row
_ROW = 0.05  # of the panel's height
_MOST_LINES = 12  # with more firings, lines down the panel would hide the curves
_MOST_SHAPES = 60  # with more in a row, shapes would run together, so thin ticks stand for them


def mark_events(axes: Axes, history: History) -> Legend:
    """Call it once the curves are drawn, since it makes room above them."""
    names, times, numbers = history.firings
    rows = {names[number]: times[numbers == number] for number in np.unique(numbers)}
    if not rows:
        return []
    if len(rows) > len(_STYLES):
        rows = {f"{len(rows)} events": times}
    scale = axes.yaxis.get_transform()  # it may be logarithmic
    low, high = scale.transform(np.array(axes.get_ylim()))
    axes.set_ylim(top=scale.inverted().transform(np.array([low + (high - low) / (1 - _ROW * len(rows))]))[0])
    legend = []
    for row, ((name, own), (shape, colour)) in enumerate(zip(rows.items(), _STYLES, strict=False)):
        at, height = history.clock.labels(np.unique(own)), 1 - _ROW * (row + 0.5)
        is_dense = len(at) > _MOST_SHAPES
        label = name if len(at) <= _MOST_LINES else f"{name} ({len(own):,} times)"
        [marks] = axes.plot(
            at, np.full(len(at), height), linestyle="", color=colour, label=label, clip_on=False,
            marker="|" if is_dense else shape, markersize=5 if is_dense else 4, markeredgewidth=0.5,
            transform=axes.get_xaxis_transform(),
        )  # fmt: skip
        for time in at if len(times) <= _MOST_LINES else ():
            axes.axvline(time, ymax=height, color=colour, linewidth=0.6, alpha=0.4, zorder=1)
        legend.append((marks, textwrap.fill(label, 32)))
    return legend
