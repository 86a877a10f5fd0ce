"""What an author adds to a page besides the model: text boxes, sectors, loop labels and polarity marks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from stockflow.diagram import glyphs, text
from stockflow.diagram.geometry import Box, unit
from stockflow.diagram.scene import GREY, INK, LINK, Item, Shape, Text, line, rectangle
from stockflow.structure.views import Connector, Note, Style, Styles

SIGNS = {"+": "+", "-": "\N{MINUS SIGN}", "?": "?"}
_ANCHORS: dict[str | None, Literal["start", "middle", "end"]] = {"center": "middle", "right": "end"}
_PADDING = 3.0
_SMALLEST = 0.75  # of its size, to which text shrinks to stay in its box


def worded(words: Text, style: Style) -> Text:
    return replace(words, colour=style.font_colour or words.colour, bold=bool(style.bold), italic=bool(style.italic))


def underlines(words: Text, style: Style) -> Iterator[Shape]:
    if style.underlined:
        rules = (line(box.high - 2 * box.half.real, box.high) for box in words.lines())
        yield Shape("underline", sum(rules, ()), words.colour, width=words.size / 16)


def frame_of(note: Note) -> Box:
    return Box.around([complex(*note.corner), complex(*note.corner) + complex(*note.size)])


def note_item(note: Note, styles: Styles, size_of: Callable[[Style], float], symbols: Sequence[Box]) -> Item:
    style = note.style.over(styles.sector if note.is_sector else styles.loop if note.loop else styles.note)
    frame, size = frame_of(note), size_of(style)
    if note.loop:
        radius = max(min(frame.half.real, frame.half.imag) - 4, 1.05 * size)
        ring = glyphs.loop_arrow(frame.center, radius, style.colour or INK, clockwise=note.loop == "clockwise")
        return Item("loop", note.text, [*ring, worded(Text("name", note.text, frame.center, size), style)])
    if note.is_sector:
        aligned = (style._replace(bold=True, align=align) for align in (style.align, "left", "right"))
        titles = [_boxed(note.text, frame.padded(-_PADDING), size, each) for each in aligned]
        above = replace(titles[0], at=titles[0].at - 2j * (titles[0].box.half.imag + 1.5 * _PADDING))
        title = next((each for each in titles if all(each.box.gap(box) > 0 for box in symbols)), above)
        return Item("sector", parts=[Shape("sector", rectangle(frame, 6), style.colour or "#b9c0c9"), title])
    words = _boxed(note.text, frame, size, style)
    return Item("note", parts=[words, *underlines(words, style)])


def _boxed(wording: str, frame: Box, size: float, style: Style) -> Text:
    room = max(2 * (frame.half.real - _PADDING), 60)
    for share in (1, 0.93, 0.86, 0.8, _SMALLEST, 1):
        filled = text.fill(wording, room / (1.08 if style.bold else 1), size * share)
        if (height := text.extent(filled, size * share).imag) <= max(2 * frame.half.imag, size * text.LINE_SPACING):
            break
    anchor = _ANCHORS.get(style.align, "start")
    x = frame.center.real + {"start": -1, "middle": 0, "end": 1}[anchor] * (frame.half.real - _PADDING)
    at = complex(x, frame.low.imag + _PADDING + height / 2)
    return worded(Text("note", filled, at, size * share, anchor, GREY), style)


def polarity_marks(connector: Connector, course: Sequence[complex], style: Style, size: float) -> Iterator[Text]:
    """Places for a sign, best first: near the arrowhead, on the side of the curve that its author chose."""
    colour = style.font_colour or style.colour or LINK
    for side in (-1, 1) if connector.is_polarity_inside else (1, -1):
        for back in (1.2, 2, 2.8):
            at, way = _before_the_tip(course, back * size)
            outward = 1j if ((course[-1] - course[0]) * way.conjugate()).imag > 1e-6 else -1j
            at += way * outward * side * (3 + 0.65 * size)
            yield Text("polarity", SIGNS[connector.polarity or "?"], at, 1.2 * size, colour=colour, bold=True)


def _before_the_tip(course: Sequence[complex], distance: float) -> tuple[complex, complex]:
    """The point that far back along a course, and the heading there."""
    for end, start in pairwise(reversed(course)):
        if distance <= abs(end - start):
            return end - unit(end - start) * distance, unit(end - start)
        distance -= abs(end - start)
    return course[0], unit(course[1] - course[0])
