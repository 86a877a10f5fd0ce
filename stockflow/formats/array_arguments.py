"""Which arguments of a call are whole arrays, for builtins and for a model's macros."""

from __future__ import annotations

import re
from collections.abc import Iterator

from stockflow.formats.references import nodes_of, variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import ARRAY_ARGUMENTS, Call, Expression, walk
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Module, Variable
from stockflow.structure.subscripts import Subscript

_AS_ARRAY = "a use as an array"
_REDUCTION = re.compile("(?:array)?(?:sum|prod|min|max|mean|stddev)")


class ArrayArguments:
    """A macro's parameter takes an array if it is subscripted, or is itself given as such an argument."""

    def __init__(self, model: Blueprint) -> None:
        import networkx as nx  # slow, and most files are read without it

        self._macros = internal.settings(model).macros
        passed_to: nx.DiGraph[Variable | str] = nx.DiGraph()
        passed_to.add_node(_AS_ARRAY)
        for _, module, node in macro_nodes(model):
            uses: list[tuple[Expression, Variable | str]] = []
            if isinstance(node, Subscript):
                uses = [(node.array, _AS_ARRAY)]
            elif isinstance(node, Call):
                macro = internal.settings(model).macros.get(node.function)
                uses += zip(node.arguments, () if macro is None else macro.parameters, strict=False)
                uses += [(argument, _AS_ARRAY) for argument in _of_builtin(node) if macro is None or macro is module]
            passed_to.add_edges_from((v, use) for given, use in uses for v in _sources(given, module, model))
        declared = {parameter for macro in internal.settings(model).macros.values() for parameter in macro.parameters}
        self.parameters = declared.intersection(nx.ancestors(passed_to, _AS_ARRAY))

    def of(self, call: Call) -> list[Expression]:
        if (macro := self._macros.get(call.function)) is None:
            return _of_builtin(call)
        return [node for node, key in zip(call.arguments, macro.parameters, strict=False) if key in self.parameters]


def macro_nodes(model: Blueprint) -> Iterator[tuple[Macro, Module, Expression]]:
    """Every part of every equation in a macro, with the module in which its names are read."""
    for macro in internal.settings(model).macros.values():
        equations: list[tuple[Module, Expression]] = [
            (macro, e) for e in (macro.equation, *internal.own_run(macro).timing.values())
        ]
        equations += [(v.module, equation) for v in macro.variables for _, equation in internal.equations(v)]
        yield from ((macro, module, node) for module, equation in equations for node in nodes_of(equation, module))


def _sources(argument: Expression, module: Module, model: Blueprint) -> list[Variable]:
    """The variables that must be arrays if this argument is one. There are none if it already holds an array."""
    nodes = list(walk(argument))
    read = [variable for node in nodes if (variable := variable_of(node, module)) is not None]
    names = (canonical(str(node)) for node in nodes if isinstance(node, Name))
    has_array = any(node.dims or isinstance(node, Subscript) for node in (*nodes, *read))
    has_array = has_array or any(name in internal.contents(model).dimensions for name in names)
    return [] if len(nodes) > 1 and has_array else read


def _of_builtin(call: Call) -> list[Expression]:
    if call.function == "*.*" or (len(call.arguments) == 1 and _REDUCTION.fullmatch(call.function)):
        return list(call.arguments)
    return [node for place, node in enumerate(call.arguments) if place in ARRAY_ARGUMENTS.get(call.function, ())]
