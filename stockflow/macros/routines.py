"""Macros that cannot be copied into their callers: those that call themselves, and those with a run of their own.

Each becomes a routine, a network of its own that equations call as they do a Python function. A call hands over
whether it is wanted, the caller's clock settings, and every cell of its arguments.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from stockflow import limits
from stockflow.errors import StockflowError
from stockflow.macros.signatures import Given
from stockflow.network.arrays import Array
from stockflow.network.equations import HANDED_OVER, Network, Routine
from stockflow.network.python_calls import Guarded
from stockflow.network.site import Site
from stockflow.program.arithmetic import all_of
from stockflow.program.terms import Invoke, Term, free_indices, term
from stockflow.structure import internal
from stockflow.structure.blueprint import Macro
from stockflow.structure.dimensions import positions_of, shape_of

if TYPE_CHECKING:
    from stockflow.expand.translate import Translator


class _GuardedRoutine(Guarded):
    def cause(self, error: Exception, arguments: tuple[float, ...]) -> str:
        return str(error) if isinstance(error, StockflowError) else super().cause(error, arguments)


def call_routine(caller: Translator, macro: Macro, site: Site, given: Given) -> Term:
    compilation = caller.instance.compilation
    arrays = [array or Array(caller.term(node), ()) for node, array in given.values()]
    shapes = tuple(array.dims for array in arrays)
    limits.MACRO_ARGUMENTS.enforce(
        sum(math.prod(shape_of(dims)) for dims in shapes), f"the call of {internal.title(macro)}"
    )
    cells = [array.at(*position) for array in arrays for position in positions_of(array.dims)]
    if (macro, shapes) not in compilation.routines:
        compilation.count(limits.MACRO_CALLS)
        run = internal.own_run(macro)
        network = Network(has_stages=run.method != "euler")
        compilation.routines[macro, shapes] = Routine(internal.title(macro), run.method, bool(run.timing), network)
    routine = compilation.routines[macro, shapes]
    if compilation.routine is not None and not caller.conditions:
        compilation.unconditional_calls.append((compilation.routine, routine))
    is_wanted = all_of([term(1), *(test for test in caller.conditions if set(free_indices(test)) <= set(site.indices))])
    site.network.calls_python = True
    return Invoke(_GuardedRoutine(routine, caller.place), (is_wanted, *HANDED_OVER, *cells))
