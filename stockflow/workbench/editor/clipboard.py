"""Pasting from the model as it was when the things were copied, so that they may since have been changed or deleted."""

from __future__ import annotations

import math
from dataclasses import replace

from stockflow.diagram.extraction import Builder
from stockflow.diagram.geometry import xy
from stockflow.diagram.graph import Subject
from stockflow.diagram.pages import symbol_of
from stockflow.editing.duplicating import copy_variables, free_name
from stockflow.editing.references import places
from stockflow.errors import StockflowError
from stockflow.formats.references import path_of
from stockflow.model import Model
from stockflow.structure import internal
from stockflow.structure.core import Expression, walk
from stockflow.structure.expressions import Name, rewrite
from stockflow.structure.modules import Event, Module, Variable
from stockflow.structure.views import Point, Symbol, View
from stockflow.workbench.editor.arches import arch
from stockflow.workbench.editor.catching_up import follow_renames, namesake, with_dimensions_of
from stockflow.workbench.editor.fields import Json
from stockflow.workbench.editor.returning import give_back, reattach, returned_among
from stockflow.workbench.editor.sheet import Sheet, module_named

_ROOM, _ROOM_IN_PLACE = 40, 12  # between the middles of two symbols. An author may have set them close


def paste(sheet: Sheet, edit: Json, then: Model) -> list[str]:
    """`then` is the model that was copied from. It is left as it is."""
    module, root, view = sheet.module, internal.contents(sheet.module).root, sheet.view
    assert isinstance(root, Model)
    origin = Sheet(module_named(then := with_dimensions_of(root, then), edit["from"]))
    symbols, _, notes = origin.chosen(edit["keys"])
    originals = origin.originals(symbols)
    follow_renames(then, root, set(originals))
    page, variables = origin.page, [each for each in originals if isinstance(each, Variable)]
    is_home = namesake(origin.module, root) is module
    room = _ROOM_IN_PLACE if is_home and not any(edit["by"]) else _ROOM
    offset = _clear_of(view, [page.view.symbols[number].center for number in symbols], edit["by"], room)
    copies: dict[Subject, Subject] = dict(zip(variables, copy_variables(module, variables), strict=True))
    for each in originals:
        if isinstance(each, Event):
            raise uncopyable(each)
        if isinstance(each, Module):
            copies[each] = module.module(free_name(each.name, internal.contents(module).modules), each)
    returned = returned_among(copies, root, then)
    _rejoin(root, then, copies)
    reattach(returned, copies.keys(), root, then)
    sheet.place_copies(copies, offset, origin)
    ghosts = [
        _add_ghost(module, symbol, now, offset, is_home=is_home)
        for symbol, subject in ((page.view.symbols[number], page.subjects[number]) for number in symbols)
        if symbol.ghost and (now := namesake(subject, root)) is not None
    ]
    give_back(returned, root, then)
    drawn = {(each.source, each.target) for each in (internal.contents(module).view or view).connectors}
    numbers = [sheet.number(each) for each in copies.values()]
    links = ((number, (each.source, each.target)) for number, each in enumerate(sheet.view.connectors))
    arch(sheet, [n for n, ends in links if ends not in drawn and (ends[0] in numbers) != (ends[1] in numbers)])
    copied = (page.view.notes[number] for number in notes)
    added = [sheet.add_note(n.text, shifted(n.corner, offset), n.size, is_sector=n.is_sector) for n in copied]
    return sheet.keys_of(numbers + ghosts) + [f"note:{number}" for number in added]


def uncopyable(event: Event) -> StockflowError:
    return StockflowError(f"{internal.title(event)} cannot be copied here. Leave it out, or copy it in Python")


def shifted(point: Point, offset: Point) -> Point:
    return xy(complex(*point) + complex(*offset))


def _clear_of(view: View, centers: list[Point], offset: Point, room: float) -> Point:
    """The offset, moved down until nothing lands on a symbol."""
    while any(math.dist(shifted(center, offset), other.center) < room for center in centers for other in view.symbols):
        offset = shifted(offset, (0, _ROOM))
    return offset


def _add_ghost(module: Module, ghost: Symbol, subject: Subject, offset: Point, *, is_home: bool) -> int:
    """One that was cut from this page takes its old place in a STELLA file. Connectors are not drawn yet."""
    view = internal.contents(module).view or View()
    new = symbol_of(Builder(module).node(subject).copy_as_ghost(), complex(*shifted(ghost.center, offset)))
    if is_home and all(symbol.origin != ghost.origin for symbol in view.symbols):
        new = replace(ghost, center=new.center, pipe=tuple(shifted(point, offset) for point in ghost.pipe))
    internal.contents(module).view = replace(view, symbols=[*view.symbols, new])
    return len(view.symbols)


def _rejoin(root: Module, then: Model, copies: dict[Subject, Subject]) -> None:
    """Where a copy still uses a variable of the earlier model, it takes the present one, or else keeps the name."""

    def is_stale(node: Expression) -> bool:
        holder = node.module if isinstance(node, Variable) else node.scope if isinstance(node, Name) else None
        return isinstance(holder, Module) and internal.contents(holder).root is then

    def present(node: Expression) -> Expression:
        if isinstance(node, Name) and isinstance(node.scope, Module) and is_stale(node):
            scope = namesake(node.scope, root)
            return Name(node.path, node.span, scope if isinstance(scope, Module) else None, node.dims)
        if not (isinstance(node, Variable) and is_stale(node)):
            return node
        now = copies.get(node, namesake(node, root))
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
