"""A page is a view together with the variable or module that each of its symbols stands for."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from stockflow.diagram import text
from stockflow.diagram.extraction import members, page_graph, remainder_graph
from stockflow.diagram.geometry import RADIUS, xy
from stockflow.diagram.graph import Graph, Node, Subject
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.modules import Module
from stockflow.structure.views import Connector, Side, Symbol, View

_UNITS_PER_POINT = 1.1  # STELLA draws a point as 1 unit on some systems and 4/3 on others
_SIDES: tuple[Side, ...] = ("right", "top", "top", "top", "left", "bottom", "bottom", "bottom")
_laid_out: WeakKeyDictionary[Module, tuple[int, View, str]] = WeakKeyDictionary()


@dataclass
class Page:
    view: View
    subjects: list[Subject | None]  # None for a symbol whose variable the model lacks
    font_size: float = text.FONT_SIZE
    remark: str = ""


def automatic_view(module: Module) -> View:
    """A layout for a STELLA file. All its pages are made at once, so the search is shorter than for a picture.

    STELLA has no ghosts of modules: their links run from the module itself.
    """
    view = lay_out(page_graph(module), quick=True).view
    kept = [index for index, symbol in enumerate(view.symbols) if not (symbol.is_module and symbol.ghost)]
    modules = {view.symbols[index].name: place for place, index in enumerate(kept) if view.symbols[index].is_module}
    place = {index: place for place, index in enumerate(kept)}
    connectors = [
        replace(c, source=place[c.source], target=place[c.target])
        if c.source in place
        else Connector(modules[view.symbols[c.source].name], place[c.target])
        for c in view.connectors
    ]
    return View([view.symbols[index] for index in kept], connectors, font_size=view.font_size)


def automatic_page(module: Module) -> Page:
    """The automatic layout of a module, which is cached until the model changes."""
    revision = internal.contents(internal.contents(module).root).revision
    if module not in _laid_out or _laid_out[module][0] != revision:
        page = lay_out(page_graph(module))
        _laid_out[module] = revision, page.view, page.remark
    _, view, remark = _laid_out[module]
    return Page(view, [_subject(symbol, module) for symbol in view.symbols], remark=remark)


def authored_page(module: Module, view: View) -> Page:
    """The author's layout, and below it whatever has been added to the module since."""
    subjects = [_subject(symbol, module) for symbol in view.symbols]
    labels = {canonical(symbol.name): symbol.label for symbol in view.symbols if not symbol.ghost}
    view = replace(view, symbols=[replace(s, label=labels.get(canonical(s.name), s.label)) for s in view.symbols])
    drawn = {subject for symbol, subject in zip(view.symbols, subjects, strict=True) if not symbol.ghost}
    missing = [subject for subject in members(module) if subject not in drawn]
    font_size = min(max((view.font_size or 9) * _UNITS_PER_POINT, 6), 32)
    if not missing:
        return Page(view, subjects, font_size)
    bottoms = [symbol.center[1] for symbol in view.symbols] + [note.corner[1] + note.size[1] for note in view.notes]
    corner = complex(min(symbol.center[0] for symbol in view.symbols), max(bottoms) + 50)
    rest, count = lay_out(remainder_graph(module, missing), corner), len(subjects)
    connectors = [replace(c, source=c.source + count, target=c.target + count) for c in rest.view.connectors]
    whole = replace(view, symbols=view.symbols + rest.view.symbols, connectors=view.connectors + connectors)
    return Page(whole, subjects + rest.subjects, min(font_size, text.FONT_SIZE))


def lay_out(graph: Graph, corner: complex = 0, *, ghosts: bool = True, quick: bool = False) -> Page:
    from stockflow.diagram.layout.arrange import arrange  # imports NumPy and SciPy, which are slow

    remark, graph = graph.remark, arrange(graph, ghosts=ghosts, quick=quick)
    place = {node: index for index, node in enumerate(graph.nodes)}
    connectors = []
    for link in graph.links:
        angle = -math.degrees(cmath.phase(link.target.at - link.source.at) + link.bend) % 360
        connectors.append(Connector(place[link.source], place[link.target], round(angle, 3)))
    view = View([_symbol(node, corner) for node in graph.nodes], connectors, font_size=text.FONT_SIZE * 0.75)
    return Page(view, [node.subject for node in graph.nodes], remark=remark)


def _symbol(node: Node, corner: complex) -> Symbol:
    at, angle = node.at + corner, node.label_angle
    return Symbol(
        node.name,
        xy(at),
        None if node.half == complex(RADIUS, RADIUS) else xy(2 * node.half),
        "center" if angle is None else _SIDES[round(angle / 45)],
        tuple(xy(at + point) for point in node.pipe),
        ghost=node.ghost,
        is_module=node.form == "module",
        label=node.label,
        label_angle=angle if angle is not None and angle % 90 else None,
        name_only=node.form == "words",
        is_event=node.form == "event",
    )


def _subject(symbol: Symbol, module: Module) -> Subject | None:
    own, key = internal.contents(module), canonical(symbol.name)
    if symbol.is_module:
        return own.modules.get(key)
    if symbol.is_event:
        here = {canonical(event.name): event for event in module.events.values() if event.module is module}
        return here.get(key) or own.root.events.get(symbol.name.removeprefix("."))
    return own.variables[key] if key in own.variables else internal.find(own.root, symbol.name.removeprefix("."))
