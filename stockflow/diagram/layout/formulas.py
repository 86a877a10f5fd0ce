"""The costs of boxes and links, as procedures in the program language. `costs.py` runs them.

    survey    a rough cost for each spot, from crowding and the lengths of the links
    judge     the best spot for some boxes with their links, and the best side for their label
    follow    the course and cost of one link with one bend
    bend      the best of a link's bends

A box is its centre (x, y) and half its size (across, down). A stretch of link is its middle and the way to its end.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

from stockflow.diagram.geometry import RADIUS
from stockflow.diagram.layout.machine import Code, Record, Row, Table, assign, store
from stockflow.program.statements import If, Run, Statement
from stockflow.program.terms import Term, Value, equal, op, select

OVERLAP = 120.0
THROUGH = 50.0  # a link through a symbol or a label
CROSSING = 9.5
CUT_PULL_LENGTH = 400.0  # a cut link still pulls a little, so that related things stay near
NOWHERE = 1e9  # the x of a row that is not in use
_CROWDING, _CROWDING_RANGE = 2.6, 26.0
_CLEARANCE = 4.0  # between a link and a box
_TIP_CROWDING, _TIP_ROOM = 4.0, 13.0
_ALIGNMENT, _ALIGNMENT_RANGE = 0.14, 200.0
_ENCROACHMENT = 45.0  # the depth of overlap that costs 1
_SHORTEST = 50.0
_ASKEW = 0.2  # the cost of a link that is neither level nor upright
_STRUCK_LABEL = 8.0  # the guess for a link through its own node's label, which a bend may yet avoid
_PIECES = 6  # of an arc
_TIE = 1e-6  # costs this close are equal, since their last bits may differ between processors

# What is on the page. The first row of each is never in use, so that none is empty.
_BOX = "x y across down penalty symbol holder"  # the penalty is on a link through it; `symbol` is -1 but for a symbol
BOXES, LINES, TIPS = Table(_BOX), Table("x y across down"), Table("x y")
ROOMS = Table("x y radius")  # circles that nodes would keep clear
_NEAR_BOXES, _NEAR_LINES, _NEAR_TIPS = Table(_BOX), Table("x y across down"), Table("x y")

# The questions. Parts, sides and the own end of a tie are relative to a spot. A round symbol's `across` is 0.
TRIAL = Record("but label_across label_down seed spot_noise side_noise rightward")
SPOTS = Table("x y cost")  # the cost is a handicap at first
PARTS = Table("x y across down padding crowding penalty alignment room")
SIDES = Table("x y cost")
_ENDS = "x y across down symbol far_x far_y far_across far_down far_symbol slack"
TIES = Table(f"{_ENDS} price outward")
ANCHORS = Table("x y size slack")
LINK = Record(f"{_ENDS} rightward shrink bend curving limit")  # a link that must cost more than `limit` is only traced
BENDS = Table("bend curving preference")

# The answers.
CHOICE = Record("spot side cost score")
COURSE = Record("own obstacles")  # the costs of its length and shape, and of what it meets
PATH = Table("x y")

_WINDOW, _PROBE = Record("left top right bottom but"), Record("x y across down padding crowding penalty cost")
_STRETCH = Record("x y across down run rise source target")
_WORK = Record("x y span way_x way_y leave arrive bend length boxes score label cost luck")
_GUESSES = Table("x y across down tip_x tip_y drawn")  # where each tie would run


@cache
def code() -> Code:
    parts = [part for part in globals().values() if isinstance(part, Record | Table)]
    procedures = {
        "gather": _gather(), "box": _box(), "path": _path(),
        "survey": _survey(), "judge": _judge(), "follow": _follow(), "bend": _bend(),
    }  # fmt: skip
    return Code(parts, procedures)


def _gather() -> list[Statement]:
    """Copy the rows that reach into the window, so that the sums pass over the rest."""

    def copy(table: Table, near: Table, is_wanted: Callable[[Row], Term]) -> list[Statement]:
        def row_of(row: Row) -> list[Statement]:
            cells = assign(near.row(near.count), **{name: getattr(row, name) for name in table.names})
            return [If(is_wanted(row), [*cells, _add(near.count, 1)])]

        return [store(near.count, 1), *assign(near.row(0), x=NOWHERE), table.each(row_of)]

    def reaches(row: Row, across: Value, down: Value) -> Term:
        is_level = (row.y + down > _WINDOW.top) & (row.y - down < _WINDOW.bottom)
        return (row.x + across > _WINDOW.left) & (row.x - across < _WINDOW.right) & is_level

    return [
        *copy(BOXES, _NEAR_BOXES, lambda row: reaches(row, row.across, row.down) & ~equal(row.holder, _WINDOW.but)),
        *copy(LINES, _NEAR_LINES, lambda row: reaches(row, abs(row.across), abs(row.down))),
        *copy(TIPS, _NEAR_TIPS, lambda row: reaches(row, 0, 0)),
    ]


def _box() -> list[Statement]:
    """The cost of the probe from the boxes around it, and from the links that it would stand on."""
    box = _PROBE

    def crowding(other: Row) -> Term:
        gaps = abs(box.x - other.x) - other.across - box.across, abs(box.y - other.y) - other.down - box.down
        gap = _larger(*gaps) - box.padding
        return _CROWDING * _larger(1 - gap * (1 / _CROWDING_RANGE), 0) ** 2 + OVERLAP * (gap < 3)

    return [
        *assign(box, cost=box.crowding * _NEAR_BOXES.fold(crowding)),
        If(box.penalty > 0, [_add(box.cost, box.penalty * _NEAR_LINES.fold(lambda line: _meets(line, box)))]),
    ]


def _path() -> list[Statement]:
    """The cost of what a link along the path meets."""
    own = _STRETCH

    def through(box: Row) -> Term:
        return select(
            _meets(own, box) & ~equal(box.symbol, own.source) & ~equal(box.symbol, own.target), box.penalty, 0
        )

    def crosses(line: Row) -> Term:
        x, y, turn = line.x - own.x, line.y - own.y, abs(own.across * line.down - own.down * line.across)
        return _larger(abs(x * line.down - y * line.across), abs(x * own.down - y * own.across)) < turn

    def onward(end: Row) -> list[Statement]:
        start = PATH.row(end.number - 1)
        half = assign(own, across=(end.x - start.x) * 0.5, down=(end.y - start.y) * 0.5)
        cost = _NEAR_BOXES.fold(through) + CROSSING * _NEAR_LINES.fold(crosses)
        crowding = _NEAR_TIPS.fold(lambda tip: _closeness(tip.x - end.x, tip.y - end.y))
        middle = assign(own, x=end.x - own.across, y=end.y - own.down)
        return [
            If(end.number > 0, [*half, *middle, _add(COURSE.obstacles, cost)]),
            If(
                equal(end.number, 0) | equal(end.number + 1, PATH.count),
                [_add(COURSE.obstacles, _TIP_CROWDING * crowding)],
            ),
        ]

    return [*assign(COURSE, obstacles=0), PATH.each(onward)]


def _survey() -> list[Statement]:
    symbol = PARTS.row(0)

    def rough(spot: Row) -> list[Statement]:
        def pull(anchor: Row) -> list[Statement]:
            return [
                _add(spot.cost, _length_cost(_norm(spot.x - anchor.x, spot.y - anchor.y) - anchor.size, anchor.slack))
            ]

        return [
            *assign(_PROBE, x=spot.x, y=spot.y),
            Run("box"),
            _add(CHOICE.spot, _PROBE.cost < OVERLAP),  # a count of those that are free
            _add(spot.cost, _PROBE.cost - _luck(spot.number, -1) * TRIAL.spot_noise),
            ANCHORS.each(pull),
        ]

    return [
        *_window(SPOTS, TRIAL.but),
        *_widen(symbol.across + symbol.padding + _CROWDING_RANGE, symbol.down + symbol.padding + _CROWDING_RANGE),
        Run("gather"),
        *assign(_PROBE, across=symbol.across, down=symbol.down, padding=symbol.padding, crowding=1, penalty=0),
        *assign(CHOICE, spot=0),
        SPOTS.each(rough),
    ]


def _judge() -> list[Statement]:
    """Links are guessed to run straight. Each spot's cost becomes that of its parts."""

    def farthest(part: Row) -> list[Statement]:
        return assign(
            _WORK,
            x=_larger(_WORK.x, abs(part.x) + part.across + part.padding),
            y=_larger(_WORK.y, abs(part.y) + part.down + part.padding),
        )

    def label(side: Row) -> Row:
        return Row(x=side.x, y=side.y, across=TRIAL.label_across, down=TRIAL.label_down, padding=0)

    def judged(spot: Row) -> list[Statement]:
        return [
            *assign(_WORK, boxes=0, score=spot.cost - _luck(spot.number, -1) * TRIAL.spot_noise),
            PARTS.each(lambda part: _part(spot, part)),
            *assign(spot, cost=_WORK.boxes),
            _add(_WORK.score, _WORK.boxes),
            TIES.each(lambda tie: [If(_WORK.score < CHOICE.score + 3 * TRIAL.side_noise, _tie(spot, tie))]),
            If(_WORK.score < CHOICE.score + 3 * TRIAL.side_noise, [SIDES.each(lambda side: _side(spot, side))]),
        ]

    return [
        *assign(_WORK, x=0, y=0),
        PARTS.each(farthest),
        SIDES.each(lambda side: farthest(label(side))),
        *_window(SPOTS, TRIAL.but),
        *_widen(_WORK.x, _WORK.y),
        TIES.each(lambda tie: _include(tie.far_x, tie.far_y)),
        *_widen(_CROWDING_RANGE, _CROWDING_RANGE),
        Run("gather"),
        *assign(CHOICE, score=math.inf),
        store(PATH.count, 2),
        store(_GUESSES.count, TIES.count),
        SPOTS.each(judged),
    ]


