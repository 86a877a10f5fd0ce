"""Editing along a dimension that has been through a STELLA file, where it stands only for positions."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from stockflow.editing.references import Place, syntax_tree
from stockflow.errors import StockflowError, warn
from stockflow.formats.references import dimension_named, variable_of
from stockflow.formats.xmile.element_marks import NUMBERS_DOC, counted_from_first, fitted_to
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Dimension, Expression, Number, Text, walk
from stockflow.structure.dimensions import same_dims
from stockflow.structure.expressions import ByElement, Name
from stockflow.structure.modules import Variable
from stockflow.structure.subscripts import Subscript


def holds_numbers(place: Place, dim: Dimension) -> bool:
    """Whether it is the helper that was saved to give the dimension its numbers, and still does."""
    helper, equation = place.owner, place.equation
    if helper is None or not isinstance(equation, ByElement) or not same_dims(helper.dims, [dim]):
        return False
    is_named_so = re.fullmatch(rf"{re.escape(canonical(f'{dim.name} values'))}(.\d+)?", canonical(helper.name))
    if helper.doc != NUMBERS_DOC and not (is_named_so and internal.elements(dim).are_numerals):
        return False
    parts = {at: syntax_tree(part) for at, part in equation.equations.items()}
    held = {at: part.value for at, part in parts.items() if isinstance(part, Number)}
    return held == {(position,): number for position, number in enumerate(_numbers(dim))}


def numbers_equation(dim: Dimension) -> ByElement:
    return ByElement({(position,): Number(number) for position, number in enumerate(_numbers(dim))}, (dim,))


def require_still_true(place: Place, old: Dimension, new: Dimension, moves: Mapping[int, int]) -> None:
    """Refuse a change that an equation with a mark on it could not follow."""
    text = " ".join(node.source for node in walk(place.equation) if isinstance(node, Text))
    if counted_from_first(old) not in text and fitted_to(old) not in text:
        return
    before, after = _numbers(old), _numbers(new)
    holds = {
        counted_from_first(old): after == [before[0] + position for position in range(new.size)],
        fitted_to(old): after == before and all(moves.get(position) == position for position in range(old.size)),
    }
    if broken := [mark for mark, is_true in holds.items() if mark in text and not is_true]:
        raise StockflowError(
            f"the equation of {place.title} was translated for the old ones when it was saved for STELLA. "
            f"Take {broken[0]} out of it, change the elements, and then write it for the new ones"
        )


def warn_if_taken_for_labels(variable: Variable) -> None:
    """For an equation that has just been typed, whose writer may expect a dimension to have kept its numbers."""

    def outside_brackets(node: Expression) -> Sequence[Expression]:
        if (tree := syntax_tree(node)) is not node:
            return (tree,)
        return () if isinstance(node, Subscript) else internal.children(node)

    for _, equation in internal.equations(variable):
        for name in (node for node in walk(equation, outside_brackets) if isinstance(node, Name)):
            dim = None if variable_of(name, variable.module) is not None else dimension_named(name, variable.module)
            if dim is not None and internal.elements(dim).are_numerals and _numbers(dim) != [*range(1, dim.size + 1)]:
                warn(
                    f'{internal.title(variable)}: as in STELLA, "{dim.name}" counts 1, 2, 3 and so on, because its '
                    f"labels are text. For the numbers from {dim.elements[0]} on, use an array that holds them"
                )


def _numbers(dim: Dimension) -> Sequence[float]:
    """What it stood for before it was saved."""
    own = internal.elements(dim)
    if own.are_numerals:
        return [float(label.strip('" _')) for label in dim.elements]
    return [float(own.number(position)) for position in range(dim.size)]
