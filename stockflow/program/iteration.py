"""Terms that loop: a few numbers are carried from pass to pass until a test fails. They need no cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from stockflow.program.terms import Const, Term, as_test, postorder, term, transform

State = TypeVar("State", bound=tuple[Term, ...])


class Carried(Term):
    """A number that has a value only inside an `Iterate`."""

    __slots__ = ()


class Iterate(Term):
    """While `test` holds, each of `carried` takes its `following` value. Only an `Outcome` can read it."""

    __slots__ = ("carried", "following", "operands", "starts", "test")

    def __init__(self, carried: Sequence[Term], starts: Sequence[Term], following: Sequence[Term], test: Term) -> None:
        self.carried, self.starts, self.following, self.test = carried, starts, following, as_test(test)
        self.operands = (*carried, *starts, *following, self.test)

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        count = len(self.carried)
        return Iterate(operands[:count], operands[count : 2 * count], operands[2 * count : -1], operands[-1])

    def changing(self) -> set[Term]:
        """Its parts that differ from pass to pass."""
        return {node for node, free in free_carried(self).items() if not free.isdisjoint(self.carried)}


class Outcome(Term):
    """The last value of one of the numbers that a loop carries. It has no derivative."""

    __slots__ = ("operands",)

    def __init__(self, loop: Term, place: Term) -> None:
        self.operands = (loop, place)

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return _outcome(*operands)

    @property
    def place(self) -> int:
        place = self.operands[1]
        assert isinstance(place, Const)
        return int(place.value)


class Solved(Term):
    """`value`, which a loop found. Its derivative follows from `residual`, which contains it and is 0 there."""

    __slots__ = ("operands",)

    def __init__(self, value: Term, residual: Term) -> None:
        self.operands = (value, residual)

    def rebuilt(self, operands: tuple[Term, ...]) -> Term:
        return Solved(*operands)


def iterate(start: State, goes_on: Callable[[State], Term], step: Callable[[State], State], most: int) -> State:
    """The state, a named tuple, after as many steps as `goes_on` asks for. The `most` ensures that it ends."""
    passes, carried = Carried(), [Carried() for _ in start]
    named: Callable[..., State] = type(start)
    state = named(*carried)
    loop = Iterate([*carried, passes], [*start, term(0)], [*step(state), passes + 1], goes_on(state) & (passes < most))
    return named(*(_outcome(loop, term(place)) for place in range(len(start))))


def _outcome(loop: Term, place: Term) -> Term:
    assert isinstance(loop, Iterate)
    outcome = Outcome(loop, place)
    return loop.starts[outcome.place] if isinstance(loop.test, Const) else outcome


def replaced(root: Term, old: Term, new: Term) -> Term:
    return transform(root, lambda node, copy: new if node is old else copy)


def all_replaced(roots: Sequence[Term], old: Term, new: Term) -> list[Term]:
    """As `replaced`, and the results still share their common parts."""
    copies: dict[Term, Term] = {}
    return [transform(root, lambda node, copy: copies.setdefault(node, new if node is old else copy)) for root in roots]


def free_carried(root: Term) -> dict[Term, frozenset[Term]]:
    """For each part of a term, the carried numbers that it takes from loops around it."""
    free: dict[Term, frozenset[Term]] = {}
    for node in postorder(root):
        found = frozenset([node] if type(node) is Carried else []).union(*(free[part] for part in node.operands))
        free[node] = found.difference(node.carried) if type(node) is Iterate else found
    return free
