"""What conveyors, queues and ovens have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stockflow import limits
from stockflow.errors import EquationError
from stockflow.program.arithmetic import added
from stockflow.program.terms import Const, Extent, Index, Read, Role, Term, Value, select, substitute, term
from stockflow.stocks.pipes import Connections
from stockflow.stocks.ports import Port, ports_of
from stockflow.structure import internal
from stockflow.structure.core import Expression
from stockflow.structure.dimensions import shape_of
from stockflow.structure.modules import Stock, Variable
from stockflow.structure.options import Amounts

ROUNDING = 1e-12  # a remainder below this share of an amount is rounding error, and counts as 0


class InitialContents(NamedTuple):
    """An element's listed initial amounts. A read past the end gives the last."""

    amounts: Read
    length: Term
    is_given: Term

    @property
    def is_for_all(self) -> bool:
        return isinstance(self.is_given, Const)


class Container(ABC):
    """A conveyor, queue or oven. It is made before any equation is translated, so that builtins can read its cells.

    All containers then `admit`, then all `release`, then all `advance`. Each phase reads the earlier phases of others.
    """

    def __init__(self, connections: Connections, stock: Stock, others: Mapping[Variable, Container]) -> None:
        self.scope, self.site = connections.scope, connections.scope.site(stock)
        self.stock, self.value = stock, connections.scope.cells[stock]
        self.others = others  # all the containers in the scope
        self.inflows = ports_of(stock, connections.inflows[stock], are_inflows=True)
        self.outflows = ports_of(stock, connections.outflows[stock], are_inflows=False)
        self.declare()

    @abstractmethod
    def declare(self) -> None:
        """Make the cells that other equations may read."""

    @abstractmethod
    def admit(self) -> None:
        """Read the settings, and put ceilings on the inflows."""

    @abstractmethod
    def release(self) -> None:
        """Say what each outflow requests."""

    @abstractmethod
    def advance(self) -> None:
        """Give the first state, the next state and the stock's value."""

    def of_element(self, value: Term, positions: tuple[Term, ...]) -> Term:
        """One of this container's terms, as another equation reads it."""
        own = self.site.indices[len(self.scope.outer) :]
        return substitute(value, dict(zip(own, positions, strict=True)))

    def _held(self, value: Value) -> Read:
        return self.site.formula(value, held=True)

    def _setting(self, equation: Expression | None, default: float) -> Term:
        return term(default) if equation is None else self._held(self.scope.setting(self.stock, equation))

    def _initial_value(self) -> Read:
        self.scope.define(self.stock, cell := self.site.cell(Role.MEMORY, "initial"))
        return cell

    def _listed(
        self, contents: Amounts, arrange: Callable[[Sequence[float]], Sequence[float]] = tuple
    ) -> InitialContents | None:
        """The listed contents that replace the initial equation, if there are any and the stock is not overridden."""
        if not contents:
            return None
        self.site.network.structural.add(self.stock)
        if self.scope.is_overridden(self.stock):
            return None
        if not isinstance(contents, Mapping):
            amounts = arrange(contents)
            return InitialContents(self.site.table(amounts or [0])[term(0),], term(len(amounts)), term(1))
        lists = {position: arrange(amounts) for position, amounts in internal.by_position(self.stock, contents).items()}
        shape, longest = shape_of(self.stock.dims), max(1, *map(len, lists.values()))
        limits.ARRAY_CELLS.enforce(math.prod(shape) * longest, "its table of contents")
        table, lengths = np.zeros((*shape, longest)), np.full(shape, -1)
        for position, amounts in lists.items():
            table[position], lengths[position] = np.pad(amounts or [0], (0, longest), "edge")[:longest], len(amounts)
        own = self.site.indices[-len(shape) :]
        length = self.site.table(lengths)[own]
        return InitialContents(
            self.site.table(table)[*own, term(0)], length, term(1) if lengths.min() >= 0 else length >= 0
        )

    def _only_exit(self) -> Port:
        exits = [port for port in self.outflows if port.flow.leak is None]
        if len(exits) != 1:
            raise EquationError(f"it needs one outflow as its exit, and has {len(exits)} (not counting leaks)")
        return exits[0]


class Ordered(Container):
    """A conveyor or a queue: equations can read its slats or batches, counting from the front."""

    extent: Extent

    @property
    @abstractmethod
    def count(self) -> Term:
        """How many slats or batches there are now."""

    @abstractmethod
    def amount(self, place: Term) -> Term:
        """What the slat or batch at a zero-based place holds."""

    def read(self, positions: tuple[Term, ...], place: Term, otherwise: float) -> Term:
        """`amount` for another equation, whose `place` may use the same indices as this stock."""
        at = Index(self.extent)
        value = self.of_element(select((at >= 0) & (at < self.count), self.amount(at), otherwise), positions)
        return substitute(value, {at: place})


class Processor(Container):
    """A conveyor or an oven: it holds material for a set time, and has a capacity."""

    def declare(self) -> None:
        self.capacity = self.site.cell(Role.COMPUTED, "capacity")
        self.steps = self.site.cell(Role.COMPUTED, "steps")  # how long material that enters now will stay

    @property
    def intake(self) -> Term:
        return added(port.arriving for port in self.inflows)

    def _read_capacity(self, equation: Expression | None) -> None:
        capacity = math.inf if equation is None else self.scope.setting(self.stock, equation)
        self.site.define(self.capacity, capacity, held=True)
