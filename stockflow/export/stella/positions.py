"""Which element of each dimension a part of an equation is about, counted from 1 as STELLA counts."""

from __future__ import annotations

import operator
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from stockflow.errors import EquationError
from stockflow.formats.subscript_rules import position_along
from stockflow.structure import internal
from stockflow.structure.core import Call, Dimension, Expression, Number, walk
from stockflow.structure.dimensions import Key, places_in, rebound

WHOLE = ""  # as a fold's function: the array itself, for a builtin such as RANK


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis of the equation being written, or one that it sums over. Helpers list theirs by `rank`."""

    dim: Dimension
    rank: int


class Position(Expression):
    """The current element of `axis` plus `offset`. With no axis it is a constant."""

    def __init__(self, axis: Axis | None, offset: int = 0) -> None:
        self.axis, self.offset = axis, offset


class Fold(Expression):
    """`function` of `body` over whole axes."""

    def __init__(self, function: str, body: Expression, over: tuple[Axis, ...]) -> None:
        self.function, self.body, self.over = function, body, over

    def _children(self) -> Sequence[Expression]:
        return (self.body,)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Fold(self.function, children[0], self.over)


class Pick(Expression):
    """`body`, worked out along all of `axis`, at one position or, if `is_total`, summed up to it."""

    def __init__(self, body: Expression, axis: Axis, position: Expression, is_total: bool = False) -> None:
        self.body, self.axis, self.position, self.is_total = body, axis, position, is_total

    def _children(self) -> Sequence[Expression]:
        return (self.body, self.position)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Pick(children[0], self.axis, children[1], self.is_total)


@dataclass(frozen=True, eq=False)
class Frame:
    """The position in scope along each axis, and the axes that a helper made here would need."""

    bound: Mapping[Key, Expression]
    axes: tuple[Axis, ...]
    in_reduction: bool = False  # such as SUM, where a star spans an axis

    def find(self, dim: Dimension, occurrence: int = 0) -> Expression | None:
        return position_along((dim, occurrence), self.bound, plus)

    def fixing(self, positions: Mapping[Key, Expression]) -> Frame:
        return replace(self, bound=rebound(self.bound, positions))

    @property
    def key(self) -> Hashable:
        """Equal for frames that mean the same."""
        return (
            frozenset((key, _identity(position)) for key, position in self.bound.items()),
            self.axes,
            self.in_reduction,
        )


def _identity(position: Expression) -> Hashable:
    return (position.axis, position.offset) if isinstance(position, Position) else position


def axes_of(positions: Iterable[Expression | None]) -> set[Axis | None]:
    nodes = (node for position in positions if position is not None for node in walk(position))
    return {node.axis for node in nodes if isinstance(node, Position)}


def plus(position: Expression, offset: int) -> Expression:
    if not offset:
        return position
    if isinstance(position, Position):
        return Position(position.axis, position.offset + offset)
    return position + offset if offset > 0 else position - -offset


def whole_position(number: Expression, dim: Dimension) -> Expression:
    """The position of the element that has this ordinal. A fraction is rounded down, whatever the reader would do."""
    match number:
        case Number(value=value) if abs(value) < 2**53:
            number = Position(None, int(value // 1))
        case Position() | Call(function="int"):
            pass
        case _:
            number = Call("int", (number,))
    return plus(number, 1 - internal.elements(dim).start)


def matched(position: Expression, source: Dimension, target: Dimension) -> Expression:
    """The position in `target` of the element with the same name or number; failing that, the same position."""
    if (places := places_in(target, source)) is None:
        raise EquationError(f'the elements of "{source.name}" are not those of "{target.name}"')
    if isinstance(places, range):
        return plus(position, places.start)
    chain: Expression = Number(places[-1] + 1)
    for number, place in reversed(list(enumerate(places[:-1], 1))):
        chain = Call("if", (position == number, Number(place + 1), chain))
    return chain


def range_test(position: Expression, size: int) -> Expression | bool:
    """Whether a position lies between 1 and `size`: the answer if it is the same for all elements, or else a test."""
    if not isinstance(position, Position):
        return (position >= 1) & (position <= size)
    axis, offset = position.axis, position.offset
    if axis is None:
        return 1 <= offset <= size
    if offset >= size or axis.dim.size + offset < 1:
        return False
    tests = [Position(axis) > -offset] * (offset < 0) + [Position(axis) <= size - offset] * (
        axis.dim.size + offset > size
    )
    return reduce(operator.and_, tests) if tests else True
