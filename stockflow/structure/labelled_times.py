"""An event's times, given as a dict, a Series or a DataArray whose labels are the elements of its stocks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from stockflow.errors import StockflowError, warn
from stockflow.names import canonical
from stockflow.structure.core import Dimension, Dims, Expression, Number
from stockflow.structure.dimensions import element_label, position_in, positions_of, shape_of
from stockflow.structure.expressions import Values
from stockflow.structure.functions import where

Reader = Callable[[str, list[Any]], Sequence[Expression]]  # of the values of an argument


def by_element(field: str, given: Any, shapes: Sequence[Dims], read: Reader) -> Any:
    """An array of times, if `given` has such labels. Anything else is left as it is."""
    labelled = given.to_series() if type(given).__name__ == "DataArray" and given.ndim else given
    is_series = type(labelled).__name__ == "Series"
    if not (is_series or isinstance(labelled, Mapping)) or not (dims := _dims_of(field, labelled, shapes)):
        return given
    if not all(any(dim is own for own in shape) for dim in dims for shape in shapes):
        raise StockflowError(
            f'{field}= has a time for each "{dims[0].name}", so every stock that it sets must have that dimension. '
            "Give the others that dimension too, and add them up in a converter"
        )
    values = {}
    for label, value in labelled.items():
        if (position := position_in(dims, label)) in values:
            advice = "An element has one time. Add an event for each round"
            raise StockflowError(f"{field}= gives element {element_label(dims, position)} twice. {advice}")
        values[position] = value
    for position in positions_of(dims):
        if (value := values.get(position)) is None or not (isinstance(value, Expression) or value == value):
            advice = ". For one that never fires, give a time after the run" * (field in ("at", "first"))
            raise StockflowError(f"{field}= has nothing for element {element_label(dims, position)}{advice}")
    return _array(read(field, [values[position] for position in positions_of(dims)]), dims)


def _dims_of(field: str, labelled: Any, shapes: Sequence[Dims]) -> Dims:
    """A dimension for each part of the labels, or none if a part has none."""
    labels = [label if isinstance(label, tuple) else (label,) for label, _ in labelled.items()]
    levels = list(zip(*labels, strict=False))
    is_dict = isinstance(labelled, Mapping)
    free, found = [dim for shape in shapes for dim in shape], list[Dimension]()
    for level, name in zip(levels, [None] * len(levels) if is_dict else labelled.index.names, strict=False):
        matches = [dim for dim in free if canonical(dim.name) == canonical(str(name))]
        alike = sorted(free, key=lambda dim: len(set(level) ^ set(dim.elements)))
        # The numbers in a Series' index may be just those of a table's rows.
        if not matches and (is_dict or field != "at" or all(isinstance(label, str) for label in level)):
            matches = [dim for dim in alike if any(dim._elements.find(label) is not None for label in level)]
        if not matches:
            if alike and set(level) == set(alike[0].elements) and list(level) != list(range(len(level))):
                warn(
                    f'at= is read as a list of times, though its labels are the elements of "{alike[0].name}". For a '
                    f'time each, write .rename_axis("{alike[0].name}") after it, and for a list, .tolist()'
                )
            return ()
        found.append(matches[0])
        free = [dim for dim in free if dim is not matches[0]]
    return tuple(found)


def _array(times: Sequence[Expression], dims: Dims) -> Expression:
    """Dates and constants stay what they are, each chosen for its own element."""
    import numpy as np

    shape = shape_of(dims)
    array: Expression = Values(np.reshape([t.value if isinstance(t, Number) else 0.0 for t in times], shape), dims)
    for place, time in enumerate(times):
        if not isinstance(time, Number):
            array = where(Values(1.0 * (np.arange(len(times)) == place).reshape(shape), dims), time, array)
    return array
