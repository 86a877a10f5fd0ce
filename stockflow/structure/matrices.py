"""Products, transposes and diagonals, in which the order of the axes matters."""

from __future__ import annotations

from typing import Any

from stockflow.data.scope import describe
from stockflow.errors import StockflowError
from stockflow.structure.arrays import Reduce
from stockflow.structure.axes import (
    PRODUCT,
    Operation,
    ambiguity,
    in_numpy_order,
    rearranged,
    require_array,
    with_own_axes,
)
from stockflow.structure.core import Call, Dimension, Expression, Number, as_expression
from stockflow.structure.numbering import ordinal


def transpose(base: Expression) -> Expression:
    if len(base.dims) < 2 and base._unplaced is None:
        return base
    array = in_numpy_order(base, ".T")
    return Operation("{}.T", [base], rearranged(array, array.dims[::-1], range(len(array.dims))[::-1]))


def product(left: Any, right: Any) -> Expression:
    """`left @ right`: the sum of products along the last axis of `left`, and the axis of `right` that matches it.

    The rows of one and the columns of the other stay two axes. Any others line up by name.
    """
    given = (left, right)
    left, right = (in_numpy_order(side, "@") if isinstance(side, Expression) else side for side in given)
    left = left if isinstance(left, Expression) else _matrix(left, right.dims[-min(2, len(right.dims))])
    right = right if isinstance(right, Expression) else _matrix(right, left.dims[-1])
    shared, dims = _shared_axis(left, right), [dim._alias(dim.name) for dim in left.dims]
    places = []
    for axis, dim in enumerate(right.dims):
        is_column = axis == shared + 1 == len(right.dims) - 1
        same = [] if is_column else [place for place, own in enumerate(left.dims[:-1]) if own is dim]
        if axis != shared and len(same) > 1:
            raise StockflowError(f"ambiguous dimensions: {ambiguity(dim)}")
        places.append(len(left.dims) - 1 if axis == shared else same[0] if same else len(dims))
        dims += [dim._alias(dim.name)] * (places[-1] == len(dims))
    terms = rearranged(left, dims, range(len(left.dims))) * rearranged(right, dims, places)
    parts = [own if isinstance(own, Expression) else side for own, side in zip(given, (left, right), strict=True)]
    return Operation(PRODUCT, parts, with_own_axes(Reduce("sum", terms, (dims[len(left.dims) - 1],))))


def outer(left: Any, right: Any) -> Expression:
    dims = left.dims if isinstance(left, Expression) else right.dims
    rows, columns = as_expression(left, dims), as_expression(right, dims)
    if len(rows.dims) != 1 or len(columns.dims) != 1:
        raise StockflowError("np.outer takes two arrays of one dimension each")
    return rows[:, None] * columns[None, :] if rows.dims[0] is columns.dims[0] else rows * columns


def diagonal(base: Expression) -> Expression:
    """The diagonal of a square matrix, or the square matrix that has a vector for its diagonal."""
    array = in_numpy_order(base)
    dim = array.dims[0]
    if len(base.dims) == 1:
        rows, columns = (rearranged(ordinal(dim), [dim, dim], [place]) for place in (0, 1))
        meaning: Expression = Call("if", (rows == columns, rearranged(base, [dim, dim], [0]), Number(0.0)))
    elif len(base.dims) == 2 and list(dim.elements) == list(array.dims[1].elements):
        meaning = rearranged(array, [dim], [0, 0])
    else:
        raise StockflowError(f"an array with dimensions {describe(base.dims)} has no diagonal")
    return Operation("np.diag({})", [base], meaning)


def _shared_axis(left: Expression, right: Expression) -> int:
    """As in NumPy it is the last but one, if that has the right dimension."""
    last, usual = left.dims[-1], max(0, len(right.dims) - 2)
    for axis in (usual, *range(len(right.dims))):
        if right.dims[axis] is last:
            return axis
    if list(right.dims[usual].elements) == list(last.elements):
        return usual
    raise StockflowError(
        f"mismatched dimensions: {describe(left.dims)} @ {describe(right.dims)} sums along the last axis on the left, "
        f'but the right has no "{last.name}". Swap them or write .T, or name the dimension: (a * b).sum("age")'
    )


def _matrix(numbers: Any, dim: Dimension) -> Expression:
    """A bare vector or square matrix lies along the dimension that it is multiplied with."""
    import numpy as np

    shape = np.shape(np.array(numbers, dtype=object))
    if shape not in ((dim.size,), (dim.size, dim.size)):
        raise StockflowError(
            f'@ needs a vector or a square matrix as long as "{dim.name}", which has {dim.size} elements, not shape '
            f"{shape}. Give any other matrix a converter with dims=, and write * to multiply by a number"
        )
    operand = as_expression(numbers, (dim,) * len(shape))
    require_array(operand)
    return operand
