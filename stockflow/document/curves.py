"""Graphical functions and data series: their pictures, several to a figure, and their points."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from stockflow.data.clock import Clock
from stockflow.document.blocks import TEXT_WIDTH, Block, Figure, Paragraph, printable
from stockflow.document.maths import Maths, Scripts, Word, numeral
from stockflow.document.symbols import spaced, units
from stockflow.document.tables import MOST_NUMBERS
from stockflow.errors import EquationError
from stockflow.export.readable import expression_text
from stockflow.formats.equations import parsed
from stockflow.formats.references import variable_of
from stockflow.plots.figures import new_figure
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import model_times
from stockflow.structure.graphical import GraphicalFunction, Lookup
from stockflow.structure.modules import Module, Variable

_COLUMNS, _ROWS, _PANEL_HEIGHT = 3, 4, 1.8
_KINDS = {
    "continuous": "joins these points with straight lines, and is level beyond them",
    "extrapolate": "joins these points with straight lines, and extends the end lines beyond them",
    "discrete": "keeps the value of each of these points until the next",
}


class Curve(NamedTuple):
    symbol: Scripts
    graph: GraphicalFunction
    x_label: str
    y_label: str
    clock: Clock | None  # for a series whose points are at dates

    @property
    def title(self) -> str:
        assert self.symbol.below is not None
        return _words(self.symbol.below)


def curve_of(node: Lookup, symbol: Scripts, module: Module, owner: Variable | None, model: Blueprint) -> Curve:
    graph, clock, label = node.graph, internal.clock(model), "input"
    times = model_times(node, clock)
    if clock.calendar is not None and times is not None and str(node.input) == "CALENDAR_SECONDS":
        graph, label = GraphicalFunction(times, graph.y, graph.kind), "date"
    elif node.input is not None:
        label = spaced(expression_text(node.input, module))
        try:
            source = variable_of(parsed(node.input), module)
        except EquationError:
            source = None
        unit = clock.unit if label.upper() == "TIME" else "" if source is None else source.units
        label = ("time" if label.upper() == "TIME" else label) + f" ({units(unit)})" * (
            unit.casefold() not in ("", "dimensionless")
        )
    y_label = units(owner.units) if owner is not None and internal.has_graph(owner) else ""
    return Curve(symbol, graph, label, y_label, clock if graph is not node.graph else None)


def curve_blocks(curves: Sequence[Curve], where: str) -> Iterator[Block]:
    for start in range(0, len(curves), _COLUMNS * _ROWS):
        group = curves[start : start + _COLUMNS * _ROWS]
        columns = min(len(group), _COLUMNS)
        size = min(TEXT_WIDTH, 3.3 * columns), _PANEL_HEIGHT * math.ceil(len(group) / columns) + 0.2
        yield Figure(f"Curves of {where}.", size, partial(_draw, group, columns, size))
        yield from map(_points, group)


def _points(curve: Curve) -> Paragraph:
    graph, spell = curve.graph, numeral if curve.clock is None else curve.clock.spelled
    if 2 * len(graph.x) > MOST_NUMBERS:
        points = f"there are {len(graph.x):,}, from {spell(graph.x[0])} to {spell(graph.x[-1])}, too many to list"
    else:
        points = ", ".join(
            f"({spell(x)},\N{NO-BREAK SPACE}{numeral(y)})" for x, y in zip(graph.x, graph.y, strict=True)
        )
    return Paragraph((curve.symbol, f" {_KINDS[graph.kind]}: {points}."))


def _draw(curves: Sequence[Curve], columns: int, size: tuple[float, float], path: Path) -> None:
    with new_figure(size, path) as figure:
        for place, curve in enumerate(curves, 1):
            axes = figure.add_subplot(math.ceil(len(curves) / columns), columns, place)
            curve.graph.plot(ax=axes)
            if (clock := curve.clock) is not None:
                ends = curve.graph.x[0], curve.graph.x[-1]
                axes.set_xticks(ends, [clock.spelled(end) for end in ends])
            axes.set_title(_wrapped(curve.title), fontsize=8)
            axes.set_xlabel(_wrapped(curve.x_label), fontsize=8)
            axes.set_ylabel(_wrapped(curve.y_label, 20), fontsize=8)
            axes.tick_params(labelsize=7)


def _wrapped(text: str, letters: int = 30) -> str:
    return textwrap.fill(printable(text), letters, max_lines=2, placeholder=" …")


def _words(formula: Maths) -> str:
    if isinstance(formula, Word):
        return formula.text
    return "".join(map(_words, formula.children)) or getattr(formula, "text", "").replace(",", ", ")
