"""The plane of two stocks: which way a state moves there, where each stock stands still, and the equilibria."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import contourpy
import numpy as np

from stockflow.analysis.equilibria.equilibrium import Equilibrium
from stockflow.analysis.equilibria.root_finding import RootFinder
from stockflow.analysis.equilibria.state_space import Snapshot, StateSpace, Vector
from stockflow.analysis.equilibria.steady_states import find_equilibria
from stockflow.program import clock

_BISECTIONS = 20


class PhasePlane:
    """`snapshot` has whatever must be held, and `start` is the same run at its start.

    Attributes:
        held: All that acts on the two stocks and is not decided by them, in words.
    """

    def __init__(self, snapshot: Snapshot, start: Snapshot, x: str, y: str) -> None:
        dependencies, network = snapshot.dependencies, snapshot.compiled.network
        causes = dependencies.upstream(snapshot.select([x, y]))
        self._stocks = [stock.owner for stock in dependencies.stocks if stock in causes and stock.owner is not None]
        self._snapshot, selection = snapshot, snapshot.select(self._stocks)
        self.calling = snapshot.compiled.calling
        self.has_events = any(jump.target.buffer in selection for event in network.events for jump in event.sets)
        space = StateSpace(snapshot, selection)
        own = [StateSpace(snapshot, snapshot.select(name)).cells[0] for name in (x, y)]
        self._places = [int(np.flatnonzero(space.cells == cell)[0]) for cell in own]
        now, beginning = space.base[space.cells], start.state[space.cells]
        space.base[space.cells] = beginning  # whose sizes suit a search, where the stocks may since have died out
        search = RootFinder(snapshot, selection, None, None)
        self._field, self._non_negative = search.field, search.non_negative
        ways = search.directions[self._places]
        is_planar = ways.shape == (2, 2) and np.linalg.matrix_rank(ways / search.field.typical[self._places, None]) == 2
        # Where totals are conserved, the other stocks follow from these two.
        self._basis = search.directions @ np.linalg.inv(ways) if is_planar else np.eye(space.size)[:, self._places]
        self._origin = beginning if is_planar else now
        others = [] if is_planar else [label for at, label in enumerate(space.labels) if at not in self._places]
        self.is_slice = bool(others)
        self.held = [f'"{label}"' for label in others[:3]] + [f"{len(others) - 3:,} more"] * (len(others) > 3)
        self.held += ["time"] * (clock.TIME.buffer in causes) + ["random draws"] * (clock.SEED.buffer in causes)

    def equilibria(self) -> list[Equilibrium]:
        """Not those of a line, and none in a slice, where nullclines may cross though the held stocks would move."""
        found = [] if self.is_slice else find_equilibria(self._snapshot, self._stocks, None, None, 32)
        in_line = [state for state in found if not state._is_isolated]
        return [state for state in found if state._is_isolated or len(in_line) < 3]

    def change(self, x: float, y: float) -> Vector:
        """The two rates, or for a difference equation what a step adds. NaN where a stock would have to be negative."""
        vector = self._origin + self._basis @ ((x, y) - self._origin[self._places])
        vector[self._places] = x, y
        return np.full(2, np.nan) if (vector[self._non_negative] < 0).any() else self._field(vector)[self._places]

    def nullclines(self, xs: Vector, ys: Vector) -> list[list[Vector]]:
        """For each stock, the lines along which it stands still, as far as a grid shows them."""
        inner = [np.where(side == 0, 1e-9 * np.ptp(side), side) for side in (xs, ys)]
        rates = np.array([[self.change(x, y) for x in inner[0]] for y in inner[1]])
        found = []
        for stock in range(2):
            signs = np.where(
                np.isfinite(rates[..., stock]), np.sign(rates[..., stock]) - 0.5 * (rates[..., stock] == 0), np.nan
            )
            outlines = contourpy.contour_generator(z=signs, line_type="Separate", corner_mask=False).lines(0)
            lines = [np.array([self._crossing(stock, inner, at) for at in np.asarray(outline)]) for outline in outlines]
            found.append([*lines, *self._still_axes(stock, xs, ys)])
        return found

    def _crossing(self, stock: int, grid: list[Vector], place: Vector) -> Vector:
        """Where the rate changes its sign along one side of a cell of the grid. NaN if it does so through a pole."""
        roundings: list[Callable[[Vector], Vector]] = [np.floor, np.ceil]
        corners = (rounding(place.round(6)).astype(int) for rounding in roundings)
        ends = [np.array([grid[0][column], grid[1][row]]) for column, row in corners]
        rates = [self.change(*end)[stock] for end in ends]
        for _ in range(_BISECTIONS):
            middle = (ends[0] + ends[1]) / 2
            rate = self.change(*middle)[stock]
            ends[int((rate > 0) != (rates[0] > 0))] = middle
        return middle if abs(rate) <= 10 * np.abs(rates).max() else np.full(2, np.nan)

    def _still_axes(self, stock: int, xs: Vector, ys: Vector) -> Iterator[Vector]:
        """An empty stock often stays empty, which is a nullcline with nothing on its other side."""
        for zero, (across, along) in enumerate(((xs, ys), (ys, xs))):
            if across[0] <= 0 <= across[-1]:
                line = np.insert(along[:, None], zero, 0, axis=1)
                is_still = np.array([self.change(*point)[stock] == 0 for point in line])
                if (is_still[1:] & is_still[:-1]).any():
                    yield np.where(is_still[:, None], line, np.nan)
