"""Removing parts of a model. It is refused if anything that would remain uses one of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

from stockflow.editing.references import (
    Place,
    Target,
    chart_variable,
    element_title,
    locate,
    macros_of,
    meanings,
    modules_of,
    places,
    stop_conditions_of,
    stop_title,
    title_of,
)
from stockflow.errors import StockflowError, UnknownNameError
from stockflow.formats.references import path_of
from stockflow.names import canonical, suggestion
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Dimension, Expression, walk
from stockflow.structure.expressions import Name, rewrite
from stockflow.structure.modules import Event, Flow, Module, Stock, Variable

_MOST_NAMED = 10


def remove(module: Module, parts: Iterable[object], stop_when: str | None, force: bool = False) -> None:
    root = internal.contents(module).root
    targets = list(dict.fromkeys(locate(module, part) for part in _flattened(parts)))
    if any(target is root for target in targets):
        raise StockflowError(f"{internal.title(root)} cannot be removed from itself")
    reasons = _reasons(root, stop_when)
    gone: set[Target] = {*targets}
    for inner in (inner for target in targets if isinstance(target, Module) for inner in internal.module_tree(target)):
        gone.update((inner, *internal.contents(inner).variables.values(), *inner.events.values()))
    if users := dict(_users(root, gone, reasons, force)):
        raise StockflowError(_refusal(targets, users))
    if force:
        _leave_names(root, gone)
    for holder in modules_of(root):
        if holder not in gone:
            _erase_symbols(holder, gone)
    for holder in modules_of(root):
        for stock in (v for v in internal.contents(holder).variables.values() if isinstance(v, Stock)):
            _detach_flows(stock, gone)
    if isinstance(root, Blueprint):
        _remove_from_settings(root, gone, reasons)
    fates = {canonical(p.name if isinstance(p, Dimension) else p.full_name): "It has been removed." for p in gone}
    internal.contents(root).events = tuple(event for event in root.events.values() if event not in gone)
    for target in targets:
        _take_out(target, root, gone)
    contents = internal.contents(root)
    contents.fates, contents.has_lost_variables = {**contents.fates, **fates}, True
    internal.note_edit(root)


def _flattened(parts: Iterable[object]) -> Iterator[object]:
    for part in parts:
        is_list = isinstance(part, Iterable) and not isinstance(part, str | bytes | Expression | Module)
        yield from part if is_list and isinstance(part, Iterable) else (part,)


def _reasons(root: Module, wanted: str | None) -> set[str]:
    known = [stop.reason for stop in stop_conditions_of(root)]
    found = {reason for reason in known if wanted is not None and canonical(reason) == canonical(str(wanted))}
    if wanted is not None and not found:
        raise UnknownNameError(
            f'{root.name} has no stop condition "{wanted}". {suggestion(str(wanted), known)}'.strip()
        )
    return found


def _users(root: Module, gone: set[Target], reasons: set[str], force: bool) -> Iterator[tuple[str, str]]:
    """The title of everything that would remain and uses a removed part, with the argument that removes it too."""
    dims = [part for part in gone if isinstance(part, Dimension)]
    elements = {element_title(dim) for dim in dims}
    stops = {stop_title(stop.reason): stop.reason for stop in stop_conditions_of(root)}

    def has_dimension(node: Expression) -> bool:
        return any(dim in gone or dim.parent in gone for dim in node.dims)

    def reads(place: Place) -> bool:
        meant = list(meanings(place.equation, place).values())
        if force and place.owner is not None and place.event is None:
            meant = [each for each in meant if not isinstance(each, Variable)]
        if any(each in elements if isinstance(each, str) else each in gone for each in meant):
            return True
        return bool(dims) and any(map(has_dimension, walk(place.equation)))

    for place in places(root):
        if place.event is not None:
            if place.event not in gone and reads(place):
                yield place.title, _naming(place.event)
        elif (
            place.owner not in gone
            and place.module not in gone
            and stops.get(place.title) not in reasons
            and reads(place)
        ):
            stop = f'stop_when="{stops[place.title]}"' if place.title in stops else ""
            yield place.title, stop if place.owner is None else _argument(place.owner)
    for module in (module for module in modules_of(root) if module not in gone):
        if isinstance(module, Macro) and not gone.isdisjoint(module.parameters):
            yield f"the parameters of {internal.title(module)}", ""
        for variable in internal.contents(module).variables.values():
            if variable not in gone and ((variable.connected_to in gone and not force) or has_dimension(variable)):
                yield internal.title(variable), _argument(variable)
    for stock in (part for part in root.variables if isinstance(part, Stock) and part in gone):
        for flow in stock.outflows:  # an exit has no rate of its own, and a leak's is a fraction
            if flow not in gone and type(stock) is not Stock and not (force and flow.leak is None):
                yield internal.title(flow), _argument(flow)


def _leave_names(root: Module, gone: set[Target]) -> None:
    """What uses a removed variable keeps its name, as equation text does anyway."""

    def named(node: Expression, module: Module) -> Expression:
        if not (isinstance(node, Variable) and node in gone):
            return node
        return Name((node.name,) if node.module is module else ("", *path_of(node)), dims=node.dims)

    for place in places(root):
        if place.owner not in gone and place.event is None and not gone.isdisjoint(walk(place.equation)):
            place.put(rewrite(place.equation, partial(named, module=place.module)))
    for variable in root.variables:
        if variable not in gone and (source := variable.connected_to) is not None and source in gone:
            variable.connected_to, variable.equation = None, named(source, variable.module)
        if isinstance(variable, Stock) and variable in gone:
            for flow in internal.driven_flows(variable):
                flow.equation = None  # it was ignored, and must not come to life unseen


def _argument(variable: Variable) -> str:
    return "" if isinstance(internal.ancestry(variable.module)[0], Macro) else f'"{variable.full_name}"'


def _naming(target: Target) -> str:
    """An event is not given by its name alone, which a variable may share."""
    name = f'"{target.name if isinstance(target, Dimension) else target.full_name}"'
    return f"model.events[{name}]" if isinstance(target, Event) else name


def _refusal(targets: list[Target], users: dict[str, str]) -> str:
    more = f" and {len(users) - _MOST_NAMED} more" if len(users) > _MOST_NAMED else ""
    subject, verb = ", ".join(map(title_of, targets)), "it is" if len(targets) == 1 else "they are"
    message = f"cannot remove {subject}: {verb} used by {', '.join(list(users)[:_MOST_NAMED])}{more}. Change that first"
    if more or not all(users.values()) or sum(given.startswith("stop_when") for given in users.values()) > 1:
        return message
    arguments = sorted([*map(_naming, targets), *users.values()], key=lambda given: given.startswith("stop_when"))
    return f"{message}, or remove them together: model.remove({', '.join(arguments)})"


def _erase_symbols(module: Module, gone: set[Target]) -> None:
    """Copies of a module share their view, so a change makes a new one."""
    if (view := internal.contents(module).view) is None:
        return
    if erased := {number for number, symbol in enumerate(view.symbols) if internal.subject_of(symbol, module) in gone}:
        internal.contents(module).view = view.without(erased)


def _detach_flows(stock: Stock, gone: set[Target]) -> None:
    if stock not in gone:
        for side in ("inflows", "outflows"):
            flows: tuple[Flow, ...] = getattr(stock, side)
            if not gone.isdisjoint(flows):
                setattr(stock, side, tuple(flow for flow in flows if flow not in gone))


def _remove_from_settings(model: Blueprint, gone: set[Target], reasons: set[str]) -> None:
    """Drop the chart entries, stop conditions and file findings of what is removed."""
    settings = internal.settings(model)
    charts = (chart.keeping(lambda entry: chart_variable(model, entry)[0] not in gone) for chart in settings.charts)
    settings.charts = [chart for chart in charts if chart is not None]
    settings.controls = {variable for variable in settings.controls if variable not in gone}
    settings.stop_conditions = [stop for stop in settings.stop_conditions if stop.reason not in reasons]
    subjects = tuple(f"{internal.label(model)}: {title_of(part)}: " for part in gone)
    settings.findings = [finding for finding in settings.findings if not finding.message.startswith(subjects)]


def _take_out(target: Target, root: Module, gone: set[Target]) -> None:
    """What is removed keeps its full name, for messages, under a new root that is marked as removed."""
    key, top = canonical(target.name), internal.contents(root)
    if isinstance(target, Dimension):
        del top.dimensions[key]
    elif isinstance(target, Variable):
        if (holder := target.module) not in gone:
            vars(target)["module"] = Module(holder.name)
            old, new = internal.contents(holder), internal.contents(target.module)
            del old.variables[key]
            new.prefix, new.path, new.is_removed = old.prefix, old.path, True
    elif isinstance(target, Module) and (parent := internal.contents(target).parent) not in gone:
        del (macros_of(root) if parent is None else internal.contents(parent).modules)[key]
        top.by_short_name = {name: module for name, module in top.by_short_name.items() if module not in gone}
        outside = Module(target.name)
        internal.contents(target).parent, internal.contents(outside).is_removed = outside, True
        for inner in internal.module_tree(target):
            internal.contents(inner).root = outside
