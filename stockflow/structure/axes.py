"""The axes of a Python expression: naming them, moving them, and telling apart two that share a dimension."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from stockflow.data.scope import describe, occurrences
from stockflow.errors import StockflowError
from stockflow.names import canonical
from stockflow.structure.axis_order import numpy_order, refuse_order
from stockflow.structure.broadcasting import repeated_dims, whole_dims
from stockflow.structure.core import Dimension, Dims, Expression, Phrases, walk
from stockflow.structure.dimensions import Key
from stockflow.structure.notation import PRECEDENCE, TIGHTEST, Notation, Phrase

AxisLike = Dimension | str | int | None  # a dimension, its name, or its place from 0
PRODUCT, AS_GIVEN = "{} @ {}", "{}"  # the forms that are not a call, an attribute or a subscript


class Rearrange(Expression):
    """`base` laid along `dims`. Each of its axes follows the axis that `sources` gives it, position by position.

    Swapped axes make a transpose, two that follow the same one a diagonal, and one that none follows a broadcast.
    """

    def __init__(self, base: Expression, dims: Dims, sources: Mapping[Key, Key]) -> None:
        self.base, self.dims, self.sources = base, dims, sources

    def _children(self) -> Sequence[Expression]:
        return (self.base,)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Rearrange(children[0], self.dims, self.sources)

    def _moved_axes(self, source: Expression) -> Mapping[int, int]:
        places = {axis: place for place, axis in enumerate(occurrences(self.dims))}
        return {own: places[self.sources[axis]] for own, axis in enumerate(occurrences(source.dims))}

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return phrases[self.base]


class Operation(Expression):
    """An array operation as it was written, with its `meaning` in simpler nodes.

    `form` is its Python source, with a `{}` for each of `parts`. Those are expressions, labels and names.
    """

    def __init__(self, form: str, parts: Sequence[Any], meaning: Expression) -> None:
        self.form, self.parts, self.meaning, self.dims = form, tuple(parts), meaning, meaning.dims

    def _children(self) -> Sequence[Expression]:
        return [part for part in self.parts if isinstance(part, Expression)]

    def _axis_sources(self) -> Sequence[Expression]:
        return (self.meaning,)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        copies = dict(zip(self._children(), children, strict=True))
        for node in walk(self.meaning, lambda node: () if node in copies else node._children()):
            if node not in copies:
                copies[node] = node._with_children([copies[child] for child in node._children()])
        parts = [copies[part] if isinstance(part, Expression) else part for part in self.parts]
        operation = Operation(self.form, parts, copies[self.meaning])
        operation.dims, operation._padding = self.dims, self._padding
        return operation

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        if self.form == AS_GIVEN:
            return phrases[self.parts[0]]
        texts = [
            phrases[part].above(TIGHTEST - 1) if isinstance(part, Expression) else _literal(part) for part in self.parts
        ]
        return Phrase(self.form.format(*texts), PRECEDENCE["*"] if self.form == PRODUCT else TIGHTEST)


def _literal(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)


def rearranged(base: Expression, dims: Sequence[Dimension], places: Sequence[int]) -> Rearrange:
    """`base` with each of its axes at one of the `places` among `dims`."""
    axes = occurrences(dims)
    sources = {own: axes[place] for own, place in zip(occurrences(base.dims), places, strict=True)}
    return Rearrange(base, tuple(dims), sources)


def in_numpy_order(base: Expression, operation: str | None = None) -> Expression:
    """The array with its axes in NumPy's order. If that is uncertain it is left alone, or a named `operation` fails."""
    require_array(base)
    order = numpy_order(base)
    if not order.is_certain and operation is not None:
        refuse_order(base, order, operation)
    if not (order.is_certain and order.differs):
        return base
    places = order.places
    return rearranged(base, [base.dims[place] for place in places], [places.index(own) for own in sorted(places)])


def with_distinct_axes(base: Expression) -> Expression:
    """The array with a separate dimension for each axis: `patch 1` and `patch 2` where it has `patch` twice."""
    require_array(base)
    if not (repeated := repeated_dims(base.dims)):
        return base
    dims = [
        dim._alias(f"{whole.name} {count + 1}") if whole in repeated else dim
        for dim, (whole, count) in zip(base.dims, occurrences(whole_dims(base.dims)), strict=True)
    ]
    return rearranged(base, dims, range(len(dims)))


def with_own_axes(result: Expression) -> Expression:
    """Undoes `with_distinct_axes` for a result, which then lies along the model's own dimensions."""
    if all(dim._alias_of is None for dim in result.dims):
        return result
    return rearranged(result, [dim._original for dim in result.dims], range(len(result.dims)))


def axis_of(array: Expression, wanted: AxisLike) -> Dimension:
    """One axis of an array whose axes are distinct. None means the only one, and a number counts as NumPy does."""
    dims, shown = array.dims, describe([dim._original for dim in array.dims])
    if wanted is None:
        if len(dims) > 1:
            raise StockflowError(f'say which of {shown} to work along, by name or with axis=, as in "{dims[-1].name}"')
        return dims[0]
    if isinstance(wanted, numbers.Integral):
        if not -len(dims) <= int(wanted) < len(dims):
            raise StockflowError(f"no axis {wanted} in an array with dimensions {shown}. Axes count from 0")
        order, place = numpy_order(array), int(wanted) % len(dims)
        if not order.is_certain and order.places[place] != place:
            refuse_order(array, order, f"axis={wanted}")
        return dims[order.places[place]]
    name = wanted.name if isinstance(wanted, Dimension) else str(wanted)
    if len(found := axes_named(array, name)) > 1:
        raise StockflowError(
            f'an array with dimensions {shown} has "{name}" twice. Say which axis you mean: by name, as '
            f'"{found[0].name}" or "{found[1].name}", or by place, as in x.sum(axis=0) or x[:, element]'
        )
    if not found:
        raise StockflowError(f'no dimension "{name}" in an array with dimensions {shown}')
    return found[0]


def axes_named(array: Expression, name: str) -> list[Dimension]:
    """The axes that have this name, or that run along the dimension with this name or along a slice of it."""

    def names(dim: Dimension) -> set[str]:
        return {canonical(known.name) for known in (dim, dim._original, dim._original.parent) if known is not None}

    return [dim for dim in array.dims if canonical(name) in names(dim)]


def ambiguity(dim: Dimension) -> str:
    """The message for an array that has a dimension once, beside one that has it twice."""
    return (
        f'an array with "{dim.name}" once meets two axes of "{dim.name}", and could lie along either. Write '
        "x[:, None] for the first axis (the rows), x[None, :] for the second (the columns), or matrix @ x for a product"
    )


def require_unambiguous(operand: Expression) -> None:
    """Refuse an operand whose axes are not yet lined up, since an operation along an axis must know which it is."""
    if operand._unplaced is not None:
        raise StockflowError(f"ambiguous dimensions: {ambiguity(operand._unplaced)}")
    if operand._padding:
        raise StockflowError(
            "a subscript of None only lines an array up with a matrix, as in matrix * x[:, None]. Leave it out here"
        )


def require_array(base: Expression) -> None:
    require_unambiguous(base)
    if not base.dims:
        subject = f'"{base.full_name}"' if hasattr(base, "full_name") else "this expression"
        raise StockflowError(f"{subject} is not an array. Give dims= to the variable, or to ref() if it comes later")
