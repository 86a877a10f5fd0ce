"""Sharing a supply among claims by priority."""

from __future__ import annotations

import math

from stockflow.builtins.bisection import bisect
from stockflow.builtins.registry import builtin
from stockflow.errors import EquationError
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.arithmetic import exp, safe_divide
from stockflow.program.terms import Term, Value, clamp, equal, maximum, op, select, term

_REACH = 40  # this many spreads from the cut-off, a demand is served wholly or not at all


@builtin("allocate")
def allocate(
    site: Site, supply: Term, index: Term, demands: Array, priorities: Array, spread: Value = 0, profile: Value = 1
) -> Term:
    """Each demand is distributed around its priority. All that lies above a cut-off priority is served."""
    if len(demands.indices) != 1:
        raise EquationError("the demands must have one dimension")
    demand, priority = maximum(0, demands.element), priorities.aligned_with(demands)
    claims = demands.with_element(demand)
    place = demands.place_of(site, index)
    own_demand, own_priority = claims.at(place), demands.with_element(priority).at(place)

    def total(value: Term) -> Term:
        return demands.with_element(value).fold(site, "+")

    def served(priority: Term, cut: Term) -> Term:
        return _share_above(term(profile), (priority - cut) / spread)

    def granted(cut: Term) -> Term:
        return demands.with_element(demand * served(priority, cut)).folded("+")

    lowest, highest = (demands.with_element(priority).fold(site, name) for name in ("min", "max"))
    cut = bisect(
        site,
        lowest - _REACH * spread,
        highest + _REACH * spread,
        lambda cut: granted(cut) > supply,
        residual=lambda cut: granted(cut) - supply,
    )
    ahead, tied = total(demand * (priority > own_priority)), total(demand * equal(priority, own_priority))
    in_turn = clamp(safe_divide(supply - ahead, tied), 0, 1)
    share = select(op(">", spread, 0) & (supply > 0) & (supply < total(demand)), served(own_priority, cut), in_turn)
    return select((place >= 0) & (place < demands.size), own_demand * share, 0)


def _share_above(profile: Term, lead: Term) -> Term:
    """The part of a claim above the cut, when its priority leads the cut by so many spreads."""
    beyond = maximum(0, 0.5 - abs(lead))
    tails = (beyond, 2 * beyond * beyond, op("ndtr", -abs(lead)), exp(-abs(lead)) / 2)
    tail = term(math.nan)
    for number, shape in enumerate(tails, 1):  # rectangular, triangular, normal, exponential
        tail = select(equal(profile, number), shape, tail)
    return select(lead > 0, 1 - tail, tail)
