"""The equations of one tracer, made for the stocks and flows upstream of where it is read.

Cells are made first and defined later, so a long chain of stocks needs no recursion.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence

from stockflow.marks.routes import Route, traced_site
from stockflow.marks.tracers import Part, Readings, Tracer
from stockflow.network.site import Site
from stockflow.program.arithmetic import added, is_nan
from stockflow.program.terms import IfReady, Index, Role, Term, select
from stockflow.stocks.pipes import Pipe
from stockflow.stocks.ports import Port
from stockflow.structure.modules import Stock


class Trace:
    def __init__(self, route: Route, name: str, tracer: Tracer, holder: Callable[[Stock], Holder]) -> None:
        self.route, self.name, self.tracer, self.holder = route, name, tracer, holder
        self._known: dict[Hashable, Readings] = {}
        self._pending: list[Callable[[], None]] = []

    def read(self, node: Pipe | Stock, *, before_marking: bool = False) -> Readings:
        """What a stock holds or a flow carries now, for an equation."""
        if not isinstance(node, Stock):
            readings = self._leaving(node, may_wait=False) if before_marking else self._carried(node, may_wait=False)
        elif self.route.keeps(node):
            holder = self.holder(node)
            readings = self._once(("contents", node), lambda: self.mixed(holder.site, holder.contents(self)))
        else:
            readings = self.tracer.blank
        while self._pending:
            self._pending.pop()()
        return readings

    def stored(self, stock: Stock) -> Readings:
        """What each place in a stock holds."""

        def make() -> Readings:
            holder = self.holder(stock)
            site = traced_site(self.route.scope, stock, self.name).along(*holder.places)
            cells = self.tracer.cells(site, Role.MEMORY)
            following = holder.site.along(*holder.places)
            self._pending.append(lambda: self.tracer.keep(site, cells, self.mixed(following, holder.following(self))))
            return cells

        return self._once(stock, make)

    def arriving(self, port: Port) -> Readings:
        """What an inflow brings, once the whole step is known."""
        return [port.to_stock(reading) for reading in self._carried(port.pipe, may_wait=True)]

    def passes_on(self, pipe: Pipe) -> bool:
        """Whether a flow carries the marks of its source."""
        return pipe not in self.route.marks and bool(pipe.sources) and self.route.keeps(pipe.sources[0])

    def mixed(self, site: Site, parts: Sequence[Part]) -> Readings:
        self.tracer.mix(site, cells := self.tracer.cells(site, Role.COMPUTED), parts)
        return cells

    def joined(self, holder: Holder, pipe: Pipe, at: Callable[[Port], Readings]) -> Readings:
        """An outflow's readings, from those at each of its ports."""
        readings = self.tracer.blank
        for port in (port for port in holder.outflows if port.pipe is pipe):
            readings = [port.joined(own, earlier) for own, earlier in zip(at(port), readings, strict=True)]
        return readings

    def passing(self, holder: Holder, port: Port) -> Readings:
        """What an inflow brings, for an equation to read. It is blank if the inflow depends on that equation."""
        readings = [port.to_stock(reading) for reading in self._carried(port.pipe, may_wait=False)]
        everything = added(readings)  # each depends on all, so a cycle drops all of them or none
        site = holder.site.along(*self.tracer.indices)
        return [site.formula(IfReady(select(is_nan(everything), everything, own), 0), held=True) for own in readings]

    def _once(self, key: Hashable, make: Callable[[], Readings]) -> Readings:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def _carried(self, pipe: Pipe, *, may_wait: bool) -> Readings:
        if pipe in self.route.marks:
            return self.tracer.marked(pipe, self.route.marks[pipe])
        return self._leaving(pipe, may_wait=may_wait)

    def _leaving(self, pipe: Pipe, *, may_wait: bool) -> Readings:
        if not (pipe.sources and self.route.keeps(pipe.sources[0])):
            return self.tracer.blank
        holder = self.holder(pipe.sources[0])

        def at(port: Port) -> Readings:
            cells = self.tracer.cells(holder.site, Role.COMPUTED)
            self._pending.append(
                lambda: self.tracer.mix(holder.site, cells, holder.leaving(self, port, may_wait=may_wait))
            )
            return cells

        return self._once((pipe, may_wait and holder.lets_pass), lambda: self.joined(holder, pipe, at))


class Holder(ABC):
    """How one stock mixes its material. It stores readings for each of its `places`, which are slats or batches."""

    places: tuple[Index, ...] = ()
    lets_pass = False  # whether material can leave in the step that it arrives
    outflows: list[Port]

    def __init__(self, stock: Stock, site: Site) -> None:
        self.stock, self.site = stock, site

    @abstractmethod
    def contents(self, trace: Trace) -> list[Part]:
        """What it holds now."""

    @abstractmethod
    def leaving(self, trace: Trace, port: Port, *, may_wait: bool) -> list[Part]:
        """What an outflow takes. Unless it `may_wait`, arrivals that depend on the answer are left out."""

    @abstractmethod
    def following(self, trace: Trace) -> list[Part]:
        """What each place will hold after this step."""

    def _amount(self, value: Term, *more: Index) -> Term:
        return self.site.along(*more).formula(value, held=True)