def _part(spot: Row, part: Row) -> list[Statement]:
    box = _PROBE

    def is_in_line(other: Row) -> Term:
        across, down = abs(box.x - other.x), abs(box.y - other.y)
        return (_smaller(across, down) < 4) & (across + down < _ALIGNMENT_RANGE) & (other.symbol >= 0)

    def encroachment(room: Row) -> Term:
        return _larger(room.radius + part.room - _norm(box.x - room.x, box.y - room.y), 0) ** 2

    return [
        *assign(box, x=spot.x + part.x, y=spot.y + part.y, across=part.across, down=part.down),
        *assign(box, padding=part.padding, crowding=part.crowding, penalty=part.penalty),
        Run("box"),
        _add(_WORK.boxes, box.cost),
        If(part.alignment > 0, [_add(_WORK.boxes, -_ALIGNMENT * part.alignment * _smaller(BOXES.fold(is_in_line), 3))]),
        If(part.room > 0, [_add(_WORK.boxes, ROOMS.fold(encroachment) / _ENCROACHMENT**2)]),
    ]


def _tie(spot: Row, tie: Row) -> list[Statement]:
    work, guess, start, stop = _WORK, _GUESSES.row(tie.number), PATH.row(0), PATH.row(1)
    cut = tie.price + work.span / CUT_PULL_LENGTH

    def crowding(other: Row) -> Term:
        return (other.number < tie.number) * other.drawn * _closeness(other.tip_x - start.x, other.tip_y - start.y)

    drawn = [
        *assign(start, x=work.x + work.way_x * work.leave, y=work.y + work.way_y * work.leave),
        *assign(stop, x=tie.far_x - work.way_x * work.arrive, y=tie.far_y - work.way_y * work.arrive),
        *assign(_STRETCH, source=tie.symbol, target=tie.far_symbol),
        Run("path"),
        _add(work.cost, _smaller(COURSE.obstacles, 4 + COURSE.obstacles / 10)),  # a bend may yet avoid the worst
        *assign(guess, x=_STRETCH.x, y=_STRETCH.y, across=_STRETCH.across, down=_STRETCH.down),
        *assign(guess, tip_x=start.x, tip_y=start.y, drawn=work.cost < tie.price),
        _add(work.score, _TIP_CROWDING * guess.drawn * _GUESSES.fold(crowding)),
    ]
    length = work.span - work.leave - work.arrive
    return [
        *assign(work, x=spot.x + tie.x, y=spot.y + tie.y),
        *_aim(tie.far_x - work.x, tie.far_y - work.y),
        *assign(work, leave=_reach(tie.across, tie.down, work.way_x, work.way_y)),
        *assign(work, arrive=_reach(tie.far_across, tie.far_down, work.way_x, work.way_y)),
        *assign(work, cost=_length_cost(length, tie.slack) + _slant(TRIAL.rightward, tie.outward)),
        *assign(guess, drawn=0),
        If(work.cost < cut, drawn),
        _add(work.score, _smaller(work.cost, cut)),
    ]


