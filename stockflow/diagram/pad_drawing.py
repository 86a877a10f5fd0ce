"""One graph of an author's page, as shapes and text."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.diagram import text
from stockflow.diagram.geometry import Box
from stockflow.diagram.scene import GREY, INK, PAPER, Item, Shape, Text, line, polygon, rectangle
from stockflow.structure.views import Pad, Plot

Series = NDArray[np.float64]
KINDS = ("time_series", "area", "scatter")
_COLOURS = ("#0000ff", "#ff0000", "#ff00ff", "#008f44", "#ff7f00", "#7f00ff", "#0ca0ff", "#000000")  # STELLA's
_PENS = {"dashed": (6.0, 3.0), "dotted": (1.5, 2.5), "dot_dashed": (6.0, 2.5, 1.5, 2.5)}
_EDGE, _GRID = "#b9c0c9", "#e8ebef"
_SMALLEST = 160 + 120j
_MOST_POINTS = 600


class Line(NamedTuple):
    name: str
    values: Series
    units: str
    plot: Plot
    is_whole_plot: bool  # as opposed to one of several elements, which cannot all have the plot's colour


class _Scale(NamedTuple):
    low: float
    high: float
    ticks: list[float]

    def share(self, values: Series | float) -> Series:
        return np.asarray(np.clip((values - self.low) / (self.high - self.low), 0, 1))


def graph_item(pad: Pad, lines: list[Line], time: Series, time_unit: str) -> Item:
    extent = complex(max(pad.size[0], _SMALLEST.real), max(pad.size[1], _SMALLEST.imag))
    frame, size = Box(complex(*pad.corner) + extent / 2, extent / 2), min(12.0, max(8.0, abs(extent) / 45))
    x, x_title = time, time_unit or "time"
    across = _scale([x], (float(x[0]), float(x[-1])))
    if is_scatter := pad.kind == "scatter" and len(lines) > 1:
        (x_title, x, _, plot, _), *lines = lines
        across = _scale([x], plot.limits)
    colours = [
        (each.is_whole_plot and each.plot.style.colour) or _COLOURS[place % len(_COLOURS)]
        for place, each in enumerate(lines)
    ]
    heights = (
        list(np.cumsum([each.values for each in lines], axis=0)) if pad.kind == "area" else [e.values for e in lines]
    )
    sides = [[n for n, each in enumerate(lines) if each.plot.is_on_right == right] for right in (False, True)]
    groups = [[n] for n in sides[0]] if pad.has_own_scales and len(sides[0]) <= 4 else [sides[0]]
    axes = [(group, _shared_scale(pad, lines, heights, group)) for group in (*groups, sides[1]) if group]

    title = text.fill(pad.title, extent.real - 30, size + 1)
    y_title = pad.axis_titles[1] or (lines[0].units if len({each.units for each in lines}) == 1 else "")
    key, key_height = _key(lines, colours, frame, size)
    margins = [
        max((text.width(_figure(tick), size) for g, scale in axes if g[0] in side for tick in scale.ticks), default=8)
        for side in sides
    ]
    top = 12 + (text.extent(title, size + 1).imag if title else 0) + 1.5 * size * bool(y_title)
    top += size * (len(groups) - 1) / 2
    area = Box.around(
        [frame.low + complex(margins[0] + 12, top), frame.high - complex(margins[1] + 12, key_height + 3.2 * size + 8)]
    )

    parts: list[Shape | Text] = [Shape("frame", rectangle(frame), _EDGE, PAPER, 0.8), *key]
    parts.append(Shape("axes", rectangle(area), GREY, width=0.8))
    if title:
        middle = frame.low.imag + 5 + text.extent(title, size + 1).imag / 2
        parts.append(Text("title", title, complex(frame.center.real, middle), size + 1, bold=True))
    if y_title:
        at = complex(frame.low.real + 7, area.low.imag - size * (0.9 + len(groups) / 2))
        parts.append(Text("axis", _shortened(y_title, extent.real - 14, size), at, size, "start", GREY))
    below = complex(area.center.real, area.high.imag + 2.4 * size)
    parts.append(
        Text("axis", _shortened(pad.axis_titles[0] or x_title, extent.real - 14, size), below, size, colour=GREY)
    )
    for tick in across.ticks:
        foot = complex(_points(area, across.share(tick), 0))
        parts += [Shape("tick", line(foot, foot + 3j), GREY), Text("tick", _figure(tick), foot + 1j * size, size)]
    for place, (group, scale) in enumerate(axes):
        is_right, is_stacked = group[0] in sides[1], len(groups) > 1 and group[0] in sides[0]
        ticks = [scale.low, scale.high] if is_stacked else scale.ticks
        colour = colours[group[0]] if len(group) == 1 and len(axes) > 1 else INK
        for tick in ticks:
            at = complex(_points(area, float(is_right), scale.share(tick)))
            if pad.has_grid and not place:
                parts.append(
                    Shape("grid", line(complex(area.low.real, at.imag), complex(area.high.real, at.imag)), _GRID)
                )
            row = 1j * size * (place - (len(groups) - 1) / (2 if tick == scale.high else 1)) * is_stacked
            anchor: Literal["start", "end"] = "start" if is_right else "end"
            parts.append(Shape("tick", line(at, at + (3 if is_right else -3)), GREY))
            parts.append(Text("tick", _figure(tick), at + row + (5 if is_right else -5), size, anchor, colour))
    for group, scale in axes:
        for n in reversed(group) if pad.kind == "area" else group:
            shown = np.arange(len(x))[:: 1 + len(x) // (4 * _MOST_POINTS)] if is_scatter else _extremes(heights[n])
            points = _points(area, across.share(x[shown]), scale.share(heights[n][shown]))
            points[~np.isfinite(heights[n][shown])] = np.nan
            parts += _trace(points, lines[n], colours[n], area if pad.kind == "area" else None)
    return Item("graph", pad.title, parts, tip="\n".join(each.name for each in lines[:20]))


def _points(area: Box, across: Series | float, up: Series | float) -> NDArray[np.complex128]:
    return np.asarray(area.low + 2 * (area.half.real * np.asarray(across) + 1j * area.half.imag * (1 - np.asarray(up))))


def _shared_scale(pad: Pad, lines: Sequence[Line], heights: Sequence[Series], group: Sequence[int]) -> _Scale:
    limits = next((lines[n].plot.limits for n in group if lines[n].plot.limits != (None, None)), (None, None))
    return _scale([heights[n] for n in group] + [np.zeros(1)] * (pad.kind == "area"), limits)


def _scale(series: Sequence[Series], limits: tuple[float | None, float | None]) -> _Scale:
    """The author's limits, or else round numbers that hold the values."""
    values = np.concatenate(series)
    values = values[abs(values) < 1e300]
    least, most = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    low, high = least if limits[0] is None else limits[0], most if limits[1] is None else limits[1]
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-200):
        low, high, limits = min(0, 2 * least), max(0, 2 * most) if abs(least) > 1e-200 else 1, (None, None)
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if (high - low) / (power * factor) <= 5.001)
    low = math.floor(low / step + 1e-9) * step if limits[0] is None else low
    high = math.ceil(high / step - 1e-9) * step if limits[1] is None else high
    return _Scale(
        low, high, [n * step for n in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]
    )


