"""Readings as the inputs of a run: for each element a number, a time series, an equation or a curve's points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from stockflow import limits
from stockflow.data.layout import Layout, Line
from stockflow.data.readings import WHOLE, Readings, listed, read
from stockflow.data.scope import Position, Target
from stockflow.data.table import Floats, Rows
from stockflow.errors import StockflowError


@dataclass
class Input:
    """All that a table says about one element."""

    line: Line
    value: Any = None  # a number or an equation
    times: list[float] = field(default_factory=list)  # rising
    values: list[float] = field(default_factory=list)
    points: dict[str, list[float]] = field(default_factory=dict)
    gaps: list[float] = field(default_factory=list)  # the times that have no value

    @property
    def is_gap(self) -> bool:
        return self.value is None and not self.times and not self.points


Inputs: TypeAlias = dict[Target, dict[Position | None, Input]]  # None is the whole array


def read_inputs(layout: Layout, *, allows_jumps: bool = False) -> Inputs:
    """With `allows_jumps`, a series in order of time may have two values at one time."""
    inputs: Inputs = {}
    readings = []
    for line in layout.lines:
        if (points := _points(layout, line)) is None:
            readings.append(read(layout, line, takes_equations=layout.times is None and not layout.table.is_file))
            continue
        for position in line.heading.positions():
            entry = inputs.setdefault(line.heading.target, {}).setdefault(position, Input(line))
            if entry.points.setdefault(line.heading.axis or "y", points) != points:
                raise StockflowError(f"{line.subject}: it is given twice, with different points")
    return gather(layout, readings, inputs, allows_jumps=allows_jumps)


def gather(layout: Layout, readings: list[Readings], inputs: Inputs, *, allows_jumps: bool = False) -> Inputs:
    for own in readings:
        entries = inputs.setdefault(own.target, {})
        is_alone = not layout.table.is_file and sum(other.target is own.target for other in readings) == 1
        for position, chosen in _by_element(own, keeps_whole=is_alone):
            entry = entries.setdefault(position, Input(own.line))
            _add(layout, entry, own.where(chosen), _label(own.target, position))
    for target, entries in inputs.items():
        for position, entry in entries.items():
            if entry.points and (entry.times or entry.value is not None):
                raise StockflowError(f"{entry.line.subject}: it is given both as points and as values")
            if entry.times and entry.value is not None:
                raise StockflowError(f"{entry.line.subject}: it is given both as a time series and without a time")
            if entry.times:
                _settle(layout, entry, _label(target, position), allows_jumps)
    return inputs


def _points(layout: Layout, line: Line) -> list[float] | None:
    """Several values for one graphical function, with no times, are its y points."""
    heading = line.heading
    try:
        choices = heading.choices()
    except StockflowError as error:
        raise StockflowError(f"{line.subject}: {error}") from None
    is_one = layout.times is None and not layout.labels and all(len(choice) == 1 for choice in choices)
    if not (heading.axis or (is_one and heading.target.curve_at(tuple(choice[0] for choice in choices)) is not None)):
        return None
    numbers = listed(layout, line)
    if len(numbers) < (1 if heading.axis else 2):
        return None
    if np.isnan(numbers).any():
        raise StockflowError(f"{line.subject}: the points of a graphical function cannot have gaps")
    return [float(number) for number in numbers]


def _by_element(readings: Readings, *, keeps_whole: bool) -> Iterator[tuple[Position | None, Rows | slice]]:
    shape = readings.target.shape
    if not len(readings.rows):
        return
    if readings.elements[0] == WHOLE and not keeps_whole:
        limits.TABLE_CELLS.enforce(
            len(readings.rows) * math.prod(shape), f"{readings.line.subject}: a value to each element"
        )
        yield from ((position, slice(None)) for position in np.ndindex(shape))
    elif readings.elements[0] == WHOLE or not shape:
        yield None if shape else (), slice(None)
    else:
        order = np.argsort(readings.elements, kind="stable")
        elements, starts = np.unique(readings.elements[order], return_index=True)
        positions = np.transpose(np.unravel_index(elements, shape)).tolist()
        yield from zip(map(tuple, positions), np.split(order, starts[1:]), strict=True)


def _add(layout: Layout, entry: Input, readings: Readings, label: str) -> None:
    times = [math.nan] * len(readings.rows) if readings.times is None else readings.times.tolist()
    for row, time, value in zip(readings.rows.tolist(), times, readings.values.tolist(), strict=True):
        if row in readings.equations and not math.isnan(time):
            raise StockflowError(f"{readings.line.column.place_of(row)}: a time series takes numbers, not equations")
        if row not in readings.equations and math.isnan(value):
            entry.gaps += [] if math.isnan(time) else [time]
            continue
        if not math.isnan(time):
            entry.times.append(time)
            entry.values.append(value)
            continue
        given = readings.equations.get(row, value)
        if entry.value is not None and (not isinstance(given, float | str) or entry.value != given):
            both = " and as ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in (entry.value, given))
            raise StockflowError(f"{readings.line.subject}: {label} is given twice, as {both}")
        entry.value = given


def _settle(layout: Layout, entry: Input, label: str, allows_jumps: bool) -> None:
    """Put a series in order of time, with one value at each."""
    assert layout.times is not None
    times, values = np.array(entry.times), np.array(entry.values)
    distinct, firsts, groups, counts = np.unique(times, return_index=True, return_inverse=True, return_counts=True)
    settled: Floats = values[firsts]
    for index in np.flatnonzero(values != settled[groups])[:1]:
        twice = f"{entry.line.subject}: {label} is given twice for {layout.times.spelled(times[index])}"
        if layout.replicates is not None:
            caution = f"{entry.line.subject} has replicates, so it follows their mean at each time"
            layout.table.cautions += [caution] * (caution not in layout.table.cautions)
            settled = np.bincount(groups, values) / counts
        elif allows_jumps and counts.max() == 2 and (np.diff(times) >= 0).all():
            advice = "If these are replicates, average them first, as with groupby(level=0).mean()"
            layout.table.cautions.append(f"{twice}, which is taken as a jump. {advice}")
            return
        else:
            both = f"as {settled[groups[index]]:g} and as {values[index]:g}"
            raise StockflowError(f'{twice}, {both}. Keep one, or add a column "replicate" to use their mean')
    entry.times, entry.values = distinct.tolist(), settled.tolist()


def _label(target: Target, position: Position | None) -> str:
    if not position:
        return "it"
    return f"[{','.join(str(dim.elements[at]) for dim, at in zip(target.dims, position, strict=True))}]"
