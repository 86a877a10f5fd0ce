"""Named dimensions of arrays."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from stockflow.data.scope import describe as describe
from stockflow.data.scope import occurrences as occurrences
from stockflow.errors import StockflowError
from stockflow.names import canonical, display
from stockflow.structure.elements import Elements
from stockflow.structure.expressions import Expression, Phrases
from stockflow.structure.notation import Notation, Phrase

Label = str | float | tuple[str | float, ...]  # an element of an array
Key: TypeAlias = "tuple[Dimension, int]"  # an axis: a dimension, and which of its occurrences
T = TypeVar("T")


class Dimension(Expression):
    """An axis of arrays. In an equation it stands for the number of the current element.

    `elements` is a count (numbered from 1), a list of names (numbered from 1), or numbers that stand for
    themselves, such as `range(0, 41)` or `[0.5, 1.5, 4]`.
    """

    _alias_of: Dimension | None = None

    def __init__(self, name: str, elements: int | Iterable[str | float]) -> None:
        if not isinstance(name, str) or not canonical(name):
            raise StockflowError(f"a dimension needs a name, not {name!r}")
        self.name = display(name)
        self.parent: Dimension | None = None
        self.dims = (self,)
        self._parts: dict[tuple[int, int], Dimension] = {}
        self._elements = Elements(self.name, elements)
        self.size = self._elements.size
        self.first = self._elements.number(0)

    @property
    def is_named(self) -> bool:
        """Whether the elements have labels of their own, rather than whole numbers that count up by one."""
        return self._elements.is_named

    @property
    def elements(self) -> Sequence[Any]:
        """Their names, or their numbers."""
        return self._elements.elements

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f'<dimension "{self.name}" of {self.size}>'

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(notation.identifier(self.name))

    def _part(self, first: int, last: int) -> Dimension:
        """The dimension of the elements between two positions, both included."""
        if (first, last) == (0, self.size - 1):
            return self
        if self.parent is not None:
            offset = self.parent._elements.position(self.elements[0])
            return self.parent._part(first + offset, last + offset)
        if (first, last) not in self._parts:
            name = f"{self.name} {self.elements[first]} to {self.elements[last]}"
            part = self._parts[first, last] = Dimension(name, self.elements[first : last + 1])
            part.parent = self
            part._alias_of = None if self._alias_of is None else self._alias_of._part(first, last)
        return self._parts[first, last]

    def _alias(self, name: str) -> Dimension:
        """The same elements as a dimension apart, so that an operation can tell two axes of a matrix by name."""
        alias = Dimension(name, self.elements)
        alias._alias_of = self._original
        return alias

    @property
    def _original(self) -> Dimension:
        return self if self._alias_of is None else self._alias_of


def places_in(target: Dimension, source: Dimension) -> Sequence[int] | None:
    """For each element of `source`, the position in `target` of that with the same label; failing that, its own.

    There is no answer if the labels differ and so do the sizes.
    """
    if not (source.is_named or target.is_named):
        return range(
            source._elements.start - target._elements.start,
            source._elements.start - target._elements.start + source.size,
        )
    has_names = [isinstance(dim.elements[0], str) for dim in (source, target)]
    if source is target or (source.is_named != target.is_named and any(has_names)):
        return range(source.size)
    places = [place for element in source.elements if (place := target._elements.find(element)) is not None]
    if len(places) < source.size:
        return range(source.size) if source.size == target.size else None
    run = range(places[0], places[0] + len(places))
    return run if places == list(run) else places


def rebound(bound: Mapping[Key, T], positions: Mapping[Key, T]) -> dict[Key, T]:
    """The positions in scope, with new ones for some axes. A slice hides the dimension that it was cut from."""
    hidden = {dim.parent for dim, _ in positions}
    return {**positions, **{key: at for key, at in bound.items() if key not in positions and key[0] not in hidden}}


def axes_of(dims: Iterable[Dimension]) -> tuple[Elements, ...]:
    """Dimensions in the form that `stockflow.data` takes."""
    return tuple(dim._elements for dim in dims)


def shape_of(dims: Iterable[Dimension]) -> tuple[int, ...]:
    return tuple(dim.size for dim in dims)


def same_dims(first: Iterable[Dimension], second: Iterable[Dimension]) -> bool:
    """Whether they are the same dimensions in the same order. `==` would build comparisons."""
    return list(map(id, first)) == list(map(id, second))


def positions_of(dims: Iterable[Dimension]) -> Iterator[tuple[int, ...]]:
    """Every element's zero-based position, in storage order."""
    return itertools.product(*map(range, shape_of(dims)))


def element_label(dims: Sequence[Dimension], position: Sequence[int]) -> str:
    """`[female,3]`, or nothing for a scalar."""
    inside = ",".join(str(dim.elements[index]) for dim, index in zip(dims, position, strict=True))
    return f"[{inside}]" if dims else ""


def label_of(dims: Sequence[Dimension], position: Sequence[int]) -> Label:
    """What `position_in` takes back to that position."""
    elements = tuple(dim.elements[index] for dim, index in zip(dims, position, strict=True))
    return elements[0] if len(elements) == 1 else elements


def position_in(dims: Sequence[Dimension], elements: object) -> tuple[int, ...]:
    """The position of an element given as `"female, 3"`, `("female", 3)` or, in one dimension, alone."""
    if isinstance(elements, str) and len(dims) > 1:
        elements = tuple(elements.split(","))
    parts = elements if isinstance(elements, tuple) else (elements,)
    if len(parts) != len(dims):
        raise StockflowError(f"expected one subscript to each of {describe(dims)}, got {len(parts)}")
    return tuple(dim._elements.position(part) for dim, part in zip(dims, parts, strict=True))
