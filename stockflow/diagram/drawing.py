"""From a page to the items of a scene."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from stockflow.diagram import appearance, glyphs, text
from stockflow.diagram.extraction import ends_of_flows, form_of, holder, sets_initial_value
from stockflow.diagram.geometry import HANDLE, STACK, Box, Curve, arc, heading, runs_upright, spline, unit
from stockflow.diagram.graph import Subject, is_array, outline
from stockflow.diagram.labels import Label, Obstacles, settled
from stockflow.diagram.markings import note_item, polarity_marks, underlines, worded
from stockflow.diagram.pages import Page
from stockflow.diagram.ranges import Ranges
from stockflow.diagram.scene import AMBER, GREY, INK, LINK, Item, Shape, Text
from stockflow.formats.references import causes
from stockflow.structure import internal
from stockflow.structure.modules import Event, Flow, Module, Stock, Variable
from stockflow.structure.views import CIRCLE_SIZE, MODULE_SIZE, PLAIN, STOCK_SIZE, Connector, Style, Symbol

_SIZES = {"stock": STOCK_SIZE, "module": MODULE_SIZE}
_ANGLES = {"right": 0, "top": 90, "left": 180, "bottom": 270}
_WIDEST_BEND = math.radians(150)
_CONNECTOR_GAP = 2.0  # between a symbol and the end of a connector
_SHORTFALL = 14.0  # the most that a pipe is lengthened to meet its stock


@dataclass
class Placed:
    """A symbol with what is needed to draw it and to aim connectors at it."""

    symbol: Symbol
    subject: Subject
    item: Item
    body: Box
    is_round: bool
    style: Style

    @property
    def corners(self) -> list[complex]:
        return [complex(*point) for point, _ in groupby(self.symbol.pipe)]

    @property
    def upright(self) -> bool | None:
        """Whether a valve is on a vertical pipe; None for anything else."""
        return runs_upright(self.corners, self.body.center) if self.item.kind == "flow" else None

    def region(self) -> Callable[[complex], bool]:
        """Tells whether a point is too close to the symbol for a connector to show there."""
        center, half = self.body
        copies = [0j] + [STACK * (1 - 1j) * (0.8 if self.is_round else 1)] * (
            is_array(self.subject) and not self.symbol.name_only
        )
        boxes = [] if self.is_round else [Box(center + offset, half).padded(_CONNECTOR_GAP) for offset in copies]
        discs = [center + offset for offset in copies] if self.is_round else []
        if (upright := self.upright) is not None:
            boxes.append(Box(center + (half.real + 2) * (-1 if upright else -1j), 0).padded(HANDLE - 1))
        return lambda point: (
            any(box.holds(point) for box in boxes)
            or any(abs(point - disc) <= half.real + _CONNECTOR_GAP for disc in discs)
        )


class Drawing:
    def __init__(self, page: Page, module: Module, *, moves_labels: bool = False) -> None:
        """With `moves_labels`, a label that is in the way of something may leave the place that the view gives it."""
        self.view, self.moves_labels = page.view, moves_labels
        self.font_size = page.font_size
        self.sources, self.targets = page.ends or ends_of_flows(module)
        self._ranges = Ranges()
        pairs = enumerate(zip(page.view.symbols, page.subjects, strict=True))
        self.placed = {index: self._place(symbol, subject) for index, (symbol, subject) in pairs if subject is not None}

    def items(self) -> list[Item]:
        """Sectors lie at the back, then connectors, then flows, then everything else."""
        bodies = [placed.body.padded(6) for placed in self.placed.values()]
        notes = [note_item(note, self.view.styles, self._size, bodies) for note in self.view.notes]
        symbols, connectors = self.symbols(), self.connectors()
        if not self.view.is_from_stella:
            return [*notes, *map(self.connector, connectors), *symbols]
        # Its author placed the labels in another typeface, or let lines run through them.
        courses = [self._course(connector) for connector in connectors]
        if self.moves_labels:
            self._move_labels(notes, courses)
        words = Obstacles()
        for part in (part for item in (*notes, *symbols) for part in item.parts if isinstance(part, Text)):
            for box in part.lines():
                words.add(box.padded(1.5))
        arrows = [self.connector(c, behind=words.along(course)) for c, course in zip(connectors, courses, strict=True)]
        return [*notes, *arrows, *symbols]

    def connectors(self) -> list[Connector]:
        ends = ((c, {c.source, c.target}) for c in self.view.connectors)
        return [connector for connector, pair in ends if len(pair) == 2 and pair <= self.placed.keys()]

    def symbols(self) -> list[Item]:
        stocks: dict[Subject, list[Item]] = {}
        for placed in self.placed.values():
            if placed.item.kind == "stock":
                stocks.setdefault(placed.subject, []).append(placed.item)
        for placed in self.placed.values():
            placed.item.parts = [*glyphs.painted(self._shapes(placed), placed.style), *self._labels(placed)]
            if isinstance(flow := placed.subject, Flow):
                ends = (side[flow] for side in (self.sources, self.targets) if flow in side)
                placed.item.ends = tuple(item for end in ends for item in stocks.get(end, ()))
        return sorted((placed.item for placed in self.placed.values()), key=lambda item: item.kind != "flow")

    def curve(self, connector: Connector) -> Curve:
        start, end = (self.placed[index].body.center for index in (connector.source, connector.target))
        if len(connector.points) > 2:
            return spline([start, *(complex(*point) for point in connector.points[1:-1]), end])
        bend = 0 if connector.angle is None else cmath.phase(heading(connector.angle) * (end - start).conjugate())
        return arc(start, end, max(-_WIDEST_BEND, min(_WIDEST_BEND, bend)))

    def connector(
        self, connector: Connector, *, colour: str = LINK, width: float = 1, behind: Sequence[Box] = ()
    ) -> Item:
        source, target = self.placed[connector.source], self.placed[connector.target]
        style = connector.style.over(self.view.styles.connector)
        colour, width = style.colour or colour, min(style.thickness or width, 6)
        initial = delayed = False
        if isinstance(source.subject, Event):
            colour, width = AMBER, glyphs.SETTING_WIDTH
        elif isinstance(effect := target.subject, Variable):
            read = [cause for cause in causes(effect) if _stands_for(source.subject, cause)]
            initial = bool(read) and not target.symbol.name_only and all(sets_initial_value(c, effect) for c in read)
            delayed = not appearance.delayed_causes(effect).isdisjoint(read)
        shapes = glyphs.connector(
            self.curve(connector),
            (source.region(), target.region()),
            pieces=max(2, 3 * len(connector.points)),
            initial=initial,
            delayed=delayed or connector.has_delay_mark,
            colour=colour,
            width=width,
            behind=behind,
        )
        parts: list[Shape | Text] = [*shapes, *filter(None, [self._polarities.get(connector)])]
        return Item("connector", source.item.name, parts, target=target.item.name, ends=(source.item, target.item))

    def _course(self, connector: Connector) -> list[complex]:
        """Points along the part of a connector that shows."""
        curve = self.curve(connector)
        first, last = glyphs.span(
            curve, (self.placed[connector.source].region(), self.placed[connector.target].region())
        )
        count = min(8 + int(abs(curve(last) - curve(first)) / 25), 40)
        return [curve(first + (last - first) * step / count) for step in range(count + 1)]

    @cached_property
    def _polarities(self) -> dict[Connector, Text]:
        """The signs that the author gave, each clear of the symbols, the lines and the signs before it."""
        if not (signed := [connector for connector in self.connectors() if connector.polarity is not None]):
            return {}
        obstacles, marks = Obstacles(), {}
        for placed in self.placed.values():
            obstacles.add(placed.body, placed.item, 1)
            obstacles.add_line(placed.corners, 1)
        for connector in self.connectors():
            obstacles.add_line(self._course(connector), 1)
        for connector in signed:
            style = connector.style.over(self.view.styles.connector)
            mark = min(polarity_marks(connector, self._course(connector), style, self._size(style)), key=obstacles.cost)
            obstacles.add(mark.box, mark, 2)
            marks[connector] = mark
        return marks

    def _size(self, style: Style) -> float:
        """The size of a style's letters, on the page's own scale."""
        return self.font_size * (style.font_size / (self.view.font_size or 9) if style.font_size else 1)

    def _place(self, symbol: Symbol, subject: Subject) -> Placed:
        form = form_of(subject)
        kind = "variable" if symbol.name_only and form != "module" else form
        half = complex(*(symbol.size or _SIZES.get(form, CIRCLE_SIZE))) / 2
        style = symbol.style.over(getattr(self.view.styles, form, PLAIN))
        if symbol.name_only:
            half = text.extent(self._wording(symbol, self._size(style)), self._size(style)) / 2 + 3 + 2j
        item = Item(kind, subject.full_name, ghost=symbol.ghost, tip=_tip(subject))
        is_round = kind in ("flow", "converter", "event")
        return Placed(symbol, subject, item, Box(complex(*symbol.center), half), is_round, style)

    def _wording(self, symbol: Symbol, size: float) -> str:
        label = symbol.label or symbol.name
        if "\n" in label:
            return "\n".join(line.strip() for line in label.split("\n"))
        if symbol.name_only and symbol.size is not None and self.view.is_from_stella:  # it fills its author's box
            is_one_line = symbol.size[1] < 2 * size
            return label if is_one_line else text.fill(label, max(symbol.size[0], 5 * size), size)
        return label if text.width(label, size) <= 15 * size else text.wrap(label, 10 * size, size)

    def _shapes(self, placed: Placed) -> Iterator[Shape]:
        subject = placed.subject
        if placed.symbol.name_only:
            return
        if isinstance(subject, Module | Event):
            glyph = glyphs.module if isinstance(subject, Module) else glyphs.event
            yield from glyph(placed.body, glyphs.Look(ghost=placed.symbol.ghost))
            return
        look = appearance.look_of(subject, ghost=placed.symbol.ghost)
        if isinstance(subject, Stock):
            yield from glyphs.stock(placed.body, look)
        elif isinstance(subject, Flow):
            if len(placed.corners) > 1:
                clouds = subject not in self.sources, subject not in self.targets
                two_way = self._ranges.is_two_way(subject, self.sources.get(subject))
                yield from glyphs.pipe(self._fitted(placed.corners, subject), clouds=clouds, two_way=two_way)
            yield from glyphs.valve(placed.body, look, upright=bool(placed.upright))
        else:
            yield from glyphs.converter(placed.body, look)

    def _fitted(self, corners: list[complex], flow: Flow) -> list[complex]:
        """A pipe that ends just short of its stock, or under it, is brought to its edge, or to an array's copies."""
        for stock, end, inner in ((self.sources.get(flow), 0, 1), (self.targets.get(flow), -1, -2)):
            outward, tip = unit(corners[inner] - corners[end]), Box(corners[end], 0)
            for body in self._stocks.get(stock, ()):
                if 0.5 < (gap := body.gap(tip)) < _SHORTFALL and body.padded(0.1).holds(tip.center - gap * outward):
                    corners[end] = tip.center - gap * outward
                elif body.padded(0.5).holds(tip.center) and not body.holds(corners[inner]):
                    corners[end] = _way_out(body, tip.center, outward)
            if stock is not None and stock.dims and outward.real - outward.imag > 0.9:
                corners[end] += STACK * outward
        return corners

    @cached_property
    def _stocks(self) -> dict[Subject | None, list[Box]]:
        bodies: dict[Subject | None, list[Box]] = {}
        for placed in self.placed.values():
            if placed.item.kind == "stock":
                bodies.setdefault(placed.subject, []).append(placed.body)
        return bodies

    def _move_labels(self, notes: list[Item], courses: list[list[complex]]) -> None:
        movable = {placed.item: (placed, label) for placed in self.placed.values() if (label := self._label(placed))}
        items = [*notes, *(placed.item for placed in self.placed.values())]
        items += [Item("connector", parts=[*self._polarities.values()])]
        moved = settled({item: label for item, (_, label) in movable.items()}, items, courses)
        for item, label in moved.items():
            shapes = [part for part in item.parts if isinstance(part, Shape)]
            item.parts = [*shapes, *self._labels(movable[item][0], label)]

    def _label(self, placed: Placed) -> Label | None:
        """None if the name is in the middle of its symbol."""
        symbol, size = placed.symbol, self._size(placed.style)
        side = symbol.label_side or ("bottom" if placed.is_round else "top")
        if symbol.name_only or side == "center":
            return None
        angle = _ANGLES[side] if symbol.label_angle is None else symbol.label_angle
        around = outline(placed.body, is_array(placed.subject), placed.upright)
        is_broken = "\n" in (symbol.label or symbol.name)
        return Label(self._wording(symbol, size), size, angle, around, placed.is_round, is_broken)

    def _labels(self, placed: Placed, moved: Label | None = None) -> Iterator[Shape | Text]:
        symbol, body, size = placed.symbol, placed.body, self._size(placed.style)
        if (outside := moved or self._label(placed)) is not None:
            label = outside.text
        else:
            label = Text("label", self._wording(symbol, size), body.center, size)
            if not symbol.name_only and not placed.is_round and label.box.half.real > body.half.real:
                label = replace(label, text=text.wrap(label.text, max(2 * body.half.real - 4, 5 * size), size))
                fit = min((body.half.real - 2) / label.box.half.real, (body.half.imag - 1) / label.box.half.imag)
                label = replace(label, size=size * min(1, max(fit, 0.7)))
        label = replace(label, colour=GREY if symbol.ghost else INK)
        style = placed.style._replace(italic=symbol.ghost or placed.style.italic)
        label = worded(label, style)
        yield from underlines(label, style)
        wording, at = label.text, label.at
        path, _, name = wording.partition("\n")
        if (
            not isinstance(placed.subject, Module)
            and f"{path}{placed.subject.name}" == placed.subject.full_name
            and name
        ):
            row = 0.5j * size * text.LINE_SPACING  # the line that names its module is set back
            yield replace(label, text=name, at=at + row)
            yield replace(
                label, role="path", text=path, at=at - row * (name.count("\n") + 1), size=0.82 * size, colour=GREY
            )
        else:
            yield label


def _way_out(box: Box, start: complex, way: complex) -> complex:
    """Where a line from within a box meets its edge."""
    offset = start - box.center
    axes = (box.half.real, offset.real, way.real), (box.half.imag, offset.imag, way.imag)
    return start + way * min((math.copysign(half, step) - at) / step for half, at, step in axes if step)


def _stands_for(subject: Subject, variable: Variable) -> bool:
    if isinstance(subject, Module):
        return holder(variable, subject) is not None
    return subject is variable or subject is internal.origin(variable)


def _tip(subject: Subject) -> str:
    units = f" [{subject.units}]" if isinstance(subject, Variable) and subject.units else ""
    return f"{subject.full_name}{units}\n{subject.doc}".strip()
