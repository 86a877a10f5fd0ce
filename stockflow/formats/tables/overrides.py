"""A table as the overrides of a run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from stockflow.data.inputs import Inputs, read_inputs
from stockflow.data.layout import Layout
from stockflow.errors import StockflowError, warn
from stockflow.formats.tables.layouts import layouts_in
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Expression
from stockflow.structure.data import Parts, equation_of, joined
from stockflow.structure.dimensions import element_label, positions_of, shape_of
from stockflow.structure.modules import Stock, Variable

Changes = dict[Variable, Parts]  # a scalar's one position is ()


def read_overrides(
    model: Blueprint, source: Any, *, sheet: str | None = None, columns: Mapping[str, Any] | None = None
) -> dict[str, Expression]:
    layouts = layouts_in(model, source, "inputs", sheet, columns)
    overrides: dict[str, Expression] = {}
    inputs = [read_inputs(layout) for layout in layouts]
    for layout, given in zip(layouts, inputs, strict=True):
        overrides |= by_name(changes_in(layout, given))
    if not overrides:
        raise StockflowError(f"{layouts[0].table.label}: it names variables, but has no values for them")
    for layout, given in zip(layouts, inputs, strict=True):
        for caution in cautions(layout, given):
            warn(caution)
    return overrides


def changes_in(layout: Layout, inputs: Inputs) -> Changes:
    changes: Changes = {}
    for target, entries in inputs.items():
        for position, entry in entries.items():
            for at in () if entry.is_gap else positions_of(target.variable.dims) if position is None else [position]:
                try:
                    changes.setdefault(target.variable, {})[at] = equation_of(entry, layout, target.curve_at(at))
                except StockflowError as error:
                    raise StockflowError(f"{entry.line.subject}: {error}") from None
    return changes


def by_name(changes: Changes) -> dict[str, Expression]:
    """An array that is given whole is one override, and otherwise each element is."""
    overrides = {}
    for variable, parts in changes.items():
        if len(parts) == math.prod(shape_of(variable.dims)):
            overrides[variable.full_name] = joined(parts, variable.dims)
        else:
            overrides |= {variable.full_name + element_label(variable.dims, at): part for at, part in parts.items()}
    return overrides


def cautions(layout: Layout, inputs: Inputs) -> Iterator[str]:
    """Warnings about parts of the table that have less effect than a user might expect."""
    yield from layout.cautions()
    for line in layout.lines:
        entries = [entry for entry in inputs.get(line.heading.target, {}).values() if entry.line is line]
        is_shared = sum(other.heading.target is line.heading.target for other in layout.lines) > 1
        if all(entry.is_gap for entry in entries) and (entries or not is_shared or line.column.is_empty):
            yield f"{line.subject} has no value, so it keeps its own equation"
        elif any(entry.is_gap for entry in entries):
            yield f"{line.subject} has gaps, so those elements keep their own equations"
        elif isinstance(line.heading.target.variable, Stock) and any(len(entry.times) > 1 for entry in entries):
            yield f"{line.subject} is a stock, so its time series sets only its initial value"