def _side(spot: Row, side: Row) -> list[Statement]:
    work, box = _WORK, _PROBE
    score = work.score + work.label + work.luck
    is_best = score < CHOICE.score - _TIE
    label = [
        *assign(box, x=spot.x + side.x, y=spot.y + side.y, across=TRIAL.label_across, down=TRIAL.label_down),
        *assign(box, padding=0, crowding=1, penalty=THROUGH),
        Run("box"),
        _add(work.label, box.cost),
        _GUESSES.each(lambda guess: [_add(work.luck, _STRUCK_LABEL * guess.drawn * _meets(guess, box))]),
    ]
    return [
        *assign(work, label=side.cost, luck=-_luck(spot.number, side.number) * TRIAL.side_noise),
        If(is_best & (TRIAL.label_across > 0), label),
        If(is_best, assign(CHOICE, spot=spot.number, side=side.number, cost=work.boxes + work.label, score=score)),
    ]


def _follow() -> list[Statement]:
    """The arc is that of `geometry.arc`, from where it leaves one symbol to where it meets the other."""
    link, work = LINK, _WORK
    sine, cosine = op("sin", 0.85 * work.bend), op("cos", 0.85 * work.bend)
    x, y = work.way_x, work.way_y

    def point(row: Row) -> list[Statement]:
        t = work.leave + (work.arrive - work.leave) * row.number / (PATH.count - 1)
        far, turn = work.length * op("sin", work.bend * t) / work.bend, work.bend * (1 - t)
        along, aside = far * op("cos", turn), far * op("sin", turn)
        return [
            *assign(work, x=x * along - y * aside, y=x * aside + y * along),
            *assign(row, x=link.x + work.x, y=link.y + work.y),
        ]

    length = (work.arrive - work.leave) * work.length * link.shrink
    return [
        *_aim(link.far_x - link.x, link.far_y - link.y),
        *assign(work, bend=select(link.bend, link.bend, 1e-9), length=work.span * work.bend / op("sin", work.bend)),
        *assign(
            work,
            leave=_reach(link.across, link.down, x * cosine - y * sine, y * cosine + x * sine) / work.length,
            arrive=1
            - _reach(link.far_across, link.far_down, x * cosine + y * sine, y * cosine - x * sine) / work.length,
        ),
        *assign(COURSE, own=_length_cost(length, link.slack) + _slant(link.rightward, 1) + link.curving, obstacles=0),
        store(PATH.count, select(link.bend, _PIECES + 1, 2)),
        PATH.each(point),
        If(
            COURSE.own < link.limit,
            [
                *_window(PATH, -2),
                *_widen(_TIP_ROOM, _TIP_ROOM),
                Run("gather"),
                *assign(_STRETCH, source=link.symbol, target=link.far_symbol),
                Run("path"),
            ],
        ),
    ]


