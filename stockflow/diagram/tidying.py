"""Laying out some of a view's symbols again, while the rest stay where they are."""

from __future__ import annotations

import cmath
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import groupby

from stockflow.diagram.extraction import Ends, ends_of_flows, form_of
from stockflow.diagram.geometry import Box, heading, xy
from stockflow.diagram.graph import Graph, Link, Node, Subject
from stockflow.diagram.pages import symbol_of, take_off
from stockflow.structure import internal
from stockflow.structure.modules import Flow, Module
from stockflow.structure.views import MODULE_SIZE, STOCK_SIZE, Point, View

_REACH = 14.0  # a pipe that ends this near a stock meets it
_SIZES = {"stock": STOCK_SIZE, "module": MODULE_SIZE}
_ANGLES = {"right": 0, "top": 90, "left": 180}
_SMALL_PAGE = 40  # symbols; a larger page may gain ghosts when all of it is laid out


def tidied(
    module: Module,
    view: View,
    loose: Collection[int],
    *,
    unplaced: Collection[int] = (),
    valves: Collection[int] = (),
    ends: Ends | None = None,
) -> View:
    """Of the `loose` symbols, those in `unplaced` have no position yet, and flows in `valves` keep theirs."""
    from stockflow.diagram.layout.arrange import arrange  # imports NumPy and LLVM, which are slow
    from stockflow.diagram.layout.selection import arrange_selection

    graph = graph_of(module, view, ends)
    stocks = {graph.nodes[number] for number in loose}
    moving = stocks | {flow for flow, stock in graph.pipes() if stock in stocks}
    for number, node in enumerate(graph.nodes):
        node.pin = node.at if node not in moving or number in valves else None
    if all(node.pin is None for node in graph.nodes):
        for node in graph.nodes:
            node.at, node.pipe = 0, []
        graph = arrange(graph, ghosts=len(graph.nodes) > _SMALL_PAGE)
        moving = set(graph.nodes)
    else:
        arrange_selection(graph, moving, {graph.nodes[number] for number in unplaced})
    return _redrawn(view, graph, moving)


def graph_of(module: Module, view: View, ends: Ends | None = None) -> Graph:
    """A node for each symbol, where it is drawn, and a link for each connector."""
    nodes: list[Node] = []
    places: dict[Subject | None, list[int]] = {}
    for number, symbol in enumerate(view.symbols):
        subject = internal.subject_of(symbol, module)
        assert subject is not None
        form = "words" if symbol.name_only else form_of(subject)
        form = "converter" if form == "flow" and symbol.ghost and not symbol.pipe else form
        node = Node(subject, form, symbol.name, symbol.ghost, at=complex(*symbol.center), number=number)
        if form in _SIZES:
            node.half = complex(*(symbol.size or _SIZES[form])) / 2
        elif form != "words":
            node.label_angle = _ANGLES.get(symbol.label_side or "", 270)
        corners = [complex(*point) - node.at for point, _ in groupby(symbol.pipe)]
        node.pipe = corners if len(corners) > 1 else []
        nodes.append(node)
        if form == "stock":
            places.setdefault(subject, []).insert(len(nodes) * symbol.ghost, number)
    sources, targets = ends or ends_of_flows(module)
    for node, symbol in zip(nodes, view.symbols, strict=True):
        if node.form == "flow" and isinstance(flow := node.subject, Flow):
            for side, stock, end in (("source", sources.get(flow), 0), ("target", targets.get(flow), -1)):
                if stock in places:
                    met = stock_at(symbol.pipe[end], view, places[stock]) if symbol.pipe else None
                    setattr(node, side, nodes[places[stock][0] if met is None else met])
    links = []
    for number, connector in enumerate(view.connectors):
        source, target = nodes[connector.source], nodes[connector.target]
        way = None if connector.angle is None else heading(connector.angle) * (target.at - source.at).conjugate()
        if source is not target:
            links.append(Link(source, target, bend=0 if way is None else cmath.phase(way), number=number))
    return Graph(nodes, links)


def stock_at(end: Point, view: View, stocks: Iterable[int]) -> int | None:
    """Which of these symbols of stocks the end of a pipe meets."""
    for number in stocks:
        symbol = view.symbols[number]
        if Box(complex(*symbol.center), complex(*(symbol.size or STOCK_SIZE)) / 2).padded(_REACH).holds(complex(*end)):
            return number
    return None


def _redrawn(view: View, graph: Graph, moved: set[Node]) -> View:
    symbols, connectors = list(view.symbols), list(view.connectors)
    for node in (node for node in graph.nodes if node in moved):
        laid = symbol_of(node)
        if node.number is None:
            node.number = len(symbols)
            symbols.append(laid)
        elif node.label_angle is None:
            symbols[node.number] = replace(symbols[node.number], center=xy(node.at))
        else:
            label = {"label_side": laid.label_side, "label_angle": laid.label_angle}
            symbols[node.number] = replace(symbols[node.number], center=laid.center, pipe=laid.pipe, **label)  # type: ignore[arg-type]
    for link in graph.links:
        if (
            link.number is not None
            and link.source.number is not None
            and not moved.isdisjoint((link.source, link.target))
        ):
            old = connectors[link.number]
            connectors[link.number] = replace(old, source=link.source.number, angle=take_off(link), points=())
    return replace(view, symbols=symbols, connectors=connectors)
