"""The layout of one module, in STELLA's coordinates: screen pixels, with y downward.

Copies of a module share their view, so a view is never changed: it is replaced. `diagram/canvas.py` does that.
An `origin` is the place of a part among the items of the STELLA page that it was read from, which may say more about
it.
"""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field, replace
from typing import Literal

Point = tuple[float, float]
Side = Literal["top", "bottom", "left", "right", "center"]

STOCK_SIZE = (45.0, 35.0)  # STELLA's sizes, for a symbol that has none of its own
MODULE_SIZE = (55.0, 45.0)
CIRCLE_SIZE = (18.0, 18.0)


@dataclass(frozen=True)
class Symbol:
    """Where a variable or submodule is drawn. A ghost is a second picture of a variable.

    The name is the one within the module; a ghost of another module's variable has its full name, with
    a leading dot if that module is the top one.
    """

    name: str
    center: Point
    size: tuple[float, float] | None = None
    label_side: Side | None = None
    pipe: tuple[Point, ...] = ()  # a flow's corners, from source to target
    ghost: bool = False
    is_module: bool = False
    label: str = ""  # the name with its line breaks
    label_angle: float | None = None  # in degrees anticlockwise from east; finer than the side
    name_only: bool = False  # drawn as its label, with no outline
    is_event: bool = False
    has_graph: bool = False  # the workbench draws a small graph of the run above it
    origin: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Connector:
    """An arrow between two symbols, given by their places in `View.symbols`."""

    source: int
    target: int
    angle: float | None = None  # at take-off, in degrees anticlockwise from east; None is straight
    points: tuple[Point, ...] = ()  # the bends of a connector that is not one arc
    is_used: bool = field(default=False, compare=False)  # an equation has used it, so it goes when none does
    origin: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Note:
    """A text box, or a sector's frame with its title."""

    text: str
    corner: Point
    size: tuple[float, float]
    is_sector: bool = False
    origin: int | None = field(default=None, compare=False)


@dataclass
class View:
    symbols: list[Symbol] = field(default_factory=list)
    connectors: list[Connector] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    font_size: float | None = None  # in typographic points
    is_from_stella: bool = False  # where a stock or a module needs no connectors

    def without(self, symbols: Container[int]) -> View:
        """The view without the symbols at these places, and their connectors."""
        kept = [number for number in range(len(self.symbols)) if number not in symbols]
        place = {number: new for new, number in enumerate(kept)}
        whole = (c for c in self.connectors if c.source in place and c.target in place)
        connectors = [replace(c, source=place[c.source], target=place[c.target]) for c in whole]
        return replace(self, symbols=[self.symbols[number] for number in kept], connectors=connectors)

    def __deepcopy__(self, memo: object) -> View:
        return self
