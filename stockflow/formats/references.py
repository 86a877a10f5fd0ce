"""Which variables an equation mentions. It needs no compilation, so it works on unfinished models."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from stockflow.data.scope import occurrences
from stockflow.errors import EquationError
from stockflow.formats.equations import names_in, parsed
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Call, Dimension, Dims, Expression, Text, walk
from stockflow.structure.dimensions import Key
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Event, Module, Variable
from stockflow.structure.numbering import subranges_in
from stockflow.structure.subscripts import AxisNumber, Range, Subscript, Transpose


def causes(effect: Variable | Event) -> list[Variable]:
    """The variables that this one's equations read, or a connected input's source. A stock's flows do not count."""
    if isinstance(effect, Variable) and effect.connected_to is not None:
        return [effect.connected_to]
    found = (cause for _, equation in internal.equations(effect) for cause in mentioned(equation, effect.module))
    return list(dict.fromkeys(found))


def event_links(event: Event) -> list[tuple[Variable, Variable]]:
    """Each variable that decides what an event does to a stock, with that stock. A stock's old value does not count."""
    timing = [
        cause for _, equation in internal.trigger(event).equations() for cause in mentioned(equation, event.module)
    ]
    links = []
    for each in internal.assignments(event):
        read = (cause for cause in mentioned(each.value, event.module) if cause is not each.stock)
        links += [(cause, each.stock) for cause in (*timing, *read)]
    return list(dict.fromkeys(links))


def mentioned(equation: Expression, module: Module) -> list[Variable]:
    """The variables in an equation of `module`, in order. Unknown names are passed over; faulty text is not."""
    found = (variable_of(node, module) for node in nodes_of(equation, module))
    return list(dict.fromkeys(variable for variable in found if variable is not None))


def nodes_of(equation: Expression, module: Module) -> Iterator[Expression]:
    """Every part of an equation, with its text parsed, except names of elements."""
    return walk(equation, lambda node: _operands(node, module))


def is_bare_array(argument: Expression, module: Module, dims: Dims) -> bool:
    """Whether an argument such as that of `SUM(a * b)` has no subscripts, and only the equation's own dimensions.

    It then spans its whole array, as a bare name does, since a sum of the current element alone would say nothing.
    """
    nodes = list(walk(argument))
    read = {dim for node in nodes if (variable := variable_of(node, module)) is not None for dim in variable.dims}
    return bool(read) and read <= set(dims) and not any(isinstance(node, Subscript) for node in nodes)


def variable_of(node: Expression, module: Module) -> Variable | None:
    """The variable that a node names, if any. A call names one when it calls a graphical function."""
    if isinstance(node, Variable):
        return node
    if isinstance(node, Name):
        return internal.resolve(internal.lookup_module(node, module), node.path)
    if isinstance(node, Call) and len(node.arguments) == 1:
        called = internal.resolve(module, node.function.split("."))
        return called if called is not None and internal.has_graph(internal.origin(called)) else None
    return None


def axis_named(module: Module, dims: Dims, node: Expression) -> Key | None:
    """The axis whose current element a node stands for, in an equation of `module` that has these dimensions."""
    if isinstance(node, AxisNumber):
        return occurrences(dims)[node.number - 1] if 1 <= node.number <= len(dims) else None
    dim = dimension_named(node, module)
    return None if dim is None or variable_of(node, module) is not None else (dim, 0)


def dimension_named(node: Expression, module: Module) -> Dimension | None:
    """The dimension that a node is or names. The caller decides whether a variable of that name hides it."""
    if isinstance(node, Name) and len(node.path) == 1:
        return internal.contents(internal.contents(module).root).dimensions.get(canonical(node.path[0]))
    return node if isinstance(node, Dimension) else None


def element_named(dim: Dimension, node: Expression) -> int | None:
    """The zero-based position of the element of `dim` that a subscript names."""
    return internal.elements(dim).find(node.path[0]) if isinstance(node, Name) and len(node.path) == 1 else None


def subrange_offsets(node: Expression, module: Module) -> Iterator[tuple[Dimension, Expression]]:
    """If a node is `people[older - 1]` or its like: the dimension of `people`, and the name of its subrange."""
    if isinstance(node, Subscript) and (array := variable_of(node.array, module)) is not None:
        dims = array.dims[::-1] if isinstance(node.base, Transpose) else array.dims
        for dim, index in zip(dims, node.indices, strict=False):
            for end in (index.first, index.last) if isinstance(index, Range) else (index,):
                if end is not index or not isinstance(index, Name):
                    yield from ((dim, name) for name in subranges_in(dim, end, partial(axis_named, module, ())))


def path_of(variable: Variable, seen_from: Module | None = None) -> list[str]:
    """The names that lead down to a variable: from `seen_from` if it lies within that, and otherwise from the top."""
    names, module = [variable.name], variable.module
    while module is not seen_from and (parent := internal.contents(module).parent) is not None:
        names.insert(0, module.name)
        module = parent
    return names


def _operands(node: Expression, module: Module) -> Sequence[Expression]:
    if isinstance(node, Text):
        try:
            return (parsed(node),)
        except EquationError:
            return names_in(node.source)
    if isinstance(node, Subscript):
        array = variable_of(node.array, module)
        dims = () if array is None else array.dims
        # Between brackets, an element's name hides a variable's.
        axes = [internal.elements(dim) for dim in dims]
        elements = {i for i in node.indices if isinstance(i, Name) and any(a.find(str(i)) is not None for a in axes)}
        return [child for child in internal.children(node) if child not in elements]
    return internal.children(node)