def _bend() -> list[Statement]:
    cost = COURSE.own + COURSE.obstacles

    def tried(row: Row) -> list[Statement]:
        best = assign(CHOICE, spot=row.number, cost=cost, score=cost + row.preference)
        return [
            *assign(LINK, bend=row.bend, curving=row.curving, limit=CHOICE.score - row.preference),
            Run("follow"),
            If(cost + row.preference < CHOICE.score - _TIE, best),
        ]

    return [
        *assign(CHOICE, spot=0, score=math.inf),
        BENDS.each(tried),
        *assign(LINK, bend=BENDS.row(CHOICE.spot).bend, limit=-math.inf),
        Run("follow"),
    ]


def _window(points: Table, but: Value) -> list[Statement]:
    """Round some points, and blind to the boxes of one holder."""
    empty = assign(_WINDOW, left=math.inf, top=math.inf, right=-math.inf, bottom=-math.inf, but=but)
    return [*empty, points.each(lambda point: _include(point.x, point.y))]


def _include(x: Term, y: Term) -> list[Statement]:
    low = assign(_WINDOW, left=_smaller(_WINDOW.left, x), top=_smaller(_WINDOW.top, y))
    return [*low, *assign(_WINDOW, right=_larger(_WINDOW.right, x), bottom=_larger(_WINDOW.bottom, y))]


