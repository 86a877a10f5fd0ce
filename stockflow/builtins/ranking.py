"""Order statistics. Nothing is sorted: an element's place is the number of elements that come before it."""

from __future__ import annotations

import math

from stockflow.builtins.registry import builtin
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.arithmetic import ceiling
from stockflow.program.clock import TOLERANCE
from stockflow.program.terms import Term, Value, clamp, equal, floor, select, term


class _Order:
    def __init__(self, site: Site, array: Array, tiebreak: Term | None = None) -> None:
        self.site, self.array, self.other = site, array, array.reindexed()
        self.is_before = self._of_other(array.number) < array.number
        for key in (array.element,) if tiebreak is None else (tiebreak, array.element):
            self.is_before = (self._of_other(key) < key) | (equal(self._of_other(key), key) & self.is_before)
        self.place = self.total_before(term(1))

    def total_before(self, weight: Term) -> Term:
        return self.site.shared(self.other.with_element(select(self.is_before, self._of_other(weight), 0)).folded("+"))

    def pick(self, place: Term, value: Term) -> Term:
        """`value` of the element at a zero-based place, or NaN if there is none or the array holds a NaN."""
        chosen = self.array.with_element(select(equal(self.place, place), value, 0)).fold(self.site, "+")
        is_sound = self.array.with_element(equal(self.array.element, self.array.element)).fold(self.site, "min")
        return select(is_sound & (place >= 0) & (place < self.array.size), chosen, math.nan)

    def _of_other(self, value: Term) -> Term:
        return self.array.with_element(value).at(*self.other.indices)


@builtin("rank")
def rank(site: Site, array: Array, rank: Term, tiebreak: Array | None = None) -> Term:
    """The subscript of the element with this rank, counting from the smallest."""
    order = _Order(site, array, None if tiebreak is None else tiebreak.aligned_with(array))
    return order.pick(floor(rank) - 1, array.subscript_at(site, array.number))


@builtin("percentile")
def percentile(
    site: Site, array: Array, percentile: Term, lower: Term | None = None, weights: Array | None = None
) -> Term:
    """With `lower`, the distance between two percentiles, where the 0th counts as 0."""
    order = _Order(site, array)

    def at(percentage: Term) -> Term:
        share = clamp(percentage, 0, 100) / 100
        value = _plain(order, share) if weights is None else _weighted(order, share, weights.aligned_with(array))
        return value if lower is None else select(equal(percentage, 0), 0, value)

    return at(percentile) if lower is None else at(percentile) - at(lower)


def _plain(order: _Order, share: Term) -> Term:
    """Between two elements STELLA gives their mean, however near it is to one of them."""
    place = share * (order.array.size - 1)
    neighbours = (floor(place + TOLERANCE), ceiling(place - TOLERANCE))
    below, above = (order.pick(neighbour, order.array.element) for neighbour in neighbours)
    return (below + above) / 2


def _weighted(order: _Order, share: Term, weight: Term) -> Term:
    """Each value stands at the middle of its weight, and the mean of two neighbours at their border."""
    site, array, before = order.site, order.array, order.total_before(weight)
    target = share * array.with_element(weight).fold(site, "+")
    place = site.shared(array.with_element(select((before <= target) & (weight > 0), order.place, -1)).folded("max"))
    offset = site.shared((target - order.pick(place, before)) / order.pick(place, weight) - 0.5)
    side: Value = select(offset > 0, 1, -1)
    value, neighbour = (order.pick(at, array.element) for at in (place, clamp(place + side, 0, array.size - 1)))
    return value + abs(offset) * (neighbour - value)
