"""What an author's connectors say of the equations as they were read, so that they can follow later changes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise

from stockflow.formats.references import causes, nodes_of, variable_of
from stockflow.structure import internal
from stockflow.structure.core import Call, Number
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Event, Module, Variable
from stockflow.structure.views import View

Part = Variable | Module | Event | None


def note_uses(model: Module) -> None:
    """Copies of a module go on sharing their view."""
    noted: dict[int, tuple[View, View]] = {}
    for module in internal.module_tree(model):
        if (view := internal.contents(module).view) is not None:
            if id(view) not in noted:
                noted[id(view)] = view, _with_uses(view, module)
            internal.contents(module).view = noted[id(view)][1]


def _with_uses(view: View, module: Module) -> View:
    subjects, read, connectors = [internal.subject_of(symbol, module) for symbol in view.symbols], cache(read_by), []
    for connector in view.connectors:
        cause, effect = subjects[connector.source], subjects[connector.target]
        is_marked = connector.polarity is not None or connector.has_delay_mark
        form = form_of_link(cause, effect) if is_marked else None
        connectors.append(replace(connector, is_used=cause in read(effect), marked_form=form))
    return replace(view, connectors=connectors)


def read_by(effect: Part) -> set[Part]:
    """The variables that a variable reads or a module takes as inputs, with the modules that hold them."""
    if isinstance(effect, Module):
        found = [variable.connected_to for variable in effect.variables if variable.connected_to is not None]
    else:
        found = causes(effect) if isinstance(effect, Variable) else []
    return {*found, *(outer for module in {cause.module for cause in found} for outer in internal.ancestry(module))}


def form_of_link(cause: Part, effect: Part) -> tuple[str, ...]:
    """The effect's equation, without what cannot change the link's sign: names, and the sizes of numbers."""

    def words(variable: Variable) -> Iterator[str]:
        for node in () if variable.equation is None else nodes_of(variable.equation, variable.module):
            if (named := variable_of(node, variable.module)) is not None:
                yield "cause" if named is cause else "variable"
            elif isinstance(node, Call):
                yield node.function
            elif isinstance(node, Number):
                yield from ("number", "negate") if node.value < 0 else ("number",)
            elif isinstance(node, Lookup):
                yield from sorted({"rising" if b > a else "falling" for a, b in pairwise(node.graph.y) if a != b})

    return tuple(words(effect)) if isinstance(effect, Variable) else ()
