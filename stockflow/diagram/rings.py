"""Where a loop's mark can go. A reader takes a mark to be that of the smallest ring of arrows around it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from stockflow.analysis.feedback.graphs import links_of
from stockflow.analysis.feedback.polarity import CausalLoop, Link, Pair, causal_loops
from stockflow.diagram.causal_choice import route_of
from stockflow.diagram.geometry import Box
from stockflow.diagram.layout.costs import CostMap, Floats, Points

_MOST_RINGS = 300  # of more, only the shortest through each arrow count
_STEPS = np.linspace(0, 1, 41)


class Rings:
    """Every ring that some arrows make, marked or not. `courses` has points along each arrow."""

    def __init__(self, courses: Mapping[Pair, Points], links: Mapping[Pair, Link]) -> None:
        self._courses = courses
        self._rings = {route_of(loop): self._ring(loop) for loop in causal_loops(links, most=_MOST_RINGS)}
        self._areas = {route: abs(_area(ring)) for route, ring in self._rings.items()}

    def area(self, loop: CausalLoop) -> float:
        return abs(_area(self._ring(loop)))

    def is_clockwise(self, loop: CausalLoop) -> bool:
        return _area(self._ring(loop)) > 0

    def place_for(self, loop: CausalLoop, cost_map: CostMap, radius: float) -> complex | None:
        """Free space inside the loop's ring and outside every smaller one, if there is any."""
        ring, route, area = self._ring(loop), route_of(loop), self.area(loop)
        box, half = Box.around(ring), radius * (1 + 1j)
        spots = (box.low + 2 * box.half.real * _STEPS + 2j * box.half.imag * _STEPS[:, None]).ravel()
        spots = spots[_encloses(ring, spots)]
        for other in sorted(self._areas, key=self._areas.__getitem__):
            if len(spots) and other != route and self._areas[other] < area:
                spots = spots[~_encloses(self._rings[other], spots)]
        self._rings[route], self._areas[route] = ring, area
        if not len(spots) or not len(free := spots[cost_map.blocking(spots, half * 0.5) == 0]):
            return None
        cost: Floats = cost_map.crowding(free, half) + cost_map.blocking(free, half * 0.85)
        cost += cost_map.blocking(free, half * 1.5, 0.3) + abs(free - spots.mean()) / 40
        return complex(free[np.argmin(cost)])

    def _ring(self, loop: CausalLoop) -> Points:
        return np.concatenate([self._courses[ends] for ends in links_of(list(loop.variables))])


def _area(ring: Points) -> float:
    """Positive if the ring runs clockwise on the page."""
    return float((ring.conj() * np.roll(ring, -1)).imag.sum() / 2)


def _encloses(ring: Points, spots: Points) -> np.ndarray:
    turns = np.angle((np.roll(ring, -1) - spots[:, None]) * (ring - spots[:, None]).conj()).sum(1)
    return np.asarray(abs(turns) > np.pi)
