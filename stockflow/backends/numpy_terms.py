"""Working out one term with NumPy, for all its elements and many moments at once. It needs no kernel and no state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stockflow.program.iteration import Iterate
from stockflow.program.operations import OPERATIONS
from stockflow.program.terms import Buffer, Const, Fold, Index, Invoke, Op, Position, Read, Term, postorder

Source = Callable[[Buffer], NDArray[np.float64] | None]  # a buffer's cells by moment, or None if they are not known

_ON_ARRAYS: dict[str, Any] = {
    **{name: OPERATIONS[name] for name in ("-", "negate", "abs", "<", "<=", ">", ">=", "==", "!=", "and", "or")},
    "+": np.add,
    "*": np.multiply,
    "/": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    "floor": np.floor,
    "not": np.logical_not,
    "select": np.where,
    "number": lambda test: test * 1.0,
    "pow": np.power,
}


def tabulated(terms: list[Term], indices: tuple[Index, ...], source: Source) -> list[NDArray[np.float64]] | None:
    """Each term by moment and then along `indices`, or None if one needs unknown cells, Python code or a search.

    A term that has other indices too gives its greatest value along them.
    """
    nodes = list(postorder(Op("all", tuple(terms))))[:-1]
    axes = list(dict.fromkeys([*indices, *(node.index for node in nodes if isinstance(node, Position | Fold))]))
    sizes = [index.size for index in axes if isinstance(index.size, int)]
    if len(sizes) < len(axes) or any(isinstance(node, Invoke | Iterate) for node in nodes):
        return None
    moment, *counters = np.indices([1, *sizes], sparse=True)
    values: dict[Term, Any] = {}
    with np.errstate(all="ignore"):
        for node in nodes:
            operands = [values[operand] for operand in node.operands]
            if isinstance(node, Read):
                if (cells := source(node.buffer)) is None:
                    return None
                places = (
                    np.fmin(np.fmax(at, 0), n - 1).astype(int) for at, n in zip(operands, cells.shape[1:], strict=True)
                )
                values[node] = cells[(np.arange(len(cells)).reshape(-1, *moment.shape[1:]), *places)]
            elif isinstance(node, Const):
                values[node] = moment + node.value
            elif isinstance(node, Position):
                values[node] = counters[axes.index(node.index)] + float(node.offset)
            elif isinstance(node, Fold):
                axis = axes.index(node.index)
                body = np.broadcast_arrays(operands[0], counters[axis])[0]
                values[node] = _ON_ARRAYS[node.name].reduce(body, axis + 1, keepdims=True)
            elif isinstance(node, Op):
                values[node] = (_ON_ARRAYS.get(node.name) or np.vectorize(OPERATIONS[node.name], [float]))(*operands)
            else:
                values[node] = operands[0]
    others = tuple(range(1 + len(indices), 1 + len(axes)))
    return list(np.broadcast_arrays(*(values[term].max(others) for term in terms)))
