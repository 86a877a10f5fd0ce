"""Differentiating a whole run with respect to some of its inputs (forward sensitivities).

A buffer gets a twin for its tangents if an input moves it, and if it moves a result in turn. The twins lie after all
other cells, in the same order, so two names for the same cells also share their tangents.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

import networkx as nx

from stockflow.network.equations import Network
from stockflow.network.ordering import reachable
from stockflow.program.clock import HALT, STEP
from stockflow.program.derivatives import derivative, smooth_reads
from stockflow.program.layout import Layout
from stockflow.program.statements import Statement, Store, nested
from stockflow.program.terms import Buffer, Read, Term
from stockflow.schedule.tangents import Tangents, twin_of


class Sensitivities:
    """A solver uses this to read and write tangents in statements of its own, before `added_to` supplies the rest.

    Attributes:
        fixed: The buffers that count as constants, such as the length of a step.
        twins: Once placed, they include those of the inputs, which the caller seeds, and of all outputs.
    """

    def __init__(self, network: Network, inputs: Collection[Buffer]) -> None:
        self._network, self._inputs = network, inputs
        self.fixed = {STEP.buffer, HALT.buffer}
        self.twins = {buffer: twin_of(buffer) for buffer in (*inputs, *network.outputs.values())}

    def twin(self, cell: Read) -> Read:
        return self.twins.setdefault(cell.buffer, twin_of(cell.buffer))[cell.operands]

    def of(self, value: Term) -> Term:
        """The tangent of a term."""
        return derivative(
            value, lambda node: self.twin(node) if type(node) is Read and node.buffer not in self.fixed else None
        )

    def added_to(self, procedures: dict[str, list[Statement]], layout: Layout) -> dict[str, list[Statement]]:
        """The procedures with their tangents. It places the twins, so the layout must be finished."""
        stores = [each for body in procedures.values() for each in nested(body) if isinstance(each, Store)]
        effects, targets = self._effects(stores, layout), {store.target.buffer for store in stores}
        seeded = [*self._inputs, *(buffer for buffer, twin in self.twins.items() if twin in targets)]
        active = set(reachable(effects.succ, seeded)).intersection(reachable(effects.pred, self.twins))
        self.twins = {buffer: twin_of(buffer) for buffer in layout.offsets if buffer in active} | self.twins
        layout.double(self.twins)
        tangents = Tangents(self._network, {buffer: self.twins[buffer] for buffer in active})
        return {name: tangents.alongside(body) for name, body in procedures.items()}

    def _effects(self, stores: list[Store], layout: Layout) -> nx.DiGraph[Buffer]:
        effects: nx.DiGraph[Buffer] = nx.DiGraph()
        effects.add_nodes_from(self.twins)
        residuals = {each.solution.buffer: each.residual for each in self._network.implicit}
        for store in stores:
            if (target := store.target.buffer) not in self.fixed:
                effects.add_edges_from((cause, target) for cause in smooth_reads(residuals.get(target, store.value)))
        for aliases in _overlapping(layout):
            nx.add_cycle(effects, aliases)
        return effects


def _overlapping(layout: Layout) -> Iterable[list[Buffer]]:
    """The groups of buffers that share cells."""
    groups, first, stop = defaultdict(list), 0, 0
    for buffer in sorted(layout.offsets, key=layout.offsets.__getitem__):
        span = layout.span(buffer)
        first = first if span.start < stop else span.start
        stop = max(stop, span.start + 1 if buffer.extents else span.stop)
        groups[first].append(buffer)
    return (group for group in groups.values() if len(group) > 1)
