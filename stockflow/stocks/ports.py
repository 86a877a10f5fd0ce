"""Ports: the single flows that a conveyor, queue or oven serves one by one.

A flow with dimensions that the stock lacks, such as one from a queue to an array of ovens, is several flows to that
stock. It has a port for each of those elements, in storage order.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping

from stockflow import limits
from stockflow.program.arithmetic import all_of
from stockflow.program.clock import DT
from stockflow.program.terms import Index, Term, Value, equal, select, substitute, term
from stockflow.stocks.junctions import Junction
from stockflow.stocks.pipes import Pipe
from stockflow.structure import internal
from stockflow.structure.modules import Stock


class Port:
    """One flow, or one element of it, where it meets a stock. Its terms use the stock's indices."""

    def __init__(self, junction: Junction, element: Mapping[Index, int]) -> None:
        self.pipe, self.flow, self._element = junction.pipe, junction.pipe.flow, element
        self._outward: dict[Index, Term] = dict(junction.flow_index)
        self._inward: dict[Index, Term] = {theirs: own for own, theirs in junction.flow_index.items()}
        self._inward |= {index: term(place) for index, place in element.items()}

    @property
    def forward(self) -> Term:
        return self.to_stock(self.pipe.forward)

    @property
    def multiplier(self) -> Term:
        return self.to_stock(self.pipe.multiplier)

    @property
    def arriving(self) -> Term:
        """The amount that it brings in this step."""
        return self.forward * self.multiplier * DT

    @property
    def share(self) -> Term:
        return self.to_stock(self.pipe.share)

    @property
    def ceilings(self) -> list[Term]:
        return [self.to_stock(ceiling) for ceiling in self.pipe.ceilings]

    def limit(self, ceiling: Term) -> None:
        self.pipe.ceilings.append(self.to_flow(ceiling, math.inf))

    def request(self, rate: Term) -> None:
        """Set what the flow requests. All its ports must do so, in order."""
        self.pipe.request = self.joined(rate, self.pipe.request)

    def to_stock(self, value: Term) -> Term:
        """A term in the flow's indices, rewritten in the stock's."""
        return substitute(value, self._inward) if self._element else value

    def to_flow(self, value: Term, elsewhere: Value) -> Term:
        """A term in the stock's indices, rewritten in the flow's. The flow's other elements get `elsewhere`."""
        if not self._element:
            return value
        is_here = all_of(equal(index, place) for index, place in self._element.items())
        return select(is_here, substitute(value, self._outward), elsewhere)

    def joined(self, value: Term, earlier: Term) -> Term:
        """As `to_flow`, with `earlier` for the flow's earlier ports. The first port ignores `earlier`."""
        if any(self._element.values()):
            return self.to_flow(value, earlier)
        return substitute(value, self._outward) if self._element else value


def ports_of(stock: Stock, pipes: Iterable[Pipe], *, are_inflows: bool) -> list[Port]:
    junctions = [Junction(pipe, stock, is_inflow=are_inflows) for pipe in pipes]
    ports = []
    for junction in junctions:
        ranges = [range(index.size) for index in junction.extra if isinstance(index.size, int)]
        limits.PORTS.enforce(math.prod(map(len, ranges)), f"its {internal.title(junction.pipe.flow)}")
        ports += [Port(junction, dict(zip(junction.extra, at, strict=True))) for at in itertools.product(*ranges)]
    return ports
