"""Where a loop's mark can go. A reader takes a mark to be that of the smallest ring of arrows around it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from stockflow.analysis.feedback.graphs import links_of
from stockflow.analysis.feedback.polarity import CausalLoop, Link, Pair, causal_loops
from stockflow.diagram.causal_choice import route_of
from stockflow.diagram.causal_links import Route
from stockflow.diagram.geometry import Box
from stockflow.diagram.layout.costs import CostMap, Floats, Points

_MOST_RINGS = 300  # of more, only the shortest through each arrow count
_MOST_SPOTS, _DIRECTIONS = 200, 12
_MOSTLY, _WHOLLY = 0.55, 1.0  # shares of what is in sight
_STEPS = np.linspace(0, 1, 41)


class Rings:
    """Every ring that some arrows make, marked or not. `courses` has points along each arrow."""

    def __init__(self, courses: Mapping[Pair, Points], links: Mapping[Pair, Link]) -> None:
        self._courses = courses
        self._points = {ends: _evenly(course) for ends, course in courses.items()}
        self._rings = {route_of(loop): self._ring(loop) for loop in causal_loops(links, most=_MOST_RINGS)}
        self._areas = {route: abs(_area(ring)) for route, ring in self._rings.items()}

    def area(self, loop: CausalLoop) -> float:
        return abs(_area(self._ring(loop)))

    def is_clockwise(self, loop: CausalLoop) -> bool:
        return _area(self._ring(loop)) > 0

    def place_for(
        self, loop: CausalLoop, cost_map: CostMap, radius: float, names: Sequence[Box] = ()
    ) -> complex | None:
        """Free space inside the loop's ring and outside every smaller one, with mostly its own arrows around it."""
        ring, route, area = self._ring(loop), route_of(loop), self.area(loop)
        box, half = Box.around(ring), radius * (1 + 1j)
        spots = (box.low + 2 * box.half.real * _STEPS + 2j * box.half.imag * _STEPS[:, None]).ravel()
        spots = spots[_encloses(ring, spots)]
        if not len(spots):
            return None
        middle, spots = spots.mean(), spots[cost_map.blocking(spots, half * 0.5) == 0]
        for center, reach in names:
            across, down = abs((spots - center).real) - reach.real, abs((spots - center).imag) - reach.imag
            spots = spots[np.hypot(across.clip(0), down.clip(0)) > radius + 0.5]
        spots = spots[:: 1 + len(spots) // _MOST_SPOTS]
        share = self._share_in_sight(route, spots)
        doubtful = spots[(share >= _MOSTLY) & (share < _WHOLLY)]
        doubtful = doubtful[cost_map.blocking(doubtful, half) == 0] if len(doubtful) else doubtful
        for other in sorted(self._areas, key=self._areas.__getitem__):
            if len(doubtful) and other != route and self._areas[other] < area:
                doubtful = doubtful[~_encloses(self._rings[other], doubtful)]
        free = np.concatenate([spots[share >= _WHOLLY], doubtful])
        self._rings[route], self._areas[route] = ring, area
        if not len(free):
            return None
        cost: Floats = cost_map.crowding(free, half) + cost_map.blocking(free, half * 0.85)
        cost += cost_map.blocking(free, half * 1.5, 0.3) + abs(free - middle) / 40
        return complex(free[np.argmin(cost)])

    def _share_in_sight(self, route: Route, spots: Points) -> Floats:
        """For each spot, the share of all directions in which the nearest arrow is one of the route's."""
        distances = np.full((2, len(spots), _DIRECTIONS), np.inf)
        for is_own in (0, 1):
            points = (along for ends, along in self._points.items() if (ends in route) == is_own)
            offsets = np.concatenate([np.empty(0), *points]) - spots[:, None]
            sectors = (np.angle(offsets) * _DIRECTIONS // (2 * np.pi)).astype(int) % _DIRECTIONS
            np.minimum.at(distances[is_own], (np.arange(len(spots))[:, None], sectors), abs(offsets))
        return np.asarray((distances[1] < distances[0]).sum(1) / np.isfinite(distances.min(0)).sum(1))

    def _ring(self, loop: CausalLoop) -> Points:
        return np.concatenate([self._courses[ends] for ends in links_of(list(loop.variables))])


def _evenly(course: Points) -> Points:
    along = np.append(0, abs(np.diff(course)).cumsum())
    return np.asarray(np.interp(np.linspace(0, along[-1], 2 + int(along[-1] / 10)), along, course))


def _area(ring: Points) -> float:
    """Positive if the ring runs clockwise on the page."""
    return float((ring.conj() * np.roll(ring, -1)).imag.sum() / 2)


def _encloses(ring: Points, spots: Points) -> np.ndarray:
    turns = np.angle((np.roll(ring, -1) - spots[:, None]) * (ring - spots[:, None]).conj()).sum(1)
    return np.asarray(abs(turns) > np.pi)
