"""Reductions. Each takes any mix of arrays and scalars."""

from __future__ import annotations

from functools import reduce

from stockflow.builtins.registry import builtin
from stockflow.errors import EquationError
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.arithmetic import added
from stockflow.program.terms import Const, Term, clamp, floor, minimum, op, select


def _combine(site: Site, name: str, arrays: tuple[Array, ...]) -> Term:
    return reduce(lambda a, b: op(name, a, b), [array.fold(site, name) for array in arrays])


@builtin("sum", "arraysum")
def total(site: Site, array: Array, *more: Array) -> Term:
    return _combine(site, "+", (array, *more))


@builtin("prod")
def product(site: Site, array: Array, *more: Array) -> Term:
    return _combine(site, "*", (array, *more))


@builtin("min", "arraymin")
def least(site: Site, array: Array, *more: Array) -> Term:
    return _combine(site, "min", (array, *more))


@builtin("max", "arraymax")
def greatest(site: Site, array: Array, *more: Array) -> Term:
    return _combine(site, "max", (array, *more))


@builtin("size")
def size(array: Array) -> Term:
    return array.size


@builtin("mean", "arraymean")
def mean(site: Site, array: Array, *more: Array) -> Term:
    return total(site, array, *more) / added(part.size for part in (array, *more))


@builtin("stddev", "arraystddev")
def deviation(site: Site, array: Array, *more: Array) -> Term:
    """Divides by n, as STELLA does."""
    centre = site.formula(mean(site, array, *more))
    return op("sqrt", mean(site, *(part.with_element((part.element - centre) ** 2) for part in (array, *more))))


@builtin("interpolate")
def interpolate(array: Array, position: Term, *more: Term) -> Term:
    """Each position runs from 0 at the first element of its dimension to 1 at the last."""
    positions = (position, *more)
    if len(positions) != len(array.indices):
        raise EquationError(f"give one position to each dimension: the array has {len(array.indices)}")
    if len(positions) > 1 and not isinstance(array.present, Const):
        raise EquationError("interpolating over several dimensions needs ranges with fixed ends")

    def between(corner: tuple[Term, ...]) -> Term:
        if len(corner) == len(positions):
            return array.at(*corner)
        length = array.indices[len(corner)].size
        last = op("-", length if more and isinstance(length, int) else array.size, 1)
        place = clamp(positions[len(corner)], 0, 1) * last
        below, above = (between((*corner, at)) for at in (floor(place), minimum(floor(place) + 1, last)))
        return select(place - floor(place), below + (place - floor(place)) * (above - below), below)

    return between(())
