"""What a conveyor's leaks take from its slats. Positions run from 0 at the entry to 1 at the exit."""

from __future__ import annotations

from stockflow.errors import EquationError
from stockflow.network.site import Site
from stockflow.program.arithmetic import added
from stockflow.program.clock import DT, TOLERANCE
from stockflow.program.terms import Fold, Index, Read, Role, Term, Value, clamp, floor, maximum, minimum, select, term
from stockflow.stocks.ports import Port
from stockflow.structure import internal
from stockflow.structure.modules import Conveyor

_MOST_OWED = 2  # whole units that a leak may fall behind while its zone is too empty to serve it


class LeakState:
    """One leak. The fraction is read at every step, and the zone is measured on the current transit time."""

    def __init__(self, port: Port, conveyor: Conveyor, steps: Term) -> None:
        assert port.flow.leak is not None
        self.port, self.leak, self.steps = port, port.flow.leak, steps
        self.fraction, self.is_exponential = port.to_stock(port.pipe.request), conveyor.exponential_leak
        if not 0 <= self.leak.start <= self.leak.end <= 1:
            zone = f"{self.leak.start:g} to {self.leak.end:g}"
            flow = internal.title(port.flow)
            raise EquationError(f"the zone of its {flow} must run upward within 0 to 1, not {zone}")

    def passed(self, position: Value) -> Term:
        """The share of the zone that lies before a position."""
        start, width, position = self.leak.start, self.leak.end - self.leak.start, term(position)
        return clamp((position - start) / width, 0, 1) if width else (position > start) | (position >= 1)

    def density(self, slat: Term) -> Term:
        """A slat's part in the leak, where a leak over the whole belt has 1 in every slat."""
        if (self.leak.start, self.leak.end) == (0, 1):
            return term(1)
        travelled = maximum(0, self.steps - 1 - slat)
        return (self.passed((travelled + 1) / self.steps) - self.passed(travelled / self.steps)) * self.steps

    def demand(self, slat: Term, load: Term, portion: Term) -> Term:
        """`portion` is what entered the slat, over the number of steps that it was to travel."""
        base = load * DT * (self.leak.end - self.leak.start) if self.is_exponential else portion
        return self.fraction * base * self.density(slat)

    def in_whole_units(self, site: Site, slat: Index, demand: Term, left: Term) -> Term:
        """Demands add up along the belt and over time, and a unit is taken each time they pass a whole number."""
        belt, owed = site.along(slat), site.memory(0)
        wanted, got = belt.cell(Role.COMPUTED, "wanted"), belt.cell(Role.COMPUTED, "got")
        belt.define(wanted, before(wanted, slat, owed) + demand, held=True)
        within_reach = before(got, slat, 0) + select(self.density(slat) > 0, left, 0)
        belt.define(got, minimum(floor(wanted + TOLERANCE), within_reach), held=True)
        units = site.formula(floor(Fold("max", slat, got) + TOLERANCE), held=True)
        site.update(owed, minimum(_MOST_OWED, Fold("max", slat, wanted) - units))
        return minimum(left, minimum(got, units) - minimum(before(got, slat, 0), units))


def discount_later_zones(site: Site, drains: list[LeakState]) -> None:
    """Make each linear fraction a share of what reaches its zone, rather than of what entered the belt."""
    for drain in sorted(drains, key=lambda drain: drain.leak.start):
        earlier = [other for other in drains if other.leak.start < drain.leak.start]
        if earlier:
            lost = added(other.fraction * other.passed(drain.leak.start) for other in earlier)
            drain.fraction = site.formula(drain.fraction * maximum(0, 1 - lost), held=True)


def before(running: Read, slat: Index, first: Value) -> Term:
    """A running total along the belt, up to but not including a slat."""
    return select(slat > 0, running.at(slat - 1), first)
