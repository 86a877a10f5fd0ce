"""What the cycle-time and attribute builtins share: finding the material that a name stands for."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from stockflow.errors import EquationError, Finding
from stockflow.marks.routes import Node, Route
from stockflow.marks.tracers import Cohorts, Readings, Statistics, Summary, Tracer
from stockflow.marks.tracing import Tracing
from stockflow.network.equations import Equation
from stockflow.network.site import Site
from stockflow.program.terms import Index, Term, substitute
from stockflow.stocks.pipes import Pipe
from stockflow.structure import internal
from stockflow.structure.modules import Flow, Stock, Variable


class NamedMaterial(NamedTuple):
    """A builtin's argument that names a stock or a flow whose marks it reads."""

    variable: Variable
    tracing: Tracing
    positions: tuple[Term, ...]  # of the element meant


class Material:
    """What a stock holds, or a flow moves in a time unit. Read its marks inside `defer`."""

    def __init__(self, site: Site, named: NamedMaterial, route: Route, *, before_marking: bool = False) -> None:
        self.site, self.route, self.before_marking = site, route, before_marking
        variable, plumbing = named.variable, named.tracing.plumbing
        self.variable, self.tracing, self.scope = variable, named.tracing, plumbing.scope
        self.node: Node
        if isinstance(variable, Flow) and variable in plumbing.pipes:
            self.node, amount = plumbing.pipes[variable], plumbing.pipes[variable].forward
        elif isinstance(variable, Stock) and variable in plumbing.inflows:
            self.node, amount = variable, self.scope.cells[variable]
        else:
            raise EquationError(f"expected a stock or a flow, not {internal.title(variable)}")
        self._element = dict(zip(self.scope.compilation.indices_of(variable.dims), named.positions, strict=True))
        self.amount = substitute(amount, self._element)

    @property
    def origins(self) -> list[Pipe]:
        return [origin for node in self._sources for origin in self.route.origins(node)]

    def defer(self, value: Callable[[], Term]) -> Term:
        """A cell for `value`, which is called once every stock has its equations."""
        self._warn_of_unmarked()
        cell = self.scope.compilation.defer(self.site, "traced", value)
        self.tracing.plumbing.placeholders.append(Equation(cell, self.amount))
        return cell

    def read(self, name: str, make: Callable[[Site], Tracer]) -> Readings:
        readings = self.tracing.trace(self.route, name, make).read(self.node, before_marking=self.before_marking)
        return [substitute(reading, self._element) for reading in readings]

    def summary(self) -> Statistics:
        return Statistics(*self.read("summary", lambda _: Summary()))

    def cohorts(self, origin: Pipe | None = None) -> tuple[Term, tuple[Index, ...]]:
        """The share of each cohort, and the indices of that: the origin's elements, then the age in steps."""

        def make(site: Site) -> Cohorts:
            tracer = Cohorts(site, origin)
            self.scope.compilation.deferred.append((self.site.owner, tracer.close))
            return tracer

        name = "cohorts" if origin is None else f"cohorts of {origin.site.name}"
        return self.read(name, make)[0], self.tracing.trace(self.route, name, make).tracer.indices

    @property
    def _sources(self) -> list[Node]:
        return [*self.node.sources[:1]] if self.before_marking and not isinstance(self.node, Stock) else [self.node]

    def _warn_of_unmarked(self) -> None:
        """As in STELLA, unmarked material counts for nothing. That is seldom what the modeller meant."""
        route, owner = self.route, self.site.owner
        lost = (stock for node in self._sources for stock in route.losses(node))
        causes = [f"material loses its {route.kind}s in {internal.title(s)}, since {route.obstacle(s)}" for s in lost]
        if not self.origins:
            causes.append(f"no flow upstream of {internal.title(self.variable)} sets {route.kind}s")
        title = "a stop condition" if owner is None else internal.title(owner)
        subject = f"{internal.label(self.scope.compilation.model)}: {title}"
        for cause in causes:
            finding = Finding(f"{subject}: {cause}", None if owner is None else owner.full_name, "warning")
            self.site.network.cautions[finding] = None
