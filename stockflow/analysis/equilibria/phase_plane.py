"""The plane of two stocks: which way a state moves there, where each stock stands still, and the equilibria."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import contourpy
import numpy as np

from stockflow.analysis.equilibria.equilibrium import Equilibrium
from stockflow.analysis.equilibria.root_finding import RootFinder
from stockflow.analysis.equilibria.state_space import Snapshot, StateSpace, Vector
from stockflow.analysis.equilibria.steady_states import find_equilibria
from stockflow.program import clock

_BISECTIONS = 20
_MOST_CROSSINGS = 60  # more are the rounding errors of two nullclines that coincide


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
        self._search, self._field, self._non_negative = search, search.field, search.non_negative
        ways = search.directions[self._places]
        is_planar = ways.shape == (2, 2) and np.linalg.matrix_rank(ways / search.field.typical[self._places, None]) == 2
        # Where totals are conserved, the other stocks follow from these two.
        self._basis = search.directions @ np.linalg.inv(ways) if is_planar else np.eye(space.size)[:, self._places]
        self._origin = beginning if is_planar else now
        others = [] if is_planar else _others(space, self._places)
        self.is_slice = bool(others)
        self.held = others[:3] + [f"{len(others) - 3:,} more"] * (len(others) > 3)
        self.held += ["time"] * (clock.TIME.buffer in causes) + ["random draws"] * (clock.SEED.buffer in causes)

    def equilibria(self) -> list[Equilibrium]:
        """Those that a search finds. A slice has none: its nullclines may cross though the held stocks would move."""
        return [] if self.is_slice else find_equilibria(self._snapshot, self._stocks, None, None, 32)

    def with_crossings(self, known: Sequence[Equilibrium], nullclines: list[list[Vector]]) -> list[Equilibrium]:
        """Add the equilibria at which the nullclines meet, which a search can miss."""
        search, found, starts = self._search, list(known), list[Vector]()
        for stock, lines in enumerate(() if self.is_slice else nullclines):
            for line in lines:
                signs = np.sign(self.changes(line)[:, 1 - stock])
                starts += list(line[1:][np.abs(np.diff(signs)) > 0])
        for start in self._states(np.reshape(starts[:_MOST_CROSSINGS], (-1, 2))):
            root = search.solve(start)
            if root is not None and not any(search.is_same(root, state._vector) for state in found):
                found.append(Equilibrium(search.field, root, search.directions))
        return found

    def changes(self, points: Vector) -> Vector:
        """The two rates at each point, or what a step adds. NaN where a stock would have to be negative."""
        states = self._states(points)
        is_possible = np.isfinite(points).all(axis=1) & ~(states[:, self._non_negative] < 0).any(axis=1)
        changes = np.full(states.shape, np.nan)
        for row in np.flatnonzero(is_possible).tolist():
            changes[row] = self._field(states[row])
        return changes[:, self._places]

    def _states(self, points: Vector) -> Vector:
        states: Vector = self._origin + (points - self._origin[self._places]) @ self._basis.T
        states[:, self._places] = points
        return states

    def nullclines(self, xs: Vector, ys: Vector) -> list[list[Vector]]:
        """For each stock, the lines along which it stands still, as far as a grid shows them."""
        inner = [np.where(side == 0, 1e-9 * np.ptp(side), side) for side in (xs, ys)]
        rates = np.array([self.changes(np.column_stack([inner[0], np.full(len(xs), y)])) for y in inner[1]])
        found = []
        for stock in range(2):
            signs = np.where(
                np.isfinite(rates[..., stock]), np.sign(rates[..., stock]) - 0.5 * (rates[..., stock] == 0), np.nan
            )
            outlines = contourpy.contour_generator(z=signs, line_type="Separate", corner_mask=False).lines(0)
            lines = [self._located(stock, inner, np.asarray(outline)) for outline in outlines]
            found.append([*lines, *self._still_axes(stock, xs, ys)])
        return found

    def _located(self, stock: int, grid: list[Vector], outline: Vector) -> Vector:
        """Where the rate changes its sign along some sides of the grid's cells. NaN if it does so through a pole."""
        corners = np.array([np.floor(outline.round(6)), np.ceil(outline.round(6))], int)
        ends = np.stack([grid[0][corners[..., 0]], grid[1][corners[..., 1]]], axis=-1)
        rates = np.array([self.changes(end)[:, stock] for end in ends])
        for _ in range(_BISECTIONS):
            middle = ends.mean(axis=0)
            rate = self.changes(middle)[:, stock]
            ends[((rate > 0) != (rates[0] > 0)).astype(int), np.arange(len(middle))] = middle
        return np.where((np.abs(rate) <= 10 * np.abs(rates).max(axis=0))[:, None], middle, np.nan)

    def _still_axes(self, stock: int, xs: Vector, ys: Vector) -> Iterator[Vector]:
        """An empty stock often stays empty, which is a nullcline with nothing on its other side."""
        for zero, (across, along) in enumerate(((xs, ys), (ys, xs))):
            if across[0] <= 0 <= across[-1]:
                line = np.insert(along[:, None], zero, 0, axis=1)
                is_still = self.changes(line)[:, stock] == 0
                if (is_still[1:] & is_still[:-1]).any():
                    yield np.where(is_still[:, None], line, np.nan)


def isolated(equilibria: Sequence[Equilibrium]) -> list[Equilibrium]:
    """Without those of a whole line of equilibria."""
    in_line = [state for state in equilibria if not state._is_isolated]
    return [state for state in equilibria if state._is_isolated or len(in_line) < 3]


def _others(space: StateSpace, places: list[int]) -> list[str]:
    """The rest of a state, in words. What is hidden goes by the variable whose equation has it."""
    count = sum(int(space.selection[stock].sum()) for stock in space.stocks)
    stocks = [f'"{label}"' for at, label in enumerate(space.labels[:count]) if at not in places]
    owners = (buffer.owner for buffer in space.hidden)
    hidden = ("hidden state" if owner is None else f'the stocks inside "{owner.full_name}"' for owner in owners)
    return [*stocks, *dict.fromkeys(hidden)]
