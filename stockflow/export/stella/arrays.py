"""Lowering the array operations that Python has and STELLA lacks: tables of numbers, selections and reductions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from stockflow.data.scope import occurrences
from stockflow.expand.calls import is_computed_whole
from stockflow.export.stella.positions import (
    Axis,
    Fold,
    Frame,
    Pick,
    Position,
    axes_of,
    range_test,
    whole_position,
)
from stockflow.export.stella.scope import Scope, required
from stockflow.formats.xmile.element_marks import NUMBERS_DOC
from stockflow.structure import internal
from stockflow.structure.arrays import Reduce, Select
from stockflow.structure.axes import Rearrange
from stockflow.structure.core import Call, Dimension, Expression, Number
from stockflow.structure.dimensions import Key, positions_of
from stockflow.structure.expressions import ByElement, Values
from stockflow.structure.modules import Variable
from stockflow.structure.subscripts import Subscript


class ArrayLowering(Scope):
    """Each operation becomes subscripts on the variables within it, or a `Pick` or `Fold` for a helper to hold."""

    def _values(self, node: Values, frame: Frame) -> Expression:
        positions = [self._aligned(dim, occurrence, frame) for dim, occurrence in occurrences(node.dims)]
        fixed = tuple(p.offset - 1 for p in positions if isinstance(p, Position) and p.axis is None)
        is_labels = len(node.dims) == 1 and node is self.draft.labels(node.dims[0])
        is_one_number = len(fixed) == len(positions) and not is_labels  # a label is read, since it may be renamed
        if is_one_number and all(0 <= i < n for i, n in zip(fixed, node.array.shape, strict=True)):
            return Number(node.array[fixed])
        dims = tuple(map(self.draft.dimension, node.dims))
        numbers = ByElement({position: Number(node.array[position]) for position in positions_of(dims)}, dims)
        name = "stop" if self.owner is None else self.owner.name
        helper = self._constant(node, f"{node.dims[0].name if is_labels else name} values", numbers)
        if is_labels:
            helper.doc = NUMBERS_DOC
        return subscripted(helper, positions)

    def _constant(self, key: Hashable, name: str, equation: Expression) -> Variable:
        module, helpers = self.draft.modules[self.module], self.draft.helpers
        if (module, key) not in helpers:
            helpers[module, key] = self.draft.helper(module, name, equation, equation.dims)
        return helpers[module, key]

    def _select(self, node: Select, frame: Frame, otherwise: Expression | None = None) -> Expression:
        """The subscript moves inward to each variable, and a test stays outside if it may leave the dimension."""
        dim, index = node.dim, node.index
        if isinstance(index, Dimension):
            position = self._matched(required(frame.find(index), index), index, dim)
        else:
            position = whole_position(self.lower(index, frame), dim)
            if not isinstance(index, Number):
                self._mark(dim)
        if otherwise is None:
            otherwise = Number(internal.settings(self.model).invalid_index_value)
        if (test := range_test(position, dim.size)) is False:
            return otherwise
        if is_computed_whole(node.base, self.model, subscript_moves=not isinstance(position, Position)):
            value: Expression = self._pick(node.base, dim, position, frame)
        else:
            value = self.lower(node.base, frame.fixing({(dim, 0): position}))
        return value if test is True else Call("if", (test, value, otherwise))

    def _pick(self, base: Expression, dim: Dimension, at: Expression, frame: Frame, *, is_total: bool = False) -> Pick:
        axis = self._free_axis((dim, 0), frame)
        needed = axes_of(frame.find(other) for other in base.dims if other is not dim)
        unused = axes_of([at, frame.find(dim)]) - needed | {axis}
        axes = (*(own for own in frame.axes if own not in unused), axis)
        inner = replace(frame.fixing({(dim, 0): Position(axis)}), axes=axes, in_reduction=False)
        return Pick(self.lower(base, inner), axis, at, is_total)

    def _rearranged(self, node: Rearrange, frame: Frame) -> Expression:
        positions = {own: self._current(*source, frame) for own, source in node.sources.items()}
        moves = not all(isinstance(position, Position) for position in positions.values())
        if not is_computed_whole(node.base, self.model, subscript_moves=moves):
            return self.lower(node.base, frame.fixing(positions))
        whole = {own: Axis(self.draft.dimension(own[0]), len(self.axes) + n) for n, own in enumerate(positions)}
        self.axes += whole.values()
        spent = axes_of(at for (dim, _), at in frame.bound.items() if dim in {*node.dims, *node.base.dims})
        axes = (*(axis for axis in frame.axes if axis not in spent), *whole.values())
        inner = frame.fixing({own: Position(axis) for own, axis in whole.items()})
        value = self.lower(node.base, replace(inner, axes=axes, in_reduction=False))
        for own, axis in whole.items():
            value = Pick(value, axis, positions[own])
        return value

    def _reduce(self, node: Reduce, frame: Frame) -> Expression:
        inner, over = replace(frame, in_reduction=False), dict[Key, Axis]()
        for key in occurrences(node.over):
            over[key] = self._free_axis(key, inner)
            inner = inner.fixing({own: Position(axis) for own, axis in over.items()})
        inner = replace(inner, axes=tuple(dict.fromkeys([*frame.axes, *over.values()])))
        return Fold(node.function, self.lower(node.base, inner), tuple(over.values()))

    def _free_axis(self, key: Key, frame: Frame) -> Axis:
        """An axis to stand for `key`, on which no other subscript depends. Reusing one lets equal parts be shared."""
        busy = axes_of(position for other, position in frame.bound.items() if other not in {key})
        twin = self.draft.dimension(key[0])
        if not any(axis.dim is twin and axis not in busy for axis in self.axes):
            self.axes.append(Axis(twin, len(self.axes)))
        return next(axis for axis in self.axes if axis.dim is twin and axis not in busy)


def subscripted(variable: Variable, positions: Sequence[Expression]) -> Expression:
    return Subscript(variable, tuple(positions)) if positions else variable
