"""A module's diagram as XMILE: its author's layout with our additions, or else the automatic one."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from stockflow.diagram.authored import authored_page
from stockflow.diagram.graph import Subject
from stockflow.diagram.pages import Page, automatic_view
from stockflow.export.notation import identifier
from stockflow.export.stella.markup import Attribute, add, name_attribute
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.styles import STYLED_TAGS, style_attributes
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import split_subscript
from stockflow.structure.modules import Event, Module, Variable
from stockflow.structure.views import Connector, Note, Point, Style, Symbol, View

_SPACING = 100
_CHART_SIZE = (400, 260)


def page_of(module: Module) -> Page:
    view = internal.contents(module).view
    return authored_page(module, automatic_view(module) if view is None else view)


def drawn_names(page: Page) -> dict[Subject | None, str]:
    """STELLA keeps a label's line breaks in the name itself."""
    pairs = zip(page.subjects, page.view.symbols, strict=True)
    return {
        s: symbol.label
        for s, symbol in pairs
        if isinstance(s, Variable) and not symbol.ghost and symbol.label.split() == s.name.split()
    }


def add_view(parent: Element, module: Module, layout: Page) -> None:
    view, names = layout.view, drawn_names(layout)
    page = add(add(parent, "views"), "view", type="stock_flow")
    _add_styles(page, view)
    numbers = itertools.count(1)
    for note in view.notes:
        add_note(page, note, numbers)
    drawn = [
        None if subject is None else add_symbol(page, symbol, subject, names.get(subject, subject.name), module)
        for symbol, subject in zip(view.symbols, layout.subjects, strict=True)
    ]
    for element in page.iterfind("alias"):
        element.set("uid", str(next(numbers)))
    for connector in view.connectors:
        source, target = drawn[connector.source], drawn[connector.target]
        if source is not None and target is not None:
            add_connector(page, connector, view, (source, target)).set("uid", str(next(numbers)))
    if isinstance(module, Blueprint):
        add_charts(page, module, max((symbol.center[0] for symbol in view.symbols), default=0) + _SPACING)


def _add_styles(page: Element, view: View) -> None:
    styles = {
        tag: style.over(Style(font_size=view.font_size)) if tag in schema.SYMBOL_TAGS else style
        for tag, style in zip(STYLED_TAGS, view.styles, strict=True)
    }
    if given := {tag: attributes for tag, style in styles.items() if (attributes := style_attributes(style))}:
        sheet = add(page, "style")
        for tag, attributes in given.items():
            add(sheet, tag, "", attributes)


def add_note(page: Element, note: Note, numbers: Iterator[int]) -> Element:
    box = _box(note.corner, note.size) | style_attributes(note.style)
    if note.loop is not None:
        return add(page, "isee:loop_indicator", "", box, text=note.text, orientation=note.loop, uid=next(numbers))
    if note.is_sector:
        return add(page, "group", "", box, name=name_attribute(note.text))
    return add(page, "text_box", note.text, box, uid=next(numbers))


def add_connector(page: Element, connector: Connector, view: View, ends: tuple[Element, Element]) -> Element:
    marks = {
        "polarity": connector.polarity,
        "isee:polarity_placement": connector.polarity and ("inside" if connector.is_polarity_inside else "outside"),
        "delay_mark": connector.has_delay_mark or None,
    }
    angle = round(_angle(connector, view), 3)
    element = add(page, "connector", "", {**style_attributes(connector.style), **marks}, angle=angle)
    _add_end(element, "from", ends[0], view.symbols[connector.source])
    _add_end(element, "to", ends[1], view.symbols[connector.target])
    _add_points(element, connector.points)
    return element


def add_symbol(page: Element, symbol: Symbol, subject: Subject, name: str, module: Module) -> Element | None:
    if isinstance(subject, Event) or (symbol.ghost and isinstance(subject, Module)):
        return None  # STELLA has no events, and no ghost of a module
    (x, y), size = symbol.center, symbol.size
    place = _point((x, y)) if size is None else _box((x - size[0] / 2, y - size[1] / 2), size)
    tag = "module" if isinstance(subject, Module) else "alias" if symbol.ghost else schema.tag_of(subject)
    element = add(page, tag, "", place, label_side=symbol.label_side, label_angle=symbol.label_angle)
    element.attrib.update(style_attributes(symbol.style))
    if symbol.ghost and isinstance(subject, Variable):
        add(element, "of", _seen_from(module, subject))
    else:
        element.set("name", name_attribute(name))
    if symbol.has_graph:
        element.set(schema.SMALL_GRAPH, "true")
    if symbol.name_only:
        add(element, "shape", type="name_only")
    _add_points(element, symbol.pipe)
    return element


def _add_end(connector: Element, tag: str, drawn: Element, symbol: Symbol) -> None:
    if symbol.ghost:
        add(add(connector, tag), "alias", uid=drawn.get("uid"))
    else:
        add(connector, tag, identifier(symbol.name))


def _angle(connector: Connector, view: View) -> float:
    if connector.angle is not None:
        return connector.angle % 360
    (x0, y0), (x1, y1) = (view.symbols[end].center for end in (connector.source, connector.target))
    return math.degrees(math.atan2(y0 - y1, x1 - x0)) % 360


def _add_points(element: Element, points: tuple[Point, ...]) -> None:
    if points:
        holder = add(element, "pts")
        for point in points:
            add(holder, "pt", "", _point(point))


def add_charts(page: Element, model: Blueprint, left: float) -> None:
    for count, chart in enumerate(internal.settings(model).charts):
        holder = add(page, "stacked_container", "", _box((left, 40 + count * (_CHART_SIZE[1] + 20)), _CHART_SIZE))
        kind = "bar" if chart.kind == "bar" else "time_series" if chart.x is None else "scatter"
        graph = add(holder, "graph", type=kind, title=chart.title, width=_CHART_SIZE[0], height=_CHART_SIZE[1])
        if chart.kind == "table":
            graph.set(schema.AS_TABLE, "true")
        for index, name in enumerate(chart.names if chart.x is None else (chart.x, *chart.names)):
            add_plot(graph, name, index, model).attrib.update({"right_axis": "true"} if name in chart.right else {})


def add_plot(graph: Element, name: str, index: int, model: Module) -> Element:
    plot = add(graph, "plot", index=index, show_y_axis=True)
    add(plot, "entity", name=_entity(name, model))
    return plot


def _entity(name: str, model: Module) -> str:
    base, subscript = (name, None) if name in model else split_subscript(name)
    if (variable := internal.find(model, base)) is None:
        return name
    if subscript is None and variable.dims:
        subscript = ", ".join("*" * len(variable.dims))
    return _seen_from(model, variable) + ("" if subscript is None else f"[{subscript}]")


def _seen_from(module: Module, variable: Variable) -> str:
    holder = variable.module
    prefix = (
        "" if holder is module else "." if internal.contents(holder).parent is None else f"{identifier(holder.name)}."
    )
    return prefix + identifier(variable.name)


def _point(point: Point) -> dict[str, Attribute]:
    return {"x": round(point[0], 3), "y": round(point[1], 3)}


def _box(corner: Point, size: tuple[float, float]) -> dict[str, Attribute]:
    return _point(corner) | {"width": round(size[0], 3), "height": round(size[1], 3)}
