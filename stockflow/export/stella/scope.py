"""Turning the names and subscripts of one equation into STELLA's positions, by `formats/subscript_rules.py`."""

from __future__ import annotations

from abc import ABC, abstractmethod

from stockflow.data.scope import occurrences
from stockflow.errors import EquationError
from stockflow.expand.library import BUILTINS
from stockflow.export.stella.draft import Draft
from stockflow.export.stella.missing_builtins import on_calendar
from stockflow.export.stella.positions import Axis, Frame, Position, matched, plus, whole_position
from stockflow.formats.references import dimension_named
from stockflow.formats.subscript_rules import Reference, Selector, element_number, element_selected, selectors
from stockflow.formats.xmile.element_marks import counted_from_first, fitted_to
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.calendar_functions import ARITHMETIC
from stockflow.structure.core import Call, Dimension, Expression, Number
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Module, Variable
from stockflow.structure.subscripts import Range, Wildcard


class Scope(ABC):
    def __init__(self, draft: Draft, module: Module, owner: Variable | None, element: tuple[int, ...] | None) -> None:
        self.draft, self.model, self.module, self.owner = draft, draft.source, module, owner
        self.dims = () if owner is None else owner.dims
        self.axes = [Axis(draft.dimension(dim), rank) for rank, dim in enumerate(self.dims if element is None else ())]
        self.own = [Position(a) for a in self.axes] if element is None else [Position(None, i + 1) for i in element]
        self.frame = Frame(dict(zip(occurrences(self.dims), self.own, strict=True)), tuple(self.axes))
        self.marks: set[str] = set()  # comments that say what the result has taken from a dimension's elements

    @abstractmethod
    def lower(self, root: Expression, frame: Frame) -> Expression:
        """Supplied by the subclass, because a subscript may be any expression."""

    def _non_variable(self, name: Name, frame: Frame) -> Expression:
        """A name that is not a variable's. An unknown one is written unchanged."""
        key = canonical(str(name))
        if (dim := dimension_named(name, self.module)) is not None:
            return self._number_of(dim, frame)
        if key in internal.settings(self.model).macros:
            return Call(key)
        if key in BUILTINS and not BUILTINS[key].required:
            return on_calendar(Call(key), internal.clock(self.model)) if key in ARITHMETIC else Call(key)
        number = element_number(name, self.module, self.dims)
        if number is None:
            return name
        self._mark(*(dim for dim in self.model.dimensions if internal.elements(dim).find(name.path[-1]) is not None))
        return Number(float(number))

    def _mark(self, *dims: Dimension) -> None:
        self.marks.update(fitted_to(self.draft.dimension(dim)) for dim in dims)

    def _mark_start(self, dim: Dimension) -> None:
        if internal.elements(dim).start != 1:
            self.marks.add(counted_from_first(self.draft.dimension(dim)))

    def _matched(self, position: Expression, source: Dimension, target: Dimension) -> Expression:
        if self.draft.dimension(source) is not self.draft.dimension(target):
            self._mark(source, target)
        return matched(position, source, target)

    def _number_of(self, dim: Dimension, frame: Frame) -> Expression:
        return self._number_at(
            dim, frame.find(dim) if internal.elements(dim).is_valued else self._current(dim, 0, frame), frame
        )

    def _number_at(self, dim: Dimension, position: Expression | None, frame: Frame) -> Expression:
        """STELLA's elements stand only for their positions, so numbers that do not count up go in a helper."""
        if not internal.elements(dim).is_valued:
            self._mark_start(dim)
            if isinstance(position, Position) and position.axis is None:
                self._mark(dim)
            return plus(required(position, dim), internal.elements(dim).start - 1)
        dim = internal.unaliased(dim)
        return self.lower(self.draft.labels(dim), frame if position is None else frame.fixing({(dim, 0): position}))

    def _current(self, dim: Dimension, occurrence: int, frame: Frame) -> Expression:
        position = frame.find(dim, occurrence)
        return self.draft.dimension(dim) if position is None and frame.in_reduction else required(position, dim)

    def _positions(self, reference: Reference, frame: Frame) -> list[Expression]:
        order, axes = reference.order, reference.axes
        if reference.subscripts is None:
            return [self._aligned(dim, occurrence, frame) for dim, occurrence in axes][order]
        positions = [self._subscript(selector, frame) for selector in selectors(reference, self.module)]
        extra = reference.subscripts[order][len(axes) :]  # a slat of a conveyor, or a batch of a queue
        return positions[order] + [self.lower(subscript, frame) for subscript in extra]

    def _aligned(self, dim: Dimension, occurrence: int, frame: Frame) -> Expression:
        position = frame.find(dim, occurrence)
        return Wildcard() if position is None and frame.in_reduction else required(position, dim)

    def _subscript(self, selector: Selector, frame: Frame) -> Expression:
        node, dim, axis = selector
        if isinstance(node, Range):
            return self._range(dim, node, frame)
        if axis is None:
            return self._element_position(dim, node, frame)
        other = axis[0]
        if isinstance(node, Wildcard) and frame.in_reduction:
            first = self._matched(Position(None, 1), other, dim)
            if other is not dim and isinstance(first, Position):
                return Range(first, plus(first, other.size - 1))
            return Wildcard(None if other is dim else Name((self.draft.dimension(other).name,)))
        position = self._aligned(*axis, frame)
        return position if isinstance(position, Wildcard) else self._matched(position, other, dim)

    def _element_position(self, dim: Dimension, node: Expression, frame: Frame) -> Expression:
        element = element_selected(dim, node, self.module, self.dims, lambda _warning: None)
        if isinstance(element, int):
            return Position(None, element + 1)
        if not isinstance(element, Number):
            self._mark_start(dim)
            if element is not node:  # it holds a table of positions
                self._mark(dim)
        return whole_position(self.lower(element, frame), dim)

    def _range(self, dim: Dimension, node: Range, frame: Frame) -> Expression:
        first, last = (self._element_position(dim, end, frame) for end in (node.first, node.last))
        if frame.in_reduction:
            return Range(first, last)
        if isinstance(first, Position) and isinstance(last, Position):
            for own, position in zip(self.dims, self.own, strict=True):
                if own.size == last.offset - first.offset + 1:
                    return plus(position, first.offset - 1)
        raise EquationError("a range outside SUM and its kind must be given by numbers that fit the equation")


def required(position: Expression | None, dim: Dimension) -> Expression:
    if position is None:
        raise EquationError(f'mismatched dimensions: "{dim.name}" is not a dimension of its equation')
    return position
