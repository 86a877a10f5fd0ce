"""What is on the page so far, and what it would cost to add a box or a line.

Every cost is between two things, so the cost of adding something is also the saving from taking it away.
Each query scores many alternatives at once.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from stockflow.diagram.geometry import Box, xy

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]

GRID = 30.0
OVERLAP = 120.0
THROUGH = 50.0  # a link through a symbol or a label
CROSSING = 9.5
_CROWDING, _CROWDING_RANGE = 2.6, 26.0
_CLEARANCE = 4.0  # between a link and a box
_TIP_CROWDING, TIP_ROOM = 4.0, 13.0
_ALIGNMENT, _ALIGNMENT_RANGE = 0.14, 200.0
_ENCROACHMENT = 45.0  # the depth of overlap that costs 1
_NOWHERE = 1e9


class _Table:
    """Rows that come and go by key, in columns that NumPy can search."""

    def __init__(self, width: int) -> None:
        self.columns = np.zeros((width, 0))
        self.free: list[int] = []
        self.held: dict[Hashable, list[int]] = {}

    def put(self, key: Hashable, rows: Sequence[Sequence[float]] | Floats) -> None:
        while len(self.free) < len(rows):
            width, size = self.columns.shape
            self.columns = np.hstack([self.columns, np.zeros((width, 64))])
            self.columns[0, size:] = _NOWHERE
            self.free += range(size, size + 64)
        places = self.held[key] = [self.free.pop() for _ in range(len(rows))]
        for place, row in zip(places, rows, strict=True):
            self.columns[:, place] = row

    def lift(self, key: Hashable) -> None:
        places = self.held.pop(key)
        self.columns[0, places] = _NOWHERE
        self.free += places

    def near(self, window: tuple[Floats, Floats], but: Hashable = None) -> Floats:
        """The rows that reach into a window. A window is, and each row begins with, a centre and a half size."""
        inside = abs(self.columns[:2] - window[0]) - abs(self.columns[2:4]) < window[1]
        reach = inside[0] & inside[1]
        if but is not None:
            reach[self.held[but]] = False
        return self.columns.compress(reach, 1)


class CostMap:
    def __init__(self) -> None:
        self.boxes = _Table(6)  # x, y, half width, half height, the penalty on a link through it, whose symbol it is
        self.lines = _Table(4)  # the middle of a stretch of link, and the way from there to its end
        self.tips = _Table(4)  # where links begin and end
        self.rooms = _Table(4)  # circles that nodes would keep clear

    def put_box(self, key: Hashable, box: Box) -> None:
        self.boxes.put(key, [(*xy(box.center), *xy(box.half), THROUGH, -1)])

    def put_link(self, key: Hashable, points: Points) -> None:
        middle, half = (points[1:] + points[:-1]) / 2, (points[1:] - points[:-1]) / 2
        self.lines.put(key, np.array([middle.real, middle.imag, half.real, half.imag]).T)
        self.tips.put(key, [(tip.real, tip.imag, 0, 0) for tip in (points[0], points[-1])])

    def lift_link(self, key: Hashable) -> None:
        self.lines.lift(key)
        self.tips.lift(key)

    def crowding(self, centers: Points, half: complex | Points, but: Hashable = None) -> Floats:
        """The cost of each box from the boxes around it, except those of one key."""
        x, y, across, down = self.boxes.near(_window(centers, _largest(half) + _CROWDING_RANGE), but)[:4]
        own = np.asarray(half)[..., None]
        gap = np.maximum(
            abs(centers.real[..., None] - x) - (across + own.real), abs(centers.imag[..., None] - y) - (down + own.imag)
        )
        closeness = np.maximum(1 - gap / _CROWDING_RANGE, 0)
        return (_CROWDING * closeness * closeness + OVERLAP * (gap < 3)).sum(-1)  # type: ignore[no-any-return]

    def blocking(self, centers: Points, half: complex | Points, penalty: float | Floats = THROUGH) -> Floats:
        """The cost of each box from the links that it would stand on."""
        x, y, dx, dy = self.lines.near(_window(centers, _largest(half) + _CLEARANCE))
        own = np.asarray(half)[..., None]
        hits = _meet(x - centers.real[..., None], y - centers.imag[..., None], dx, dy, own.real, own.imag)
        return penalty * hits.sum(-1)  # type: ignore[no-any-return]

    def encroachment(self, centers: Points, radius: float | Floats) -> Floats:
        """The cost of each circle from the circles that it overlaps."""
        x, y, other, _ = self.rooms.near(_window(centers, float(np.max(radius))))
        reach = other + np.asarray(radius)[..., None]
        depth = np.maximum(reach - abs(centers[..., None] - (x + 1j * y)), 0) / _ENCROACHMENT
        return (depth * depth).sum(-1)  # type: ignore[no-any-return]

    def alignment(self, centers: Points) -> Floats:
        """A saving for each symbol nearby in the same row or column."""
        rows = self.boxes.near(_window(centers, _ALIGNMENT_RANGE))
        x, y = rows[:2, rows[5] >= 0]
        across, down = abs(centers.real[..., None] - x), abs(centers.imag[..., None] - y)
        in_line = (np.minimum(across, down) < 4) & (across + down < _ALIGNMENT_RANGE)
        return -_ALIGNMENT * np.minimum(in_line.sum(-1), 3)  # type: ignore[no-any-return]

    def path_cost(self, points: Points, ends: tuple[int | Floats, int | Floats]) -> Floats:
        """The cost of each link, given as points along the last axis, that runs between the symbols `ends`."""
        middle, half = (
            (points[..., 1:, None] + points[..., :-1, None]) / 2,
            (points[..., 1:, None] - points[..., :-1, None]) / 2,
        )
        mx, my, mdx, mdy = middle.real, middle.imag, half.real, half.imag
        window = _window(points, TIP_ROOM)

        x, y, across, down, penalty, owner = self.boxes.near(window)
        foreign = (owner != np.asarray(ends[0])[..., None]) & (owner != np.asarray(ends[1])[..., None])
        cost = (_meet(mx - x, my - y, mdx, mdy, across, down).sum(-2) * (penalty * foreign)).sum(-1)

        x, y, dx, dy = self.lines.near(window)
        ox, oy, turn = x - mx, y - my, abs(mdx * dy - mdy * dx)
        cost += CROSSING * ((abs(ox * dy - oy * dx) < turn) & (abs(ox * mdy - oy * mdx) < turn)).sum((-2, -1))

        x, y = self.tips.near(window)[:2]
        closeness = np.maximum(1 - abs(points[..., (0, -1), None] - (x + 1j * y)) / TIP_ROOM, 0)
        return cost + _TIP_CROWDING * (closeness * closeness).sum((-2, -1))  # type: ignore[no-any-return]


def snap(point: complex) -> complex:
    return complex(round(point.real / GRID), round(point.imag / GRID)) * GRID


def lattice(center: complex, reach: int) -> Points:
    steps = np.arange(-reach, reach + 1) * GRID
    return (center + steps + 1j * steps[:, None]).ravel()


def strikes(start: Points, end: Points, centers: Points, half: Points) -> NDArray[np.bool_]:
    """Whether each straight link comes too near each box."""
    offset, way = (start + end) / 2 - centers, (end - start) / 2
    return _meet(offset.real, offset.imag, way.real, way.imag, half.real, half.imag)


def _meet(x: Floats, y: Floats, dx: Floats, dy: Floats, across: Floats, down: Floats) -> NDArray[np.bool_]:
    """Whether a line through (x, y), reaching (dx, dy) each way, meets a box at the origin: no axis separates them."""
    across, down, run, rise = across + _CLEARANCE, down + _CLEARANCE, abs(dx), abs(dy)
    return (abs(x) < across + run) & (abs(y) < down + rise) & (abs(x * dy - y * dx) < across * rise + down * run)


def _window(points: Points, margin: float) -> tuple[Floats, Floats]:
    flat = points.ravel()
    pairs = np.array([flat.real, flat.imag])
    low, high = np.minimum.reduce(pairs, 1, keepdims=True), np.maximum.reduce(pairs, 1, keepdims=True)
    return (low + high) / 2, (high - low) / 2 + margin


def _largest(half: complex | Points) -> float:
    return float(np.abs(half).max())
