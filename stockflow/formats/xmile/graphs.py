"""Graphical functions from their XMILE elements."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from stockflow.errors import StockflowError
from stockflow.formats.xmile.document import is_true, name_of, number
from stockflow.names import canonical
from stockflow.structure.graphical import GraphicalFunction


def read_graph(element: Element, named: Mapping[str, Element]) -> GraphicalFunction:
    """A <gf> with a name and no points stands for the one in `named`."""
    if element.find("ypts") is None and (name := name_of(element)):
        element = named.get(canonical(name), element)
        if element.find("ypts") is None:
            raise StockflowError(f'there are no points for the graphical function "{name}"')
    ys, xs, scale = _points(element.find("ypts")), _points(element.find("xpts")), element.find("xscale")
    if not xs and scale is not None:
        low, high = (number(scale.get(end), f"its graphical function's x {end}") for end in ("min", "max"))
        xs = [low + (high - low) * place / max(1, len(ys) - 1) for place in range(len(ys))]
    kind: Any = element.get("type", "discrete" if is_true(element.get("discrete")) else "continuous").strip().lower()
    return GraphicalFunction(xs, ys, kind)


def _points(element: Element | None) -> list[float]:
    if element is None:
        return []
    separator = element.get("sep") or ","
    text = (element.text or "").strip().removesuffix(separator)
    cells = text.split(separator.strip() or None) if text else []
    return [number(cell, "a point of its graphical function") for cell in cells]
