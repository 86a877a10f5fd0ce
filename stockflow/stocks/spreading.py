"""Where on a conveyor an inflow lands."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from stockflow.errors import EquationError
from stockflow.program.terms import Fold, Index, Term, clamp, equal, floor, maximum, select, substitute, term
from stockflow.stocks.ports import Port
from stockflow.structure import internal

if TYPE_CHECKING:
    from stockflow.stocks.conveyors import Belt


class Leaked(NamedTuple):
    """The `amount` that comes from each `slat` of the conveyor `origin` to each slat of another."""

    origin: Belt
    slat: Index
    amount: Term


def landing(belt: Belt, port: Port, moved: Term) -> Term:
    """The share of an inflow that each slat gets. `moved` is what the slats hold before it lands."""
    at_entry = equal(belt.slat, belt.steps - 1)
    match port.flow.spread:
        case "entry":
            return at_entry
        case "even":
            return (belt.slat < belt.steps) / belt.steps
        case "destination":
            weight = moved
        case "distribution":
            weight = select(belt.slat < belt.steps, maximum(0, _distribution(belt, port)), 0)
        case "source":
            leaked = as_leaked(belt, port)
            weight = Fold("+", leaked.slat, leaked.amount)
        case other:
            choices = "entry, even, destination, distribution or source"
            raise EquationError(f'the spread of its {port.flow._title} must be {choices}, not "{other}"')
    total = belt.site.formula(Fold("+", belt.slat, weight), held=True)
    return select(total > 0, weight / total, at_entry)


def _distribution(belt: Belt, port: Port) -> Term:
    """A curve's x range, or an array's elements, are laid along the belt from entry to exit."""
    if port.flow.distribution is None:
        raise EquationError(f"its {internal.title(port.flow)} is spread by a distribution, but names none")
    position = 1 - (belt.slat + 0.5) / belt.steps
    at = Index(belt.extent)  # stands for the position, which is in the belt's indices and not the flow's
    return substitute(
        port.seen(belt.instance.translator(port.flow).sampled(port.flow.distribution, at)), {at: position}
    )


def as_leaked(belt: Belt, port: Port) -> Leaked:
    """Material that leaked from another conveyor lands as far along this one."""
    origin = next((belt.instance.plumbing.containers.get(stock) for stock in port.pipe.sources), None)
    if port.flow.leak is None or not isinstance(origin, type(belt)):
        raise EquationError(
            f"its {internal.title(port.flow)} is spread by source, so it must be a leak from a conveyor"
        )
    there, amount, steps = Index(origin.extent), term(0), term(1)
    for outlet in (outlet for outlet in origin.leaked if outlet.pipe is port.pipe):
        amount = outlet.joined(substitute(origin.leaked[outlet], {origin.slat: there}), amount)
        steps = outlet.joined(origin.steps, steps)
    # The slat has moved up by one while it leaked, and the last one can go no further.
    here = clamp(floor((there - 0.5) * belt.steps / port.seen(steps)), 0, belt.steps - 1)
    return Leaked(origin, there, select(equal(here, belt.slat), port.seen(amount), 0))
