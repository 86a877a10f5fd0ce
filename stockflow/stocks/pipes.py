"""Flows as the stocks at their ends see them. A flow requests a rate, and those stocks may allow less."""

from __future__ import annotations

from functools import cached_property, reduce

from stockflow.errors import EquationError
from stockflow.network.equations import Equation
from stockflow.network.scope import Scope
from stockflow.program.arithmetic import safe_divide
from stockflow.program.terms import IfReady, Read, Role, Term, maximum, minimum, term
from stockflow.structure import internal
from stockflow.structure.modules import Conveyor, Flow, Oven, Stock


class Pipe:
    """One flow. Stocks add to `ceilings`, which bound what runs forward, and `back_ceilings`."""

    def __init__(self, scope: Scope, flow: Flow) -> None:
        self.scope, self.flow = scope, flow
        self.site, self.value = scope.site(flow), scope.cells[flow]
        self.sources: list[Stock] = []
        self.targets: list[Stock] = []
        self.request: Term = self.value
        self.ceilings: list[Term] = []
        self.back_ceilings: list[Term] = []
        self.meets_container = False  # whether a conveyor, queue or oven is at either end
        self.held = False  # moves once a step, like the conveyor at its end

    @property
    def is_one_way(self) -> bool:
        return self.flow.non_negative or self.meets_container

    @property
    def is_pushed(self) -> bool:
        """Whether it comes off a conveyor or out of an oven, and so moves whether or not there is room."""
        return any(isinstance(stock, Conveyor | Oven) for stock in self.sources)

    @property
    def share(self) -> Term:
        """How much of the request is granted."""
        return safe_divide(self.forward, self.request, 1) if self.ceilings else term(1)

    @cached_property
    def is_limited(self) -> bool:
        if self.meets_container:
            return True
        drained = self.sources if self.flow.non_negative else self.sources + self.targets
        return any(stock.non_negative for stock in drained)

    @property
    def is_driven(self) -> bool:
        """Whether the stock that it leaves sets its rate, so that any equation it has is a dummy."""
        return self.flow.leak is None and any(type(stock) is not Stock for stock in self.sources)

    @cached_property
    def forward(self) -> Term:
        """The rate from source to target, never negative."""
        if not self.is_limited:
            return self.value if self.flow.non_negative else maximum(0, self.value)
        return self.value if self.is_one_way else self.site.cell(Role.COMPUTED, "forward")

    @cached_property
    def backward(self) -> Term:
        """The rate from target to source, never negative."""
        if self.is_one_way:
            return term(0)
        return self.site.cell(Role.COMPUTED, "backward") if self.is_limited else maximum(0, -self.value)

    @cached_property
    def multiplier(self) -> Term:
        return term(1) if self.flow.multiplier is None else self.scope.setting(self.flow, self.flow.multiplier)

    def require_no_leak(self) -> None:
        if self.flow.leak is not None:
            raise EquationError(f"its {internal.title(self.flow)} is a leak, which only a conveyor can have")

    def read_equation(self) -> None:
        if self.is_driven:
            return
        cell = self.request = self.site.cell(Role.COMPUTED, "request") if self.is_limited else self.value
        self.scope.define(self.flow, cell, at_least=0 if self.is_one_way else None)

    def close(self) -> None:
        """Define the rate, once every stock has added its ceilings."""
        if not self.is_limited:
            return
        self._grant(self.forward, self.request if self.is_one_way else maximum(0, self.request), self.ceilings)
        if not self.is_one_way:
            self._grant(self.backward, maximum(0, -self.request), self.back_ceilings)
            self.site.define(self.value, self.forward - self.backward)

    def _grant(self, cell: Term, wanted: Term, ceilings: list[Term]) -> None:
        assert isinstance(cell, Read)
        allowed = reduce(minimum, [maximum(0, ceiling) for ceiling in ceilings], wanted)
        # A stock may take its initial value from a flow that it limits.
        self.site.define(cell, allowed, held=self.held, initial=IfReady(allowed, wanted) if ceilings else None)


class Connections:
    """Which flows fill and drain which stocks, in one scope."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.pipes: dict[Flow, Pipe] = {}
        self.inflows: dict[Stock, list[Pipe]] = {}
        self.outflows: dict[Stock, list[Pipe]] = {}
        self.placeholders: list[Equation] = []  # for deferred formulas: what each will read, so flows can be ordered
