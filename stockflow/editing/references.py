"""Every place where a model's equations, charts and diagrams mention a variable, and what each name there means."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from stockflow.errors import EquationError, StockflowError, UnknownNameError
from stockflow.expand.library import BUILTINS, REFUSED
from stockflow.formats.equations import parsed
from stockflow.formats.references import variable_of
from stockflow.macros.signatures import macro_called
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro, OwnRun, Settings, StopCondition
from stockflow.structure.core import Call, Dimension, Expression, Text, walk
from stockflow.structure.dimensions import split_subscript
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Event, Module, Variable
from stockflow.structure.subscripts import Range, Subscript, Transpose, Wildcard

# What a name stands for. Text describes a builtin or an element, and None is a name that the model lacks.
Meaning: TypeAlias = Variable | Macro | Dimension | str | None
Target: TypeAlias = Variable | Module | Dimension | Event


class Place(NamedTuple):
    """An equation, with where it is kept and how to replace it."""

    title: str
    equation: Expression
    module: Module  # in which its names are read
    owner: Variable | None
    put: Callable[[Expression], None]
    event: Event | None = None  # `owner` is then the stock that it sets, if any


def macros_of(root: Module) -> dict[str, Macro]:
    """The macros of a model, by canonical name. A template has none."""
    return internal.settings(root).macros if isinstance(root, Blueprint) else {}


def stop_conditions_of(root: Module) -> list[StopCondition]:
    return internal.settings(root).stop_conditions if isinstance(root, Blueprint) else []


def modules_of(root: Module) -> list[Module]:
    """Every module of a model or a template, including those of its macros."""
    return [module for top in (root, *macros_of(root).values()) for module in internal.module_tree(top)]


def places(root: Module) -> Iterator[Place]:
    """Every equation: those of variables, events, macros, run times and stop conditions."""
    for module in modules_of(root):
        for variable in internal.contents(module).variables.values():
            for field, equation in internal.equations(variable):
                yield Place(internal.title(variable), equation, module, variable, partial(setattr, variable, field))
        if isinstance(module, Macro):
            yield Place(internal.title(module), module.equation, module, None, partial(setattr, module, "equation"))
        if isinstance(module, Macro | Blueprint):
            record = internal.own_run(module) if isinstance(module, Macro) else internal.settings(module)
            for field, time in record.timing.items():
                put = partial(_put_time, record, field)
                yield Place(f"the {field} of {internal.title(module)}", time, module, None, put)
    for event in root.events.values():
        sets = ((each.stock, part) for each in internal.assignments(event) for part in (each.stock, each.value))
        for stock, part in (*sets, *((None, part) for _, part in internal.trigger(event).equations())):
            yield Place(internal.title(event), part, event.module, stock, partial(_put_in_event, event, part), event)
    if isinstance(root, Blueprint):
        settings = internal.settings(root)
        for number, stop in enumerate(settings.stop_conditions):
            yield Place(stop_title(stop.reason), stop.condition, root, None, partial(_put_stop, settings, number))


def stop_title(reason: str) -> str:
    return f'stop condition "{reason}"'


def _put_time(record: OwnRun | Settings, field: str, time: Expression) -> None:
    record.timing = record.timing | {field: time}


def _put_in_event(event: Event, old: Expression, new: Expression) -> None:
    internal.rewrite_event(event, lambda equation: new if equation is old else equation)


def _put_stop(settings: Settings, number: int, condition: Expression) -> None:
    stops = enumerate(settings.stop_conditions)
    settings.stop_conditions = [replace(stop, condition=condition) if at == number else stop for at, stop in stops]


def syntax_tree(node: Expression) -> Expression:
    """The parsed equation. Text with a syntax error is left as text, and so refers to nothing."""
    try:
        return parsed(node)
    except EquationError:
        return node


def meanings(equation: Expression, place: Place) -> dict[Expression, Meaning]:
    """Each name, call, variable and dimension in an equation, in order, read as the compiler reads it."""
    nodes = list(walk(equation, _operands))
    found: dict[Expression, Meaning] = {
        n: _meaning(n, place) for n in nodes if isinstance(n, Name | Call | Variable | Dimension)
    }
    for node in nodes:
        if isinstance(node, Subscript):
            found.update(_between_brackets(node, found, place))
        elif isinstance(node, Wildcard) and node.part is not None:
            found[node.part] = _dimension(node.part, place.module)
    return found


def _operands(node: Expression) -> Sequence[Expression]:
    return (tree,) if isinstance(node, Text) and (tree := syntax_tree(node)) is not node else internal.children(node)


def _meaning(node: Name | Call | Variable | Dimension, place: Place) -> Meaning:
    module, root = place.module, internal.contents(place.module).root
    macros = macros_of(root)
    if isinstance(node, Variable | Dimension):
        return node
    variable = variable_of(node, module)
    if isinstance(node, Call):
        if isinstance(root, Blueprint) and (macro := macro_called(node, module, root)) is not None:
            return macro
        return _builtin(node.function) if variable is None else variable
    if variable is not None:
        return variable
    key = canonical(".".join(node.path))
    if key == "self" and place.owner is not None:
        return "SELF"
    if (dim := _dimension(node, module)) is not None:
        return dim
    if key in macros:
        return macros[key]
    if key in REFUSED or (key in BUILTINS and not BUILTINS[key].required):
        return _builtin(key)
    own = () if place.owner is None else place.owner.dims
    named = [_dimension(Name(node.path[:-1]), module)] if len(node.path) > 1 else [*own, *root.dimensions]
    return _element(node.path[-1], [dim for dim in named if dim is not None])


def _between_brackets(node: Subscript, found: dict[Expression, Meaning], place: Place) -> dict[Expression, Meaning]:
    """What the names in a subscript mean. There, an element or a dimension hides a variable of the same name."""
    is_reversed = isinstance(node.base, Transpose)
    array = found.get(node.base.base if isinstance(node.base, Transpose) else node.base)
    array = place.owner if isinstance(array, str) and array == "SELF" else array
    if not isinstance(array, Variable):
        return {}
    axes = [[dim] for dim in array.dims[:: -1 if is_reversed else 1]]
    if not axes and isinstance(array.module, Macro):  # a parameter has the dimensions of whatever it is given
        axes = [array.module.dimensions] * len(node.indices)
    hiding: dict[Expression, Meaning] = {}
    for dims, index in zip(axes, node.indices, strict=False):
        for name in internal.children(index) if isinstance(index, Range) else (index,):
            if isinstance(name, Name) and len(name.path) == 1:
                if (element := _element(name.path[0], dims)) is not None:
                    hiding[name] = element
                elif name is index and (dim := _dimension(name, place.module)) is not None:
                    hiding[name] = dim
    return hiding


def _builtin(key: str) -> str | None:
    return f"the builtin {key.upper()}" if key in BUILTINS or key in REFUSED else None


def _dimension(name: Name, module: Module) -> Dimension | None:
    known = internal.contents(internal.contents(module).root).dimensions
    return known.get(canonical(name.path[0])) if len(name.path) == 1 else None


def _element(name: str, dims: Sequence[Dimension]) -> str | None:
    return next((element_title(dim) for dim in dims if internal.elements(dim).find(name) is not None), None)


def element_title(dim: Dimension) -> str:
    return f'an element of dimension "{dim.name}"'


def title_of(meaning: Target | str | None) -> str:
    if isinstance(meaning, Dimension):
        return f'dimension "{meaning.name}"'
    return internal.title(meaning) if isinstance(meaning, Variable | Module | Event) else meaning or "nothing"


def chart_variable(model: Blueprint, entry: str) -> tuple[Variable | None, str]:
    """The variable behind an entry of a chart, and the subscript that follows its name."""
    if (variable := internal.find(model, entry)) is not None:
        return variable, ""
    base, subscript = split_subscript(entry)
    return internal.find(model, base.replace('"', "")), "" if subscript is None else f"[{subscript}]"


def locate(module: Module, part: object) -> Target:
    """The part that a user means. A variable comes before a module, a macro, a dimension and an event of its name."""
    root = internal.contents(module).root
    if internal.contents(root).is_removed:
        raise StockflowError(f"{internal.title(module)} has been removed from its model")
    if isinstance(part, str):
        return _named(module, part)
    if not isinstance(part, Variable | Module | Dimension | Event):
        raise StockflowError(f"expected a name, a variable or a module, not {part!r:.80}")
    if isinstance(part, Dimension):
        is_here = internal.contents(root).dimensions.get(canonical(part.name)) is part
    elif isinstance(part, Event):
        is_here = part in root.events.values()
        if not is_here and internal.contents(part.module).root is root:
            raise StockflowError(f"{internal.title(part)} has been removed already")
    else:
        holder = part.module if isinstance(part, Variable) else part
        if internal.contents(internal.contents(holder).root).is_removed:
            raise StockflowError(f"{internal.title(part)} has been removed already")
        is_here = internal.contents(holder).root is root
    if not is_here:
        cause = "belongs to another or earlier model, or to a template"
        raise StockflowError(f'{title_of(part)} {cause}. Give its name instead, as "{part.name}"')
    return part


def _named(module: Module, name: str) -> Target:
    if (variable := internal.find(module, name)) is not None:
        return variable
    key, contents = canonical(name), internal.contents(module)
    inside = list(internal.module_tree(module))[1:]
    by_path = {canonical(internal.contents(inner).path.removeprefix(contents.path)[:-1]): inner for inner in inside}
    for known in (by_path, contents.by_short_name, macros_of(module), internal.contents(contents.root).dimensions):
        if key in known:
            return known[key]
    for spelling, event in module.events.items():
        if canonical(spelling) == key:
            return event
    raise UnknownNameError(
        f'{module.full_name} has no variable or module "{name}". {internal.hint(module, name)}'.strip()
    )
