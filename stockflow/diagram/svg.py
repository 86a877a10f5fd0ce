"""A scene as SVG, with real text. Groups and parts carry `data-` attributes that say what they stand for."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

from stockflow.diagram.scene import PAPER, Item, Path, Scene, Shape, Text
from stockflow.diagram.text import printable

FONTS = ("Helvetica", "Arial", "Liberation Sans", "Arimo", "Nimbus Sans")  # all have the same widths


def to_svg(scene: Scene) -> str:
    frame = scene.frame
    size = 2 * frame.half
    area = {"x": frame.low.real, "y": frame.low.imag, "width": size.real, "height": size.imag}
    root = {
        "xmlns": "http://www.w3.org/2000/svg",
        "viewBox": " ".join(map(_number, area.values())),
        "width": size.real,
        "height": size.imag,
        "font-family": ", ".join((*FONTS, "sans-serif")),
        "stroke-linejoin": "round",
        "fill": "none",
    }
    paper = _element("rect", {"data-role": "paper", **area, "fill": PAPER})
    lines = [_title(scene.title), paper, *map(_group, scene.items)]
    return _element("svg", root, "\n".join(["", *lines, ""])) + "\n"


def _group(item: Item) -> str:
    tags = {"data-kind": item.kind, "data-name": item.name, "data-target": item.target, "data-ghost": item.ghost}
    parts = (_text(part) if isinstance(part, Text) else _shape(part) for part in item.parts)
    return _element("g", {key: value or None for key, value in tags.items()}, _title(item.tip) + "".join(parts))


def _shape(shape: Shape) -> str:
    attributes = {
        "data-role": shape.role,
        "d": _outline(shape.path),
        "fill": shape.fill,
        "stroke": shape.stroke,
        "stroke-width": shape.width if shape.stroke and shape.width != 1 else None,
        "stroke-dasharray": " ".join(map(_number, shape.dashes)) if shape.dashed else None,
    }
    return _element("path", attributes)


def _text(text: Text) -> str:
    attributes = {
        "data-role": text.role,
        "font-size": text.size,
        "text-anchor": text.anchor,
        "fill": text.colour,
        "font-style": "italic" if text.italic else None,
        "font-weight": "bold" if text.bold else None,
    }
    lines = (_element("tspan", {"x": at.real, "y": at.imag}, escape(line, False)) for line, at in text.baselines())
    return _element("text", attributes, " ".join(lines))  # the spaces keep a wrapped name searchable


def _title(title: str) -> str:
    return title and _element("title", {}, escape(printable(title), False))


def _outline(path: Path) -> str:
    return "".join(
        command + " ".join(f"{_number(point.real)} {_number(point.imag)}" for point in points)
        for command, points in path
    )


def _element(tag: str, attributes: Mapping[str, object], content: str = "") -> str:
    written = "".join(f' {key}="{_value(value)}"' for key, value in attributes.items() if value is not None)
    return f"<{tag}{written}>{content}</{tag}>" if content else f"<{tag}{written}/>"


def _value(value: object) -> str:
    if value is True:
        return "true"
    return _number(value) if isinstance(value, float) else escape(printable(str(value)))


def _number(value: float) -> str:
    return f"{round(value, 1) + 0.0:.1f}".removesuffix(".0")
