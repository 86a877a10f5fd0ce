"""The graphs on an author's page: which series each one plots, and the run that they come from."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from stockflow.diagram.pad_drawing import KINDS, Line, graph_item
from stockflow.diagram.scene import Item
from stockflow.errors import StockflowError
from stockflow.formats.xmile.interface import plotted
from stockflow.simulation.results import Results
from stockflow.simulation.stepping import Simulation
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import element_label, position_in
from stockflow.structure.modules import Module, Variable
from stockflow.structure.views import Pad


def graph_items(
    model: Blueprint, module: Module, pads: Sequence[Pad], state: Results | Simulation | None
) -> tuple[list[Item], str]:
    """The graphs that can be drawn, and a caption that accounts for the other pads."""
    graphs = [pad for pad in pads if pad.kind in KINDS]
    variables = {found[0]: None for pad in graphs for plot in pad.plots if (found := plotted(module, plot.entity))}
    others = Counter("table" if pad.kind == "table" else f"{pad.kind} graph" for pad in pads if pad.kind not in KINDS)
    items, remarks = [], []
    if variables:
        try:
            results = state.results if isinstance(state, Simulation) else state
            if not isinstance(results, Results):
                results = Simulation(model, None, {"seed": 0}, list(variables)).run()
                remarks += [f"The graphs show a run with seed {results.seed}."] * (results.seed is not None)
        except StockflowError:
            remarks.append("The page's graphs are left out, because the model does not run.")
        else:
            for pad in (pad for pad in graphs if pad.plots):
                lines = list(_lines(pad, module, results))
                if any(np.isfinite(each.values[1:]).any() for each in lines):
                    items.append(graph_item(pad, lines, results.time, results.time_unit))
                else:
                    others["graph without results"] += 1
    left_out = ", ".join(kind if count == 1 else f"{kind} ({count})" for kind, count in others.items())
    return items, " ".join([*remarks, *[f"Left out: {left_out}."] * bool(others)])


def _lines(pad: Pad, module: Module, results: Results) -> Iterator[Line]:
    for plot in pad.plots:
        if (found := plotted(module, plot.entity)) is None or found[0].full_name not in results:
            continue
        variable, subscript = found
        name, values = variable.name if variable.module is module else variable.full_name, results[variable.full_name]
        positions = _positions(variable, subscript)
        for position in positions:
            label = element_label(variable.dims, position)
            title = plot.title + label * (len(positions) > 1) if plot.title else name + label
            yield Line(title, np.moveaxis(values, 0, -1)[position], variable.units, plot, len(positions) == 1)


def _positions(variable: Variable, subscript: str | None) -> list[tuple[int, ...]]:
    """A `*` is every element. A `?` is whichever a selector shows, which at first is the first."""
    parts = ["*"] * len(variable.dims) if subscript is None else [part.strip() for part in subscript.split(",")]
    with suppress(StockflowError, ValueError):
        choices = (
            range(dim.size) if part == "*" else (0,) if part == "?" else position_in([dim], part)
            for dim, part in zip(variable.dims, parts, strict=True)
        )
        return list(itertools.product(*choices))
    return []