def _figure(value: float) -> str:
    for power, suffix in ((12, "T"), (9, "B"), (6, "M"), (3, "k")):
        if 10**power <= abs(value) < 10 ** (power + 3) and abs(value) >= 1e5:
            return f"{value / 10**power:.10g}{suffix}"
    return f"{value + 0.0:.10g}"


def _extremes(values: Series) -> NDArray[np.intp]:
    """Few enough places to draw. Each stretch gives its lowest and highest, so that no peak is lost."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), _MOST_POINTS // 2)
    return np.unique([0, len(values) - 1, *(s[pick(values[s])] for s in stretches for pick in (np.argmin, np.argmax))])


def _pen(each: Line, colour: str, *points: complex) -> Shape:
    dashes = _PENS.get(each.plot.pen, ())
    return Shape("series", line(*points), colour, None, 0.3 + (each.plot.style.thickness or 1), bool(dashes), dashes)


def _trace(points: NDArray[np.complex128], each: Line, colour: str, filled: Box | None) -> Iterator[Shape]:
    """A line breaks off where it has no value."""
    for is_known, run in itertools.groupby(map(complex, points), lambda point: point == point):
        if is_known and len(known := list(run)) > 1:
            if filled is not None:
                feet = (complex(point.real, filled.high.imag) for point in (known[-1], known[0]))
                pale = "".join(f"{(int(colour[at : at + 2], 16) + 510) // 3:02x}" for at in (1, 3, 5))
                yield Shape("area", polygon(*known, *feet), fill=f"#{pale}")
            yield _pen(each, colour, *known)


def _key(lines: Sequence[Line], colours: Sequence[str], frame: Box, size: float) -> tuple[list[Shape | Text], float]:
    """The legend along the bottom, and its height. It takes no more than a third of the graph."""
    room, row, cursor = 2 * frame.half.real - 16, 1.25 * size, 0j
    key = Item("graph")
    for place, (each, colour) in enumerate(zip(lines, colours, strict=True)):
        name = _shortened(each.name, room - 24, size)
        if cursor.real and cursor.real + 24 + text.width(name, size) > room:
            cursor = complex(0, cursor.imag + row)
        if cursor.imag + row > 2 * frame.half.imag / 3 and place < len(lines) - 1:
            key.parts.append(Text("key", f"and {len(lines) - place} more", cursor, size, "start", GREY))
            break
        key.parts += [_pen(each, colour, cursor, cursor + 20), Text("key", name, cursor + 24, size, "start")]
        cursor += 36 + text.width(name, size)
    box = Box.enclosing(part.box for part in key.parts)
    key.move(complex(frame.center.real - box.center.real, frame.high.imag - 5 - box.high.imag))
    return key.parts, 2 * box.half.imag


def _shortened(wording: str, room: float, size: float) -> str:
    wording = " ".join(wording.split())[:200]
    while len(wording) > 2 and text.width(wording, size) > room:
        wording = wording[:-2] + "\N{HORIZONTAL ELLIPSIS}"
    return wording
