"""The layout of one module, in STELLA's coordinates: screen pixels, with y downward.

Copies of a module share their view, so a view is never changed: it is replaced. `diagram/canvas.py` does that.
An `origin` is the place of a part among the items of the STELLA page that it was read from, which may say more about
it.
"""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

Point = tuple[float, float]
Side = Literal["top", "bottom", "left", "right", "center"]
Alignment = Literal["left", "center", "right"]

STOCK_SIZE = (45.0, 35.0)  # STELLA's sizes, for a symbol that has none of its own
MODULE_SIZE = (55.0, 45.0)
CIRCLE_SIZE = (18.0, 18.0)


class Style(NamedTuple):
    """How an author wants a part to look. None leaves the choice to the page, and then to us. A colour is #rrggbb."""

    colour: str | None = None
    background: str | None = None
    font_colour: str | None = None
    font_size: float | None = None  # in typographic points
    thickness: float | None = None  # of a line
    bold: bool | None = None
    italic: bool | None = None
    underlined: bool | None = None
    align: Alignment | None = None

    def over(self, default: Style) -> Style:
        return default._replace(**{key: value for key, value in self._asdict().items() if value is not None})


PLAIN = Style()


class Styles(NamedTuple):
    """A page's style for each kind of part."""

    stock: Style = PLAIN
    flow: Style = PLAIN
    converter: Style = PLAIN
    module: Style = PLAIN
    connector: Style = PLAIN
    sector: Style = PLAIN
    note: Style = PLAIN
    loop: Style = PLAIN


UNSTYLED = Styles()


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
    style: Style = PLAIN


@dataclass(frozen=True)
class Connector:
    """An arrow between two symbols, given by their places in `View.symbols`."""

    source: int
    target: int
    angle: float | None = None  # at take-off, in degrees anticlockwise from east; None is straight
    points: tuple[Point, ...] = ()  # the bends of a connector that is not one arc
    is_used: bool = field(default=False, compare=False)  # an equation has used it, so it goes when none does
    origin: int | None = field(default=None, compare=False)
    style: Style = PLAIN
    polarity: Literal["+", "-"] | None = None  # as its author marked it
    is_polarity_inside: bool = False  # of the curve
    has_delay_mark: bool = False
    marked_form: tuple[str, ...] | None = field(default=None, compare=False)  # of the equation that the marks describe


@dataclass(frozen=True)
class Note:
    """A text box, a sector's frame with its title, or the label of a loop."""

    text: str
    corner: Point
    size: tuple[float, float]
    is_sector: bool = False
    origin: int | None = field(default=None, compare=False)
    style: Style = PLAIN
    loop: Literal["clockwise", "counter_clockwise"] | None = None  # the way that the arrow round a loop's label turns


class Plot(NamedTuple):
    """One entry of a graph."""

    entity: str  # a variable as the page's module names it, perhaps with a subscript
    title: str = ""
    style: Style = PLAIN
    pen: str = "solid"  # or dashed, dotted or dot_dashed
    is_on_right: bool = False
    limits: tuple[float | None, float | None] = (None, None)


class Pad(NamedTuple):
    """The place of a graph or a table on a page. Of a stack of them, it has the one on top."""

    corner: Point
    size: tuple[float, float]
    kind: str  # time_series, area, scatter, bar, table and so on
    title: str = ""
    plots: tuple[Plot, ...] = ()
    has_own_scales: bool = False  # each plot fills the height
    has_grid: bool = False
    axis_titles: tuple[str, str] = ("", "")  # along the bottom and the left


@dataclass
class View:
    symbols: list[Symbol] = field(default_factory=list)
    connectors: list[Connector] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    font_size: float | None = None  # in typographic points
    is_from_stella: bool = False  # where a stock or a module needs no connectors
    styles: Styles = UNSTYLED
    pads: tuple[Pad, ...] = ()
    is_exported: bool = field(default=False, compare=False)  # it is from a STELLA file that stockflow wrote

    def without(self, symbols: Container[int]) -> View:
        """The view without the symbols at these places, and their connectors."""
        kept = [number for number in range(len(self.symbols)) if number not in symbols]
        place = {number: new for new, number in enumerate(kept)}
        whole = (c for c in self.connectors if c.source in place and c.target in place)
        connectors = [replace(c, source=place[c.source], target=place[c.target]) for c in whole]
        return replace(self, symbols=[self.symbols[number] for number in kept], connectors=connectors)

    def __deepcopy__(self, memo: object) -> View:
        return self
