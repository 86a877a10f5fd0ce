"""What each value of a compiled model is made from, in the form that loop analysis needs.

A level's relation gives its rate, and a memory's its next value. Records of the past are too long to follow
cell by cell, so a fixed delay stands for its input, and a conveyor, queue or oven for a well-mixed stock.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from stockflow.analysis.dependencies import dependencies_of
from stockflow.errors import StockflowError
from stockflow.network.arrays import Array
from stockflow.network.equations import TRACED, Network
from stockflow.program.arithmetic import added
from stockflow.program.statements import Loop, Statement, Store, When
from stockflow.program.terms import (
    Buffer,
    Extent,
    Fold,
    Index,
    Op,
    Read,
    Role,
    Term,
    maximum,
    postorder,
    substitute,
    term,
    transform,
)
from stockflow.schedule.lowering import ScheduledProgram
from stockflow.stocks.junctions import meeting_axes
from stockflow.structure import internal
from stockflow.structure.modules import Flow, Queue, Stock, Variable


@dataclass(eq=False)
class Relation:
    target: Read
    value: Term
    lags: bool  # whether the target responds later, not in the same instant

    @cached_property
    def sources(self) -> list[Buffer]:
        return list(dict.fromkeys(node.buffer for node in postorder(self.value) if isinstance(node, Read)))


def relations_of(program: ScheduledProgram, label: str, *, limited: bool = True) -> list[Relation]:
    """Unless `limited`, flows get what they request, whatever the stocks hold."""
    network = program.network
    rewriting = _Rewriting(network, label, limited)
    formulas = _stores([*program.procedures["constants"], *program.procedures["evaluate"]])
    changes = [(equation.target, equation.value) for equation in network.rates + network.updates]
    found = list(rewriting.surrogates.values())
    for target, value in [*formulas, *changes]:
        buffer = target.buffer
        is_internal = buffer.role is Role.MEMORY and _is_container(buffer.owner)
        is_replaced = buffer in rewriting.surrogates or buffer in rewriting.histories
        if not (buffer.extents or is_internal or buffer.name.startswith(TRACED) or is_replaced):
            found.append(rewriting.relation(target, value))
    return found


def _stores(statements: Iterable[Statement]) -> Iterator[tuple[Read, Term]]:
    for statement in statements:
        if isinstance(statement, Store):
            yield statement.target, statement.value
        elif isinstance(statement, Loop | When):
            yield from _stores(statement.body)


def _is_container(variable: Variable | None) -> bool:
    return isinstance(variable, Stock) and type(variable) is not Stock and variable.connected_to is None


class _Rewriting:
    def __init__(self, network: Network, label: str, limited: bool) -> None:
        self.network, self.values, self.label, self.limited = network, network.values, label, limited
        self.named = {buffer.name: buffer for buffer in network.buffers}
        recordings = network.recordings + (network.past.readings if network.past else [])
        self.histories = {recording.target.buffer: recording for recording in recordings}
        self.parts = {part.target.buffer: part for sought in network.sought for part in sought.parts}
        self.surrogates: dict[Buffer, Relation] = {}
        self.directions: dict[Buffer, tuple[Buffer, int]] = {}  # the forward and backward parts of two-way flows
        for flow in (variable for variable in self.values if isinstance(variable, Flow)):
            for purpose, sign in (("forward", 1), ("backward", -1)):
                if (part := self._hidden(flow, purpose)) is not None:
                    self.directions[part] = self.values[flow], sign
            if not limited and (request := self._hidden(flow, "request")) is not None:
                cell = _whole(self.values[flow])
                self.surrogates[cell.buffer] = Relation(cell, request[cell.operands], False)
        for stock in self.values:
            if isinstance(stock, Stock) and _is_container(stock):
                self._mix(stock)

    def relation(self, target: Read, value: Term) -> Relation:
        lags = target.buffer.role is not Role.COMPUTED

        def replace(_: Term, node: Term) -> Term:
            nonlocal lags
            if isinstance(node, Fold) and isinstance(node.index.size, Extent):
                return substitute(node.operands[0], {node.index: term(0)})
            if not isinstance(node, Read):
                return node
            if node.buffer.name.startswith(TRACED):
                return self._traced(node, target)
            if (part := self.parts.get(node.buffer)) is not None:  # a cause may act on a search by several of these
                return transform(substitute(part.value, dict(zip(part.loops, node.operands, strict=True))), replace)
            if node.buffer in self.directions and node.buffer.owner is not target.buffer.owner:
                flow, sign = self.directions[node.buffer]
                return maximum(0, Op("*", (flow[node.operands], term(sign))))
            if node.buffer in self.histories and not _is_container(node.buffer.owner):
                lags, recording = True, self.histories[node.buffer]
                pairs = zip(recording.target.operands, node.operands, strict=False)
                recorded = substitute(recording.value, {at: now for at, now in pairs if isinstance(at, Index)})
                return transform(recorded, replace)
            return node if not node.buffer.extents else self._contents(node)

        value = transform(value, replace)
        return Relation(target, value, lags)

    def _traced(self, read: Read, reader: Read) -> Term:
        if reader.buffer in dependencies_of(self.network).on_loops_with(read.buffer):
            subject = "" if (owner := reader.buffer.owner) is None else f"{internal.title(owner)}: "
            cause = "feedback passes through time stamps or attributes, where it cannot be scored"
            raise StockflowError(f"{self.label}: {subject}{cause}")
        return term(0)

    def _contents(self, read: Read) -> Term:
        owner = read.buffer.owner
        if owner is not None and _is_container(owner):
            return self.values[owner][read.operands[: len(owner.dims)]]
        dependencies, shown = dependencies_of(self.network), self.values.values()
        if owner is not None and self.limited and dependencies.on_loops_with(read.buffer).intersection(shown):
            cause = "feedback passes through a conveyor, queue or oven inside a macro, where it cannot be scored"
            raise StockflowError(f"{self.label}: {internal.title(owner)}: {cause}")
        return term(0)

    def _hidden(self, variable: Variable, purpose: str) -> Buffer | None:
        return self.named.get(f"{variable.full_name}:{purpose}")

    def _mix(self, stock: Stock) -> None:
        """Add the surrogate relations that treat a conveyor, queue or oven as a well-mixed stock."""
        contents = _whole(self.values[stock])

        def cell(flow: Variable, *, is_inflow: bool = False) -> Read:
            own = dict(zip(meeting_axes(stock.dims, flow.dims, is_inflow=is_inflow), contents.operands, strict=True))
            return self.values[flow][tuple(own.get(axis, Index(dim.size)) for axis, dim in enumerate(flow.dims))]

        def total(read: Read) -> Term:
            extra = [at for at in read.operands if isinstance(at, Index) and at not in contents.operands]
            return Array(read, tuple(extra)).folded("+")

        rate = added(total(cell(flow, is_inflow=True)) for flow in stock.inflows)
        rate -= added(total(cell(flow)) for flow in stock.outflows)
        self.surrogates[contents.buffer] = Relation(contents, rate, True)
        steps = self._hidden(stock, "steps")
        for flow in () if isinstance(stock, Queue) and self.limited else stock.outflows:
            outflow, fraction = cell(flow), self._hidden(flow, "request")
            leaving: Term = contents if steps is None else contents / steps[contents.operands]
            if flow.leak is not None and fraction is not None:
                leaving = contents * fraction[outflow.operands]
            self.surrogates[outflow.buffer] = Relation(outflow, leaving, False)


def _whole(buffer: Buffer) -> Read:
    return buffer[tuple(map(Index, buffer.shape))]
