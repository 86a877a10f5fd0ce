"""What the names and subscripts of an equation refer to.

The compiler and the STELLA writer both follow these rules. Each has its own kind of position along an axis: the
compiler's is a term counted from 0, and the writer's is an expression counted from 1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, TypeVar

from stockflow.data.scope import occurrences
from stockflow.formats.references import axis_named, dimension_named, element_named
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Dimension, Dims, Expression, Span
from stockflow.structure.dimensions import Key
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Module, Variable
from stockflow.structure.numbering import Warn, ordinal_in_text
from stockflow.structure.subscripts import Range, Subscript, Transpose, Wildcard

P = TypeVar("P")


class Reference(NamedTuple):
    """A read of a variable. The subscripts are in the order of its own dimensions, even if it is transposed."""

    variable: Variable
    subscripts: tuple[Expression, ...] | None = None
    transposed: bool = False
    span: Span | None = None
    is_undeclared: bool = False  # by a `ref()` without dimensions

    @property
    def order(self) -> slice:
        """Takes a sequence from the variable's order of axes to the equation's, or back."""
        return slice(None, None, -1 if self.transposed else 1)

    @property
    def axes(self) -> list[Key]:
        """The variable's axes, in the order in which the equation sees them."""
        return occurrences(self.variable.dims[self.order])


class Selector(NamedTuple):
    """One subscript along `dim`: a star, a range, a dimension's name, or else a single element."""

    node: Expression
    dim: Dimension
    axis: Key | None = None  # the axis that it follows; None for an element, or for `*:name` if the name is unknown


def reference_in(node: Expression, module: Module, owner: Variable | None) -> Reference | None:
    """The variable that a node of `owner`'s equation reads, if that is what the node does."""
    if isinstance(node, Variable):
        return Reference(node)
    if isinstance(node, Name):
        variable = internal.resolve(internal.lookup_module(node, module), node.path)
        if variable is None and canonical(str(node)) == "self":
            variable = owner
        if variable is not None:
            return Reference(variable, None, False, node.span, node.scope is not None and not node.dims)
    elif isinstance(node, (Subscript, Transpose)) and (base := reference_in(node.base, module, owner)) is not None:
        if isinstance(node, Transpose):
            return base._replace(transposed=not base.transposed)
        return base._replace(subscripts=node.indices[base.order], span=node.span)
    return None


def selectors(reference: Reference, module: Module) -> Iterator[Selector]:
    """The subscripts, in the order of `reference.axes`.

    A dimension that is named or starred a second time means the second axis along it, as in `m[age, age]`.
    """
    seen: list[tuple[str, int]] = []

    def next_axis(how: str, dim: Dimension) -> Key:
        seen.append((how, id(dim)))
        return dim, seen.count(seen[-1]) - 1

    for (dim, _), node in zip(reference.axes, (reference.subscripts or ())[reference.order], strict=False):
        if isinstance(node, Wildcard):
            part = dim if node.part is None else dimension_named(node.part, module)
            yield Selector(node, dim, None if part is None else next_axis("*", part))
        elif isinstance(node, Range):
            yield Selector(node, dim, next_axis("*", dim))
        elif (other := dimension_named(node, module)) is not None and (
            other is dim or internal.elements(dim).find(str(node)) is None  # an element's name hides a dimension's
        ):
            yield Selector(node, dim, next_axis("name", other))
        else:
            yield Selector(node, dim)


def element_selected(dim: Dimension, node: Expression, module: Module, dims: Dims, warn: Warn) -> int | Expression:
    """The zero-based position if the subscript is an element's name, and otherwise an expression for its ordinal."""
    if (position := element_named(dim, node)) is not None:
        return position
    return ordinal_in_text(dim, node, partial(axis_named, module, dims), warn)


def element_number(name: Name, module: Module, dims: Dims) -> float | None:
    """The number that `female` or `sex.female` stands for outside brackets. The equation's own `dims` come first."""
    if len(name.path) == 1:
        candidates = [*dims, *internal.contents(internal.contents(module).root).dimensions.values()]
    else:
        named = dimension_named(Name(name.path[:-1]), module)
        candidates = [] if named is None else [named]
    for elements in map(internal.elements, candidates):
        if (position := elements.find(name.path[-1])) is not None:
            number: float = elements.number(position)
            return number
    return None


def position_along(axis: Key, bound: Mapping[Key, P], plus: Callable[[P, int], P]) -> P | None:
    """The current position along an axis, given those in scope.

    Failing the axis itself, the first axis of its dimension serves, and then a slice of that dimension.
    """
    dim = axis[0]
    if (position := bound.get(axis, bound.get((dim, 0)))) is not None:
        return position
    for (other, _), position in bound.items():
        if other.parent is dim:
            return plus(position, internal.elements(dim).position(other.elements[0]))
    return None
