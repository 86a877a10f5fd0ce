"""States that the model does not leave."""

from __future__ import annotations

import contextlib
import copy
import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import scipy.integrate
import scipy.optimize

from stockflow.analysis.display import as_html
from stockflow.analysis.equilibria.linearization import Linearization, Motion
from stockflow.analysis.equilibria.state_space import Choice, Snapshot, StateSpace, Stocks, Vector
from stockflow.errors import StockflowError, warn
from stockflow.program import clock
from stockflow.program.layout import cells
from stockflow.program.terms import Role
from stockflow.simulation.catalog import Key
from stockflow.simulation.ensembles.design import positive_whole
from stockflow.structure import internal

_TOLERANCE = 1e-9  # of the flows through a cell
_DRIFTS = (200, 1_000, 5_000, 25_000)  # steps to follow the model for, before each further search
_LEAPS = 12  # stretches, each ten times as long as the last, for which a path that is still on its way is followed
_SLOW = 0.01  # a relative change in one step, below which steps are as good as a continuous path
_NEWTON_STEPS = 25
_RESCALE = 1e3  # a stock that ends this many times from its typical size is solved for on its own scale


class Equilibrium(Linearization):
    """A steady state and its stability. `equilibrium[name]` is any variable's value there."""

    def __init__(self, motion: Motion, vector: Vector, directions: Vector) -> None:
        super().__init__(motion, vector, directions)
        space = motion.space
        space.load(vector)
        self._vector, self._state, self._catalog = vector, space.state.copy(), space.compiled.catalog
        network, layout = space.compiled.network, space.compiled.layout
        for variable, shown in network.outputs.items() if network.step_totals else ():
            layout.view(self._state, shown)[...] = layout.view(
                self._state, network.values[variable]
            )  # no step to average
        self._names = [stock.owner.full_name for stock in space.stocks if stock.owner is not None]
        snapshot = space.snapshot
        is_forced = clock.TIME.buffer in snapshot.influences.upstream(space.choice) and motion.steps <= 1
        self._held = f", with inputs held at {internal.clock(snapshot.model).named(snapshot.time)}" if is_forced else ""

    def __getitem__(self, key: Key) -> Any:
        entry = self._catalog.find(key)
        values = self._state[entry.offset : entry.offset + entry.size]
        return values.reshape(entry.shape).copy() if entry.dims else float(values[0])

    def __iter__(self) -> Iterator[str]:
        return (entry.name for entry in self._catalog.entries.values())

    @property
    def stocks(self) -> dict[str, Any]:
        """The stocks that were solved for. As overrides, they start a run here."""
        return {name: self[name] for name in self._names}

    def __repr__(self) -> str:
        totals = [
            f"{name} {np.sum(value):.6g}{' in all' * bool(np.ndim(value))}" for name, value in self.stocks.items()
        ]
        return f"<equilibrium at {', '.join(totals[:6] + ['...'] * (len(totals) > 6))}: {self._summary()}>"

    def _summary(self) -> str:
        return super()._summary() + self._held

    def _repr_html_(self) -> str:
        import pandas as pd

        stocks = pd.DataFrame({"value": self._vector}, index=self.labels)
        return as_html(f"An equilibrium that is {self._summary()}", stocks, self.modes)


