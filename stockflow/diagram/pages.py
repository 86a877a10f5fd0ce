"""A page is a view together with the variable or module that each of its symbols stands for."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from stockflow.diagram import text
from stockflow.diagram.extraction import Ends, page_graph, with_sketched_links
from stockflow.diagram.geometry import RADIUS, xy
from stockflow.diagram.graph import Graph, Link, Node, Subject
from stockflow.diagram.recalling import arrange_as_before
from stockflow.structure import internal
from stockflow.structure.modules import Module
from stockflow.structure.views import Connector, Side, Symbol, View

_SIDES: tuple[Side, ...] = ("right", "top", "top", "top", "left", "bottom", "bottom", "bottom")
_laid_out: WeakKeyDictionary[Module, tuple[object, View, str]] = WeakKeyDictionary()


@dataclass
class Page:
    view: View
    subjects: list[Subject | None]  # None for a symbol whose variable the model lacks
    font_size: float = text.FONT_SIZE
    remark: str = ""
    ends: Ends | None = None  # of its pipes, if they are not the flows' own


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


def automatic_page(module: Module, expanded: Sequence[Module] = (), *, fresh: bool = False) -> Page:
    """The automatic layout of a module, with the stocks and flows of the `expanded` modules in place."""
    contents = internal.contents(module)
    name = repr([contents.root.name, contents.path, *(inner.full_name for inner in expanded)])
    edition = name, internal.contents(contents.root).revision, contents.view
    if fresh or module not in _laid_out or _laid_out[module][0] != edition:
        graph = with_sketched_links(page_graph(module, expanded), module)
        _laid_out[module] = edition, _page(arrange_as_before(graph, name, fresh=fresh)).view, graph.remark
    _, view, remark = _laid_out[module]
    return Page(view, [internal.subject_of(symbol, module) for symbol in view.symbols], remark=remark)


def lay_out(
    graph: Graph, corner: complex = 0, *, ghosts: bool = True, quick: bool = False, is_dense: bool = False
) -> Page:
    from stockflow.diagram.layout.arrange import arrange  # imports NumPy and LLVM, which are slow

    return replace(_page(arrange(graph, ghosts=ghosts, quick=quick, is_dense=is_dense), corner), remark=graph.remark)


def _page(graph: Graph, corner: complex = 0) -> Page:
    place = {node: index for index, node in enumerate(graph.nodes)}
    connectors = [
        Connector(place[link.source], place[link.target], take_off(link), is_used=True) for link in graph.links
    ]
    view = View([symbol_of(node, corner) for node in graph.nodes], connectors, font_size=text.FONT_SIZE * 0.75)
    return Page(view, [node.subject for node in graph.nodes])


def take_off(link: Link) -> float:
    return round(-math.degrees(cmath.phase(link.target.at - link.source.at) + link.bend) % 360, 3)


def symbol_of(node: Node, corner: complex = 0) -> Symbol:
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
