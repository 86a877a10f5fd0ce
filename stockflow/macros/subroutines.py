"""Building the network of each routine, and refusing what a macro cannot do apart from its caller."""

from __future__ import annotations

from itertools import islice

import networkx as nx

from stockflow.errors import EquationError
from stockflow.expand.calls import bind
from stockflow.expand.instances import Compilation, Instance
from stockflow.expand.translate import Translator
from stockflow.network.equations import Routine
from stockflow.network.ordering import dependency_graph, reachable
from stockflow.network.site import Site
from stockflow.program.terms import Role
from stockflow.structure import internal
from stockflow.structure.blueprint import Macro
from stockflow.structure.expressions import Dims
from stockflow.structure.modules import Module


def build_routines(compilation: Compilation) -> list[Routine]:
    """All that the model calls, and all that those call."""
    built: list[Routine] = []
    while waiting := list(islice(compilation.routines.items(), len(built), None)):
        for (macro, shapes), routine in waiting:
            with compilation.blaming(routine.title, None):
                _build(compilation.for_routine(routine), routine, macro, shapes)
            compilation.network.cautions |= routine.network.cautions
        built += [routine for _, routine in waiting]
    certain: nx.DiGraph[Routine] = nx.DiGraph(compilation.unconditional_calls)
    if not nx.is_directed_acyclic_graph(certain):
        with compilation.blaming(nx.find_cycle(certain)[0][0].title, None):
            raise EquationError("it calls itself outside any IF, and such a recursive macro never ends")
    return built


def _build(compilation: Compilation, routine: Routine, macro: Macro, shapes: tuple[Dims, ...]) -> None:
    """The network is one call of the macro, from a module that holds nothing but its arguments."""
    network, holder = routine.network, Module(macro.name)
    if internal.own_run(macro).timing and macro in compilation.macros.recursive:
        raise EquationError("it calls itself, which a macro with a run of its own cannot do")
    given = zip(macro.parameters, shapes, strict=False)
    arguments = tuple(holder.input(parameter.name, dims=dims) for parameter, dims in given)
    root, site = Instance(compilation, holder), Site(network, macro.name, None)
    root.cells = {argument: root.site(argument).cell(Role.INPUT) for argument in arguments}
    routine.arguments = [root.cells[argument].buffer for argument in arguments]
    caller = Translator(root, holder, site, ())
    inside = caller.enter(macro, site, bind(caller, macro, arguments))
    routine.timing = {
        key: site.formula(inside.term(time)).buffer for key, time in internal.own_run(macro).timing.items()
    }
    routine.result = site.formula(inside.term(macro.equation)).buffer
    compilation.finish(internal.title(macro))
    _require_function_of_arguments(routine)


def _require_function_of_arguments(routine: Routine) -> None:
    network = routine.network
    if network.is_random or network.options:
        raise EquationError("it runs apart, so random draws, CLOCKTIME and SENSIRUN builtins must come as arguments")
    moving = reachable(dependency_graph(network.formulas).succ, [f for f in network.formulas if f.reads_state])
    changing = {formula.target.buffer for formula in moving}
    if changing.intersection(routine.timing.values()):
        raise EquationError("its start, stop and DT must not depend on its own stocks or TIME; pass them as arguments")
    if not routine.timing and (changing or any(b.role in (Role.LEVEL, Role.MEMORY) for b in network.buffers)):
        raise EquationError("it calls itself, so it cannot have stocks, delays or TIME; pass their values as arguments")
