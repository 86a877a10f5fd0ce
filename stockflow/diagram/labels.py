"""Moving an author's labels out of the way of symbols, lines and each other, by as little as will do."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from stockflow.diagram import text
from stockflow.diagram.geometry import Box, beside, heading, unit
from stockflow.diagram.scene import Item, Shape, Text, polylines

_ANCHORS: dict[int, Literal["start", "middle", "end"]] = {1: "start", 0: "middle", -1: "end"}
_CELL = 80.0
_SOLIDS = frozenset({"stock", "valve", "converter", "module", "event", "cloud", "head", "loop"})
# What a label pays for lying on each thing, and for each change. A connector is cheap, since it breaks off there.
_WORDS, _SYMBOL, _PIPE, _ARROWHEAD, _CONNECTOR, _FRAME = 8.0, 8.0, 5.0, 2.0, 1.0, 1.0
_HALF_TURN, _ANY_TURN, _REWRAPPING, _REBREAKING, _SHRINKING = 1.2, 0.25, 0.35, 3.0, 2.5
_SLIDING, _STANDING_OFF, _ENTERING, _BOX_CORNER = 0.3, 0.9, 1.6, 1.5
_SMALLER, _ARROWHEAD_LENGTH = 0.85, 9.0


class Label(NamedTuple):
    """A name beside its symbol."""

    wording: str
    size: float
    angle: float
    around: Box  # the symbol
    is_round: bool
    has_own_breaks: bool
    slide: float = 0.0  # to the right of its place
    is_inside: bool = False

    @property
    def text(self) -> Text:
        if self.is_inside:
            return Text("label", self.wording, self.around.center, self.size)
        box = beside(self.around, text.extent(self.wording, self.size) / 2, self.angle, is_round=self.is_round)
        lean = round(heading(self.angle).real)
        return Text("label", self.wording, box.center + self.slide - lean * box.half.real, self.size, _ANCHORS[lean])


class _Obstacle(NamedTuple):
    box: Box
    owner: object
    cost: float
    way: complex  # of a stretch of line, which is a diagonal of its box; zero for a solid

    def meets(self, box: Box) -> bool:
        offset, half, own = self.box.center - box.center, box.half, self.box.half
        if abs(offset.real) >= half.real + own.real or abs(offset.imag) >= half.imag + own.imag:
            return False
        way = self.way
        return abs((offset.conjugate() * way).imag) <= half.real * abs(way.imag) + half.imag * abs(way.real)


class Obstacles:
    """Boxes and lines, filed by the squares of a grid so that those near a place are quick to find."""

    def __init__(self) -> None:
        self._cells: dict[tuple[int, int], list[_Obstacle]] = {}

    def add(self, box: Box, owner: object = None, cost: float = 0, way: complex = 0) -> None:
        for cell in _cells(box):
            self._cells.setdefault(cell, []).append(_Obstacle(box, owner, cost, way))

    def add_line(self, points: Sequence[complex], cost: float) -> None:
        owner = object()
        for start, end in itertools.pairwise(points):
            self.add(Box.around([start, end]), owner, cost, end - start)

    def remove(self, owner: object, box: Box) -> None:
        for cell in _cells(box.padded(1)):
            self._cells[cell] = [each for each in self._cells.get(cell, ()) if each.owner is not owner]

    def near(self, box: Box) -> list[_Obstacle]:
        return list(dict.fromkeys(each for cell in _cells(box) for each in self._cells.get(cell, ())))

    def along(self, points: Sequence[complex]) -> list[Box]:
        """The boxes that a line meets."""
        stretches = (_Obstacle(Box.around(ends), None, 0, ends[1] - ends[0]) for ends in itertools.pairwise(points))
        met = (each.box for line in stretches for each in self.near(line.box) if line.meets(each.box.padded(1)))
        return list(dict.fromkeys(met))

    def cost(self, words: Text) -> float:
        near, lines = self.near(words.box.padded(1)), [Box(box.center, box.half + 1) for box in words.lines()]
        return sum({each.owner: each.cost for each in near if any(map(each.meets, lines))}.values())


def settled(
    labels: Mapping[Item, Label], items: Sequence[Item], courses: Sequence[Sequence[complex]]
) -> dict[Item, Label]:
    """New places for those of `labels` that need them, among the drawn `items` and the courses of the connectors."""
    obstacles, now = _fixed(items, labels, courses), dict(labels)

    def put(item: Item) -> None:
        for box in now[item].text.lines():
            obstacles.add(box, item, _WORDS)

    for item in now:
        put(item)
    for _ in range(2):  # one label's move may free a better place for an earlier one
        for item, wanted in labels.items():
            obstacles.remove(item, now[item].text.box)
            now[item], least = wanted, obstacles.cost(wanted.text)
            for price, label in sorted(_alternatives(wanted), key=lambda priced: priced[0]) if least else ():
                if price >= least:
                    break
                if (cost := price + (0 if label.is_inside else obstacles.cost(label.text))) < least:
                    now[item], least = label, cost
            put(item)
    return {item: label for item, label in now.items() if label != labels[item]}


def _fixed(items: Sequence[Item], movable: Mapping[Item, Label], courses: Sequence[Sequence[complex]]) -> Obstacles:
    obstacles = Obstacles()
    for item, part in [(each, part) for each in items for part in each.parts]:
        if isinstance(part, Text) and item not in movable:
            for box in part.lines():
                obstacles.add(box, part, _WORDS)
        elif isinstance(part, Shape) and part.role in _SOLIDS:
            obstacles.add(part.box.padded(-1), part.box, _SYMBOL)
        elif isinstance(part, Shape) and part.role == "pipe":
            for ends in itertools.pairwise(polylines(part.path)[0]):
                obstacles.add(Box.around(ends).padded(part.width / 2 - 0.5), (item, "pipe"), _PIPE)
        elif isinstance(part, Shape) and part.role == "sector":
            obstacles.add_line(polylines(part.path, 1)[0], _FRAME)
    for course in courses:
        obstacles.add_line(course, _CONNECTOR)
        head = course[-1] - unit(course[-1] - course[-2]) * _ARROWHEAD_LENGTH / 2
        obstacles.add(Box(head, 3 + 3j), head, _ARROWHEAD)
    return obstacles


def _alternatives(label: Label) -> Iterator[tuple[float, Label]]:
    """Each other way to set a label, with the price of the change."""
    name, size = " ".join(label.wording.split()), label.size
    others = [name, *(text.wrap(name, text.width(name, size) * share, size) for share in (0.65, 0.45))]
    wordings = dict.fromkeys(others, _REBREAKING if label.has_own_breaks else _REWRAPPING) | {label.wording: 0.0}
    turns = {angle: abs((angle - label.angle + 180) % 360 - 180) / 180 for angle in range(0, 360, 45)}
    angles = {float(angle): _ANY_TURN + _HALF_TURN * turn for angle, turn in turns.items()} | {label.angle: 0.0}
    places: list[tuple[float, Label]] = []
    for angle, price in angles.items():
        turned = label._replace(angle=angle)
        price += _BOX_CORNER * (not label.is_round and angle % 90 != 0 and angle != label.angle)
        places += [
            (price, turned),
            (price + _STANDING_OFF, turned._replace(around=label.around.padded(_ARROWHEAD_LENGTH))),
        ]
        for share in (-1, -0.5, 0.5, 1) if angle % 180 == 90 else ():
            places.append(
                (price + _SLIDING * (0.5 + abs(share)), turned._replace(slide=share * label.around.half.real))
            )
    for (wording, first), (scale, second) in itertools.product(wordings.items(), ((1, 0), (_SMALLER, _SHRINKING))):
        yield from (
            (first + second + price, place._replace(wording=wording, size=size * scale)) for price, place in places
        )
        spare = label.around.half - text.extent(wording, size * scale) / 2
        if not label.is_round and min(spare.real, spare.imag) > 3:
            yield first + second + _ENTERING, label._replace(wording=wording, size=size * scale, is_inside=True)


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    """Far from the origin all squares count as one, so that a stray line costs no more than a long one."""
    low, high = box.low / _CELL, box.high / _CELL
    left, right, top, bottom = (
        int(min(max(edge, -20), 120) // 1) for edge in (low.real, high.real, low.imag, high.imag)
    )
    return itertools.product(range(left, right + 1), range(top, bottom + 1))
