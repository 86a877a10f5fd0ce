"""Macros that cannot be inlined: those that call themselves, and those with a run of their own.

Each becomes a routine, which is a network of its own. A call passes whether its result is wanted, the caller's clock
settings, and every cell of its arguments.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import islice

import networkx as nx

from stockflow import limits
from stockflow.errors import EquationError, StockflowError
from stockflow.macros.signatures import Macros
from stockflow.network.arrays import Array
from stockflow.network.compilation import Compilation
from stockflow.network.equations import HANDED_OVER, Network, Routine
from stockflow.network.ordering import dependency_graph, reachable
from stockflow.network.python_calls import Guarded
from stockflow.network.site import Site
from stockflow.program.arithmetic import all_of
from stockflow.program.terms import Invoke, Role, Term, free_indices, term
from stockflow.structure import internal
from stockflow.structure.blueprint import Macro
from stockflow.structure.core import Dims
from stockflow.structure.dimensions import positions_of, shape_of


class _GuardedRoutine(Guarded):
    def cause(self, error: Exception, arguments: tuple[float, ...]) -> str:
        return str(error) if isinstance(error, StockflowError) else super().cause(error, arguments)


def call_routine(
    compilation: Compilation,
    macros: Macros,
    macro: Macro,
    site: Site,
    arguments: Sequence[Array],
    conditions: Sequence[Term],
    place: str,
) -> Term:
    """`conditions` are the tests of the IFs around the call, and `place` names the caller in an error during a run."""
    shapes = tuple(array.dims for array in arguments)
    size = sum(math.prod(shape_of(dims)) for dims in shapes)
    limits.MACRO_ARGUMENTS.enforce(size, f"the call of {internal.title(macro)}")
    cells = [array.at(*position) for array in arguments for position in positions_of(array.dims)]
    if (macro, shapes) not in macros.routines:
        compilation.count(limits.MACRO_CALLS)
        run = internal.own_run(macro)
        network = Network(has_stages=run.method != "euler")
        macros.routines[macro, shapes] = Routine(internal.title(macro), run.method, bool(run.timing), network)
    routine = macros.routines[macro, shapes]
    if compilation.routine is not None and not conditions:
        macros.unconditional_calls.append((compilation.routine, routine))
    is_wanted = all_of([term(1), *(test for test in conditions if set(free_indices(test)) <= set(site.indices))])
    site.network.calls_python = True
    return Invoke(_GuardedRoutine(routine, place), (is_wanted, *HANDED_OVER, *cells))


def build_routines(
    compilation: Compilation, macros: Macros, build: Callable[[Routine, Macro, tuple[Dims, ...]], None]
) -> list[Routine]:
    """Have `build` fill the network of each routine that the model calls, and of each that those call."""
    built: list[Routine] = []
    while waiting := list(islice(macros.routines.items(), len(built), None)):
        for (macro, shapes), routine in waiting:
            with compilation.reporting(routine.title):
                if routine.has_own_run and macro in macros.recursive:
                    raise EquationError("it calls itself, which a macro with a run of its own cannot do")
                build(routine, macro, shapes)
                _require_function_of_arguments(routine)
            compilation.network.cautions |= routine.network.cautions
            built.append(routine)
    certain: nx.DiGraph[Routine] = nx.DiGraph(macros.unconditional_calls)
    if not nx.is_directed_acyclic_graph(certain):
        with compilation.reporting(nx.find_cycle(certain)[0][0].title):
            raise EquationError("it calls itself outside any IF, and such a recursive macro never ends")
    return built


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
