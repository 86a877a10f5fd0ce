"""Links on the page: the cost of each, and the bend that makes it cheapest."""

from __future__ import annotations

import math
from collections.abc import Mapping

from stockflow.diagram.graph import Link, Node
from stockflow.diagram.layout import formulas
from stockflow.diagram.layout.costs import CostMap
from stockflow.diagram.layout.footprints import Footprint

_BENDS = [math.radians(degrees) for degrees in (0, 14, -14, 26, -26, 40, -40, 54, -54, 66, -66, 80, -80)]
_CURVING, _UNDER_A_PIPE = 1.1, 0.4
_PLAIN_BENDS = [(bend, _CURVING * bend * bend, 0) for bend in _BENDS]


class Router:
    def __init__(self, cost_map: CostMap, footprints: Mapping[Node, Footprint]) -> None:
        self.cost_map, self.machine, self.footprints = cost_map, cost_map.machine, footprints

    def put(self, link: Link) -> None:
        if not link.cut:
            self._follow(link, is_along=False, limit=-math.inf)
            self._put_path(link)

    def drop(self, link: Link) -> None:
        if not link.cut:
            self.cost_map.lift_link(link)

    def lift(self, link: Link) -> float:
        self.drop(link)
        return _cut_cost(link) if link.cut else sum(self._follow(link, _runs_along_chain(link)))

    def obstacles(self, link: Link) -> float:
        """The cost of what a link on the page meets. It stays there."""
        if link.cut:
            return 0
        self.drop(link)
        _, cost = self._follow(link, is_along=False)
        self._put_path(link)
        return cost

    def route(self, link: Link, *, final: bool = False) -> float:
        """Add a link with its best bend, or cut it if that is cheaper. Most stay straight until the final pass."""
        link.bend, is_along, cut_cost = 0.0, _runs_along_chain(link), _cut_cost(link)
        may_stay_straight = not (final or is_along) and link.wanted_bend is None
        own, obstacles = self._follow(link, is_along, cut_cost if may_stay_straight else -math.inf)
        cost = own + obstacles
        if not may_stay_straight or obstacles >= 1:
            if not may_stay_straight:
                preferences = _curve_preferences(link) if final and not is_along else [0.0] * len(_BENDS)
                curving = (_curving(link, is_along, bend) for bend in _BENDS)
                self.machine.fill(formulas.BENDS, list(zip(_BENDS, curving, preferences, strict=True)))
            else:
                self.machine.fill(formulas.BENDS, _PLAIN_BENDS)
            self.machine.run["bend"]()
            best, _, cost, _ = self.machine.read(formulas.CHOICE)
            link.bend = _BENDS[int(best)]
        link.cut = cost > cut_cost
        if link.cut:
            return cut_cost
        self._put_path(link)
        return cost

    def tie(self, link: Link, end: Node, offset: complex = 0) -> tuple[float, ...]:
        """A link as `CostMap.choose` takes it, with one end at an offset from the spot."""
        far = link.other(end)
        own_end, far_end = (offset.real, offset.imag, *self.footprints[end].end), (far.at.real, far.at.imag)
        return *own_end, *far_end, *self.footprints[far].end, link.slack, link.price, 1 if link.source is end else -1

    def _follow(self, link: Link, is_along: bool, limit: float = math.inf) -> tuple[float, ...]:
        """Its own cost and, if that is under the limit, the cost of what it meets."""
        source, target, machine = link.source, link.target, self.machine
        machine.write(
            formulas.LINK,
            source.at.real, source.at.imag, *self.footprints[source].end,
            target.at.real, target.at.imag, *self.footprints[target].end,
            link.slack, self.cost_map.rightward, 0.8 if is_along else 1, link.bend, _curving(link, is_along, link.bend),
            limit,
        )  # fmt: skip
        machine.run["follow"]()
        return machine.read(formulas.COURSE)

    def _put_path(self, link: Link) -> None:
        self.cost_map.put_path(link, self.machine.rows(formulas.PATH))


def _curving(link: Link, is_along: bool, bend: float) -> float:
    if link.wanted_bend is not None:
        return (4 + 8 * link.wanted_bend**2) * (bend - link.wanted_bend) ** 2
    if is_along:
        chord = _chord(link)
        return 3 * (abs(bend) - 1) ** 2 * min(1, 120 / abs(chord)) ** 2 + _UNDER_A_PIPE * (bend * chord.real > 0)
    return _CURVING * bend * bend


def _cut_cost(link: Link) -> float:
    return link.price + abs(link.target.at - link.source.at) / formulas.CUT_PULL_LENGTH


def _chord(link: Link) -> complex:
    return (link.target.at - link.source.at) or 1


def _runs_along_chain(link: Link) -> bool:
    """Whether a straight link would lie on a pipe, as from a stock to its own outflow."""
    if not (link.source.in_chain and link.target.in_chain) or link.wanted_bend is not None:
        return False
    chord = _chord(link)
    return any(abs((corner / chord).imag) < 0.05 for corner in link.target.pipe or link.source.pipe)


def _curve_preferences(link: Link) -> list[float]:
    """A slight preference for a gentle curve that arrives nearer to level or upright, unless the link already does."""
    chord = _chord(link)
    slant = (math.atan2(chord.imag, chord.real) + math.pi / 4) % (math.pi / 2) - math.pi / 4
    if link.wanted_bend is not None:
        return [0.0] * len(_BENDS)
    if abs(slant) < 0.02:
        return [0.5 * (bend != 0) for bend in _BENDS]
    return [0.6 * (bend == 0) + 0.15 * (bend * slant < 0) - 0.7 * min(bend**2, 0.15) for bend in _BENDS]
