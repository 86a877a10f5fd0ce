"""What is known of the marks on some material, and what becomes of that when material mixes.

A mark is a time stamp or an attribute. A tracer's readings hold for each unit of material, so taking some away leaves
them as they are. Unmarked material reads all zeros.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.arithmetic import added, all_of, is_nan, safe_divide
from stockflow.program.operations import FOLD_STARTS
from stockflow.program.terms import (
    Fold,
    Index,
    Read,
    Role,
    Term,
    clamp,
    equal,
    free_indices,
    maximum,
    op,
    select,
    substitute,
    term,
)
from stockflow.stocks.pipes import Pipe

Readings = Sequence[Term]  # the first is the share of the material that the tracer follows


class Part(NamedTuple):
    """One part of a mixture. With `over`, it stands for one part for each value of that index."""

    amount: Term
    readings: Readings
    over: Index | None = None


class Tracer(ABC):
    fields: tuple[str, ...] = ("share",)
    indices: tuple[Index, ...] = ()  # a reading has a value for each of these

    @property
    def blank(self) -> Readings:
        return [term(0)] * len(self.fields)

    @abstractmethod
    def marked(self, pipe: Pipe, mark: Term) -> Readings:
        """The readings of material that a flow has just marked."""

    def cells(self, site: Site, role: Role) -> list[Read]:
        site = site.along(*self.indices)
        return [site.cell(role, field) for field in self.fields]

    def mix(self, site: Site, cells: Sequence[Read], parts: Sequence[Part]) -> None:
        site.define(cells[0], safe_divide(_marked_amount(parts), _total("+", parts, lambda p: p.amount)), held=True)

    def keep(self, site: Site, stored: Sequence[Read], following: Readings) -> None:
        for memory, value in zip(stored, following, strict=True):
            site.update(memory, value)


class Statistics(NamedTuple):
    """The readings of a `Summary`."""

    share: Term
    mean: Term
    variance: Term
    least: Term
    greatest: Term


class Summary(Tracer):
    """The statistics of the marks. They are exact, and cost the same however long the run."""

    fields = Statistics._fields

    def marked(self, pipe: Pipe, mark: Term) -> Readings:
        alike = Statistics(share=term(1), mean=mark, variance=term(0), least=mark, greatest=mark)
        return [select(is_nan(mark), 0, value) for value in alike]

    def mix(self, site: Site, cells: Sequence[Read], parts: Sequence[Part]) -> None:
        super().mix(site, cells, parts)
        share, mean, variance, least, greatest = cells

        def among_marked(name: str, value: Callable[[Term, Statistics], Term]) -> Term:
            """`value` is given each part's marked amount and its statistics."""

            def of(part: Part) -> Term:
                own = Statistics(*part.readings)
                return select((amount := part.amount * own.share) > 0, value(amount, own), FOLD_STARTS[name])

            return _total(name, parts, of)

        def average(value: Callable[[Statistics], Term]) -> Term:
            return among_marked("+", lambda amount, own: amount * value(own)) / _marked_amount(parts)

        for cell, value in (
            (least, among_marked("min", lambda _, own: own.least)),
            (greatest, among_marked("max", lambda _, own: own.greatest)),
            (mean, clamp(average(lambda own: own.mean), least, greatest)),  # so that equal marks stay exactly equal
            (variance, average(lambda own: own.variance + (own.mean - mean) ** 2)),
        ):
            site.define(cell, select(share > 0, value, 0), held=True)


class Between(Tracer):
    """The share whose mark lies between two fixed numbers."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high

    def marked(self, pipe: Pipe, mark: Term) -> Readings:
        return [(mark >= self.low) & (mark <= self.high)]


class Cohorts(Tracer):
    """The share that was marked each number of steps ago. Its cost grows with the age of the oldest material.

    With an `origin`, it follows only the marks of that flow, and tells the flow's elements apart.
    """

    def __init__(self, site: Site, origin: Pipe | None = None) -> None:
        self._site, self._origin = site, origin
        self._need = site.cell(Role.COMPUTED, "ages")
        self._stores: list[Read] = []
        self.age = Index(site.extent(self._need))
        self.elements = () if origin is None else tuple(Index(dim.size) for dim in origin.flow.dims)
        self.indices = (*self.elements, self.age)

    def marked(self, pipe: Pipe, mark: Term) -> Readings:
        if self._origin is None:
            return [equal(self.age, 0)]
        if pipe is not self._origin:
            return self.blank
        same = map(equal, self.elements, pipe.scope.compilation.indices_of(pipe.flow.dims))
        return [all_of([equal(self.age, 0), *same])]

    def keep(self, site: Site, stored: Sequence[Read], following: Readings) -> None:
        self._stores += stored
        site.update(stored[0], select(self.age > 0, substitute(following[0], {self.age: self.age - 1}), 0))

    def close(self) -> None:
        """Size the age axis, once every stock is traced, with room for the oldest cohort to grow a step older."""
        need = term(2)
        for store in self._stores:
            oldest = select(store > 0, self.age + 2, -math.inf)
            need = maximum(need, Array(oldest, tuple(free_indices(oldest))).folded("max"))
        self._site.define(self._need, need, held=True)


def _total(name: str, parts: Sequence[Part], value: Callable[[Part], Term]) -> Term:
    each = [value(part) if part.over is None else Fold(name, part.over, value(part)) for part in parts]
    return added(each) if name == "+" else reduce(lambda a, b: op(name, a, b), each, term(FOLD_STARTS[name]))


def _marked_amount(parts: Sequence[Part]) -> Term:
    return _total("+", parts, lambda part: part.amount * part.readings[0])
