"""An author's layout from its XMILE elements. What is malformed is left out: a picture never stops a model loading."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast, get_args
from xml.etree.ElementTree import Element

from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import is_true
from stockflow.formats.xmile.styles import read_style, read_styles
from stockflow.names import canonical
from stockflow.structure.views import Connector, Note, Pad, Plot, Point, Side, Symbol, View

_SYMBOLS = frozenset({*schema.SYMBOL_TAGS, "alias"})
_SIDES = get_args(Side)
_FARTHEST = 1e6
_NO_STYLE = Element("style")


def page_in(model: Element) -> Element | None:
    """The element that holds the diagram of one <model> or <macro>."""
    pages = (page for page in model.iterfind("views/view") if page.get("type", "stock_flow") == "stock_flow")
    return next(pages, model.find("display"))


def read_view(model: Element, *, is_exported: bool = False) -> View | None:
    """The layout of one <model> or <macro>, if it has one."""
    page = page_in(model)
    items = [] if page is None else list(page)
    holders = [*model.iterfind("views"), *([] if page is None or page.tag != "view" else [page])]
    styles = {style.tag: style for holder in holders for style in holder.iterfind("style/*")}
    view = View(is_from_stella=True, styles=read_styles(holders), is_exported=is_exported)
    view.font_size = view.styles.converter.font_size
    places: dict[str, int] = {}  # by name, or for a ghost by number
    for tag, name, element, origin in _symbols(model, items):
        if (symbol := _symbol(tag, name, element, styles.get(tag, _NO_STYLE), origin)) is not None:
            places[f"#{element.get('uid')}" if symbol.ghost else canonical(name)] = len(view.symbols)
            view.symbols.append(symbol)
    for origin, item in enumerate(items):
        if item.tag == "connector":
            source, target = (places.get(_end(item.find(end))) for end in ("from", "to"))
            if source is not None and target is not None:
                view.connectors.append(_connector(item, source, target, view, origin))
        elif item.tag in ("group", "text_box", "isee:loop_indicator"):
            corner, size = _pair(item, "x", "y"), _pair(item, "width", "height")
            if corner is not None and size is not None:
                view.notes.append(_note(item, corner, size, origin))
        elif item.tag in ("stacked_container", "graph", "table") and (pad := _pad(item)) is not None:
            view.pads += (pad,)
    return view if view.symbols else None


def _symbols(model: Element, items: list[Element]) -> Iterator[tuple[str, str, Element, int | None]]:
    for origin, item in enumerate(items):
        if item.tag in _SYMBOLS:
            name = _unquoted(item.findtext("of", "")) if item.tag == "alias" else item.get("name", "")
            yield item.tag, name, item, origin
    for variable in model:  # STELLA 10 keeps each position inside its variable
        if variable.tag in _SYMBOLS and (display := variable.find("display")) is not None:
            yield variable.tag, variable.get("name", ""), display, None


def _symbol(tag: str, name: str, element: Element, style: Element, origin: int | None) -> Symbol | None:
    if (center := _pair(element, "x", "y")) is None or not name:
        return None
    if (size := _pair(element, "width", "height")) is not None:  # then x and y are the top left corner
        center = (center[0] + size[0] / 2, center[1] + size[1] / 2)
    shape = element.find("shape")
    if shape is None:
        shape = style.find("shape")
    side = element.get("label_side") or element.findtext("label_side") or style.get("label_side")
    label = name.replace("\\n", "\n").replace("_", " ")
    return Symbol(
        " ".join(label.split()),
        center,
        size if size is not None and min(size) > 0 else None,
        cast(Side, side) if side in _SIDES else None,
        _points(element) if tag == "flow" else (),
        ghost=tag == "alias",
        is_module=tag == "module",
        label=label,
        label_angle=_number(element.get("label_angle")),
        name_only=tag != "flow" and shape is not None and shape.get("type") == "name_only",
        has_graph=element.get(schema.SMALL_GRAPH) == "true",
        origin=origin,
        style=read_style(element.attrib),
    )


def _connector(item: Element, source: int, target: int, view: View, origin: int) -> Connector:
    return Connector(
        source,
        target,
        _angle(item, view.symbols[source].center),
        _points(item),
        origin=origin,
        style=read_style(item.attrib),
        polarity="+" if item.get("polarity") == "+" else "-" if item.get("polarity") == "-" else None,
        is_polarity_inside=item.get("isee:polarity_placement") == "inside",
        has_delay_mark=is_true(item.get("delay_mark")),
    )


def _note(item: Element, corner: Point, size: Point, origin: int) -> Note:
    note = Note("".join(item.itertext()).strip(), corner, size, origin=origin, style=read_style(item.attrib))
    if item.tag == "group":
        return replace(note, text=item.get("name", "").replace("\\n", " ").strip(), is_sector=True)
    if item.tag == "text_box":
        return note
    is_clockwise = item.get("orientation", "clockwise") == "clockwise"
    return replace(note, text=item.get("text", ""), loop="clockwise" if is_clockwise else "counter_clockwise")


def _pad(item: Element) -> Pad | None:
    sheets = [sheet for sheet in item if sheet.tag in ("graph", "table")] or [item]
    top = sheets[min(max(int(_number(item.get("visible_index")) or 0), 0), len(sheets) - 1)]
    corner, size = _pair(item, "x", "y"), _pair(item, "width", "height") or _pair(top, "width", "height")
    if corner is None or size is None or is_true(item.get("minimized")):
        return None
    return Pad(
        corner,
        size,
        top.get("type", "time_series") if top.tag == "graph" else "table",
        top.get("title", ""),
        tuple(_plot(plot, entity) for plot in top.iterfind("plot") for entity in plot.iterfind("entity")),
        is_true(top.get("left_axis_multi_scale")),
        is_true(top.get("show_grid")),
        (top.get("x_axis_title", ""), top.get("left_axis_title", "")),
    )


def _plot(plot: Element, entity: Element) -> Plot:
    scale = next(plot.iterfind("scale"), _NO_STYLE)
    return Plot(
        entity.get("name", ""),
        plot.get("title", ""),
        read_style(plot.attrib),
        plot.get("pen_style", "solid"),
        is_true(plot.get("right_axis")),
        (_number(scale.get("min")), _number(scale.get("max"))),
    )


def _end(element: Element | None) -> str:
    if element is None:
        return ""
    alias = element.find("alias")
    return canonical(_unquoted(element.text or "")) if alias is None else f"#{alias.get('uid')}"


def _angle(connector: Element, source: Point) -> float | None:
    """Older files give the point of take-off in place of its angle."""
    if (angle := _number(connector.get("angle"))) is not None or (start := _pair(connector, "x", "y")) is None:
        return angle
    return math.degrees(math.atan2(source[1] - start[1], start[0] - source[0]))


def _unquoted(text: str) -> str:
    name = text.strip()
    return name[1:-1].replace('\\"', '"') if len(name) > 1 and name[0] == name[-1] == '"' else name


def _points(element: Element) -> tuple[Point, ...]:
    points = element.find("pts")
    return () if points is None else tuple(point for pt in points if (point := _pair(pt, "x", "y")) is not None)


def _pair(element: Element, first: str, second: str) -> Point | None:
    x, y = _number(element.get(first)), _number(element.get(second))
    return None if x is None or y is None else (x, y)


def _number(text: str | None) -> float | None:
    try:
        value = float(text) if text else math.nan
    except ValueError:
        return None
    return value if abs(value) < _FARTHEST else None
