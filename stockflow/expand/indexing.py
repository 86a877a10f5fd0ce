"""Turning the subscripts of an equation into positions. `formats/subscript_rules.py` says what each one means."""

from __future__ import annotations

import copy
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Protocol

from stockflow.data.scope import describe, occurrences
from stockflow.errors import EquationError
from stockflow.formats.subscript_rules import Reference, Selector, element_selected, position_along, selectors
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.arithmetic import all_of
from stockflow.program.terms import Const, Index, Term, floor, free_indices, maximum, select, term
from stockflow.structure import internal
from stockflow.structure.axes import ambiguity
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Dimension, Dims, Expression, Span
from stockflow.structure.dimensions import Key, places_in, rebound
from stockflow.structure.modules import Module
from stockflow.structure.subscripts import AxisNumber, Range, Wildcard


class Evaluator(Protocol):
    """What subscripts need from the translator of the equation that they stand in."""

    model: Blueprint
    module: Module
    site: Site
    axes: Axes

    def term(self, expression: Expression) -> Term: ...
    def constant(self, node: Expression) -> Term: ...
    def within(self, axes: Axes) -> Evaluator: ...
    def warn(self, cause: str) -> None: ...


def read_element(translator: Evaluator, reference: Reference, value: Callable[[tuple[Term, ...]], Term]) -> Term:
    """`value` at the element referred to. A subscript out of range gives the model's invalid-index value."""
    positions, is_valid = translator.axes.positions(translator, reference)
    return _if_valid(translator, is_valid, lambda: value(tuple(positions)))


class Axes:
    """The current zero-based position along each dimension in scope.

    Inside a reduction such as SUM, `open` collects a loop counter for each axis that the subscripts span.
    """

    def __init__(self, dims: Dims, positions: tuple[Term, ...]) -> None:
        self.dims, self.own = dims, positions
        self.bound: dict[Key, Term] = dict(zip(occurrences(dims), positions, strict=True)) if dims else {}
        self.open: dict[tuple[Dimension, int, int], Index] | None = None  # by dimension, occurrence and size
        self.enclosing: Axes | None = None
        self.whole = False
        self.conditions: list[Term] = []  # what must hold for a spanned element to be included

    def array_of(self, element: Term) -> Array:
        array = Array(element, self.gathered, tuple(dim for dim, _, _ in self.open or {}))
        return replace(array, present=all_of(self.conditions)) if self.conditions else array

    def has(self, dim: Dimension) -> bool:
        return position_along((dim, 0), self.bound, operator.add) is not None or len(self._subranges(dim)) == 1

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
        order, keys = reference.order, reference.axes
        if subscripts is None:
            if len(keys) > 1 or len(self.bound) > 1:
                self._warn_of_lost_axis(translator, reference, keys)
            return [self._aligned(translator, key, reference) for key in keys][order], term(1)
        if len(subscripts) != len(keys):
            cause = f'"{variable.full_name}" has {describe(variable.dims)}, but is given {len(subscripts)} subscripts'
            raise EquationError(f"mismatched dimensions: {cause}", reference.span)
        before = set((self.open or {}).keys())
        positions = [self._subscript(translator, each, reference) for each in selectors(reference, translator.module)]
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

    def _bound_or_spanned(self, key: Key) -> Term | None:
        """The position in scope. A reduction spans a dimension that has none."""
        position = None if self.whole else position_along(key, self.bound, operator.add)
        return self._span(*key, key[0].size) if position is None and self.open is not None else position

    def _warn_of_lost_axis(self, translator: Evaluator, reference: Reference, keys: list[Key]) -> None:
        """Warn where a bare name reads only a matrix's diagonal, or a `ref()` could follow either of two axes."""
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

    def _subscript(self, translator: Evaluator, selector: Selector, reference: Reference) -> Term:
        node, dim, axis = selector
        if axis is None:
            if isinstance(node, Wildcard):
                raise EquationError(f'unknown dimension "{node.part}"', reference.span)
            return self._element(translator, dim, node)
        other, occurrence = axis
        if isinstance(node, Range):
            return self._range(translator, dim, node, occurrence, reference.span)
        if not isinstance(node, Wildcard):
            position = self._plain().current(other, getattr(node, "span", None), occurrence)
        elif self.open is None:
            position = self._aligned(translator, axis, reference)
        else:
            position = self._span(other, occurrence, other.size)
        return _matched(translator, position, other, dim)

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
        element = element_selected(dim, node, translator.module, self.dims, translator.warn)
        if isinstance(element, int):
            return term(element)
        inner = translator.within(self._plain())
        return floor((inner.constant(element) if constant else inner.term(element)) - internal.elements(dim).start)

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
