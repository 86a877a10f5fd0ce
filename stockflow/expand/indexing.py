"""Working out which element of an array an equation means."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

from stockflow.errors import EquationError
from stockflow.formats.references import axis_named
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.arithmetic import all_of
from stockflow.program.terms import Const, Index, Term, floor, free_indices, maximum, select, term
from stockflow.structure import internal
from stockflow.structure.axes import ambiguity
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import Dimension, Key, describe, occurrences, places_in, rebound
from stockflow.structure.expressions import Dims, Expression, Name, Span
from stockflow.structure.modules import Module
from stockflow.structure.numbering import ordinal_in_text
from stockflow.structure.subscripts import AxisNumber, Range, Wildcard
from stockflow.structure.variables import Variable


class Evaluator(Protocol):
    """What subscripts need from the translator of the equation that they stand in."""

    model: Blueprint
    module: Module
    site: Site
    axes: Axes

    def term(self, expression: Expression) -> Term: ...
    def constant(self, node: Expression) -> Term: ...
    def dimension(self, node: Expression) -> Dimension | None: ...
    def within(self, axes: Axes) -> Evaluator: ...
    def warn(self, cause: str) -> None: ...


class Reference(NamedTuple):
    variable: Variable
    subscripts: tuple[Expression, ...] | None = None
    transposed: bool = False
    span: Span | None = None
    is_undeclared: bool = False  # by a `ref()` without dimensions


def read_element(translator: Evaluator, reference: Reference, value: Callable[[tuple[Term, ...]], Term]) -> Term:
    """`value` at the element referred to. A subscript out of range gives the model's invalid-index value."""
    positions, is_valid = translator.axes.positions(translator, reference)
    return _if_valid(translator, is_valid, lambda: value(tuple(positions)))


