"""Array notation as equation text writes it: by position, between square brackets."""

from __future__ import annotations

from collections.abc import Sequence

from stockflow.structure.core import Expression, Phrases, Span
from stockflow.structure.expressions import Name
from stockflow.structure.notation import LOOSEST, Notation, Phrase, listed


class Subscript(Expression):
    """`name[a, b]`."""

    def __init__(self, base: Expression, indices: tuple[Expression, ...], span: Span | None = None) -> None:
        self.base, self.indices, self.span = base, indices, span

    @property
    def array(self) -> Expression:
        """What is subscripted, without its transpose."""
        return self.base.base if isinstance(self.base, Transpose) else self.base

    def _children(self) -> Sequence[Expression]:
        return (self.base, *self.indices)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Subscript(children[0], tuple(children[1:]), self.span)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(f"{phrases[self.base].text}[{listed([phrases[index] for index in self.indices])}]")


class Wildcard(Expression):
    """`*`, a whole axis, or `*:part`, the elements that it shares with another dimension."""

    def __init__(self, part: Name | None = None) -> None:
        self.part = part

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase("*" if self.part is None else f"*:{notation.dotted(self.part.path).text}")


class Range(Expression):
    """`first:last`, both included."""

    def __init__(self, first: Expression, last: Expression) -> None:
        self.first, self.last = first, last

    def _children(self) -> Sequence[Expression]:
        return (self.first, self.last)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Range(*children)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(":".join(phrases[end].above(LOOSEST) for end in self._children()))


class AxisNumber(Expression):
    """`@n`: the current element of the equation's n-th dimension."""

    def __init__(self, number: int, span: Span | None = None) -> None:
        self.number, self.span = number, span

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(f"@{self.number}")


class Transpose(Expression):
    """`name'`: the array with its axes reversed."""

    def __init__(self, base: Expression) -> None:
        self.base = base

    def _children(self) -> Sequence[Expression]:
        return (self.base,)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Transpose(children[0])

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(f"{phrases[self.base].text}'")
