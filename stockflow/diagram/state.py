"""A run shown on its diagram: stocks fill, pipes widen, and each stock carries a small time plot."""

from __future__ import annotations

import math
from dataclasses import replace

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from stockflow.diagram import glyphs
from stockflow.diagram.geometry import Box, unit
from stockflow.diagram.legend import add_caption
from stockflow.diagram.scene import (
    BLUE,
    INK,
    PAPER,
    WATER,
    Item,
    Scene,
    Shape,
    Text,
    circle,
    line,
    polylines,
    rectangle,
)
from stockflow.errors import StockflowError
from stockflow.simulation.internal import history_of
from stockflow.simulation.results import Results
from stockflow.simulation.stepping import Simulation

Series = NDArray[np.float64]
_NARROWEST, _WIDEST = 1.0, 9.0
_PLOT_POINTS = 60
_VALUE_SIZE = 9.0


def show_state(scene: Scene, run: Results | Simulation, time: float | None) -> None:
    results = run.results if isinstance(run, Simulation) else run
    if not isinstance(results, Results):
        raise StockflowError(f"the state to draw must be a simulation or its results, not {type(run).__name__}")
    time = None if time is None else history_of(results).clock.time_of(time)
    row, scale = _row(results, time), scales(scene, results)
    for item in scene.items:
        if item.kind in ("stock", "flow"):
            series = _total(results, item.name)
            value = float(series[row])
            share = value / (scale[item.name] or 1) if math.isfinite(value) else 0
            item.tip += f"\n{value:g}"
            if item.kind == "flow":
                _widen(item, share)
            elif not item.ghost:
                _fill(item, share, series, row)
    moment, unit = (
        history_of(results).clock.spelled(results.time[row]),
        f" ({results.time_unit})" * bool(results.time_unit),
    )
    add_caption(scene, f"At time {moment}{unit}" if history_of(results).clock.calendar is None else f"On {moment}")


def scales(scene: Scene, results: Results) -> dict[str, float]:
    """By full name, the most that each stock ever holds, and that any flow of each flow's chain ever carries."""
    found: dict[str, float] = {}
    for names in scaled_together(scene):
        totals = np.concatenate([_total(results, name) for name in names])
        found |= dict.fromkeys(names, float(abs(totals[np.isfinite(totals)]).max(initial=0)))
    return found


def scaled_together(scene: Scene) -> list[list[str]]:
    """Each stock alone, and the flows of each chain."""
    items = [item for item in scene.items if item.kind in ("stock", "flow")]
    chains = nx.utils.UnionFind(item.name for item in items)
    for item in items:
        chains.union(item.name, *(stock.name for stock in item.ends))
    groups: dict[tuple[str, str], list[str]] = {}
    for name, kind in {item.name: item.kind for item in items}.items():
        groups.setdefault((kind, chains[name] if kind == "flow" else name), []).append(name)
    return list(groups.values())


def _row(results: Results, time: float | None) -> int:
    times = results.time
    if time is None:
        return len(times) - 1
    if not isinstance(time, int | float | np.number) or not times[0] - 1e-9 <= time <= times[-1] + 1e-9:
        raise StockflowError(f"the time to draw must be from {times[0]:g} to {times[-1]:g}, not {time!r}")
    return int(np.argmin(abs(times - time)))


def _total(results: Results, name: str) -> Series:
    """An array counts as the sum of its elements."""
    if name not in results:
        raise StockflowError(f'the run to draw has no "{name}": it is of another model, or was made before a change')
    series = results[name]
    return series.reshape(len(series), -1).sum(1)  # type: ignore[no-any-return]


def _fill(item: Item, share: float, series: Series, row: int) -> None:
    body, label = item.part("stock"), item.part("label")
    assert isinstance(body, Shape) and isinstance(label, Text)
    box = body.box.padded(-body.width / 2)
    surface = box.center + complex(-box.half.real, box.half.imag * (1 - 2 * max(0, share)))
    item.parts.insert(
        item.parts.index(body) + 1, Shape("level", rectangle(Box.around([surface, box.high])), fill=WATER)
    )

    room = box.padded(-3)
    value = Text("value", _figure(series[row]), room.high - 5j, _VALUE_SIZE, "end", INK)
    if box.holds(label.at) and item.part("path") is None:
        label = replace(label, at=complex(label.at.real, room.low.imag + label.box.half.imag))
        item.parts = [label if part.role == "label" else part for part in item.parts]
        room = Box.around([complex(room.low.real, label.box.high.imag + 2), room.high])
    elif box.holds(label.at):  # the name and its module leave room for the value alone
        item.parts.append(value)
        return
    narrow = 2 * room.half.real - 2 * value.box.half.real < 30
    plot = Box.around([room.low + 1, room.high - (12j if narrow else 2 * value.box.half.real + 5 + 1j)])
    item.parts += [*_time_plot(plot, series, row), value]


def _time_plot(box: Box, series: Series, row: int) -> list[Shape]:
    """The scale includes zero. Each stretch of time gives its lowest and highest values, so that no peak is lost."""
    finite = np.flatnonzero(np.isfinite(series))
    if len(finite) < 2:
        return []
    low, high = min(0, series[finite].min()), max(0, series[finite].max())
    heights = (series - low) / ((high - low) or 1)

    def point(index: int) -> complex:
        return box.low + 2 * complex(box.half.real * index / (len(series) - 1), box.half.imag * (1 - heights[index]))

    stretches = np.array_split(finite, min(len(finite), _PLOT_POINTS // 2))
    extremes = {int(part[pick(series[part])]) for part in stretches for pick in (np.argmin, np.argmax)}
    shapes = [Shape("plot", line(*map(point, sorted(extremes))), BLUE, width=0.9)]
    return [*shapes, Shape("now", circle(point(row), 1.7), fill=BLUE)] if math.isfinite(series[row]) else shapes


def _widen(item: Item, share: float) -> None:
    """A flow that runs backward fills the arrowhead at its source instead."""
    bore = _NARROWEST + (_WIDEST - _NARROWEST) * abs(share)
    if share < 0 and item.part("biflow") is None and isinstance(pipe := item.part("pipe"), Shape):
        start, onward = polylines(pipe.path)[0][:2]
        item.parts.append(glyphs.back_head(start, unit(onward - start)))
    for place, part in enumerate(item.parts):
        if isinstance(part, Shape) and part.role == "pipe":
            item.parts[place] = replace(part, width=bore + 2 * glyphs.WALL)
        elif isinstance(part, Shape) and part.role == "bore":
            item.parts[place] = replace(part, width=bore, stroke=WATER if share else part.stroke)
        elif isinstance(part, Shape) and part.role in ("head", "biflow") and share < 0:
            item.parts[place] = replace(part, fill=BLUE if part.role == "biflow" else PAPER)


def _figure(value: float) -> str:
    written = f"{value:.0f}" if 999.5 <= abs(value) < 1e5 else f"{value + 0.0:.3g}"
    return written.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
