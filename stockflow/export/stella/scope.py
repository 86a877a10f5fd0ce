"""What the names and subscripts in one equation refer to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

from stockflow.builtins import BUILTINS
from stockflow.errors import EquationError
from stockflow.export.stella.draft import Draft
from stockflow.export.stella.extensions import on_calendar
from stockflow.export.stella.positions import Axis, Frame, Position, matched, plus, whole_position
from stockflow.formats.references import axis_named, variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.calendar_functions import ARITHMETIC
from stockflow.structure.dimensions import Dimension, occurrences
from stockflow.structure.expressions import Call, Expression, Name, Number
from stockflow.structure.modules import Module
from stockflow.structure.numbering import ordinal_in_text
from stockflow.structure.subscripts import Range, Subscript, Transpose, Wildcard
from stockflow.structure.variables import Variable


class _Reference(NamedTuple):
    variable: Variable
    subscripts: tuple[Expression, ...] | None = None
    transposed: bool = False


class Scope(ABC):
    def __init__(self, draft: Draft, module: Module, owner: Variable | None, element: tuple[int, ...] | None) -> None:
        self.draft, self.model, self.module, self.owner = draft, draft.source, module, owner
        self.dims = () if owner is None else owner.dims
        self.axes = [Axis(draft.dimension(dim), rank) for rank, dim in enumerate(self.dims if element is None else ())]
        self.own = [Position(a) for a in self.axes] if element is None else [Position(None, i + 1) for i in element]
        self.frame = Frame(dict(zip(occurrences(self.dims), self.own, strict=True)), tuple(self.axes))

    @abstractmethod
    def lower(self, root: Expression, frame: Frame) -> Expression:
        """A subscript may be any expression."""

    def _reference(self, node: Expression) -> _Reference | None:
        if isinstance(node, Variable):
            return _Reference(node)
        if isinstance(node, Name):
            variable = variable_of(node, self.module)
            variable = self.owner if variable is None and canonical(str(node)) == "self" else variable
            return None if variable is None else _Reference(variable)
        if isinstance(node, Transpose) and (base := self._reference(node.base)) is not None:
            return base._replace(transposed=not base.transposed)
        if isinstance(node, Subscript) and (base := self._reference(node.base)) is not None:
            return base._replace(subscripts=node.indices[:: -1 if base.transposed else 1])
        return None

    def _dimension(self, node: Expression) -> Dimension | None:
        if isinstance(node, Name) and len(node.path) == 1:
            return internal.contents(self.model).dimensions.get(canonical(node.path[0]))
        return node if isinstance(node, Dimension) else None

    def _word(self, name: Name, frame: Frame) -> Expression:
        """A name that is not a variable's. An unknown one is left for the modeller to mend."""
        key = canonical(str(name))
        if (dim := self._dimension(name)) is not None:
            return self._number_of(dim, frame)
        if key in internal.settings(self.model).macros or (key in BUILTINS and not BUILTINS[key].required):
            is_dated = key in ARITHMETIC and key not in internal.settings(self.model).macros
            return on_calendar(Call(key), internal.clock(self.model)) if is_dated else Call(key)
        dims = [*self.dims, *self.model.dimensions] if len(name.path) == 1 else [self._dimension(Name(name.path[:-1]))]
        for dim in dims:
            if dim is not None and (place := internal.elements(dim).find(name.path[-1])) is not None:
                return Number(float(internal.elements(dim).number(place)))
        return name

    def _number_of(self, dim: Dimension, frame: Frame) -> Expression:
        return self._number_at(
            dim, frame.find(dim) if internal.elements(dim).is_valued else self._current(dim, 0, frame), frame
        )

    def _number_at(self, dim: Dimension, position: Expression | None, frame: Frame) -> Expression:
        """STELLA's elements stand only for their positions, so numbers that do not count up go in a helper."""
        if not internal.elements(dim).is_valued:
            return plus(required(position, dim), internal.elements(dim).start - 1)
        dim = internal.unaliased(dim)
        return self.lower(self.draft.labels(dim), frame if position is None else frame.fixing({(dim, 0): position}))

    def _current(self, dim: Dimension, occurrence: int, frame: Frame) -> Expression:
        position = frame.find(dim, occurrence)
        return self.draft.dimension(dim) if position is None and frame.gathering else required(position, dim)

    def _positions(self, reference: _Reference, frame: Frame) -> list[Expression]:
        order = slice(None, None, -1 if reference.transposed else 1)
        keys = occurrences(reference.variable.dims[order])
        if reference.subscripts is None:
            return [self._aligned(dim, occurrence, frame) for dim, occurrence in keys][order]
        subscripts, seen = reference.subscripts[order], Counter[Hashable]()
        positions = [self._subscript(dim, s, seen, frame) for (dim, _), s in zip(keys, subscripts, strict=False)]
        slats = [self.lower(extra, frame) for extra in subscripts[len(keys) :]]  # of a conveyor or queue
        return positions[order] + slats

    def _aligned(self, dim: Dimension, occurrence: int, frame: Frame) -> Expression:
        position = frame.find(dim, occurrence)
        return Wildcard() if position is None and frame.gathering else required(position, dim)

    def _subscript(self, dim: Dimension, node: Expression, seen: Counter[Hashable], frame: Frame) -> Expression:
        if isinstance(node, Range):
            return self._range(dim, node, frame)
        is_star = isinstance(node, Wildcard)
        other = self._dimension((dim if node.part is None else node.part) if isinstance(node, Wildcard) else node)
        if other is None or not (is_star or other is dim or internal.elements(dim).find(str(node)) is None):
            return self._picked(dim, node, frame)
        if is_star and frame.gathering:
            first = matched(Position(None, 1), other, dim)
            if other is not dim and isinstance(first, Position):
                return Range(first, plus(first, other.size - 1))
            return Wildcard(None if other is dim else Name((self.draft.dimension(other).name,)))
        seen[is_star, other] += 1
        position = self._aligned(other, seen[is_star, other] - 1, frame)
        return position if isinstance(position, Wildcard) else matched(position, other, dim)

    def _picked(self, dim: Dimension, node: Expression, frame: Frame) -> Expression:
        if (
            isinstance(node, Name)
            and len(node.path) == 1
            and (place := internal.elements(dim).find(node.path[0])) is not None
        ):
            return Position(None, place + 1)
        ordinal = ordinal_in_text(dim, node, partial(axis_named, self.module, self.dims), lambda warning: None)
        return whole_position(self.lower(ordinal, frame), dim)

    def _range(self, dim: Dimension, node: Range, frame: Frame) -> Expression:
        first, last = (self._picked(dim, end, frame) for end in (node.first, node.last))
        if frame.gathering:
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
