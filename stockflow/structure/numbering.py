"""Which element a number in a subscript means, for Python, for equation text and for the STELLA writer alike.

The answer is an *ordinal*, which counts elements one by one. It differs from the number that a dimension stands for
only where the labels are numbers such as 0, 5, 10.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

from stockflow.errors import EquationError, StockflowError
from stockflow.names import canonical
from stockflow.structure.axes import Rearrange
from stockflow.structure.core import Call, Dimension, Expression, Number, walk
from stockflow.structure.dimensions import Key, places_in
from stockflow.structure.expressions import Name, Values
from stockflow.structure.graphical import GraphicalFunction, Lookup

AxisOf = Callable[[Expression], "Key | None"]  # the axis whose current element a node stands for, if any
Warn = Callable[[str], None]

_ROUNDING = 1e-9  # of the narrowest class: a value this far below a label has reached it


def ordinal(dim: Dimension, occurrence: int = 0) -> Expression:
    """The ordinal of the current element."""
    if not (dim._elements.is_valued or occurrence):
        return dim
    return _along(Dimension(dim.name, range(dim._elements.start, dim._elements.start + dim.size)), (dim, occurrence))


def labels_of(dim: Dimension) -> Values:
    """The numbers that a dimension stands for."""
    return _values([dim._elements.number(position) for position in range(dim.size)], dim)


def ordinal_in_text(dim: Dimension, index: Expression, axis_of: AxisOf, warn: Warn) -> Expression:
    """The ordinal for a subscript in equation text that is not an element's name."""
    if isinstance(index, Number):
        return _literal(dim, index, warn)
    return index if dim._elements.is_from_stella else computed_ordinal(dim, index, axis_of, warn)


def computed_ordinal(dim: Dimension, index: Expression, axis_of: AxisOf, warn: Warn) -> Expression:
    """The ordinal for a computed subscript. It is `index` itself if that is already an ordinal."""
    if dim._elements.is_valued:
        return found if (found := _neighbour(dim, index, axis_of, warn)) is not None else _class_of(dim, index)
    if not (subranges := subranges_in(dim, index, axis_of)):
        return index
    copies = {node: _at(places_in(dim, other) or (), (other, 0)) for node, other in subranges.items()}
    for node in walk(index, _terms):
        copies.setdefault(node, node._with_children([copies.get(child, child) for child in node._children()]))
    return copies[index]


def subranges_in(dim: Dimension, index: Expression, axis_of: AxisOf) -> dict[Expression, Dimension]:
    """In `people[older - 1]`, the node `older`: it lists some of the elements of `dim`, and counts as `dim` does."""
    found: dict[Expression, Dimension] = {}
    for node in walk(index, _terms) if dim.is_named else ():
        if isinstance(node, Name | Dimension) and (axis := axis_of(node)) is not None:
            other, key = axis[0], canonical(axis[0].name)
            is_part = (
                other.is_named
                and not other._elements.is_valued
                and other._elements.positions.keys() <= dim._elements.positions.keys()
            )
            counts_alone = any(isinstance(n, Name) and n.path[1:] and canonical(n.path[0]) == key for n in walk(index))
            if is_part and not counts_alone and places_in(dim, other) != range(other.size):
                found[node] = other
    return found


def _terms(node: Expression) -> Sequence[Expression]:
    """The operands that are element numbers if the result is one."""
    if not isinstance(node, Call) or len(node.arguments) != 2:
        return ()
    return node.arguments if node.function in ("+", "min", "max") else node.arguments[: node.function == "-"]


def _literal(dim: Dimension, index: Number, warn: Warn) -> Expression:
    value, place = index.value, dim._elements.find(index.value)
    if place is not None and (dim._elements.is_valued or (dim.is_named and value > dim.size)):
        return Number(float(place + 1))
    if dim._elements.is_valued:
        if (counted := dim._elements.counted(value)) is None:
            try:
                dim._elements.position(int(value) if value.is_integer() else value)
            except StockflowError as error:
                raise EquationError(str(error)) from None
        else:
            label = dim.elements[counted]
            warn(f'"{dim.name}" has no element {value:g}, so it is counted from 1 as in STELLA. Write {label} for it')
    elif dim.is_named and not dim._elements.is_from_stella and place is not None and place + 1 != value:
        warn(
            f'the labels of "{dim.name}" are text, so the subscript {value:g} counts from 1 as in STELLA, and is not '
            f'the element "{dim.elements[place]}". Put it in quotes, or give the dimension numbers for labels'
        )
    return index


def _neighbour(dim: Dimension, index: Expression, axis_of: AxisOf, warn: Warn) -> Expression | None:
    """The ordinal for `age` or `age - 5`, whose element is known before the run; None for other subscripts."""
    match index:
        case Call(function="+" | "-" as sign, arguments=(moving, Number(value=step))):
            step = step if sign == "+" else -step
        case Call(function="+", arguments=(Number(value=step), moving)):
            pass
        case _:
            moving, step = index, 0.0
    if (axis := axis_of(moving)) is None:
        return None
    wanted = [axis[0]._elements.number(position) + step for position in range(axis[0].size)]
    places, low, high = [dim._elements.find(value) for value in wanted], min(dim.elements), max(dim.elements)
    falls_between = any(place is None and low < value < high for place, value in zip(places, wanted, strict=True))
    if not falls_between:
        return _at(places, axis, dim.size)
    narrowest = min(above - below for below, above in itertools.pairwise(sorted(dim.elements)))
    is_count = step.is_integer() and (abs(step) == 1 or abs(step) < min(narrowest, dim.size))
    if axis[0]._original is not dim._original or not is_count:
        return None
    warn(
        f'"{dim.name}" stands for its labels, and {index} falls between them, so it is taken to count elements. '
        "Add the difference between two labels, or write x.shift(...) in Python"
    )
    return ordinal(*axis) + step


def _at(places: Sequence[int | None], axis: Key, size: float = math.inf) -> Expression:
    """The ordinal of the place that goes with each element along an axis, as a sum if it can be."""
    offsets = {place - position for position, place in enumerate(places) if place is not None}
    if len(offsets) == 1:
        [offset] = offsets
        if all(place is not None or not 0 <= position + offset < size for position, place in enumerate(places)):
            return ordinal(*axis) + (offset + 1 - axis[0]._elements.start)
    return _along(_values([0 if place is None else place + 1 for place in places], axis[0]), axis)


def class_edges(dim: Dimension) -> list[float]:
    """Each label is the lower edge of a class, and the last class is as wide as the one before it."""
    edges = sorted(float(label) for label in dim.elements if math.isfinite(label))
    return [*edges, edges[-1] + (edges[-1] - edges[-2] if len(edges) > 1 else 1.0)]


def _class_of(dim: Dimension, value: Expression) -> Expression:
    *edges, top = class_edges(dim)
    widths = [above - below for below, above in itertools.pairwise(edges)] or [1.0]
    x = [edge - _ROUNDING * min(widths) for edge in (edges[0] - widths[0], *edges, top)]
    return Lookup(
        GraphicalFunction(x, [0, *(dim._elements.position(edge) + 1 for edge in edges), 0], "discrete"), value
    )


def _values(numbers: Sequence[float], dim: Dimension) -> Values:
    import numpy as np

    return Values(np.array(numbers, dtype=float), (dim,))


def _along(vector: Expression, axis: Key) -> Expression:
    return Rearrange(vector, axis[:1], {(vector.dims[0], 0): axis})
