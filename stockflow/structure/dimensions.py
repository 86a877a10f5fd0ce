"""Shapes, positions and labels of arrays, given their dimensions."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

from stockflow.data.scope import describe
from stockflow.errors import StockflowError
from stockflow.structure.core import Dimension
from stockflow.structure.elements import Elements

Label = str | float | tuple[str | float, ...]  # an element of an array
Key: TypeAlias = "tuple[Dimension, int]"  # an axis: a dimension, and which of its occurrences
T = TypeVar("T")

_COMMA = re.compile(r',(?=(?:[^"]*+"[^"]*+")*+[^"]*+$)')
_MOST_SPLITS = 1000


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
        elements = _split(elements, dims)
    parts = elements if isinstance(elements, tuple) else (elements,)
    if len(parts) != len(dims):
        raise StockflowError(f"expected one subscript to each of {describe(dims)}, got {len(parts)}")
    return tuple(dim._elements.position(part) for dim, part in zip(dims, parts, strict=True))


def subscript_parts(text: str) -> list[str]:
    """What lies between the commas that are not in quotes."""
    return _COMMA.split(text)


def _split(text: str, dims: Sequence[Dimension]) -> tuple[str, ...]:
    """A comma may be part of a label."""
    if len(parts := text.split(",")) <= len(dims):
        return tuple(parts)
    if len(quoted := subscript_parts(text)) == len(dims):
        return tuple(quoted)
    for cuts in itertools.islice(itertools.combinations(range(1, len(parts)), len(dims) - 1), _MOST_SPLITS):
        labels = tuple(",".join(parts[start:end]) for start, end in itertools.pairwise((0, *cuts, len(parts))))
        if all(dim._elements.find(label) is not None for dim, label in zip(dims, labels, strict=True)):
            return labels
    return tuple(parts)


def split_subscript(name: str) -> tuple[str, str | None]:
    base, bracket, inside = name.strip().removesuffix("]").rpartition("[")
    while base.count("[") > base.count("]"):  # an element such as "[0, 5)"
        base, _, more = base.rpartition("[")
        inside = f"{more}[{inside}"
    return (base, inside) if bracket and name.strip().endswith("]") else (name, None)
