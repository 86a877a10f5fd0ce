"""A legend of the symbols that a picture uses, and captions, both set below it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from stockflow.diagram import glyphs, text
from stockflow.diagram.geometry import EVENT_RADIUS, RADIUS, Box, arc
from stockflow.diagram.glyphs import Look
from stockflow.diagram.scene import (
    AMBER,
    BALANCING,
    GREY,
    LINK,
    REINFORCING,
    WATER,
    Item,
    Scene,
    Shape,
    Text,
    line,
    rectangle,
)

_SIZE = 10.5
_ROW = 34.0
_NARROWEST, _WIDEST = 560.0, 1200.0
_BOX, _DISC = Box(0, 17 + 11j), Box(0, complex(RADIUS, RADIUS))
Sample = Callable[[], Iterable[Shape | Text]]


def add_caption(scene: Scene, wording: str, *, indent: float = 0, gap: float = 16) -> None:
    if wording:
        box = scene.content
        wording = text.fill(wording, min(max(2 * box.half.real, _NARROWEST), _WIDEST) - indent, _SIZE)
        at = complex(box.low.real + indent, box.high.imag + gap + text.extent(wording, _SIZE).imag / 2)
        scene.items.append(Item("caption", parts=[Text("caption", wording, at, _SIZE, "start", GREY)]))


def add_legend(scene: Scene) -> None:
    used = {feature for item in scene.items for feature in _features(item)}
    box, cursor, entries = scene.content, 0j, []
    for feature, (meaning, sample) in _ENTRIES.items():
        if feature in used:
            entry = Item("legend", feature, [*sample()])
            extent = Box.enclosing(part.box for part in entry.parts)
            entry.parts.append(words := Text("meaning", meaning, extent.high.real + 7, _SIZE, "start"))
            length = words.box.high.real - extent.low.real
            if cursor.real and cursor.real + length > max(2 * box.half.real, _NARROWEST):
                cursor = complex(0, cursor.imag + _ROW)
            entry.move(complex(box.low.real - extent.low.real, box.high.imag + 42) + cursor)
            entries.append(entry)
            cursor += length + 22
    if entries:
        overhang = max(0, Scene("", entries).content.high.real - box.high.real) / 2
        for entry in entries:
            entry.move(-overhang)
        left, right = box.low.real - overhang, box.high.real + overhang
        rule = line(*(complex(x, box.high.imag + 19) for x in (left, right)))
        scene.items += [Item("legend", parts=[Shape("rule", rule, "#cfd4db", width=0.8)]), *entries]


def _features(item: Item) -> Iterator[str]:
    yield from ["ghost"] * item.ghost
    for part in () if item.kind == "graph" else item.parts:
        if isinstance(part, Text):
            yield from {"polarity": [part.text], "name": [part.text[:1]]}.get(part.role, [])
        elif part.role == "connector" and part.stroke == AMBER:
            yield "sets"
        elif part.role == "connector":
            yield from ["initial" if part.dashed else "connector"] * (item.part("polarity") is None)
        elif part.role == "converter":
            yield "constant" if part.fill == glyphs.CONSTANT else "converter"
        else:
            yield "delayed" if part.role == "delay" and item.kind == "connector" else part.role


def _flow(*, two_way: bool = False) -> Iterator[Shape]:
    yield from glyphs.pipe([-26, 26], clouds=(False, False), two_way=two_way)
    yield from glyphs.valve(Box(0, 7 + 7j), Look(), upright=False)


def _arrow(*, initial: bool = False, delayed: bool = False, colour: str = LINK, width: float = 1) -> Iterator[Shape]:
    ends = (lambda _: False, lambda _: False)
    return glyphs.connector(
        arc(-18 + 3j, 18 + 3j, -0.4), ends, initial=initial, delayed=delayed, colour=colour, width=width
    )


def _signed(sign: str, colour: str) -> list[Shape | Text]:
    return [*_arrow(colour=colour), Text("sign", sign, 14 - 8j, 13, colour=colour, bold=True)]


def _loop(letter: str, colour: str) -> list[Shape | Text]:
    return [*glyphs.loop_arrow(0, 11, colour, clockwise=True), Text("name", letter, 0, _SIZE, colour=colour, bold=True)]


def _level() -> list[Shape]:
    return [*glyphs.stock(_BOX, Look()), Shape("level", rectangle(Box(4j, 16.3 + 6.3j)), fill=WATER)]


_ENTRIES: dict[str, tuple[str, Sample]] = {
    "stock": ("stock", lambda: glyphs.stock(_BOX, Look())),
    "conveyor": ("conveyor", lambda: glyphs.stock(_BOX, Look("conveyor"))),
    "queue": ("queue", lambda: glyphs.stock(_BOX, Look("queue"))),
    "oven": ("oven", lambda: glyphs.stock(_BOX, Look("oven"))),
    "level": ("level, as a share of the run's highest", _level),
    "valve": ("flow", _flow),
    "biflow": ("flow that may reverse", lambda: _flow(two_way=True)),
    "cloud": ("source or sink", lambda: [glyphs.cloud(0)]),
    "converter": ("converter", lambda: glyphs.converter(_DISC, Look())),
    "constant": ("constant", lambda: glyphs.converter(_DISC, Look(constant=True))),
    "graph": ("graphical function", lambda: glyphs.converter(_DISC, Look("graph"))),
    "summing": ("summing converter", lambda: glyphs.converter(_DISC, Look("summing"))),
    "delay": ("delay converter", lambda: glyphs.converter(_DISC, Look("delay"))),
    "input": ("module input", lambda: glyphs.converter(_DISC, Look(input=True))),
    "array": ("array", lambda: glyphs.converter(_DISC, Look(array=True))),
    "ghost": ("ghost of a symbol drawn elsewhere", lambda: glyphs.converter(_DISC, Look(ghost=True))),
    "module": ("module", lambda: glyphs.module(_BOX, Look())),
    "event": ("event", lambda: glyphs.event(Box(0, complex(EVENT_RADIUS, EVENT_RADIUS)), Look())),
    "sets": ("sets a stock", lambda: _arrow(colour=AMBER, width=glyphs.SETTING_WIDTH)),
    "connector": ("connector", _arrow),
    "initial": ("sets an initial value", lambda: _arrow(initial=True)),
    "delayed": ("acts after a delay", lambda: _arrow(delayed=True)),
    "+": ("moves it the same way", lambda: _signed("+", REINFORCING)),
    "\N{MINUS SIGN}": ("moves it the other way", lambda: _signed("\N{MINUS SIGN}", BALANCING)),
    "?": ("either way, or not known", lambda: _signed("?", GREY)),
    "R": ("reinforcing loop", lambda: _loop("R", REINFORCING)),
    "B": ("balancing loop", lambda: _loop("B", BALANCING)),
    "U": ("loop of no fixed sign", lambda: _loop("U", GREY)),
}
