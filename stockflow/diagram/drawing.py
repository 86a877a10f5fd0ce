"""From a page to the items of a scene."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

from stockflow.diagram import appearance, glyphs, text
from stockflow.diagram.extraction import ends_of_flows, form_of, holder, sets_initial_value
from stockflow.diagram.geometry import HANDLE, STACK, Box, Curve, arc, beside, heading, runs_upright, spline, unit
from stockflow.diagram.graph import Subject, is_array, outline
from stockflow.diagram.pages import Page
from stockflow.diagram.scene import AMBER, GREY, INK, LINK, Item, Shape, Text, rectangle
from stockflow.formats.references import causes
from stockflow.structure import internal
from stockflow.structure.modules import Event, Flow, Module, Stock, Variable
from stockflow.structure.views import CIRCLE_SIZE, MODULE_SIZE, STOCK_SIZE, Connector, Note, Symbol

_SIZES = {"stock": STOCK_SIZE, "module": MODULE_SIZE}
_ANGLES = {"right": 0, "top": 90, "left": 180, "bottom": 270}
_ANCHORS: dict[int, Literal["start", "middle", "end"]] = {1: "start", 0: "middle", -1: "end"}
_WIDEST_BEND = math.radians(150)
_CONNECTOR_GAP = 2.0  # between a symbol and the end of a connector


@dataclass
class Placed:
    """A symbol with what is needed to draw it and to aim connectors at it."""

    symbol: Symbol
    subject: Subject
    item: Item
    body: Box
    is_round: bool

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
    def __init__(self, page: Page, module: Module) -> None:
        self.view = page.view
        self.font_size = page.font_size
        self.sources, self.targets = ends_of_flows(module)
        pairs = enumerate(zip(page.view.symbols, page.subjects, strict=True))
        self.placed = {index: self._place(symbol, subject) for index, (symbol, subject) in pairs if subject is not None}

    def items(self) -> list[Item]:
        """Sectors lie at the back, then connectors, then flows, then everything else."""
        notes = [self._note(note) for note in self.view.notes]
        return [*notes, *(self.connector(connector) for connector in self.connectors()), *self.symbols()]

    def connectors(self) -> list[Connector]:
        ends = ((c, {c.source, c.target}) for c in self.view.connectors)
        return [connector for connector, pair in ends if len(pair) == 2 and pair <= self.placed.keys()]

    def symbols(self) -> list[Item]:
        stocks: dict[Subject, list[Item]] = {}
        for placed in self.placed.values():
            if placed.item.kind == "stock":
                stocks.setdefault(placed.subject, []).append(placed.item)
        for placed in self.placed.values():
            placed.item.parts = [*self._shapes(placed), *self._labels(placed)]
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

    def connector(self, connector: Connector, *, colour: str = LINK, width: float = 1) -> Item:
        source, target = self.placed[connector.source], self.placed[connector.target]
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
            delayed=delayed,
            colour=colour,
            width=width,
        )
        return Item("connector", source.item.name, [*shapes], target=target.item.name, ends=(source.item, target.item))

    def _place(self, symbol: Symbol, subject: Subject) -> Placed:
        form = form_of(subject)
        kind = "variable" if symbol.name_only and form != "module" else form
        half = complex(*(symbol.size or _SIZES.get(form, CIRCLE_SIZE))) / 2
        if symbol.name_only:
            half = text.extent(self._wording(symbol), self.font_size) / 2 + 3 + 2j
        item = Item(kind, subject.full_name, ghost=symbol.ghost, tip=_tip(subject))
        return Placed(symbol, subject, item, Box(complex(*symbol.center), half), kind in ("flow", "converter", "event"))

    def _wording(self, symbol: Symbol) -> str:
        label = symbol.label or symbol.name
        if "\n" in label or text.width(label, self.font_size) <= 15 * self.font_size:
            return "\n".join(line.strip() for line in label.split("\n"))
        return text.wrap(label, 10 * self.font_size, self.font_size)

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
                two_way = appearance.is_two_way(subject, self.sources.get(subject))
                yield from glyphs.pipe(self._clear_of_stacks(placed.corners, subject), clouds=clouds, two_way=two_way)
            yield from glyphs.valve(placed.body, look, upright=bool(placed.upright))
        else:
            yield from glyphs.converter(placed.body, look)

    def _clear_of_stacks(self, corners: list[complex], flow: Flow) -> list[complex]:
        """A pipe that meets an array from above or from the right stops at the copies behind it."""
        for stock, end, inner in ((self.sources.get(flow), 0, 1), (self.targets.get(flow), -1, -2)):
            outward = unit(corners[inner] - corners[end])
            if stock is not None and stock.dims and outward.real - outward.imag > 0.9:
                corners[end] += STACK * outward
        return corners

    def _labels(self, placed: Placed) -> Iterator[Text]:
        symbol, body, size = placed.symbol, placed.body, self.font_size
        wording, colour = self._wording(symbol), GREY if symbol.ghost else INK
        side = symbol.label_side or ("bottom" if placed.is_round else "top")
        at, lean = body.center, 0
        if not symbol.name_only and side != "center":
            angle = _ANGLES[side] if symbol.label_angle is None else symbol.label_angle
            around = outline(body, is_array(placed.subject), placed.upright)
            box = beside(around, text.extent(wording, size) / 2, angle, is_round=placed.is_round)
            lean = round(heading(angle).real)
            at = box.center - lean * box.half.real
        elif not symbol.name_only and not placed.is_round and text.extent(wording, size).real > 2 * body.half.real:
            wording = text.wrap(wording, max(2 * body.half.real - 4, 5 * size), size)
        label = Text("label", wording, at, size, _ANCHORS[lean], colour, italic=symbol.ghost)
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

    def _note(self, note: Note) -> Item:
        corner, size = complex(*note.corner), complex(*note.size)
        wording = text.fill(note.text, max(size.real - 8, 60), self.font_size)
        at = corner + complex(6, 5 + text.extent(wording, self.font_size).imag / 2)
        words = Text("note", wording, at, self.font_size, "start", GREY, bold=note.is_sector)
        if not note.is_sector:
            return Item("note", parts=[words])
        frame = Shape("sector", rectangle(Box(corner + size / 2, size / 2), 6), "#b9c0c9")
        return Item("sector", parts=[frame, words])


def _stands_for(subject: Subject, variable: Variable) -> bool:
    if isinstance(subject, Module):
        return holder(variable, subject) is not None
    return subject is variable or subject is internal.origin(variable)


def _tip(subject: Subject) -> str:
    units = f" [{subject.units}]" if isinstance(subject, Variable) and subject.units else ""
    return f"{subject.full_name}{units}\n{subject.doc}".strip()
