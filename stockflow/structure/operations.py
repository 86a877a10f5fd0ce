"""What the array methods of `Expression` call: this file implements `array_methods.Operations`.

The files that need NumPy are imported on first use, so that a model without data builds quickly.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from stockflow.structure.arrays import arg_extreme as arg_extreme
from stockflow.structure.arrays import cumsum as cumsum
from stockflow.structure.arrays import diff as diff
from stockflow.structure.arrays import reduce as reduce
from stockflow.structure.arrays import roll as roll
from stockflow.structure.arrays import select as select
from stockflow.structure.arrays import shift as shift
from stockflow.structure.arrays import subscript as subscript
from stockflow.structure.core import Dims, Expression
from stockflow.structure.matrices import product as product
from stockflow.structure.matrices import transpose as transpose


def apply_ufunc(ufunc: Any, method: str, inputs: Any, options: Any, beside: Expression) -> Expression:
    from stockflow.structure import numpy_calls

    return numpy_calls.apply_ufunc(ufunc, method, inputs, options, beside)


def apply_function(function: Any, arguments: Any, options: Any) -> Expression:
    from stockflow.structure import numpy_calls

    return numpy_calls.apply_function(function, arguments, options)


def operand_from_data(value: Any, dims: Dims, beside: Expression | None) -> Expression:
    from stockflow.structure import data, length_one_axes

    found = length_one_axes.stretched(value, dims, beside) if len(dims) > 1 else None
    return data.from_data(value, dims) if found is None else found


def confirm_order(operands: Sequence[Expression]) -> None:
    from stockflow.structure import length_one_axes

    length_one_axes.confirm_order(operands)
