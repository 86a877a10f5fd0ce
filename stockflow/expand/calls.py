"""Calls in an equation: finding what is called, and handing it each argument in the form it asks for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from stockflow.builtins import BUILTINS, REFUSED
from stockflow.builtins.registry import Builtin, Named
from stockflow.errors import EquationError
from stockflow.expand import curves
from stockflow.formats.equations import parsed
from stockflow.macros.routines import call_routine
from stockflow.macros.signatures import Argument, Given, macro_called
from stockflow.names import suggestion
from stockflow.network.arrays import Array
from stockflow.network.site import Site
from stockflow.program.terms import Const, Term, select
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.dimensions import occurrences
from stockflow.structure.expressions import Call, Expression, Name, Text, walk
from stockflow.structure.habits import python_spelling
from stockflow.structure.subscripts import Range, Subscript, Transpose, Wildcard

if TYPE_CHECKING:
    from stockflow.expand.translate import Translator

INNER_PRODUCT = "*.*"


def expand_call(translator: Translator, call: Call) -> Term:
    name, count, model = call.function, len(call.arguments), translator.model
    if name in internal.settings(model).macros and (macro := macro_called(call, translator.module, model)) is not None:
        return _macro(translator, call, macro)
    if name == "if" and _guards_recursion(translator, call):
        test, then, otherwise = translator.term(call.arguments[0]), *call.arguments[1:]
        return select(test, translator.branch(test).term(then), translator.branch(~test).term(otherwise))
    table = internal.resolve(translator.module, name.split(".")) if count == 1 else None
    if table is not None and internal.has_graph(internal.origin(table)):
        return expand_call(translator, Call("lookup", (table, *call.arguments), call.span))
    try:
        if name == INNER_PRODUCT:
            return _inner_product(translator, call)
        if name in BUILTINS:
            return _builtin(translator, call, BUILTINS[name])
    except EquationError as error:
        error.span = error.span or call.span
        raise
    if name in REFUSED:
        raise EquationError(f"{name.upper()} is not supported: {REFUSED[name]}", call.span)
    hint = python_spelling(f"{name}(") or suggestion(
        name, [known.upper() for known in (*BUILTINS, *internal.settings(model).macros)]
    )
    raise EquationError(f'unknown function "{name.upper()}"', call.span, hint)


def takes_plain_terms(translator: Translator, call: Call) -> bool:
    """Whether every argument is one number for the element being computed."""
    definition, arguments = BUILTINS.get(call.function), call.arguments
    if definition is None or (call.function == "if" and _guards_recursion(translator, call)):
        return False
    if definition.is_elementwise:
        return True
    return definition.is_pairwise(len(arguments)) and not any(_spans_array(translator, call, a) for a in arguments)


def may_be_random(node: Expression, model: Blueprint) -> bool:
    """Whether computing a node twice could turn one draw into two."""
    if not isinstance(node, Call):
        return False
    definition = BUILTINS.get(node.function)
    return node.function in internal.settings(model).macros or (
        definition is not None and "seed" in definition.parameters
    )


def is_computed_whole(array: Expression, model: Blueprint, *, subscript_moves: bool) -> bool:
    """Whether to work out all of an array before picking from it, as when its elements each have a past or a draw."""

    def has_past(node: Expression) -> bool:
        definition = BUILTINS.get(node.function) if isinstance(node, Call) else None
        return definition is not None and definition.takes_site and definition.kinds[:1] == ("Term",)

    nodes = walk(array, lambda node: (parsed(node),) if isinstance(node, Text) else internal.children(node))
    return any(may_be_random(node, model) or (subscript_moves and has_past(node)) for node in nodes)


def bind(translator: Translator, macro: Macro, arguments: tuple[Expression, ...]) -> Given:
    """An argument is read as SUM would read it, if the macro uses its parameter as an array."""
    given, used_as_arrays = {}, translator.instance.compilation.macros.arrays.parameters
    for parameter, node in zip(macro.parameters, arguments, strict=False):
        array = _argument(translator, "Array", node) if parameter in used_as_arrays else None
        if array is not None and array.dims and not array.is_whole:
            raise EquationError(f"{internal.title(macro)} cannot take a range of an array, only whole dimensions")
        given[parameter] = Argument(node, array if array is not None and array.dims else None)
    return given


def _macro(translator: Translator, call: Call, macro: Macro) -> Term:
    required = sum(parameter.equation is None for parameter in macro.parameters)
    if not required <= len(call.arguments) <= len(macro.parameters):
        usage = ", ".join(parameter.name for parameter in macro.parameters)
        raise EquationError(f"wrong number of arguments; write {macro.name}({usage})", call.span)
    site, given = _site_of(translator, call), bind(translator, macro, call.arguments)
    for node, array in given.values() if translator.axes.open is not None else ():
        if array is None:
            translator.term(node)  # inside SUM and its kind, this shows which axes the call is repeated along
    site = site.along(*(index for index in translator.axes.all_gathered if index not in site.indices))
    if internal.own_run(macro).timing or macro in translator.instance.compilation.macros.recursive:
        return call_routine(translator, macro, site, given)
    return translator.enter(macro, site, given).term(macro.equation)


def _guards_recursion(translator: Translator, call: Call) -> bool:
    """Both branches of an IF are computed, so a recursion ends only if its calls know which branch was taken."""
    routine = translator.instance.compilation.routine
    return routine is not None and not routine.has_own_run and len(call.arguments) == 3


def _builtin(translator: Translator, call: Call, definition: Builtin) -> Term:
    count = len(call.arguments)
    if count < definition.required or (count > len(definition.kinds) and not definition.is_variadic):
        raise EquationError(f"wrong number of arguments; write {definition.usage(call.function)}")
    arguments: list[Any]
    if definition.is_elementwise:
        arguments = [translator.term(node) for node in call.arguments]
    elif definition.is_pairwise(count):
        arguments = [
            translator.gather(node, whole=False)
            if _spans_array(translator, call, node)
            else Array(translator.term(node), ())
            for node in call.arguments
        ]
    else:
        kinds = definition.kinds + definition.kinds[-1:] * count
        arguments = [_argument(translator, *pair) for pair in zip(kinds, call.arguments, strict=False)]
    if definition.takes_site:
        arguments.insert(0, _site_of(translator, call))
    return definition.expand(*arguments)


def _site_of(translator: Translator, call: Call) -> Site:
    """A call is named after its first use, so a random draw that two Python expressions share is one draw."""
    site, names = translator.site, translator.instance.compilation.call_names
    is_shareable = call.span is None and translator.instance.call is None and translator.axes.is_symbolic
    name = names.get(call) if is_shareable else None
    if name is None:
        name = names[call] = site.network.unique(f"{site.name}:{call.function}")
    indices = site.indices + translator.axes.all_gathered
    if is_shareable and call.dims:  # in the call's own order, whatever the equation's
        ranks = {translator.axes.bound.get((dim, 0)): rank for rank, dim in enumerate(dict.fromkeys(call.dims))}
        indices = tuple(sorted(indices, key=lambda index: ranks.get(index, len(ranks))))
    return Site(site.network, name, site.owner, indices)


def _argument(translator: Translator, kind: str, node: Expression) -> Any:
    if kind == "Term":
        return translator.term(node)
    if kind == "Array":
        is_built_in_python = node.dims and translator.reference(node) is None and translator.dimension(node) is None
        return translator.spanning(node, node.dims) if is_built_in_python else translator.array(node)
    if kind == "int":
        value = translator.constant(node)
        if not isinstance(value, Const) or not abs(value.value) < 2**53:
            raise EquationError("this argument must be a constant", getattr(node, "span", None))
        return round(value.value)
    node = parsed(node)
    if (reference := translator.reference(node)) is None:
        raise translator.unknown(node) if isinstance(node, Name) else EquationError("expected a variable's name")
    positions = tuple(translator.axes.positions(translator, reference)[0])
    if kind == "Curve":
        return curves.of_variable(translator.instance, translator.site, reference, positions)
    reference = reference._replace(variable=internal.origin(reference.variable))
    return Named(reference.variable, translator.home(reference), positions)


def _spans_array(translator: Translator, call: Call, argument: Expression) -> bool:
    """Whether an argument of MIN(a, b) or its kind stands for many numbers.

    It does if it has a `*`, a range or a dimension that the equation lacks, and no reduction encloses the call.
    """
    if call.span is None or translator.axes.open is not None or not internal.contents(translator.model).dimensions:
        return False

    def operands(node: Expression) -> tuple[Expression, ...]:
        definition = BUILTINS.get(node.function) if isinstance(node, Call) else None
        return tuple(internal.children(node)) if definition is not None and definition.is_elementwise else ()

    for node in walk(argument, operands):
        reference = translator.reference(node) if isinstance(node, Name | Subscript | Transpose) else None
        if reference is not None and (
            any(isinstance(subscript, Wildcard | Range) for subscript in reference.subscripts)
            if reference.subscripts is not None
            else not all(map(translator.axes.has, reference.variable.dims))
        ):
            return True
    return False


def _inner_product(translator: Translator, call: Call) -> Term:
    """The sum of products along the last axis of the left array and the first of the right."""
    left, right = (translator.gather(node, whole=True) for node in call.arguments)
    if not (left.indices and right.indices and left.indices[-1].size == right.indices[0].size):
        raise EquationError(f"{INNER_PRODUCT} needs two arrays, the first as wide as the second is long")
    remaining = [translator.axes.current(dim, call.span, n) for dim, n in occurrences(left.dims[:-1] + right.dims[1:])]
    shared, split = left.indices[-1], len(left.indices) - 1
    product = left.at(*remaining[:split], shared) * right.at(shared, *remaining[split:])
    return _site_of(translator, call).fold("+", (shared,), product)
