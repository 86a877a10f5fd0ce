"""Calls in an equation: finding what is called, and handing it each argument in the form it asks for."""

from __future__ import annotations

from typing import Any

from stockflow.builtins.registry import Builtin, Named
from stockflow.data.scope import occurrences
from stockflow.errors import EquationError
from stockflow.expand import curves
from stockflow.expand.environment import Environment
from stockflow.expand.library import BUILTINS, REFUSED
from stockflow.expand.macro_calls import expand_macro
from stockflow.formats.equations import parsed
from stockflow.macros.signatures import macro_called
from stockflow.marks.material import NamedMaterial
from stockflow.names import suggestion
from stockflow.network.arrays import Array
from stockflow.program.terms import Const, Term, select
from stockflow.stocks.builtins import NamedStock
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Call, Expression, Text, walk
from stockflow.structure.expressions import Name
from stockflow.structure.refusals import python_spelling
from stockflow.structure.subscripts import Range, Subscript, Transpose, Wildcard

INNER_PRODUCT = "*.*"


def expand_call(env: Environment, call: Call) -> Term:
    """A name may mean a macro, a graphical function or a builtin, in that order."""
    name, count, macros = call.function, len(call.arguments), internal.settings(env.model).macros
    if name in macros and (macro := macro_called(call, env.module, env.model)) is not None:
        return expand_macro(env, call, macro)
    if name == "if" and _guards_recursion(env, call):
        test, then, otherwise = env.term(call.arguments[0]), *call.arguments[1:]
        return select(test, env.branch(test).term(then), env.branch(~test).term(otherwise))
    table = internal.resolve(env.module, name.split(".")) if count == 1 else None
    if table is not None and internal.has_graph(internal.origin(table)):
        return expand_call(env, Call("lookup", (table, *call.arguments), call.span))
    try:
        if name == INNER_PRODUCT:
            return _inner_product(env, call)
        if name in BUILTINS:
            return _builtin(env, call, BUILTINS[name])
    except EquationError as error:
        error.span = error.span or call.span
        raise
    if name in REFUSED:
        raise EquationError(f"{name.upper()} is not supported: {REFUSED[name]}", call.span)
    hint = python_spelling(f"{name}(") or suggestion(name, [known.upper() for known in (*BUILTINS, *macros)])
    raise EquationError(f'unknown function "{name.upper()}"', call.span, hint)


def takes_plain_terms(env: Environment, call: Call) -> bool:
    """Whether every argument is one number for the element being computed."""
    definition, arguments = BUILTINS.get(call.function), call.arguments
    if definition is None or (call.function == "if" and _guards_recursion(env, call)):
        return False
    if definition.is_elementwise:
        return True
    return definition.is_pairwise(len(arguments)) and not any(_spans_array(env, call, a) for a in arguments)


def may_be_random(node: Expression, model: Blueprint) -> bool:
    """Whether computing a node twice could turn one draw into two."""
    if not isinstance(node, Call):
        return False
    definition = BUILTINS.get(node.function)
    has_seed = definition is not None and "seed" in definition.parameters
    return has_seed or node.function in internal.settings(model).macros


def is_computed_whole(array: Expression, model: Blueprint, *, subscript_moves: bool) -> bool:
    """Whether to compute all of an array before indexing it, as when each element has its own state or draw."""

    def has_state(node: Expression) -> bool:
        definition = BUILTINS.get(node.function) if isinstance(node, Call) else None
        return definition is not None and definition.takes_site and definition.kinds[:1] == ("Term",)

    nodes = walk(array, lambda node: (parsed(node),) if isinstance(node, Text) else internal.children(node))
    return any(may_be_random(node, model) or (subscript_moves and has_state(node)) for node in nodes)


def _guards_recursion(env: Environment, call: Call) -> bool:
    """Both branches of an IF are computed, so a recursion ends only if its calls know which branch was taken."""
    routine = env.instance.compilation.routine
    return routine is not None and not routine.has_own_run and len(call.arguments) == 3


def _builtin(env: Environment, call: Call, definition: Builtin) -> Term:
    count = len(call.arguments)
    if count < definition.required or (count > len(definition.kinds) and not definition.is_variadic):
        raise EquationError(f"wrong number of arguments; write {definition.usage(call.function)}")
    arguments: list[Any]
    if definition.is_elementwise:
        arguments = [env.term(node) for node in call.arguments]
    elif definition.is_pairwise(count):
        arguments = [
            env.gather(node, whole=False) if _spans_array(env, call, node) else Array(env.term(node), ())
            for node in call.arguments
        ]
    else:
        kinds = definition.kinds + definition.kinds[-1:] * count
        arguments = [_argument(env, *pair) for pair in zip(kinds, call.arguments, strict=False)]
    if definition.takes_site:
        arguments.insert(0, env.call_site(call))
    return definition.expand(*arguments)


def _argument(env: Environment, kind: str, node: Expression) -> Any:
    """An argument in the form that a parameter's annotation asks for (see `builtins/registry.py`)."""
    if kind == "Term":
        return env.term(node)
    if kind == "Array":
        return env.array_argument(node)
    if kind == "int":
        value = env.constant(node)
        if not isinstance(value, Const) or not abs(value.value) < 2**53:
            raise EquationError("this argument must be a constant", getattr(node, "span", None))
        return round(value.value)
    node = parsed(node)
    if (reference := env.reference(node)) is None:
        raise env.unknown(node) if isinstance(node, Name) else EquationError("expected a variable's name")
    positions = tuple(env.axes.positions(env, reference)[0])
    if kind == "Curve":
        return curves.of_variable(env.instance, env.site, reference, positions)
    variable = internal.origin(reference.variable)
    home = env.instance_of(reference._replace(variable=variable))
    if kind == "NamedStock":
        return NamedStock(variable, home.plumbing.containers.get(variable), positions)
    if kind == "NamedMaterial":
        return NamedMaterial(variable, home.tracing, positions)
    return Named(variable, home, positions)


def _spans_array(env: Environment, call: Call, argument: Expression) -> bool:
    """Whether an argument of MIN(a, b), MAX(a, b) or the like stands for many numbers.

    It does if it has a `*`, a range or a dimension that the equation lacks, and no reduction encloses the call.
    """
    if call.span is None or env.axes.open is not None or not internal.contents(env.model).dimensions:
        return False

    def operands(node: Expression) -> tuple[Expression, ...]:
        definition = BUILTINS.get(node.function) if isinstance(node, Call) else None
        return tuple(internal.children(node)) if definition is not None and definition.is_elementwise else ()

    for node in walk(argument, operands):
        reference = env.reference(node) if isinstance(node, Name | Subscript | Transpose) else None
        if reference is not None and (
            any(isinstance(subscript, Wildcard | Range) for subscript in reference.subscripts)
            if reference.subscripts is not None
            else not all(map(env.axes.has, reference.variable.dims))
        ):
            return True
    return False


def _inner_product(env: Environment, call: Call) -> Term:
    """The sum of products along the last axis of the left array and the first of the right."""
    left, right = (env.gather(node, whole=True) for node in call.arguments)
    if not (left.indices and right.indices and left.indices[-1].size == right.indices[0].size):
        raise EquationError(f"{INNER_PRODUCT} needs two arrays, the first as wide as the second is long")
    remaining = [env.axes.current(dim, call.span, n) for dim, n in occurrences(left.dims[:-1] + right.dims[1:])]
    shared, split = left.indices[-1], len(left.indices) - 1
    product = left.at(*remaining[:split], shared) * right.at(shared, *remaining[split:])
    return env.call_site(call).fold("+", (shared,), product)
