"""The order of an expression's axes as NumPy would have it, for the operations that count axes.

`dims` lists dimensions as they first appear, so `w * N` starts with that of `w`. NumPy keeps the order of `N`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, NoReturn

from stockflow.data.scope import describe, occurrences
from stockflow.errors import StockflowError
from stockflow.structure.broadcasting import whole_dims
from stockflow.structure.connections import definition
from stockflow.structure.core import ARRAY_ARGUMENTS, Call, Expression, walk
from stockflow.structure.dimensions import same_dims
from stockflow.structure.expressions import PythonCall, Values
from stockflow.structure.modules import Variable
from stockflow.structure.searches import Search


class Order(NamedTuple):
    places: list[int]  # in `dims`, of NumPy's first axis, its second and so on
    is_certain: bool = True  # false if the author could as well have meant the order of `dims`

    @property
    def differs(self) -> bool:
        return self.places != sorted(self.places)


def numpy_order(array: Expression) -> Order:
    orders: dict[Expression, Order] = {}
    for node in walk(array, _sources):
        orders[node] = _order(node, orders)
    return orders[array]


def certain_places(array: Expression, operation: str) -> list[int]:
    """NumPy's order of the axes. The `operation` is refused if that order is uncertain."""
    if not (order := numpy_order(array)).is_certain:
        refuse_order(array, order, operation)
    return order.places


def refuse_order(array: Expression, order: Order, operation: str) -> NoReturn:
    dims = [dim._original for dim in array.dims]
    subject = f'"{array.full_name}"' if isinstance(array, Variable) else "this array"
    raise StockflowError(
        f"ambiguous order of axes for {operation}: {subject} has {describe(dims)}, as they first appear in its "
        f"equation, but NumPy would give it {describe([dims[place] for place in order.places])}. Name the dimension, "
        f'as in x.sum("{dims[-1].name}"), or swap the operands so that the widest comes first, as in N * w for w * N'
    )


def _sources(node: Expression) -> Sequence[Expression]:
    """The operands from which a node takes its axes. A bare array of numbers only follows its neighbour."""
    if len(node.dims) < 2:
        return ()
    if isinstance(node, Variable):
        source = definition(node)
        return (source,) if source is not None and same_dims(source.dims, node.dims) else ()
    spanned = ARRAY_ARGUMENTS.get(node.function, ()) if isinstance(node, Call) else ()
    return [part for at, part in enumerate(node._axis_sources()) if at not in spanned and not isinstance(part, Values)]


def _order(node: Expression, known: Mapping[Expression, Order]) -> Order:
    """The order of a node's axes, given the orders of its sources."""
    own = Order(list(range(len(node.dims))))
    sources = [source for source in _sources(node) if source in known]  # an unknown one closes a loop
    if isinstance(node, Call | PythonCall | Search):
        widest = max((len(source.dims) for source in sources), default=0)
        sources = [source for source in sources if len(source.dims) == widest or known[source].differs]
    else:
        sources = [source for source in sources if known[source].differs]
    orders = [_carried(node, source, known[source]) for source in sources]
    whole = [order for order in orders if len(order.places) == len(own.places)]
    if not any(known[source].differs for source in sources) and not all(order.differs for order in whole):
        return own  # as it is for arrays that list the same dimensions in unlike orders
    if (other := next((order for order in whole or orders if order.differs), None)) is None:
        return own
    if not whole:  # NumPy could not broadcast these at all
        moved = iter(other.places)
        return Order([next(moved) if place in other.places else place for place in own.places], False)
    is_agreed = all(order.is_certain and order.places == other.places for order in whole)
    return Order(other.places, is_agreed and not isinstance(node, Variable))  # a variable's results follow `dims`


def _carried(node: Expression, source: Expression, order: Order) -> Order:
    """The order of a source, as places among the axes of the node."""
    axes = {axis: place for place, axis in enumerate(occurrences(whole_dims(node.dims)))}
    by_name = [axes.get(axis) for axis in occurrences(whole_dims(source.dims))]
    moved = node._moved_axes(source)
    places = (moved.get(place, by_name[place]) for place in order.places)
    return Order(list(dict.fromkeys(place for place in places if place is not None)), order.is_certain)
