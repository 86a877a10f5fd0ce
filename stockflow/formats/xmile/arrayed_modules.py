"""Equations in an arrayed module, which are written as if there were one copy of it.

Its variables get the module's dimensions before their own, so those are written into the subscripts of its equations.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import partial

from stockflow.errors import EquationError
from stockflow.formats.array_arguments import ArrayArguments
from stockflow.formats.equations import parsed, quoted
from stockflow.formats.references import is_bare_array, variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Call, Dims, Expression, Text, walk
from stockflow.structure.expressions import Name, rewrite
from stockflow.structure.modules import Conveyor, Module, Queue, Variable
from stockflow.structure.subscripts import AxisNumber, Subscript, Transpose

_TO_BRACKET = re.compile(r"(?:\s|\{[^}]*+\})*+\[")
_Edit = tuple[int, int, str]  # where it starts and ends, and the new text


def add_module_subscripts(variable: Variable, outer: Mapping[Module, Dims], arrays: ArrayArguments) -> None:
    """`outer` has the dimensions that each module has from being arrayed, or from lying in an arrayed one."""
    for field, equation in internal.equations(variable):
        setattr(variable, field, rewrite(equation, partial(_Rewriter(variable, outer, arrays).rewritten, field)))


class _Rewriter:
    def __init__(self, owner: Variable, outer: Mapping[Module, Dims], arrays: ArrayArguments) -> None:
        self.owner, self.outer, self.arrays = owner, outer, arrays

    def rewritten(self, field: str, node: Expression) -> Expression:
        if not isinstance(node, Text):
            return node
        try:
            tree = parsed(node)
        except EquationError:
            return node  # it is reported when the model is compiled
        spanned = [tree] if field == "distribution" and not self._is_curve(tree) else []
        pieces, done = [], 0
        for start, end, text in sorted(self._edits(node.source, tree, spanned)):
            pieces += [node.source[done:start], text]
            done = end
        return Text("".join(pieces) + node.source[done:])

    def _edits(self, source: str, tree: Expression, spanned: list[Expression]) -> Iterator[_Edit]:
        whole: set[Expression] = set()
        for node in walk(tree):
            if isinstance(node, AxisNumber) and node.span is not None:
                yield *node.span, str(node.number + len(self.outer[self.owner.module]))
            elif isinstance(node, Subscript):
                yield from self._subscripted(source, node)
            elif isinstance(node, Call):
                spanned += self.arrays.of(node)
        for argument in spanned:
            name = argument.base if isinstance(argument, Transpose) else argument
            if isinstance(name, Name) or is_bare_array(argument, self.owner.module, self.owner.dims):
                whole.update(walk(argument))
        for name in (node for node in whole if isinstance(node, Name)):
            if (read := self._read(name)) is not None and (shared := self._shared(read)) and name.span is not None:
                stars = ["*"] * (len(read.dims) - len(shared))
                yield name.span[1], name.span[1], f"[{', '.join(shared + stars)}]"

    def _subscripted(self, source: str, node: Subscript) -> Iterator[_Edit]:
        name = node.array
        if (read := self._read(name)) is None or not (shared := self._shared(read)) or node.span is None:
            return
        spare = len(node.indices) + len(shared) - len(read.dims)
        if spare != 0 and not (spare == 1 and isinstance(internal.origin(read), Conveyor | Queue)):
            return
        assert isinstance(name, Name) and name.span is not None
        if name is node.base and (opening := _TO_BRACKET.match(source, name.span[1])):
            yield opening.end(), opening.end(), ", ".join(shared) + ", "
        else:  # after a transpose, the subscripts are in reverse order
            yield node.span[1] - 1, node.span[1] - 1, ", " + ", ".join(reversed(shared))

    def _read(self, name: Expression) -> Variable | None:
        variable = variable_of(name, self.owner.module)
        return self.owner if variable is None and canonical(str(name)) == "self" else variable

    def _is_curve(self, name: Expression) -> bool:
        return (read := self._read(name)) is not None and internal.has_graph(internal.origin(read))

    def _shared(self, read: Variable) -> list[str]:
        """The dimensions of the arrayed modules that hold both it and the equation."""
        around = internal.ancestry(read.module)
        common = [module for module in internal.ancestry(self.owner.module) if module in around]
        return [quoted(dim.name) for dim in self.outer[common[-1]]] if common else []