class _Search:
    """Root finding within the states that have the same conserved totals as the snapshot."""

    def __init__(self, snapshot: Snapshot, choice: Choice, discrete: bool | None, period: float | None) -> None:
        self.space = space = StateSpace(snapshot, choice)
        self.motion, self.origin = Motion(space, discrete, period), space.base[space.cells]
        if not np.isfinite(self.origin).all():
            label = space.labels[np.isfinite(self.origin).argmin()]
            raise StockflowError(f'{snapshot.label}: cannot search from a state in which "{label}" is not finite')
        self.directions = self.motion.directions(self.origin)
        self.non_negative = space.non_negative
        self.nearest = (np.inf, 0)  # of the searches that failed: the least imbalance, and its cell
        self.is_receding = False  # whether the path only moves away from the equilibrium that was settled for

    def solve(self, start: Vector) -> Vector | None:
        root = self._roughly(self.reachable(start))
        if root is None or (np.abs(root) >= self.motion.sizes(root)).all():
            return root
        return root if (sharper := self.sharpened(root)) is None else sharper

    def reachable(self, start: Vector) -> Vector:
        """The nearest state that has the conserved totals."""
        directions, typical = self.directions, self.motion.typical
        if directions.shape[1] == len(start):
            return start
        inverse = np.linalg.pinv(directions / typical[:, None]) / typical
        return np.asarray(self.origin + directions @ (inverse @ (start - self.origin)))

    def sharpened(self, vector: Vector) -> Vector | None:
        """Newton's method, which judges each stock by its own size however far below the typical one that is."""
        for _ in range(_NEWTON_STEPS):
            if not (change := self.motion(vector)).any():
                break
            slopes = self.motion.settled_jacobian(vector)
            if (np.abs(change) <= 0.1 * _TOLERANCE * (np.abs(slopes) @ np.abs(vector))).all():
                break
            moved = vector + self._newton_step(slopes, change)
            if not np.isfinite(moved).all():
                return None
            vector = np.where(np.abs(moved) < 1e-6 * np.abs(vector), 0.0, moved)
        else:
            return None
        return None if (self.non_negative & (vector < 0)).any() else vector

    def _newton_step(self, slopes: Vector, change: Vector) -> Vector:
        matrix = slopes @ self.directions
        if not (np.isfinite(matrix).all() and np.isfinite(change).all() and matrix.size):
            return np.full(len(change), np.nan)
        rows = np.where(matrix.any(axis=1), np.abs(matrix).max(axis=1), 1)
        return np.asarray(-self.directions @ np.linalg.lstsq(matrix / rows[:, None], change / rows, rcond=None)[0])

    def is_same(self, root: Vector, other: Vector) -> bool:
        """Roots that are close on the typical scale differ only if both are solved finely enough to tell."""
        motion, gap = self.motion, np.abs(root - other)
        if (gap > 1e-5 * motion.sizes(root)).any():
            return False
        is_apart = gap > 1e-5 * np.maximum(np.abs(root), np.abs(other)) + 1e-16 * motion.typical
        if not is_apart.any():
            return True
        for end in (root, other):
            is_apart &= np.abs(self._newton_step(motion.settled_jacobian(end), motion(end))) < 1e-3 * gap
        # Between two states of a line of equilibria, or two roundings of one root, nothing moves either.
        middle = (root + other) / 2
        rest = np.abs(motion(root)) + np.abs(motion(other)) + 1e-12 * np.abs(motion.jacobian(middle)) @ np.abs(middle)
        return not (is_apart.any() and (np.abs(motion(middle)) > 10 * rest).any())

    def _roughly(self, start: Vector) -> Vector | None:
        motion, directions = self.motion, self.directions
        # On a line of equilibria, a search from a root would slide along it after rounding errors.
        if (root := self._accepted(start, _TOLERANCE / 1000)) is not None:
            return root
        for _ in range(3):  # again with fresh weights, if the root is far from the start
            slopes = motion.jacobian(start)
            if not np.isfinite(slopes).all():
                return None
            if directions.size:
                start = self._descend(start, np.abs(slopes) @ motion.sizes(start))
            if (root := self._accepted(start, _TOLERANCE)) is not None:
                return root
        return None

    def _descend(self, start: Vector, flows: Vector) -> Vector:
        motion, directions = self.motion, self.directions
        weights = 1 / np.where(flows > 0, flows, motion.typical)
        # Unit scaling keeps the steps short along a line of equilibria.
        # MINPACK bounds its first step by the size of the unknowns, so they do not start from 0.
        found = scipy.optimize.root(
            lambda shift: np.nan_to_num(weights * motion(start + directions @ (shift - 1)), nan=1e100),
            np.ones(directions.shape[1]),
            jac=lambda shift: weights[:, None] * motion.jacobian(start + directions @ (shift - 1)) @ directions,
            method="lm",
            options={"xtol": 1e-15, "ftol": 1e-12, "maxiter": 100, "diag": np.ones(directions.shape[1])},
        )
        return np.asarray(start + directions @ (found.x - 1))

    def _accepted(self, vector: Vector, tolerance: float) -> Vector | None:
        motion = self.motion
        rounded = np.where(np.abs(vector) < 1e-10 * motion.typical, 0.0, vector)
        for candidate in [vector] if np.array_equal(rounded, vector) else [rounded, vector]:
            change = np.abs(motion(candidate))
            flows = np.abs(motion.jacobian(candidate)) @ motion.sizes(candidate)
            imbalance = np.where(change == 0, 0, np.nan_to_num(change / flows, nan=1e300))
            if imbalance.max() <= tolerance and not (self.non_negative & (candidate < 0)).any():
                return candidate
        self.nearest = min(self.nearest, (min(imbalance.max(), 1e300), int(imbalance.argmax())))
        return None

    def drifted(self) -> Iterator[tuple[Vector, Vector]]:
        """The end and the mean of ever longer stretches of the model's own path, with its inputs held."""
        space, specs, vector = self.space, self.space.snapshot.specs, self.origin
        for steps in _DRIFTS:
            if specs.is_adaptive:
                duration = self.motion.horizon * steps / _DRIFTS[1]
                path = _stiff_path(space.rates, vector, duration, self.motion.typical)
            else:
                stride = self.motion.steps or 1
                path = np.array([vector := space.advance(vector, stride) for _ in range(1 + steps // stride)])
            if not np.isfinite(vector := path[-1]).all() or np.abs(vector / self.motion.typical).max() > 1e30:
                return
            yield vector, path.mean(axis=0)

    def leaps(self, vector: Vector) -> Iterator[Vector]:
        """Points ever further along a path that is too slow to follow step by step, until it circles or runs off."""
        motion, specs = self.motion, self.space.snapshot.specs
        if motion.steps and (np.abs(motion(vector)) > _SLOW * motion.sizes(vector)).any():
            return
        duration = float(sum(_DRIFTS)) * (1 / motion.steps if motion.steps else specs.dt)
        for _ in range(_LEAPS):
            path = _stiff_path(motion, vector, duration, motion.typical)
            if not np.isfinite(vector := path[-1]).all() or np.abs(vector / motion.typical).max() > 1e30:
                return
            yield vector
            if len(path) >= _DRIFTS[2]:
                return
            duration *= 10

    def settled(self) -> Equilibrium | None:
        """The equilibrium that the path leads to, or failing that one that it circles or leaves."""
        candidates, ends, centre = list[Equilibrium](), [self.origin], self.origin
        for end, centre in self.drifted():
            ends.append(end)
            self._rescale(end)
            for found in (found for found in map(self.near, (end, centre)) if found is not None):
                if self._is_approached(found, end):
                    return found
                if not ((found._vector < 0) & (np.minimum(end, self.origin) >= 0)).any():
                    candidates.append(found)
        if len(ends) > len(_DRIFTS):
            for end in self.leaps(ends[-1]):
                ends.append(end)
                self._rescale(end)
                if (near := self.near(end)) is not None and self._is_approached(near, end):
                    return near
        best = min(candidates, key=lambda found: self._gap(found, centre), default=None) or self.near(self.origin)
        if best is not None:
            gaps = [np.abs((end - best._vector) / self.motion.typical).max() for end in ends]
            is_turning = best.eigenvalues[:1].imag.any() or (best.discrete and (best.eigenvalues[:1].real < 0).any())
            is_lost = len(ends) <= len(_DRIFTS) or gaps[-1] > 1e6
            self.is_receding = bool(is_lost and gaps[0] and not is_turning and best.stability != "stable")
        return best

    def _is_approached(self, found: Equilibrium, end: Vector) -> bool:
        """Whether the path is so near that the equilibrium's own linear dynamics rule it."""
        gap = self._gap(found, end)
        if found.stability != "stable":
            return found.stability == "neutral" and gap < 1e-6 and not self._grows_from(found, end)
        if gap >= 0.05:
            return False
        slopes, offset = found._matrix - np.eye(len(end)) * found.discrete, end - found._vector
        error = np.abs(self.motion(end) - slopes @ offset)
        return bool((error <= np.abs(slopes) @ (0.1 * np.abs(offset) + 1e-9 * self.motion.sizes(end))).all())

    def _grows_from(self, found: Equilibrium, end: Vector) -> bool:
        """Growth can be too slow to tell from neutral, and yet carry the path away."""
        offset = (end - found._vector) / self.motion.typical
        return bool(offset @ (self.motion(end) / self.motion.typical) > 0 and (found._vector == 0)[offset != 0].all())

    def _gap(self, found: Equilibrium, vector: Vector) -> float:
        return float((np.abs(found._vector - vector) / self.space.typical(vector, self.motion.typical)).max())

    def _rescale(self, end: Vector) -> None:
        """Take the sizes of the stocks from where the path now is, if it has shrunk far from its start and slowed."""
        motion = self.motion
        sizes = self.space.typical(end)
        is_small = (sizes * _RESCALE < motion.typical) & (sizes > 1e-30 * motion.typical)
        if not is_small.any():
            return
        scaled = copy.copy(motion)
        scaled.typical = np.where(is_small, sizes, motion.typical)
        # What is dying out changes as fast as its own slope says. What has found a level changes far less.
        is_resting = np.abs(motion(end)) <= 0.1 * np.abs(np.diag(scaled.jacobian(end)) * end)
        if self.directions.shape[1] == len(end) and is_resting.all():
            self.directions = self.directions * (scaled.typical / motion.typical)[:, None]
            motion.typical, self.origin = scaled.typical, end

    def near(self, start: Vector) -> Equilibrium | None:
        root = self.solve(start)
        return None if root is None else Equilibrium(self.motion, root, self.directions)

    def failure(self) -> StockflowError:
        return StockflowError(
            f'{self.space.snapshot.label}: found no equilibrium: "{self.space.labels[self.nearest[1]]}" does not come '
            "to rest. Give a guess, or name the stocks that should settle with stocks="
        )


def _stiff_path(rates: Callable[[Vector], Vector], vector: Vector, duration: float, typical: Vector) -> Vector:
    sizes = np.where(vector, np.clip(np.abs(vector), 1e-12 * typical, typical), typical)  # a rare invader still counts
    solver = scipy.integrate.LSODA(lambda _, y: rates(y), 0, vector, duration, rtol=1e-6, atol=1e-9 * sizes)
    path = [vector]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda")  # a path that fails has still led somewhere to search from
        while solver.status == "running" and len(path) < _DRIFTS[2] and np.isfinite(path[-1]).all():
            solver.step()
            path.append(solver.y)
    return np.array(path)


def find_equilibrium(
    snapshot: Snapshot, guess: Mapping[Any, Any] | None, stocks: Stocks, discrete: bool | None, period: float | None
) -> Equilibrium:
    def find(choice: Choice) -> tuple[_Search, Equilibrium]:
        search = _Search(snapshot, choice, discrete, period)
        if (found := search.settled() if guess is None else search.near(search.origin)) is None:
            raise search.failure()
        return search, found

    if guess is not None:
        snapshot.state = snapshot.with_stocks(guess)
    with snapshot.compiled.calling(), np.errstate(all="ignore"):
        search, found = find(snapshot.choose(stocks, tallies=False))
        has_tallies = stocks is None and len(search.space.stocks) < len(snapshot.influences.stocks)
        if has_tallies and not _is_counting(search.motion, found):
            search, found = find(snapshot.choose(None))
        if search.is_receding:
            cause = "the stocks do not settle: their path leads away from the equilibrium that is given"
            warn(f"{snapshot.label}: {cause}, which is {found.stability}. To ask for that state, give it as the guess")
        return _completed(found, search.motion, all_stocks=stocks is None)


def _is_counting(motion: Motion, found: Equilibrium) -> bool:
    """Whether any tally still changes at an equilibrium of the other stocks."""
    snapshot = motion.space.snapshot
    tallies = StateSpace(snapshot, {tally: np.ones(cells(tally), bool) for tally in snapshot.influences.tallies})
    tallies.base = found._state
    before = found._state[tallies.cells]
    change = tallies.advance(before, motion.steps) - before if motion.steps else tallies.rates(before)
    return bool(change[: sum(tallies.choice[tally].size for tally in tallies.stocks)].any())


def _completed(found: Equilibrium, motion: Motion, *, all_stocks: bool) -> Equilibrium:
    """Settle the hidden state that only reports, such as a smoothed output. What has no steady value is NaN."""
    space, snapshot = motion.space, copy.copy(motion.space.snapshot)
    influences, layout = snapshot.influences, space.compiled.layout
    unsettled = [tally for tally in influences.tallies if all_stocks and tally not in space.choice]
    reporting = [buffer for buffer in influences.hidden if buffer not in space.choice]
    for _, group in itertools.groupby(reporting, lambda buffer: id(buffer.owner)):
        choice, root = {buffer: np.ones(cells(buffer), bool) for buffer in group}, None
        snapshot.state = found._state
        with contextlib.suppress(StockflowError):
            search = _Search(snapshot, choice, None, motion.steps * snapshot.specs.dt or None)
            if (root := search.solve(search.origin)) is not None:
                search.space.load(root)
                found._state = search.space.state
        unsettled += list(choice) if root is None else []
    for buffer in influences.downstream(unsettled):
        if not buffer.extents and (buffer.role is Role.COMPUTED or buffer in unsettled):
            found._state[layout.span(buffer)] = np.nan
    return found


def find_equilibria(
    snapshot: Snapshot, stocks: Stocks, discrete: bool | None, period: float | None, starts: int
) -> list[Equilibrium]:
    """Search from the model's path, from empty stocks, and from points scattered over many orders of magnitude."""
    starts = positive_whole("starts", starts)
    with snapshot.compiled.calling(), np.errstate(all="ignore"):
        search = _Search(snapshot, snapshot.choose(stocks, tallies=False), discrete, period)
        space, generator = search.space, np.random.default_rng(0)
        visited = [search.origin, *(point for pair in search.drifted() for point in pair)]
        signed = (np.min(visited, axis=0) < -1e-9 * search.motion.typical) & ~search.non_negative
        points = [*visited, np.zeros(space.size)]
        if len(visited) > 2 * len(_DRIFTS):
            points += list(search.leaps(visited[-2]))[-1:]  # where a slow path ends
        for number in range(starts):
            shape = np.abs(visited[number % len(visited)]) if number % 2 else search.motion.typical
            draws, emptied = generator.random((2, len(space.choice)))
            factors = (10 ** (6 * draws - 3) if number % 4 > 1 else 2 * draws) * (emptied > 0.15)
            signs = np.where(signed, generator.choice([-1, 1], space.size), 1)
            points.append(shape * space.per_cell(list(factors)) * signs)
        roots: list[Vector] = []

        def keep(root: Vector | None) -> None:
            is_allowed = root is not None and (signed | (root >= 0)).all()
            if root is not None and is_allowed and not any(search.is_same(root, known) for known in roots):
                roots.append(root)

        for point in points:
            keep(search.solve(point))
        # A threshold may lie at a few individuals of a stock of billions, with the other stocks at any of their rests.
        for number, factor in enumerate(np.geomspace(1e-2, 1e-15, starts // 2)):
            is_rare = generator.random(len(space.choice)) < 0.3
            is_rare[number % len(is_rare)] = True
            others = roots[generator.integers(len(roots))] if roots else search.origin
            point = np.where(space.per_cell(list(is_rare)), factor * search.motion.typical, others)
            root = search.sharpened(search.reachable(point))
            keep(root if root is not None and (np.abs(root) < 1e3 * search.motion.typical).all() else None)
        found = [Equilibrium(search.motion, root, search.directions) for root in sorted(roots, key=np.sum)]
        return [_completed(equilibrium, search.motion, all_stocks=stocks is None) for equilibrium in found]
