"""Equations given as data: arrays, dicts, dates, quantities, and pandas or xarray objects."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from stockflow.data.dates import ISO_DATE, is_date
from stockflow.data.inputs import Input, read_inputs
from stockflow.data.layout import Layout
from stockflow.data.objects.columns import is_pair, kind_of, magnitudes
from stockflow.data.objects.tables import table_for
from stockflow.data.roles import read_layout
from stockflow.data.scope import Position, Scope, Target, describe
from stockflow.data.values import has_gaps, has_labelled_items, numbers_in
from stockflow.errors import StockflowError, warn
from stockflow.names import canonical
from stockflow.structure import calendar_functions
from stockflow.structure.core import Call, Dims, Expression, Number, as_expression
from stockflow.structure.dimensions import axes_of, element_label, position_in, positions_of, shape_of
from stockflow.structure.expressions import ByElement, Values
from stockflow.structure.graphical import GraphicalFunction, GraphKind, Lookup

Parts = dict[Position, Expression]  # an element that is left out is a gap


def from_data(value: Any, dims: Dims, target: Target | None = None, scope: Scope | None = None) -> Expression:
    """The equation that data stand for. A gap becomes NaN, with a warning, since there is no earlier value to keep."""
    found = read_value(value, dims, target, scope)
    if isinstance(found, Expression):
        return found
    gaps = [position for position in positions_of(dims) if position not in found]
    warn(
        f"the value{_for(target) if target else ''} {element_label(dims, gaps[0])}".strip() + " is a gap, so it is NaN"
    )
    return joined(found | dict.fromkeys(gaps, Number(math.nan)), dims)


def number_for(value: Any, target: Target, scope: Scope) -> Any:
    """A quantity or a date as a number for a variable, or an array of them. Anything else is left as it is."""
    if not (is_date(value) or magnitudes(value)[1]):
        return value
    found = numbers_in(value, target, scope, f'the value for "{target.name}"')
    return value if found is None else found.tolist()


def read_value(value: Any, dims: Dims, target: Target | None = None, scope: Scope | None = None) -> Expression | Parts:
    """The whole equation, or the parts that there are if some elements are gaps."""
    target, scope = target or Target("", axes_of(dims), None), scope or Scope()
    if is_date(value) and (not isinstance(value, str) or ISO_DATE.fullmatch(value)):
        return calendar_functions.date(value)
    if isinstance(value, Expression | str | float | int):
        return as_expression(value)
    if isinstance(value, GraphicalFunction):
        return Lookup(value, None)
    if isinstance(value, os.PathLike):
        raise StockflowError("a file is read with model.read_data(path), or with pandas")
    if isinstance(value, Mapping) and dims:
        return _whole_or_parts(_by_element(value, dims, target, scope), dims)
    if (
        kind_of(value) in ("Series", "DataFrame", "DataArray")
        or isinstance(value, Mapping)
        or (is_pair(value) and (not dims or _is_timed(value, dims)))
    ):
        return _from_table(value, dims, target, scope)
    if dims and has_labelled_items(value):
        if len(value) != dims[0].size:
            raise StockflowError(f"{len(value)} rows do not fit {describe(dims)}")
        return _whole_or_parts(_by_element(dict(zip(dims[0].elements, value, strict=True)), dims, target, scope), dims)
    if isinstance(value, list | tuple) and dims and any(isinstance(v, Expression | str) or is_date(v) for v in value):
        if (len(value),) != shape_of(dims):
            raise StockflowError(f"{len(value)} equations do not fit {describe(dims)}")
        return _whole_or_parts(_by_element(dict(zip(dims[0].elements, value, strict=True)), dims, target, scope), dims)
    return _numbers(value, dims, target, scope)


def series_of(times: Iterable[Any], values: Iterable[Any], kind: GraphKind) -> Expression:
    if not (np.iterable(times) and np.iterable(values)) or isinstance(times, str) or isinstance(values, str):
        raise StockflowError("a time series needs a list of times and a list of values")
    pair = tuple(part if hasattr(part, "ndim") else list(part) for part in (times, values))
    found = _from_table(pair, (), Target("", (), None), Scope())
    assert isinstance(found, Lookup)
    return Lookup(GraphicalFunction(found.graph.x, found.graph.y, kind), found.input, found.gaps)


def scope_for(target: Target, scope: Scope) -> Scope:
    """A scope that holds only the one variable, so that every column is read as its data."""
    name = canonical(target.name)
    return dataclasses.replace(
        scope,
        find=lambda text: target if name and canonical(text) == name else None,
        names=tuple,
        dimensions=target.dims,
    )


def equation_of(given: Input, layout: Layout, old: Lookup | None) -> Expression:
    """The equation for one input. It keeps the kind of the `old` graphical function, and new points keep its input."""
    if given.points:
        if old is None:
            raise StockflowError("it is not a graphical function")
        return Lookup(_curve(given.points, old.graph), old.input)
    if not given.times:
        return as_expression(given.value)
    assert layout.times is not None
    kind, scale = "continuous" if old is None else old.graph.kind, layout.times.scale
    if old is not None and old.input is None and layout.scope.clock is not None:
        times = layout.times._replace(values=np.array(given.times)).in_model_time(layout.scope.clock)
        return Lookup(GraphicalFunction(times, given.values, kind), None)
    clock = {"model": Call("time"), "instants": calendar_functions.INSTANT}.get(str(scale))
    if clock is None:
        clock = calendar_functions.time_in(float(scale))
    return Lookup(GraphicalFunction(given.times, given.values, kind), clock, given.gaps)


def joined(parts: Parts, dims: Dims) -> Expression:
    """The equation of a whole variable, from those of its elements."""
    if not dims:
        return parts[()]
    numbers = [part.value for at in positions_of(dims) if isinstance(part := parts.get(at), Number)]
    if len(numbers) < math.prod(shape := shape_of(dims)):
        return ByElement(dict(sorted(parts.items(), key=lambda item: item[0])), dims)
    return _values(np.reshape(numbers, shape), dims)


def _whole_or_parts(parts: Parts, dims: Dims) -> Expression | Parts:
    return joined(parts, dims) if len(parts) == math.prod(shape_of(dims)) else parts


def _from_table(value: Any, dims: Dims, target: Target, scope: Scope) -> Expression | Parts:
    scope, kind = scope_for(target, scope), kind_of(value)
    table = table_for(value, target, scope, f"the {kind or 'series'}{_for(target)}")
    if not len(table):
        raise StockflowError(f"{table.label} is empty")
    layout = read_layout(table, scope, "inputs", target)
    given = read_inputs(layout, allows_jumps=kind != "DataFrame").get(target, {})
    if not kind:  # in a (times, values) pair, a repeated time is a deliberate jump
        table.cautions.clear()
    layout.warn()
    if all(entry.is_gap for entry in given.values()) and (layout.times is not None or not dims):
        raise StockflowError(f"{table.label} has nothing but gaps")
    if None in given:
        return equation_of(given[None], layout, target.curve_at(next(positions_of(dims))))
    _require_all(given, dims)
    known = {at: entry for at, entry in given.items() if at is not None and not entry.is_gap}
    return _whole_or_parts({at: equation_of(entry, layout, target.curve_at(at)) for at, entry in known.items()}, dims)


def _is_timed(pair: tuple[Any, Any], dims: Dims) -> bool:
    """Whether a pair is times and values, and not the two rows of a matrix."""
    return len(dims) == 1 or dims[0].size != 2 or any(map(is_date, pair[0][:1])) or kind_of(pair[1]) == "DataFrame"


def _for(target: Target) -> str:
    return f' for "{target.name}"' if target.name else ""


def _require_all(given: Mapping[Any, Any], dims: Dims) -> None:
    for position in positions_of(dims):
        if position not in given:
            raise StockflowError(f"nothing is given for element {element_label(dims, position)}")


def _numbers(value: Any, dims: Dims, target: Target, scope: Scope) -> Expression | Parts:
    if (array := numbers_in(value, target, scope, f"the value{_for(target)}")) is None:
        raise StockflowError(f"expected a number, an array, an expression or equation text, got {value!r:.80}")
    if array.ndim == 0:
        return {} if has_gaps(value) and np.isnan(array) else Number(float(array))
    if not dims:
        raise StockflowError(
            f"an array of shape {array.shape} has no dimensions to lie along. Give dims=, or use sf.time_series"
        )
    if array.shape != shape_of(dims):
        raise StockflowError(f"an array of shape {array.shape} does not fit {describe(dims)}, shape {shape_of(dims)}")
    if has_gaps(value) and np.isnan(array).any():
        return {at: Number(float(array[at])) for at in positions_of(dims) if not math.isnan(array[at])}
    return _values(array, dims)


def _values(array: Any, dims: Dims) -> Expression:
    array.flags.writeable = False
    return Values(array, dims)


def _by_element(given: Mapping[Any, Any], dims: Dims, target: Target, scope: Scope) -> Parts:
    found: dict[Position, Expression | None] = {}
    for key, value in given.items():
        is_row = len(dims) > 1 and dims[0]._elements.find(key) is not None and _may_be_row(value)
        start, rest = ((dims[0]._elements.position(key),), dims[1:]) if is_row else (position_in(dims, key), ())
        part = read_value(value, rest, Target(target.name, axes_of(rest), target.units), scope)
        for at in positions_of(rest):
            if (*start, *at) in found:
                raise StockflowError(f"element {element_label(dims, (*start, *at))} is given twice")
            found[*start, *at] = _part(part, at) if isinstance(part, Expression) else part.get(at)
    _require_all(found, dims)
    return {position: part for position, part in found.items() if part is not None}


def _may_be_row(value: object) -> bool:
    return isinstance(value, Mapping | list | np.ndarray) or bool(kind_of(value))


def _part(row: Expression, position: Position) -> Expression:
    if position and isinstance(row, Values):
        return Number(float(row.array[position]))
    return row.equations[position] if position and isinstance(row, ByElement) else row


def _curve(points: dict[str, list[float]], old: GraphicalFunction) -> GraphicalFunction:
    """A graphical function with new points. If only y changes in length, x is spread evenly over its old range."""
    ys = points.get("y", old.y)
    if "x" in points or len(ys) == len(old.x):
        return GraphicalFunction(points.get("x", old.x), ys, old.kind)
    low, high = old.x[0], old.x[-1]
    return GraphicalFunction([low + (high - low) * i / max(1, len(ys) - 1) for i in range(len(ys))], ys, old.kind)
