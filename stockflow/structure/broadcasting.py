"""Which dimensions the result has when arrays combine element by element. They line up by name, not by place."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Protocol, Self, TypeVar

from stockflow.errors import StockflowError


class Sliceable(Protocol):
    """All that broadcasting needs of a dimension."""

    name: str

    @property
    def parent(self) -> Self | None: ...


D = TypeVar("D", bound=Sliceable)


def whole_dims(dims: Sequence[D]) -> list[D]:
    """The dimension that each axis runs along, or is a slice of."""
    return [dim if dim.parent is None else dim.parent for dim in dims]


def repeated_dims(dims: Sequence[D]) -> dict[D, Counter[D]]:
    """Each dimension that several axes run along, with those axes."""
    wholes = whole_dims(dims)
    if len(set(wholes)) == len(wholes):
        return {}
    axes = {whole: Counter(d for d, own in zip(dims, wholes, strict=True) if own is whole) for whole in wholes}
    return {whole: along for whole, along in axes.items() if along.total() > 1}


def broadcast(shapes: Sequence[Sequence[D]]) -> tuple[D, ...]:
    """Dimensions broadcast by name, in order of appearance. A slice narrows the dimension that it was cut from.

    A dimension keeps two axes if every operand that has it has two.
    """
    twice = _twice_throughout(shapes) if any(len(dims) > 1 for dims in shapes) else {}
    found: dict[tuple[D, int], D] = {}
    for dims in shapes:
        for axis, dim in enumerate(dims):
            found[dim, sum(earlier is dim for earlier in dims[:axis]) if dim in twice else 0] = dim
    narrowed = {dim.parent: dim for dim in found.values() if dim not in twice}
    for dim in found.values():
        if dim.parent is not None and dim not in twice and narrowed[dim.parent] is not dim:
            raise StockflowError(
                f'mismatched dimensions: "{dim.name}" and "{narrowed[dim.parent].name}" are different slices of '
                f'"{dim.parent.name}". Take the same slice of both, or line them up with shift()'
            )
    return tuple(dim for dim in found.values() if dim not in narrowed)


def _twice_throughout(shapes: Sequence[Sequence[D]]) -> dict[D, int]:
    """The axes of each dimension that is repeated in every operand that has it."""
    twice: dict[D, int] = {}
    for whole, axes in (pair for dims in shapes for pair in repeated_dims(dims).items()):
        others = [repeated_dims(dims).get(whole) for dims in shapes if whole in set(whole_dims(dims))]
        if any(other is not None and other != axes for other in others):
            raise StockflowError(
                f'mismatched dimensions: these arrays have different axes along "{whole.name}". '
                "Give them as many, and take the same slices of both"
            )
        if all(others):
            twice.update(axes)
    return twice
