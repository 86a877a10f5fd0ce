"""NumPy arrays with axes of length 1, such as `u[:, None]`, beside an expression that has those axes in full."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stockflow.data.objects.columns import kind_of
from stockflow.data.scope import describe, occurrences
from stockflow.errors import StockflowError
from stockflow.structure.axis_order import certain_places, numpy_order, refuse_order
from stockflow.structure.broadcasting import repeated_dims
from stockflow.structure.core import Call, Dims, Expression
from stockflow.structure.data import from_data
from stockflow.structure.dimensions import shape_of
from stockflow.structure.expressions import Values

_OPERATION = "an array with an axis of length 1"


def stretched(value: Any, dims: Dims, beside: Expression | None) -> Expression | None:
    """The array repeated along its axes of length 1, or None if it has none. Axes match from the last, as in NumPy."""
    if isinstance(value, list | tuple):
        value = _numbers_in_rows(value)
    if not (isinstance(value, np.ndarray) or kind_of(value) == "Quantity"):
        return None
    shape = np.shape(value)
    if not 2 <= len(shape) <= len(dims) or 1 not in shape or shape == shape_of(dims):
        return None
    places = list(range(len(dims))) if beside is None else certain_places(beside, _OPERATION)
    ordered = tuple(dims[place] for place in places)
    lengths = (1,) * (len(dims) - len(shape)) + shape
    if any(length not in (1, dim.size) for length, dim in zip(lengths, ordered, strict=True)):
        raise StockflowError(f"an array of shape {shape} does not fit {describe(ordered)}, shape {shape_of(ordered)}")
    kept = tuple(dim for length, dim in zip(lengths, ordered, strict=True) if length != 1)
    numbers = from_data(value[tuple(0 if length == 1 else slice(None) for length in shape)], kept)
    if not isinstance(numbers, Values):
        return numbers
    array = np.broadcast_to(numbers.array.reshape(lengths), shape_of(ordered)).transpose(np.argsort(places)).copy()
    array.flags.writeable = False
    full, axes = Values(array, dims), list(occurrences(dims))
    padding = (axes[place] for place, length in zip(places, lengths, strict=True) if length == 1)
    full._padding = frozenset(axis for axis in padding if axis[0] in repeated_dims(dims))
    full._assumes_order = beside is None
    return full


def confirm_order(operands: Sequence[Expression]) -> None:
    """An array stretched along bare dimensions assumed that NumPy's order was theirs. Check it against the operands."""
    others = Call("+", tuple(operand for operand in operands if not operand._assumes_order))
    if (order := numpy_order(others)).differs:
        refuse_order(others, order, _OPERATION)
    for operand in operands:
        if operand._assumes_order:
            operand._assumes_order = False


def _numbers_in_rows(rows: Sequence[Any]) -> Any:
    try:
        return np.array(rows, dtype=float) if rows and isinstance(rows[0], list | tuple) else None
    except (TypeError, ValueError, StockflowError):
        return None
