"""Which macro a call means, which macros are recursive, and which of their parameters take arrays."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple, TypeAlias

import networkx as nx

from stockflow.builtins.registry import BUILTINS
from stockflow.formats.array_arguments import ArrayArguments, macro_nodes
from stockflow.formats.references import variable_of
from stockflow.names import canonical
from stockflow.network.arrays import Array
from stockflow.network.equations import Routine
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Call, Dims, Expression
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Module, Variable


class Argument(NamedTuple):
    node: Expression
    array: Array | None  # if the parameter takes a whole array


Given: TypeAlias = dict[Variable, Argument]  # by parameter


def macro_called(call: Call, module: Module, model: Blueprint) -> Macro | None:
    """A macro hides a builtin or a graphical function of its name, except from its own equations."""
    macro = internal.settings(model).macros.get(call.function)
    if macro is module and (call.function in BUILTINS or variable_of(call, module) is not None):
        return None
    return macro


class Macros:
    """What is known of a model's macros, and the routines that one compilation has made of them."""

    def __init__(self, model: Blueprint) -> None:
        self.model = model
        self.routines: dict[tuple[Macro, tuple[Dims, ...]], Routine] = {}  # by the dimensions of the arguments
        self.unconditional_calls: list[tuple[Routine, Routine]] = []  # from one routine to another, outside any IF

    @cached_property
    def recursive(self) -> set[Macro]:
        """Those that call themselves, directly or through others."""
        graph: nx.DiGraph[Macro] = nx.DiGraph()
        for macro, module, node in macro_nodes(self.model):
            if isinstance(node, Name) and variable_of(node, module) is None:
                key = canonical(str(node))
                node = node if key in internal.contents(self.model).dimensions else Call(key, ())
            if isinstance(node, Call) and (called := macro_called(node, module, self.model)) is not None:
                graph.add_edge(macro, called)
        cycles = (group for group in nx.strongly_connected_components(graph) if len(group) > 1)
        return {macro for cycle in cycles for macro in cycle} | set(nx.nodes_with_selfloops(graph))

    @cached_property
    def arrays(self) -> ArrayArguments:
        return ArrayArguments(self.model)
