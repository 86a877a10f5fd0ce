"""Branches of equilibria: their stability, the points where it changes, and their states at given values."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.equilibria.continuation import Continuation, Point
from stockflow.analysis.equilibria.equilibrium import Equilibrium
from stockflow.analysis.equilibria.family import Family
from stockflow.analysis.equilibria.state_space import Vector

_LOCATED = 1e-9  # how near, along the branch, a change of stability is bracketed
_AT_AN_END = 1e-5


class Node(NamedTuple):
    point: Point
    equilibrium: Equilibrium
    change: str = ""  # the kind of bifurcation, if it is one


class Branch:
    """`nodes` run from end to end. `crossings` are its equilibria at each of the `values` that it passes."""

    def __init__(self, family: Family, seed: Point, signed: NDArray[np.bool_], values: Vector) -> None:
        self._family, self._path = family, Continuation(family, seed, signed)
        steps = [self._node(point) for point in self._path.follow()]
        self.is_cut_short, self._ends = self._path.is_cut_short, (steps[0].point, steps[-1].point)
        self.nodes = steps[:1]
        for number, after in enumerate(steps[1:]):
            self.nodes += [*self._bifurcations(steps, number), after]
        self.crossings: dict[float, list[Node]] = {}
        for node in self._crossings(values):
            if not self.has(node.point):
                self.crossings.setdefault(node.point.value, []).append(node)

    def has(self, point: Point) -> bool:
        known = self.crossings.get(point.value, ())
        return any(np.abs(self._path.offset(node.point, point)).max() < 1e-5 for node in known)

    def _node(self, point: Point) -> Node:
        return Node(point, Equilibrium(self._family.field(point.value), point.vector, self._family.directions))

    def _crossings(self, values: Vector) -> Iterator[Node]:
        path, place_of = self._path, self._family.place_of
        places = np.array([place_of(value) for value in values])
        for before, after in itertools.pairwise([self.nodes[0], *self.nodes]):
            start, end = place_of(before.point.value), place_of(after.point.value)
            for value in values[(places >= min(start, end) - _LOCATED) & (places <= max(start, end) + _LOCATED)]:
                share = np.clip((place_of(value) - start) / (end - start), 0, 1) if end != start else 0
                guess = Point(float(value), before.point.vector + share * (after.point.vector - before.point.vector))
                is_node = min(abs(place_of(value) - start), abs(place_of(value) - end)) <= _LOCATED
                is_singular = is_node and (before if share < 0.5 else after).change in ("fold", "branch point")
                found = None if is_singular else path.corrected(guess, tries=50)
                if found is not None or is_node:
                    yield self._node(found or guess)

    def _changes(self, before: Node, after: Node, count: Callable[[Equilibrium], int]) -> Iterator[tuple[Node, Node]]:
        """Bisect for the two sides of each point at which the count of growing modes changes."""
        if count(before.equilibrium) == count(after.equilibrium):
            return
        path = self._path
        chord = path.offset(before.point, after.point)
        length, middle = float(np.linalg.norm(chord)), None
        if length > _LOCATED:
            middle = path.corrected(path.moved(before.point, chord / 2), chord / length, tries=20)
        if middle is not None and np.linalg.norm(path.offset(before.point, middle)) < 0.9 * length:
            node = self._node(middle)
            yield from self._changes(before, node, count)
            yield from self._changes(node, after, count)
        elif all(np.linalg.norm(path.offset(end, before.point)) > _AT_AN_END for end in self._ends):
            yield before, after

    def _bifurcations(self, steps: list[Node], number: int) -> Iterator[Node]:
        """Those between a step and the next."""
        ends = [node.equilibrium for node in steps[number : number + 2]]
        is_clear = all((np.abs(end._growth) > end._margins).all() for end in ends)  # so no margin is needed between

        def count(equilibrium: Equilibrium) -> int:
            return int((equilibrium._growth > 0).sum()) if is_clear else equilibrium._growing

        for before, after in self._changes(steps[number], steps[number + 1], count):
            turns_back = self._side(before, steps[number::-1]) * self._side(before, steps[number + 1 :]) > 0
            calmer, wilder = sorted((before.equilibrium, after.equilibrium), key=count)
            kind = _kind(wilder.eigenvalues[count(wilder) - 1], calmer, turns_back)
            if kind in ("fold", "branch point") or not count(calmer):  # the others only make the unstable more so
                yield before._replace(change=kind)

    def _side(self, node: Node, onward: list[Node]) -> float:
        """Which way the parameter first moves from a node."""
        moves = (self._path.offset(node.point, other.point)[-1] for other in onward)
        return next((move for move in moves if abs(move) > _LOCATED), 0)


def _kind(crossing: complex, calmer: Equilibrium, turns_back: bool) -> str:
    """`crossing` is the eigenvalue that has begun to grow, just beyond the equilibrium that is `calmer`."""
    is_flip = calmer.discrete and crossing.real < 0
    if turns_back and not crossing.imag and not is_flip:
        return "fold"
    if np.abs(calmer.eigenvalues - crossing).min() > 1e-3 * max(np.abs(calmer.eigenvalues).max(), 1 / calmer._horizon):
        return "corner"
    if crossing.imag:
        return "Neimark-Sacker" if calmer.discrete else "Hopf"
    return "period doubling" if is_flip else "branch point"