def _widen(across: Value, down: Value) -> list[Statement]:
    low = assign(_WINDOW, left=_WINDOW.left - across, top=_WINDOW.top - down)
    return [*low, *assign(_WINDOW, right=_WINDOW.right + across, bottom=_WINDOW.bottom + down)]


def _aim(x: Term, y: Term) -> list[Statement]:
    """The length and direction of a chord. One of no length is taken to point right."""
    span = _norm(x, y)
    return assign(_WORK, span=select(span, span, 1), way_x=select(span, x / _WORK.span, 1), way_y=y / _WORK.span)


def _reach(across: Term, down: Term, x: Term, y: Term) -> Term:
    """How far from a symbol's centre a link begins, in one direction."""
    return 2 + select(across, across * down / _larger(abs(x) * down, abs(y) * across), RADIUS)


def _length_cost(length: Term, slack: Term) -> Term:
    return length / 90 + (length / 230) ** 2 + (_larger(_SHORTEST + slack - length, 0) / 14) ** 2


def _slant(rightward: Term, outward: Value) -> Term:
    return rightward * _larger(0.6 - outward * _WORK.way_x, 0) + _ASKEW * (abs(_WORK.way_x * _WORK.way_y) > 0.01)


def _meets(line: Row, box: Row) -> Term:
    """Whether a stretch comes too near a box, which it does if no axis separates them."""
    x, y, run, rise = line.x - box.x, line.y - box.y, abs(line.across), abs(line.down)
    across, down = box.across + _CLEARANCE, box.down + _CLEARANCE
    aside = abs(x * line.down - y * line.across) - (across * rise + down * run)
    return _larger(_larger(abs(x) - across - run, abs(y) - down - rise), aside) < 0


def _closeness(x: Term, y: Term) -> Term:
    """Of the ends of two links."""
    return _larger(1 - _norm(x, y) * (1 / _TIP_ROOM), 0) ** 2


def _luck(spot: Term, side: Value) -> Term:
    """A Gumbel draw. Taking it from each cost makes the cheapest a draw from Boltzmann's distribution."""
    return -op("log", -op("log", op("hash", TRIAL.seed, spot * 16 + side)))


def _norm(x: Term, y: Term) -> Term:
    return op("sqrt", x * x + y * y)


def _larger(a: Term, b: Value) -> Term:
    """Unlike `maximum`, it spends nothing on NaN."""
    return select(a > b, a, b)


def _smaller(a: Term, b: Value) -> Term:
    return select(a < b, a, b)


def _add(cell: Term, amount: Value) -> Statement:
    return store(cell, cell + amount)
