"""What a page shows, before anything has a place: its nodes, pipes and links."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from stockflow.diagram import text
from stockflow.diagram.geometry import EVENT_RADIUS, HANDLE, RADIUS, STACK, Box, beside, runs_upright
from stockflow.structure.modules import Event, Module, Variable

Subject = Variable | Module | Event
Form = Literal["stock", "flow", "converter", "module", "event", "words"]


@dataclass(eq=False)
class Node:
    subject: Subject
    form: Form
    name: str
    ghost: bool = False
    pin: complex | None = None
    label: str = field(init=False)
    half: complex = field(init=False)
    source: Node | None = None  # a flow's stocks
    target: Node | None = None
    in_chain: bool = False
    at: complex = 0
    label_angle: float | None = None  # None puts the label inside
    pipe: list[complex] = field(default_factory=list)  # a flow's corners, relative to its valve
    number: int | None = None  # of the symbol that it was made from
    is_copy: bool = False  # a ghost that the layout added

    def __post_init__(self) -> None:
        self.label = text.wrap(self.subject.name, 110 if self.form == "module" else 84)
        if (path := self.name.removesuffix(self.subject.name)).strip("."):  # another module's variable
            self.label = f"{path}\n{self.label}"
        size = text.extent(self.label) / 2
        if self.form == "stock":  # with room for a time plot under the name
            self.half = complex(max(40, round(size.real + 11)), max(24, round(size.imag + 15)))
        elif self.form == "module":
            self.half = complex(max(57, round(size.real * 1.1 + 14)), round(size.imag + 18))
        elif self.form == "words":
            self.half = size + 3 + 2j
        elif self.form == "event":
            self.half, self.label_angle = complex(EVENT_RADIUS, EVENT_RADIUS), 270
        else:
            self.half, self.label_angle = complex(RADIUS, RADIUS), 270

    @property
    def is_fixed(self) -> bool:
        """Whether it cannot move on its own."""
        return self.in_chain or self.pin is not None

    @property
    def outline(self) -> Box:
        """The space that the symbol takes, relative to its centre."""
        upright = runs_upright(self.pipe, 0) if self.form == "flow" else None
        return outline(Box(0, self.half), is_array(self.subject) and self.form != "words", upright)

    def label_box(self, angle: float) -> Box:
        """Relative to the symbol's centre."""
        return self.label_boxes([angle])[0]

    def label_boxes(self, angles: Iterable[float]) -> list[Box]:
        symbol, half = self.outline, text.extent(self.label) / 2
        return [beside(symbol, half, angle, is_round=True) for angle in angles]

    def copy_as_ghost(self) -> Node:
        ghost = Node(self.subject, self.form, self.name, ghost=True, is_copy=True)
        if self.form in ("stock", "module"):
            ghost.half = text.extent(self.label) / 2 + 9 + 7j
        return ghost


@dataclass(eq=False)
class Link:
    source: Node
    target: Node
    initial: bool = False  # it sets an initial value only
    bend: float = 0.0  # radians clockwise from the chord, at take-off
    wanted_bend: float | None = None
    slack: float = 0.0  # how much longer than usual it should be
    price: float = math.inf  # of replacing it by a short link from a ghost
    cut: bool = False
    number: int | None = None  # of the connector that it was made from

    def other(self, end: Node) -> Node:
        return self.target if self.source is end else self.source


@dataclass(eq=False)
class Graph:
    nodes: list[Node]
    links: list[Link]
    remark: str = ""  # what the reader should know of what is left out

    def pipes(self) -> Iterator[tuple[Node, Node]]:
        """Each flow with each stock that it touches."""
        return ((node, end) for node in self.nodes for end in (node.source, node.target) if end is not None)

    def copy(self) -> Graph:
        twins = {node: copy.copy(node) for node in self.nodes}
        for twin in twins.values():
            twin.source, twin.target = (None if end is None else twins[end] for end in (twin.source, twin.target))
        links = [replace(link, source=twins[link.source], target=twins[link.target]) for link in self.links]
        return Graph(list(twins.values()), links, self.remark)


def outline(body: Box, stacked: bool, upright: bool | None) -> Box:
    """A symbol with what stands out from it: an array's copies, and a valve's handle unless `upright` is None."""
    corners = [body.low, body.high]
    if stacked:
        corners += [body.low - STACK * 1j, body.high + STACK]
    if upright is not None:
        corners.append(body.low - (HANDLE if upright else HANDLE * 1j))
    return Box.around(corners)


def is_array(subject: Subject) -> bool:
    return isinstance(subject, Variable) and bool(subject.dims)
