"""Right-angled pipes. Each flow in turn takes the simplest route that keeps clear of what is already there."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from stockflow.diagram import text
from stockflow.diagram.geometry import RADIUS, Box, cloud_at, unit, xy
from stockflow.diagram.graph import Node
from stockflow.diagram.layout.costs import GRID, Floats, snap

_CLASH, _CROSSING, _CORNER = 40.0, 4.0, 1.0
_NARROW_LANE = 3.0
_SHORTEST_STRETCH = 24
_PORT_SPACING = 22
_DIRECTION = {1: 0.0, 1j: 0.5, -1j: 0.7, -1: 1.6}  # the cost of the way a pipe runs where it meets a stock


class _Port(NamedTuple):
    at: complex
    outward: complex
    cost: float
    aside: float  # how far it is from the middle of its side


class _Route(NamedTuple):
    cost: float
    corners: list[complex]


def lay_pipes(
    stocks: Sequence[Node], flows: Sequence[Node], *, through_pins: bool, around: Sequence[Node] = (), lane: float = 0
) -> None:
    """`around` holds whatever else is on the page already. Pipes side by side keep a `lane` apart if they can."""
    plan, busy = (
        _Plan([*stocks, *around], lane),
        Counter(end for flow in flows for end in (flow.source, flow.target) if end),
    )
    for flow in sorted(flows, key=_routing_order):
        is_crowded = any(busy[end] > 3 for end in (flow.source, flow.target) if end)
        plan.lay(flow, flow.pin if through_pins else None, GRID * is_crowded)


def _routing_order(flow: Node) -> tuple[int, float]:
    """Short pipes between stocks go first, and clouds take the sides that are left."""
    if flow.source is None or flow.target is None:
        return 1, flow.target is None
    offset = flow.target.at - flow.source.at
    return 0, abs(offset) + (offset.real < 0)


class _Boxes:
    def __init__(self, boxes: Iterable[Box]) -> None:
        self.columns = np.zeros((4, 0))
        self.add(boxes)

    def add(self, boxes: Iterable[Box]) -> None:
        rows = [(*xy(box.center), *xy(box.half)) for box in boxes]
        self.columns = np.hstack([self.columns, np.reshape(rows, (-1, 4)).T])

    def gaps(self, box: Box) -> Floats:
        (x, y, across, down), (center, half) = self.columns, box
        return np.maximum(abs(x - center.real) - across - half.real, abs(y - center.imag) - down - half.imag)


class _Plan:
    def __init__(self, nodes: Sequence[Node], lane: float) -> None:
        self.lane = lane
        self.stretches = [Box.around((node.at + a, node.at + b)) for node in nodes for a, b in pairwise(node.pipe)]
        self.pipes = _Boxes(self.stretches)
        self.solids = _Boxes(Box(node.at, node.half) for node in nodes)  # and later valves, labels and clouds

    def lay(self, flow: Node, pin: complex | None, room: float) -> None:
        """`room` moves the valve of a pipe to a cloud further from its stock."""
        best: tuple[float, list[complex], complex, float] | None = None
        for cost, corners in _routes(flow, pin, room, self.lane):
            if best is not None and cost >= best[0]:
                break
            cost += sum(map(self._clash, clouds(flow, corners)))
            cost += self._obstruction(corners, math.inf if best is None else best[0] - cost)
            if best is None or cost < best[0]:
                extra, valve, angle = self._best_valve(flow, corners, pin)
                if best is None or cost + extra < best[0]:
                    best = cost + extra, corners, valve, angle
        assert best is not None
        _, corners, flow.at, flow.label_angle = best
        flow.pipe = [corner - flow.at for corner in corners]
        label = flow.label_box(flow.label_angle)
        self.solids.add([Box(flow.at, flow.half), Box(flow.at + label.center, label.half), *clouds(flow, corners)])
        self.stretches += (stretches := [Box.around(ends) for ends in pairwise(corners)])
        self.pipes.add(stretches)

    def _obstruction(self, corners: list[complex], limit: float) -> float:
        """The count stops once it passes the limit."""
        inner = [corners[0] + 12 * unit(corners[1] - corners[0]), *corners[1:]]
        inner[-1] += 12 * unit(corners[-2] - corners[-1])
        cost = 0.0
        for start, end in pairwise(inner):
            stretch = Box((start + end) / 2, complex(abs((end - start).real), abs((end - start).imag)) / 2)
            if (cost := cost + _CLASH * np.count_nonzero(self.solids.gaps(stretch) < 10)) > limit:
                break
            for near in np.flatnonzero(self.pipes.gaps(stretch) < max(16, self.lane)).tolist():
                cost += self._meeting(stretch, self.stretches[near])
        return cost

    def _meeting(self, one: Box, other: Box) -> float:
        """The cost of two stretches that are near each other."""
        gap, is_level = one.gap(other), one.half.real > one.half.imag
        if is_level != (other.half.real > other.half.imag):
            return _CLASH if -12 < gap < 10 else _CROSSING if gap < 0 else 0
        along = 0 if is_level else 1
        halves = xy(one.half)[along], xy(other.half)[along]
        shared = min(sum(halves) - abs(xy(one.center - other.center)[along]), 2 * min(halves))
        return _CLASH if gap < 16 else _NARROW_LANE * (shared > self.lane + GRID)

    def _clash(self, box: Box) -> float:
        gaps = (gap for boxes in (self.solids, self.pipes) for gap in boxes.gaps(box).tolist())
        return sum(_CLASH if gap < 8 else 0.5 for gap in gaps if gap < 20)

    def _best_valve(self, flow: Node, corners: list[complex], pin: complex | None) -> tuple[float, complex, float]:
        """The cost, place and side of the label."""
        own = [Box.around(ends) for ends in pairwise(corners)]
        blocks, best = [*own, *clouds(flow, corners)], (math.inf, 0j, 0.0)
        spots = [(0.0, pin)] if pin is not None else [spot for ends in pairwise(corners) for spot in _spots(*ends)]
        for cost, valve in spots:
            if cost >= best[0]:
                continue
            flow.pipe = [corner - valve for corner in corners]
            angles = (0, 180) if min(own, key=Box(valve, 0).gap).half.real == 0 else (270, 90)
            cost += self._clash(Box(valve, flow.half))
            for angle, (center, half) in zip(angles, flow.label_boxes(angles), strict=True):
                label = Box(valve + center, half)
                clash = self._clash(label) + _CLASH * sum(label.gap(block) < 6 for block in blocks)
                if (total := cost + 0.1 * (angle == angles[1]) + clash) < best[0]:
                    best = total, valve, angle
        return best


def _spots(start: complex, end: complex) -> Iterator[tuple[float, complex]]:
    length, middle = abs(end - start), (start + end) / 2
    way = unit(end - start)
    if length > 100 and abs(to_grid := ((snap(middle) - middle) / way).real) < 16:
        middle += to_grid * way
    cost = 0.2 * (start.real == end.real) + 20 / length + _CLASH * (length < 2 * RADIUS + 30)
    for steps in (0, -1, 1, -2, 2, -3, 3):
        if not steps or abs(steps) * GRID < length / 2 - 28:
            yield cost + 0.15 * abs(steps), middle + steps * GRID * way


def clouds(flow: Node, corners: list[complex]) -> list[Box]:
    ends = ((flow.source, corners[0], corners[1]), (flow.target, corners[-1], corners[-2]))
    return [cloud_at(tip, before) for stock, tip, before in ends if stock is None]


def _routes(flow: Node, pin: complex | None, room: float, lane: float) -> Iterable[_Route]:
    """The cheapest first."""
    reach = max(110, text.extent(flow.label).real + 36)
    starts = _ports(flow.source, leaving=True) if flow.source else []
    ends = _ports(flow.target, leaving=False) if flow.target else []
    routes: Iterable[_Route]
    if not starts and not ends:
        routes = [_Route(0, [(pin or 0) - reach / 2, (pin or 0) + reach / 2])]
    elif pin is not None:
        routes = _routes_through(pin, starts, ends, reach / 2)
    elif not ends:
        routes = (route for port in starts for route in _to_cloud(port, reach, room, 1))
    elif not starts:
        routes = (_Route(cost, corners[::-1]) for port in ends for cost, corners in _to_cloud(port, reach, room, -1))
    else:
        return _routes_between(starts, ends, lane)
    return sorted(routes, key=lambda route: route.cost)


def _routes_between(starts: list[_Port], ends: list[_Port], lane: float) -> Iterator[_Route]:
    """The cheapest first. Most pairs of ports cost too much to be worth joining."""
    pairs = [(start.cost + end.cost + _least_effort(start, end), start, end) for start in starts for end in ends]
    waiting: list[tuple[float, int, list[complex]]] = []
    order = count()
    for least, start, end in sorted(pairs, key=lambda pair: pair[0]):
        while waiting and waiting[0][0] <= least:
            yield _Route(*heapq.heappop(waiting)[::2])
        for corners in _joins(start, end, lane):
            heapq.heappush(waiting, (start.cost + end.cost + _effort(corners), next(order), corners))
    yield from (_Route(cost, corners) for cost, _, corners in sorted(waiting))


def _ports(stock: Node, *, leaving: bool) -> list[_Port]:
    ports = []
    for outward in (1, 1j, -1j, -1):
        depth, side = xy(stock.half) if outward.real else xy(stock.half)[::-1]
        most = int((side - 8) // _PORT_SPACING)
        asides = [step * _PORT_SPACING for step in range(-most, most + 1)] if most else [0, 10 - side, side - 10]
        for aside in asides:
            cost = _DIRECTION[outward if leaving else -outward] + (0.6 + abs(aside) / 200 if aside else 0)
            ports.append(_Port(stock.at + outward * depth + aside * (1j if outward.real else 1), outward, cost, aside))
    return ports


def _to_cloud(port: _Port, reach: float, room: float, onward: int) -> Iterator[_Route]:
    """Straight out, or round one corner; `onward` is the way that reads from left to right."""
    for extra in (0, 1, 2):
        inside = (port.at / port.outward).real  # the valve, halfway along, falls on the grid
        length = 2 * (
            GRID * (math.ceil((inside + (reach / 2 - 9 if port.outward.real else 50)) / GRID) + extra) - inside
        )
        yield _Route(port.cost + 0.8 * extra, [port.at, port.at + port.outward * (length + 1.5 * room)])
    for turn in (port.outward * 1j, port.outward * -1j):
        for lane in range(6):
            corner = port.at + port.outward * (46 + room + lane * 1.5 * GRID)
            cost = port.cost + _CORNER + 0.3 * lane + 0.4 * (turn != onward)
            yield _Route(cost, [port.at, corner, corner + turn * (room + (reach + 14 if turn.real else 100))])


def _joins(start: _Port, end: _Port, lane: float = 0) -> Iterator[list[complex]]:
    """Pipes of up to three corners. They are worked out in a frame where the pipe leaves eastward from zero."""
    goal, arrival = (end.at - start.at) / start.outward, -end.outward / start.outward
    x, y = xy(goal)
    paths: list[list[complex]] = []
    first, pitch = max(46, lane), max(1.5 * GRID, lane)
    if arrival == 1:
        paths = [[]] if abs(y) < 1e-6 else [[turn, turn + y * 1j] for turn in (x / 2, x / 2 - GRID, x / 2 + GRID)]
    elif arrival == -1:
        paths = [[turn, turn + y * 1j] for turn in (max(0, x) + first + pitch * step for step in range(4))]
    else:
        turns = [(turn, y - arrival.imag * back) for turn in (40, 40 + GRID) for back in (first, first + GRID)]
        paths = [[x], *([a, complex(a, b), complex(x, b)] for a, b in turns if not start.aside or not end.aside)]
    for path in paths:
        points = [0, *path, goal]
        clear = all(abs(b - a) >= _SHORTEST_STRETCH for a, b in pairwise(points))
        if clear and points[1].real > 0 and abs(unit(goal - points[-2]) - arrival) < 1e-6:
            yield [start.at + point * start.outward for point in points]


def _routes_through(pin: complex, starts: list[_Port], ends: list[_Port], reach: float) -> Iterator[_Route]:
    """Pipes that pass a pinned valve: a half from each stock, or a straight stub to a cloud."""
    for way in (1, 1j, -1j, -1):
        before, after = (_half(pin, side, ports, reach) for side, ports in ((-way, starts), (way, ends)))
        for first in before:
            for second in after:
                yield _Route(first.cost + second.cost, [*first.corners[:-1], *second.corners[-2::-1]])


def _half(pin: complex, side: complex, ports: list[_Port], reach: float) -> list[_Route]:
    """The few best ways from a stock to one side of a valve. If there is none, a slanting pipe."""
    if not ports:
        return [_Route(0, [pin + side * reach, pin])]
    routes = [
        _Route(p.cost + _effort(corners), corners) for p in ports for corners in _joins(p, _Port(pin, side, 0, 0))
    ]
    nearest = min(ports, key=lambda port: abs(port.at - pin))
    return sorted(routes, key=lambda route: route.cost)[:8] or [_Route(math.inf, [nearest.at, pin + side, pin])]


def _least_effort(start: _Port, end: _Port) -> float:
    """No pipe between two ports costs less."""
    goal, arrival = (end.at - start.at) / start.outward, -end.outward / start.outward
    corners = 1 if arrival.imag else 0 if arrival == 1 and abs(goal.imag) < 1e-6 else 2
    return _CORNER * corners + (abs(goal.real) + abs(goal.imag)) / 300 - 1e-9


def _effort(corners: list[complex]) -> float:
    return _CORNER * (len(corners) - 2) + sum(abs(b - a) for a, b in pairwise(corners)) / 300
