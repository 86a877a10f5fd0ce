"""Calls of macros. Most are inlined: each call gets its own copy of the macro's variables."""

from __future__ import annotations

from functools import partial

from stockflow import limits
from stockflow.errors import EquationError
from stockflow.expand.environment import Environment
from stockflow.macros.signatures import Argument, Given
from stockflow.macros.subroutines import call_routine
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.terms import Term
from stockflow.structure import internal
from stockflow.structure.blueprint import Macro
from stockflow.structure.core import Call, Expression
from stockflow.structure.modules import Converter


def expand_macro(env: Environment, call: Call, macro: Macro) -> Term:
    required = sum(parameter.equation is None for parameter in macro.parameters)
    if not required <= len(call.arguments) <= len(macro.parameters):
        usage = ", ".join(parameter.name for parameter in macro.parameters)
        raise EquationError(f"wrong number of arguments; write {macro.name}({usage})", call.span)
    site, given = env.call_site(call), bind(env, macro, call.arguments)
    for node, array in given.values() if env.axes.open is not None else ():
        if array is None:
            env.term(node)  # inside a reduction, this finds which axes the call is repeated along
    site = site.along(*(index for index in env.axes.all_gathered if index not in site.indices))
    if internal.own_run(macro).timing or macro in env.instance.macros.recursive:
        arrays = [array or Array(env.term(node), ()) for node, array in given.values()]
        return call_routine(
            env.instance.compilation, env.instance.macros, macro, site, arrays, env.conditions, env.place
        )
    return inline(env, macro, site, given).term(macro.equation)


def bind(env: Environment, macro: Macro, arguments: tuple[Expression, ...]) -> Given:
    """An argument is read as SUM would read it, if the macro uses its parameter as an array."""
    given, used_as_arrays = {}, env.instance.macros.arrays.parameters
    for parameter, node in zip(macro.parameters, arguments, strict=False):
        array = env.array_argument(node) if parameter in used_as_arrays else None
        if array is not None and array.dims and not array.is_whole:
            raise EquationError(f"{internal.title(macro)} cannot take a range of an array, only whole dimensions")
        given[parameter] = Argument(node, array if array is not None and array.dims else None)
    return given


def inline(caller: Environment, macro: Macro, call: Site, given: Given) -> Environment:
    """Build the variables of one call, and return the environment of the macro's own equation."""
    caller.instance.compilation.count(limits.MACRO_CALLS)
    inner = caller.instance.child(macro, call)
    inner.conditions, numbers = caller.conditions, {}
    for parameter, (node, array) in given.items():
        if array is not None:
            inner.stand_ins[parameter] = stand_in = Converter(macro, parameter.name, array.dims)
            inner.arrays[stand_in] = array
        if array is None or (caller.axes.open is None and all(map(caller.axes.has, array.dims))):
            inner.arguments[parameter], numbers[parameter] = partial(caller.constant, node), caller.term(node)
    inner.variables = [v for v in inner.variables if v in numbers or v not in given]
    inner.build(numbers)
    return type(caller)(inner, macro, call, ())