class Axes:
    """The current zero-based position along each dimension in scope."""

    def __init__(self, dims: Dims, positions: tuple[Term, ...]) -> None:
        self.dims, self.own = dims, positions
        self.bound: dict[Key, Term] = dict(zip(occurrences(dims), positions, strict=True)) if dims else {}
        self.open: dict[tuple[Dimension, int, int], Index] | None = None  # inside SUM and its kind: the axes spanned
        self.enclosing: Axes | None = None
        self.whole = False
        self.conditions: list[Term] = []  # for an element of the spanned axes to count

    def array_of(self, element: Term) -> Array:
        array = Array(element, self.gathered, tuple(dim for dim, _, _ in self.open or {}))
        return replace(array, present=all_of(self.conditions)) if self.conditions else array

    def has(self, dim: Dimension) -> bool:
        return self._find((dim, 0)) is not None or len(self._subranges(dim)) == 1

    def indices_along(self, dims: Iterable[Dimension]) -> set[Index]:
        """The loop counters that the current positions along these dimensions depend on."""
        keys = (key for dim in dims for key in self.bound if key[0] is dim or key[0].parent is dim)
        return {index for key in keys for index in free_indices(self.bound[key])}

    @property
    def gathered(self) -> tuple[Index, ...]:
        return tuple((self.open or {}).values())

    @property
    def all_gathered(self) -> tuple[Index, ...]:
        return self.gathered if self.enclosing is None else self.enclosing.all_gathered + self.gathered

    @property
    def is_symbolic(self) -> bool:
        """Whether this is the equation of all elements, rather than of one."""
        return not any(isinstance(position, Const) for position in self.own)

    def fixing(self, positions: Mapping[Key, Term]) -> Axes:
        axes = copy.copy(self)
        axes.bound = rebound(self.bound, positions)
        return axes

    def gathering(self, *, whole: bool) -> Axes:
        """The scope inside a reduction. With `whole`, a bare name spans even the equation's own dimensions."""
        axes = copy.copy(self)
        axes.open, axes.enclosing, axes.whole, axes.conditions = {}, self, whole, []
        return axes

    def current(self, dim: Dimension, span: Span | None = None, occurrence: int = 0) -> Term:
        if (position := self._bound_or_spanned((dim, occurrence))) is not None:
            return position
        raise EquationError(
            f'mismatched dimensions: "{dim.name}" is not a dimension of this equation, which has {describe(self.dims)}',
            span,
        )

    def numbered(self, node: AxisNumber) -> tuple[Dimension, Term]:
        if not 1 <= node.number <= len(self.dims):
            raise EquationError(f"@{node.number} is out of range: this equation has {describe(self.dims)}", node.span)
        return self.dims[node.number - 1], self.own[node.number - 1]

    def positions(self, translator: Evaluator, reference: Reference) -> tuple[list[Term], Term]:
        """The position along each of a variable's dimensions, and whether all are in range."""
        variable, subscripts = reference.variable, reference.subscripts
        order = slice(None, None, -1 if reference.transposed else 1)
        keys = occurrences(variable.dims[order])
        if subscripts is None:
            if len(keys) > 1 or len(self.bound) > 1:
                self._warn_of_lost_axis(translator, reference, keys)
            return [self._aligned(translator, key, reference) for key in keys][order], term(1)
        if len(subscripts) != len(keys):
            cause = f'"{variable.full_name}" has {describe(variable.dims)}, but is given {len(subscripts)} subscripts'
            raise EquationError(f"mismatched dimensions: {cause}", reference.span)
        before = set((self.open or {}).keys())
        positions, seen = [], list[object]()
        for (dim, _), subscript in zip(keys, subscripts[order], strict=True):
            positions.append(self._subscript(translator, dim, subscript, seen, reference))
        self._require_nested(before, positions, reference)
        checks = [_in_range(position, dim) for position, (dim, _) in zip(positions, keys, strict=True)]
        return positions[order], all_of(checks)

    def choose(self, translator: Evaluator, dim: Dimension, index: Expression, value: Callable[[Term], Term]) -> Term:
        """`value` at the position along `dim` that a Python subscript gives."""
        if isinstance(index, Dimension):
            position = _matched(translator, self.current(index), index, dim)
        else:
            position = floor(translator.term(index) - internal.elements(dim).start)
        return _if_valid(translator, _in_range(position, dim), lambda: value(position))

    def _find(self, key: Key) -> Term | None:
        dim = key[0]
        if (position := self.bound.get(key, self.bound.get((dim, 0)))) is not None:
            return position
        for (other, _), position in self.bound.items():
            if other.parent is dim:
                return position + internal.elements(dim).position(other.elements[0])
        return None

    def _bound_or_spanned(self, key: Key) -> Term | None:
        """The position in scope. A reduction spans a dimension that has none."""
        position = None if self.whole else self._find(key)
        return self._span(*key, key[0].size) if position is None and self.open is not None else position

    def _warn_of_lost_axis(self, translator: Evaluator, reference: Reference, keys: list[Key]) -> None:
        """A bare name does not show that it is a matrix, nor does a `ref()` show that it is a vector."""
        name = reference.variable.full_name
        for dim, occurrence in keys:
            if occurrence and not self.whole and (dim, 0) in self.bound and (dim, occurrence) not in self.bound:
                if not internal.elements(dim).is_from_stella:
                    translator.warn(
                        f'"{name}" has "{dim.name}" twice and this equation has it once, so only the diagonal is read. '
                        "Give this variable both axes with dims=, or give the matrix its subscripts"
                    )
            elif reference.is_undeclared and (dim, 1) in self.bound and (dim, 1) not in set(keys):
                translator.warn(f'{ambiguity(dim)}. For that, give dims= to ref("{name}")')

    def _subranges(self, dim: Dimension) -> list[Key]:
        """The dimensions in scope that list some, but not all, of the named elements of `dim`."""
        smaller = (key for key in self.bound if key[0].is_named and dim.is_named and key[0].size < dim.size)
        return [
            key
            for key in smaller
            if all(internal.elements(dim).find(element) is not None for element in key[0].elements)
        ]

    def _span(self, dim: Dimension, occurrence: int, size: int) -> Index:
        assert self.open is not None
        return self.open.setdefault((dim, occurrence, size), Index(size))

    def _aligned(self, translator: Evaluator, key: Key, reference: Reference) -> Term:
        """A bare name lines up with the equation by dimension name, or else with a subrange of its dimension."""
        if (position := self._bound_or_spanned(key)) is not None:
            return position
        if len(parts := self._subranges(key[0])) == 1:
            return _matched(translator, self.bound[parts[0]], parts[0][0], key[0])
        variable = reference.variable
        raise EquationError(
            f'mismatched dimensions: "{variable.full_name}" has {describe(variable.dims)}, '
            f"but this equation has {describe(self.dims)}",
            reference.span,
            f'Give this variable the dimension "{key[0].name}", pick one element of it, or sum over it.',
        )

    def _subscript(
        self, translator: Evaluator, dim: Dimension, node: Expression, seen: list[object], reference: Reference
    ) -> Term:
        def occurrence(*tag: object) -> int:
            seen.append(tag)
            return seen.count(tag) - 1

        if isinstance(node, Wildcard):
            part = dim if node.part is None else translator.dimension(node.part)
            if part is None:
                raise EquationError(f'unknown dimension "{node.part}"', reference.span)
            key = (part, occurrence("*", id(part)))
            position = self._aligned(translator, key, reference) if self.open is None else self._span(*key, part.size)
            return _matched(translator, position, part, dim)
        if isinstance(node, Range):
            return self._range(translator, dim, node, occurrence("*", id(dim)), reference.span)
        other = translator.dimension(node)
        if other is not None and (other is dim or internal.elements(dim).find(str(node)) is None):
            position = self._plain().current(other, getattr(node, "span", None), occurrence("name", id(other)))
            return _matched(translator, position, other, dim)
        return self._element(translator, dim, node)

    def _range(self, translator: Evaluator, dim: Dimension, node: Range, occurrence: int, span: Span | None) -> Term:
        """In a reduction the ends may move. Elsewhere the range must be as long as a dimension of the equation."""
        first, last = (
            self._element(translator, dim, end, constant=self.open is None) for end in internal.children(node)
        )
        if not (isinstance(first, Const) and isinstance(last, Const)):
            if self.open is None:
                raise EquationError("a range whose ends move can stand only inside SUM or its kind", span)
            position = self._span(dim, occurrence, dim.size) + maximum(0, first)
            self.conditions.append((position <= last) & (position < dim.size))
            return position
        if not 0 <= first.value <= last.value < dim.size:
            raise EquationError(f'the range does not run upward within "{dim.name}"', span)
        size = int(last.value - first.value) + 1
        if self.open is not None:
            return self._span(dim, occurrence, size) + first
        fitting = [position for own, position in zip(self.dims, self.own, strict=True) if own.size == size]
        if len(fitting) != 1:
            raise EquationError(f"mismatched dimensions: {size} elements do not fit {describe(self.dims)}", span)
        return fitting[0] + first

    def _element(self, translator: Evaluator, dim: Dimension, node: Expression, *, constant: bool = False) -> Term:
        if (
            isinstance(node, Name)
            and len(node.path) == 1
            and (position := internal.elements(dim).find(node.path[0])) is not None
        ):
            return term(position)
        node = ordinal_in_text(dim, node, partial(axis_named, translator.module, self.dims), translator.warn)
        inner = translator.within(self._plain())
        return floor((inner.constant(node) if constant else inner.term(node)) - internal.elements(dim).start)

    def _plain(self) -> Axes:
        axes = copy.copy(self)
        axes.whole = False
        return axes

    def _require_nested(
        self, before: set[tuple[Dimension, int, int]], positions: list[Term], reference: Reference
    ) -> None:
        """In SUM(a[*] * b[*]), the axes of one array must include those of the other."""
        spanned = self.open or {}
        used = {getattr(position, "index", None) for position in positions}
        if len(spanned) > len(before) and any(spanned[key] not in used for key in before):
            raise EquationError(
                "mismatched dimensions: the arrays in this reduction span different axes", reference.span
            )


def _matched(translator: Evaluator, position: Term, source: Dimension, target: Dimension) -> Term:
    if source is target:
        return position
    if (places := places_in(target, source)) is None:
        raise EquationError(f'mismatched dimensions: the elements of "{source.name}" are not those of "{target.name}"')
    if isinstance(places, range):
        return position + places.start
    if isinstance(position, Const):
        return term(places[int(position.value)])
    return translator.site.table(places)[position,]


def _in_range(position: Term, dim: Dimension) -> Term:
    return (position >= 0) & (position < dim.size)


def _if_valid(translator: Evaluator, is_valid: Term, value: Callable[[], Term]) -> Term:
    invalid = term(internal.settings(translator.model).invalid_index_value)
    return invalid if isinstance(is_valid, Const) and not is_valid.value else select(is_valid, value(), invalid)
