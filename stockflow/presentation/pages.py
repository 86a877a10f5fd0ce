"""A model's diagrams, as the page shows them."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple
from xml.etree import ElementTree

from stockflow.diagram.kinds import make_scene
from stockflow.diagram.scene import Scene
from stockflow.diagram.svg import to_svg
from stockflow.structure.blueprint import Blueprint

DRAWING = threading.Lock()  # neither Graphviz nor matplotlib may be used by two threads at once


class Place(NamedTuple):
    """The page of a module, or the neighbours of a variable."""

    module: str | None = None
    focus: str | None = None


class Pages:
    def __init__(self, model: Blueprint) -> None:
        self._model = model
        self._scenes: dict[Place, Scene] = {}

    def scene(self, place: Place) -> Scene:
        if place not in self._scenes:
            with DRAWING:
                self._scenes[place] = self._scenes.get(place) or make_scene(
                    self._model, module=place.module, focus=place.focus, graphs=False
                )
        return self._scenes[place]

    def elements(self, place: Place) -> list[Any]:
        return elements_of(self.scene(place))


def elements_of(scene: Scene) -> list[Any]:
    """The SVG as nested lists of tag, attributes, text and children, so that the page never parses markup."""
    return _nested(ElementTree.fromstring(to_svg(scene)))


def _nested(element: ElementTree.Element) -> list[Any]:
    tag = element.tag.rpartition("}")[2]
    return [tag, element.attrib, (element.text or "").strip(), [_nested(child) for child in element]]
