"""Pasting from the model as it was when the things were copied, so that they may since have been changed or deleted."""

from __future__ import annotations

import copy
from contextlib import suppress

from stockflow.diagram.geometry import xy
from stockflow.diagram.graph import Subject
from stockflow.editing.duplicating import copy_variables, free_name
from stockflow.editing.references import places
from stockflow.errors import StockflowError
from stockflow.formats.references import path_of
from stockflow.model import Model
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Expression, walk
from stockflow.structure.expressions import Name, rewrite
from stockflow.structure.modules import Event, Flow, Module, Stock, Variable
from stockflow.structure.views import Point
from stockflow.workbench.editor.arches import arch
from stockflow.workbench.editor.fields import Json
from stockflow.workbench.editor.sheet import Sheet, module_named


def paste(sheet: Sheet, edit: Json, then: Model) -> list[str]:
    """`then` is the model that was copied from. It is left as it is."""
    module, offset, root = sheet.module, edit["by"], internal.contents(sheet.module).root
    origin = Sheet(module_named(then := _with_dimensions_of(root, then), edit["from"]))
    symbols, _, notes = origin.chosen(edit["keys"])
    originals = origin.originals(symbols)
    _follow_renames(then, root, set(originals))
    page, variables = origin.page, [each for each in originals if isinstance(each, Variable)]
    copies: dict[Subject, Subject] = dict(zip(variables, copy_variables(module, variables), strict=True))
    for each in originals:
        if isinstance(each, Event):
            raise uncopyable(each)
        if isinstance(each, Module):
            copies[each] = module.module(free_name(each.name, internal.contents(module).modules), each)
    _rejoin(root, then, copies)
    _reattach(root, then, copies)
    sheet.place_copies(copies, offset, origin)
    numbers = [sheet.number(each) for each in copies.values()]
    arch(sheet, [n for n, c in enumerate(sheet.view.connectors) if (c.source in numbers) != (c.target in numbers)])
    for symbol, subject in ((page.view.symbols[number], page.subjects[number]) for number in symbols):
        if symbol.ghost and (now := _namesake(subject, root)) is not None:
            numbers.append(sheet.add_ghost(now, shifted(symbol.center, offset)))
    copied = (page.view.notes[number] for number in notes)
    added = [sheet.add_note(n.text, shifted(n.corner, offset), n.size, is_sector=n.is_sector) for n in copied]
    return sheet.keys_of(numbers) + [f"note:{number}" for number in added]


def uncopyable(event: Event) -> StockflowError:
    return StockflowError(f"{internal.title(event)} cannot be copied here. Leave it out, or copy it in Python")


def shifted(point: Point, offset: Point) -> Point:
    return xy(complex(*point) + complex(*offset))


def _with_dimensions_of(root: Module, then: Model) -> Model:
    """A copy of the earlier model that shares the dimensions of the present one."""
    known = internal.contents(root).dimensions
    shared = {dim.name: known[canonical(dim.name)] for dim in then.dimensions if canonical(dim.name) in known}
    for name, dim in shared.items():
        if list(internal.adopt_dimension(then, name).elements) != list(dim.elements):
            (then := copy.deepcopy(then)).set_elements(name, dim.elements)
    return copy.deepcopy(then, {id(internal.adopt_dimension(then, name)): dim for name, dim in shared.items()})


def _follow_renames(then: Model, root: Module, copied: set[Subject]) -> None:
    """Of the variables that the copies may use."""
    names = {internal.identity(variable): variable.name for variable in root.variables}
    for variable in then.variables:
        if variable not in copied and (name := names.get(internal.identity(variable), variable.name)) != variable.name:
            with suppress(StockflowError):  # the old name is then left, and marked
                then.rename(variable, name)


def _namesake(subject: Subject | None, root: Module) -> Subject | None:
    if isinstance(subject, Variable):
        return internal.find(root, subject.full_name)
    if isinstance(subject, Module):
        path = internal.contents(subject).path
        return next((each for each in internal.module_tree(root) if internal.contents(each).path == path), None)
    return None


def _rejoin(root: Module, then: Model, copies: dict[Subject, Subject]) -> None:
    """Where a copy still uses a variable of the earlier model, it takes the present one, or else keeps the name."""

    def is_stale(node: Expression) -> bool:
        holder = node.module if isinstance(node, Variable) else node.scope if isinstance(node, Name) else None
        return isinstance(holder, Module) and internal.contents(holder).root is then

    def present(node: Expression) -> Expression:
        if isinstance(node, Name) and isinstance(node.scope, Module) and is_stale(node):
            scope = _namesake(node.scope, root)
            return Name(node.path, node.span, scope if isinstance(scope, Module) else None, node.dims)
        if not (isinstance(node, Variable) and is_stale(node)):
            return node
        now = copies.get(node, _namesake(node, root))
        return now if isinstance(now, Variable) else Name(("", *path_of(node)), dims=node.dims)

    shared: dict[Expression, Expression] = {}
    for place in list(places(root)):
        if any(map(is_stale, walk(place.equation))):
            equation = rewrite(place.equation, present, shared)
            if place.equation is place.owner and not isinstance(equation, Variable):
                raise StockflowError(f"{place.title} sets {place.equation}, which the model no longer has")
            place.put(equation)
    for variable in root.variables:
        for dim in variable.dims:
            internal.adopt_dimension(root, dim if dim.parent is None else dim.parent)
        if (source := variable.connected_to) is not None and is_stale(source):
            if isinstance(now := present(source), Variable):
                variable.connected_to = now
            else:
                variable.connected_to, variable.equation = None, now


def _reattach(root: Module, then: Model, copies: dict[Subject, Subject]) -> None:
    """A stock or a flow that was cut, and is now back under its own name, joins what it was joined to."""
    returned = {old for old, new in copies.items() if _namesake(old, root) is new}
    for old in internal.stocks(then):
        if not isinstance(stock := _namesake(old, root), Stock) or (old in copies and old not in returned):
            continue
        for side, end in (("inflows", "target"), ("outflows", "source")):
            flows = [flow for flow in getattr(old, side) if flow in returned or flow not in copies]
            for place, was in enumerate(flows):
                flow, held = _namesake(was, root), getattr(stock, side)
                if returned & {old, was} and isinstance(flow, Flow) and getattr(flow, end) is None:
                    setattr(stock, side, (*held[:place], flow, *held[place:]))  # outflows are served in order
