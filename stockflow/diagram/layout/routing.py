"""Links on the page: the cost of each, and the bend that makes it cheapest."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from stockflow.diagram.geometry import unit
from stockflow.diagram.graph import Link, Node
from stockflow.diagram.layout.costs import CostMap, Floats, Points
from stockflow.diagram.layout.footprints import Footprint

_BENDS = np.radians([0, 14, -14, 26, -26, 40, -40, 54, -54, 66, -66, 80, -80])
_STEPS = np.linspace(0, 1, 7)
_SHORTEST = 50.0
_ASKEW = 0.2  # the cost of a link that is neither level nor upright
_UNDER_A_PIPE = 0.4
_CUT_PULL_LENGTH = 400.0  # a cut link still pulls a little, so that related things stay near


class Router:
    def __init__(self, cost_map: CostMap, footprint: Callable[[Node], Footprint], rightward: float) -> None:
        """`rightward` is the preference for links that point to the right."""
        self.cost_map, self.footprint, self.rightward = cost_map, footprint, rightward

    def put(self, link: Link) -> None:
        if not link.cut:
            self.cost_map.put_link(link, self._path(link))

    def drop(self, link: Link) -> None:
        if not link.cut:
            self.cost_map.lift_link(link)

    def lift(self, link: Link) -> float:
        self.drop(link)
        return (
            _cut_cost(link) if link.cut else float(self._costs(link, self._path(link)[None], np.array([link.bend]))[0])
        )

    def route(self, link: Link, *, final: bool = False) -> float:
        """Add a link with its best bend, or cut it if that is cheaper. Most stay straight until the final pass."""
        link.bend, link.cut = 0.0, False
        cost = math.inf
        if not final and link.wanted_bend is None and not _runs_along_chain(link):
            path = self._path(link)
            path_cost = float(self.cost_map.path_cost(path, self._ends(link)))
            stretch = float(self._stretch(link, ((path[1] - path[0]) / unit(_chord(link))).real))
            cost = path_cost + stretch if path_cost < 1 or stretch > _cut_cost(link) else math.inf
        if cost == math.inf:
            paths = self._arcs(link, _BENDS)
            costs = self._costs(link, paths, _BENDS)
            best = int(np.argmin((costs + (_curve_preference(link) if final else 0)).round(6)))
            link.bend, cost, path = float(_BENDS[best]), float(costs[best]), paths[best] if best else paths[0, (0, -1)]
        link.cut = cost > _cut_cost(link)
        if link.cut:
            return _cut_cost(link)
        self.cost_map.put_link(link, path)
        return cost

    def estimates(self, links: list[Link], sources: Points, targets: Points) -> tuple[Floats, Points, Points]:
        """For trial positions of their ends, by trial and link: about what each would cost, and where it would run."""
        way = np.exp(1j * np.angle(targets - sources))
        ends = [(self.footprint(link.source), self.footprint(link.target)) for link in links]
        leave, arrive = (np.transpose([pair[end].reach(way[:, k]) for k, pair in enumerate(ends)]) for end in (0, 1))
        start, stop, span = sources + way * leave, targets - way * arrive, abs(targets - sources)
        numbers = np.array([[footprint.number for footprint in pair] for pair in ends]).T
        path_cost = self.cost_map.path_cost(np.stack([start, stop], -1), (numbers[0], numbers[1]))
        cost = np.minimum(path_cost, 4 + path_cost / 10)  # a bend may yet avoid the worst
        cost += length_cost(span - leave - arrive, np.array([link.slack for link in links]))
        cost += self._slant(way)
        return np.minimum(cost, np.array([link.price for link in links]) + span / _CUT_PULL_LENGTH), start, stop

    def _ends(self, link: Link) -> tuple[int, int]:
        return self.footprint(link.source).number, self.footprint(link.target).number

    def _path(self, link: Link) -> Points:
        if link.bend:
            return self._arcs(link, np.array([link.bend]))[0]  # type: ignore[no-any-return]
        way = np.array(unit(_chord(link)))
        start = link.source.at + way * self.footprint(link.source).reach(way)
        return np.array([start, link.target.at - way * self.footprint(link.target).reach(way)])

    def _arcs(self, link: Link, bends: Floats) -> Points:
        """Points along the link between its symbols, for each bend."""
        chord, bend = _chord(link), np.where(bends == 0, 1e-6, bends)[:, None]
        sine, turn = np.sin(bend), np.exp(0.85j * bend)
        length = abs(chord) * bend / sine
        first = self.footprint(link.source).reach(unit(chord) * turn) / length
        last = 1 - self.footprint(link.target).reach(unit(chord) / turn) / length
        t = first + (last - first) * _STEPS
        return link.source.at + chord * np.sin(bend * t) / sine * np.exp(1j * bend * (1 - t))

    def _costs(self, link: Link, paths: Points, bends: Floats) -> Floats:
        length = abs(paths[:, 1:] - paths[:, :-1]).sum(1) * np.sign(((paths[:, -1] - paths[:, 0]) / _chord(link)).real)
        if link.wanted_bend is not None:
            curving = (4 + 8 * link.wanted_bend**2) * (bends - link.wanted_bend) ** 2
        elif _runs_along_chain(link):
            curving, length = 3 * (abs(bends) - 1) ** 2 * min(1, 120 / abs(_chord(link))) ** 2, length * 0.8
            curving += _UNDER_A_PIPE * (bends * _chord(link).real > 0)
        else:
            curving = 1.1 * bends**2
        return self.cost_map.path_cost(paths, self._ends(link)) + self._stretch(link, length) + curving

    def _stretch(self, link: Link, length: Floats) -> Floats:
        return length_cost(length, link.slack) + self._slant(np.array(unit(_chord(link))))

    def _slant(self, way: Points) -> Floats:
        return self.rightward * np.maximum(0, 0.6 - way.real) + _ASKEW * (abs(way.real * way.imag) > 0.01)


def length_cost(length: Floats, slack: Floats | float) -> Floats:
    cramped = np.maximum(_SHORTEST + slack - length, 0) / 14
    return length / 90 + (length / 230) ** 2 + cramped * cramped


def _cut_cost(link: Link) -> float:
    return link.price + abs(_chord(link)) / _CUT_PULL_LENGTH


def _chord(link: Link) -> complex:
    return (link.target.at - link.source.at) or 1


def _runs_along_chain(link: Link) -> bool:
    """Whether a straight link would lie on a pipe, as from a stock to its own outflow."""
    valve = link.target if link.target.pipe else link.source
    return (
        bool(valve.pipe)
        and link.source.in_chain
        and link.target.in_chain
        and any(abs((corner / _chord(link)).imag) < 0.05 for corner in valve.pipe)
    )


def _curve_preference(link: Link) -> Floats:
    """A slight preference for a gentle curve that arrives nearer to level or upright, unless the link already does."""
    chord = _chord(link)
    slant = (math.atan2(chord.imag, chord.real) + math.pi / 4) % (math.pi / 2) - math.pi / 4
    if link.wanted_bend is not None or _runs_along_chain(link):
        return np.zeros(len(_BENDS))
    if abs(slant) < 0.02:
        return 0.5 * (_BENDS != 0)  # type: ignore[no-any-return]
    return 0.6 * (_BENDS == 0) + 0.15 * (_BENDS * slant < 0) - 0.7 * np.minimum(_BENDS**2, 0.15)  # type: ignore[no-any-return]
