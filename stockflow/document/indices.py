"""The subscripts that are in scope in an equation. An axis is written as the name of its dimension."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from stockflow.data.scope import occurrences
from stockflow.document.maths import PRIME, Maths, Word, number, upright
from stockflow.document.symbols import element, name
from stockflow.structure import internal
from stockflow.structure.core import Dimension, Dims, Expression
from stockflow.structure.dimensions import Key, rebound

STAR = upright("\N{ASTERISK OPERATOR}")


class Index(NamedTuple):
    """Where an equation stands along an axis. `position` is known if that is one fixed element."""

    subscript: Maths
    position: int | None = None

    @staticmethod
    def at(dim: Dimension, position: int) -> Index:
        return Index(element(dim, position), position)

    def number(self, dim: Dimension) -> Maths:
        """What the dimension stands for in arithmetic."""
        return self.subscript if self.position is None else number(internal.elements(dim).number(self.position))


@dataclass(frozen=True, eq=False)
class Scope:
    """It mirrors `expand.indexing.Axes`. Inside a call such as SUM in equation text, `spanned` gathers the axes."""

    bound: Mapping[Key, Index]
    taken: frozenset[str]  # the names of the indices around it
    dummies: tuple[Word, ...] = ()
    unknowns: Mapping[Expression, Word] = field(default_factory=dict)
    spanned: dict[Key, Word] | None = None
    spans_as: Literal["dummy", "star"] = "dummy"
    whole: bool = False  # whether a bare name spans even the equation's own dimensions

    @staticmethod
    def of(dims: Dims, picks: tuple[int | None, ...] | None = None) -> Scope:
        """For an equation along these dimensions, some of which may be fixed at an element."""
        scope = Scope({}, frozenset())
        for key, pick in zip(occurrences(dims), picks or (None,) * len(dims), strict=True):
            word = Word(scope.fresh(key[0]).text)
            index = Index(word) if pick is None else Index.at(key[0], pick)
            scope = replace(scope, bound={**scope.bound, key: index}, taken=scope.taken | {word.text})
        return scope

    def fresh(self, of: Dimension | str) -> Word:
        """A dummy whose name is not in use here."""
        text = name(of if isinstance(of, str) else internal.unaliased(of).name).text
        while text in self.taken or Word(text, "dummy") in (self.spanned or {}).values():
            text += PRIME
        return Word(text, "dummy")

    def with_dummy(self, dummy: Word) -> Scope:
        return replace(self, taken=self.taken | {dummy.text}, dummies=(*self.dummies, dummy))

    def fixing(self, indices: Mapping[Key, Index]) -> Scope:
        return replace(self, bound=rebound(self.bound, indices))

    def over(self, dims: Dims) -> tuple[Scope, list[Word]]:
        """The scope inside a sum over these dimensions, and its dummies."""
        scope, indices = self, {}
        for key in occurrences(dims):
            scope = scope.with_dummy(dummy := scope.fresh(key[0]))
            indices[key] = Index(dummy)
        return scope.fixing(indices), list(scope.dummies[len(self.dummies) :])

    def gathering(self, spans_as: Literal["dummy", "star"], *, whole: bool) -> Scope:
        taken = self.taken | {word.text for word in (self.spanned or {}).values()}
        return replace(self, taken=taken, spanned={}, spans_as=spans_as, whole=whole)

    def span(self, key: Key) -> Index:
        assert self.spanned is not None
        if key not in self.spanned:
            self.spanned[key] = STAR if self.spans_as == "star" else self.fresh(key[0])
        return Index(self.spanned[key])

    def along(self, key: Key) -> Index:
        dim = key[0]
        if not self.whole:
            if (index := self.bound.get(key) or self.bound.get((dim, 0))) is not None:
                return index
            for (other, _), index in self.bound.items():
                if other.parent is dim or (self.spanned is None and _is_subrange(other, dim)):
                    return matched(index, other, dim)
        return Index(name(dim.name)) if self.spanned is None else self.span(key)

    def has(self, dim: Dimension) -> bool:
        return any(other is dim or other.parent is dim or _is_subrange(other, dim) for other, _ in self.bound)


def matched(index: Index, source: Dimension, target: Dimension) -> Index:
    """The same element on another axis."""
    if index.position is None or source is target:
        return index
    position = internal.elements(target).find(source.elements[index.position])
    if position is None and index.position < target.size:
        position = index.position
    return Index(index.subscript) if position is None else Index.at(target, position)


def _is_subrange(part: Dimension, dim: Dimension) -> bool:
    is_smaller = part.is_named and dim.is_named and part.size < dim.size
    return is_smaller and all(internal.elements(dim).find(label) is not None for label in part.elements)
