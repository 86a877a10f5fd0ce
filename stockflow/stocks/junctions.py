"""Where a flow meets a stock. The flow may have dimensions that the stock lacks, and is then summed over them."""

from __future__ import annotations

from collections import Counter

from stockflow.data.scope import occurrences
from stockflow.network.arrays import Array
from stockflow.program.terms import Index, Term, select, substitute
from stockflow.stocks.pipes import Pipe
from stockflow.structure.core import Dims
from stockflow.structure.modules import Stock


def meeting_axes(stock: Dims, flow: Dims, *, is_inflow: bool) -> list[int]:
    """The flow's axis for each of the stock's. With a dimension twice, it runs from the first to the second."""
    if not stock:
        return []
    axes = {key: axis for axis, key in enumerate(occurrences(flow))}
    spare = Counter(flow) - Counter(stock)
    return [axes[dim, count + spare[dim] * is_inflow] for dim, count in occurrences(stock)]


class Junction:
    def __init__(self, pipe: Pipe, stock: Stock, *, is_inflow: bool) -> None:
        self.pipe, indices_of = pipe, pipe.scope.compilation.indices_of
        self.flow_index: dict[Index, Index] = {}
        self.extra: tuple[Index, ...] = ()
        if not pipe.flow.dims:
            return
        along, axes = indices_of(pipe.flow.dims), meeting_axes(stock.dims, pipe.flow.dims, is_inflow=is_inflow)
        self.flow_index = {own: along[axes[place]] for place, own in enumerate(indices_of(stock.dims))}
        self.extra = tuple([index for axis, index in enumerate(along) if axis not in axes])

    def total(self, value: Term) -> Term:
        """A term of the flow's, summed over the flow's elements that meet one element of the stock."""
        if not self.extra:
            return value
        summed = Array(value, self.extra).reindexed().folded("+")
        return substitute(summed, {theirs: own for own, theirs in self.flow_index.items()})

    def share_of(self, room: Term, wanted: Term) -> Term:
        """What the stock has left for one element of the flow, when those before it have had what they want."""
        if not self.extra:
            return room
        own = Array(wanted, self.extra)
        other = own.reindexed()
        earlier = other.with_element(select(other.number < own.number, other.element, 0))
        return substitute(room, self.flow_index) - earlier.folded("+")
