"""A term taken over whole axes, as the argument of a reduction is."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce

from stockflow.errors import EquationError
from stockflow.network.site import Site
from stockflow.program.iteration import free_carried
from stockflow.program.operations import FOLD_STARTS
from stockflow.program.terms import (
    Const,
    Fold,
    Index,
    Role,
    Term,
    Value,
    equal,
    floor,
    free_indices,
    select,
    substitute,
    term,
)
from stockflow.structure import internal
from stockflow.structure.core import Dimension

_ALWAYS = term(1)


def number_at(site: Site, dim: Dimension, position: Term) -> Term:
    """The number that a dimension's name has in an equation, at a zero-based position."""
    elements = internal.elements(dim)
    if not elements.is_valued:
        return position + elements.start
    if isinstance(position, Const) and 0 <= position.value < dim.size:
        return term(elements.number(int(position.value)))
    return site.table(dim.elements)[position,]


@dataclass(slots=True)
class Array:
    """`element` for every value of `indices` at which `present` holds. A scalar has no indices."""

    element: Term
    indices: tuple[Index, ...]
    dims: tuple[Dimension, ...] = ()
    present: Term = _ALWAYS  # for a range whose ends vary during the run, and the slats or batches of a stock

    @property
    def size(self) -> Term:
        if self.present is _ALWAYS:
            return term(math.prod(index.size for index in self.indices if isinstance(index.size, int)))
        return self.with_element(term(1)).folded("+")

    @property
    def number(self) -> Term:
        """An element's zero-based place in storage order."""
        number: Term = self.indices[0] if self.indices else term(0)
        for index in self.indices[1:]:
            assert isinstance(index.size, int)
            number = number * index.size + index
        return number

    def subscript_at(self, site: Site, place: Term) -> Term:
        """The number of the element at a zero-based place. Those of a slice, or of several dimensions, count from 1."""
        return number_at(site, self.dims[0], place) if self._is_one_axis else place + 1

    def place_of(self, site: Site, subscript: Term) -> Term:
        """The reverse of `subscript_at`. A number that is no element's gives a place out of range."""
        if not (self._is_one_axis and internal.elements(self.dims[0]).is_valued):
            return floor(subscript - (internal.elements(self.dims[0]).start if self._is_one_axis else 1))
        places = self.reindexed()
        is_there = equal(places.subscript_at(site, places.number), subscript)
        return places.with_element(select(is_there, places.number, -1)).fold(site, "max")

    @property
    def _is_one_axis(self) -> bool:
        return len(self.dims) == 1 and self.is_whole

    @property
    def is_whole(self) -> bool:
        """Whether it has every element along each of its dimensions."""
        return self.present is _ALWAYS and [index.size for index in self.indices] == [dim.size for dim in self.dims]

    def at(self, *positions: Value) -> Term:
        return substitute(self.element, dict(zip(self.indices, map(term, positions), strict=True)))

    def with_element(self, element: Term) -> Array:
        """The same shape with another element."""
        return replace(self, element=element)

    def reindexed(self) -> Array:
        """The same array over new indices, for a loop inside a loop."""
        indices = tuple(Index(index.size) for index in self.indices)
        return Array(self.at(*indices), indices, self.dims, self.with_element(self.present).at(*indices))

    def aligned_with(self, other: Array) -> Term:
        """Its element at the indices of another array of the same shape. A scalar is broadcast."""
        if self.indices and [index.size for index in self.indices] != [index.size for index in other.indices]:
            raise EquationError("mismatched dimensions: the arrays in this call differ in shape")
        return self.at(*other.indices[: len(self.indices)])

    def cumulative(self, site: Site) -> Array:
        """The cumulative sums along its one index."""
        [index] = self.indices
        if free_carried(self.element)[self.element]:  # inside a search, which has no cells for running totals
            earlier = Index(index.size)
            return self.with_element(Fold("+", earlier, select(earlier <= index, self.at(earlier), 0)))
        others = (other for other in free_indices(self.element) if other is not index)
        totals = self.with_element(cell := site.over(()).along(*others, index).cell(Role.COMPUTED, "running total"))
        site.define(cell, select(index > 0, totals.at(index - 1), 0) + self.element)
        return totals

    def folded(self, name: str) -> Term:
        """The "+", "*", "min" or "max" of its elements."""
        body = select(self.present, self.element, FOLD_STARTS[name])
        return reduce(lambda inner, index: Fold(name, index, inner), reversed(self.indices), body)

    def fold(self, site: Site, name: str) -> Term:
        """As `folded`, but computed only once along any dimension of the equation that it does not depend on."""
        body = self.element if self.present is _ALWAYS else select(self.present, self.element, FOLD_STARTS[name])
        return site.fold(name, self.indices, body) if self.indices else body
