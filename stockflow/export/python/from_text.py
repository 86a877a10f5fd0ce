"""From equation text to the Python expression that means exactly the same, where there is one."""

from __future__ import annotations

import math
from collections.abc import Container

from stockflow.errors import EquationError
from stockflow.expand.library import BUILTINS
from stockflow.formats.equations import parsed
from stockflow.formats.references import element_named, nodes_of, subrange_offsets, variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.broadcasting import repeated_dims
from stockflow.structure.core import Call, Dimension, Dims, Expression, Number, Text, walk
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Module, Variable
from stockflow.structure.notation import CLOCK
from stockflow.structure.subscripts import Subscript, Wildcard

_REDUCTIONS = frozenset({"sum", "prod", "mean", "stddev", "min", "max"})
_CONSTANTS = {"inf": math.inf, "nan": math.nan}
_MOST_CONDITIONS = 2  # a longer chain of ELSE IF reads better as text
_MOST_NODES = 80


class _StaysText(Exception):
    pass


def as_python(text: Text, module: Module, dims: Dims, defined: Container[Variable]) -> Expression | None:
    """None if the text has a comment, a fault, a variable not yet `defined`, or notation that Python lacks."""
    try:
        tree = parsed(text)
        nodes = list(walk(tree))
        conditions = sum(isinstance(node, Call) and node.function == "if" for node in nodes)
        if "{" in text.source or conditions > _MOST_CONDITIONS or len(nodes) > _MOST_NODES:
            return None
        read = (variable.dims for node in nodes if (variable := variable_of(node, module)) is not None)
        if any(map(repeated_dims, (dims, *read))):  # text and Python line up the axes of a matrix differently
            return None
        return _Conversion(module, dims, defined).convert(tree)
    except (EquationError, _StaysText):
        return None


def source_of(text: Text, module: Module) -> str:
    """The text as a Python model must have it. STELLA counts a subrange from its own first element."""
    nodes = nodes_of(text, module)
    names = (
        name for node in nodes for dim, name in subrange_offsets(node, module) if internal.elements(dim).is_from_stella
    )
    source = text.source
    for start, end in sorted({name.span for name in names if isinstance(name, Name) and name.span}, reverse=True):
        source = f"{source[:start]}INT({source[start:end]}){source[end:]}"
    return source


def _place(dim: Dimension, index: Expression) -> int | None:
    """The position of the element that a subscript names outright."""
    if isinstance(index, Number):
        elements = internal.elements(dim)
        return elements.find(index.value) if elements.is_valued else elements.counted(index.value)
    return element_named(dim, index)


class _Conversion:
    def __init__(self, module: Module, dims: Dims, defined: Container[Variable]) -> None:
        model = internal.contents(module).root
        assert isinstance(model, Blueprint)
        self.module, self.dims, self.defined = module, dims, defined
        self.macros, self.dimensions = internal.settings(model).macros, internal.contents(model).dimensions

    def convert(self, node: Expression) -> Expression:
        match node:
            case Number():
                return node
            case Name():
                if (variable := variable_of(node, self.module)) is None:
                    return self._word(node)
                if set(variable.dims) <= set(self.dims):  # or else MAX(x, 0) would span the array
                    return self._variable(node)
            case Subscript():
                return self._subscripted(node, may_span=False)[0]
            case Call() if node.function not in self.macros:
                return self._call(node)
        raise _StaysText

    def _variable(self, node: Expression) -> Variable:
        variable = variable_of(node, self.module)
        if variable is None or variable not in self.defined:
            raise _StaysText
        return variable

    def _word(self, name: Name) -> Expression:
        key = canonical(str(name))
        if key in self.dimensions:
            return self.dimensions[key]
        if key in self.macros or key not in {*CLOCK, *_CONSTANTS, "pi"}:
            raise _StaysText
        return Call(key) if key in CLOCK else Number(_CONSTANTS.get(key, math.pi))

    def _call(self, call: Call) -> Expression:
        if variable_of(call, self.module) is not None:
            return Call("lookup", (self._variable(call), self.convert(call.arguments[0])))
        if call.function in _REDUCTIONS and len(call.arguments) == 1:
            return self._reduction(call.function, call.arguments[0])
        if call.function not in BUILTINS or (call.function == "lookup" and not isinstance(call.arguments[0], Name)):
            raise _StaysText
        return Call(call.function, tuple(map(self.convert, call.arguments)))

    def _reduction(self, function: str, array: Expression) -> Expression:
        if isinstance(array, Subscript):
            base, over = self._subscripted(array, may_span=True)
        elif isinstance(array, Name):
            base = self._variable(array)
            over = list(base.dims)
        else:
            raise _StaysText
        if not over or len(set(over)) < len(over):
            raise _StaysText
        return internal.reduced(base, function, over)

    def _subscripted(self, node: Subscript, *, may_span: bool) -> tuple[Expression, list[Dimension]]:
        """The selection, and the dimensions that it has a star for."""
        variable = self._variable(node.base)
        if not len(node.indices) == len(variable.dims) == len(set(variable.dims)):
            raise _StaysText
        chosen, starred = {}, []
        for dim, index in zip(variable.dims, node.indices, strict=True):
            word = str(index) if isinstance(index, Name) and len(index.path) == 1 else ""
            if isinstance(index, Wildcard) and index.part is None and may_span:
                starred.append(dim)
            elif canonical(word) == canonical(dim.name):
                if dim not in set(self.dims):
                    raise _StaysText
            elif (place := _place(dim, index)) is not None:
                chosen[dim] = dim.elements[place]
            else:
                raise _StaysText
        return variable.sel(chosen), starred
