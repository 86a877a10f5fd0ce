"""Solving for a state at which nothing changes, from a guess or from points along the model's own path."""

from __future__ import annotations

import contextlib
import copy
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import scipy.integrate
import scipy.optimize
import scipy.sparse.linalg

from stockflow.analysis.equilibria.conservation import conserved_totals
from stockflow.analysis.equilibria.equilibrium import Equilibrium
from stockflow.analysis.equilibria.linearization import VectorField
from stockflow.analysis.equilibria.state_space import Selection, Snapshot, StateSpace, Vector
from stockflow.errors import StockflowError

_TOLERANCE = 1e-9  # for the net change of a cell, relative to the flows through it
PATH_STEPS = (200, 1_000, 5_000, 25_000)  # steps to follow the model for, before each further search
_SLOW_INTERVALS = 12  # intervals, each ten times as long as the last, over which a slow path is followed
_SLOW = 0.01  # a relative change in one step, below which steps are as good as a continuous path
_NEWTON_STEPS = 25
_RESCALE = 1e3  # a stock that ends this many times from its typical size is solved for on its own scale


class RootFinder:
    """Root finding within the states that have the same conserved totals as the snapshot."""

    def __init__(self, snapshot: Snapshot, selection: Selection, discrete: bool | None, period: float | None) -> None:
        self.space = space = StateSpace(snapshot, selection)
        self.field, self.origin = VectorField(space, discrete, period), space.base[space.cells]
        if not np.isfinite(self.origin).all():
            label = space.labels[np.isfinite(self.origin).argmin()]
            raise StockflowError(f'{snapshot.label}: cannot search from a state in which "{label}" is not finite')
        self.directions = self.field.directions(self.origin)
        self.non_negative = space.non_negative
        self.nearest = (np.inf, 0)  # of the searches that failed: the least imbalance, and its cell
        self.is_receding = False  # whether the path only moves away from the equilibrium that was returned

    def solve(self, start: Vector) -> Vector | None:
        root = self._solve_roughly(self.conserving(start))
        if root is None or (np.abs(root) >= self.field.sizes(root)).all():
            return root
        return root if (refined := self.newton(root)) is None else refined

    def conserving(self, start: Vector) -> Vector:
        """The nearest state that has the conserved totals."""
        directions, typical = self.directions, self.field.typical
        if directions.shape[1] == len(start):
            return start
        inverse = np.linalg.pinv(directions / typical[:, None]) / typical
        return np.asarray(self.origin + directions @ (inverse @ (start - self.origin)))

    def newton(self, vector: Vector) -> Vector | None:
        """Newton's method, which judges each stock by its own size however far below the typical one that is."""
        for _ in range(_NEWTON_STEPS):
            if not (change := self.field(vector)).any():
                break
            slopes = self.field.jacobian_across_kinks(vector)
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
        field, gap = self.field, np.abs(root - other)
        if (gap > 1e-5 * field.sizes(root)).any():
            return False
        is_apart = gap > 1e-5 * np.maximum(np.abs(root), np.abs(other)) + 1e-16 * field.typical
        if not is_apart.any():
            return True
        for end in (root, other):
            is_apart &= np.abs(self._newton_step(field.jacobian_across_kinks(end), field(end))) < 1e-3 * gap
        # Between two states of a line of equilibria, or two roundings of one root, nothing moves either.
        middle = (root + other) / 2
        rest = np.abs(field(root)) + np.abs(field(other)) + 1e-12 * np.abs(field.jacobian(middle)) @ np.abs(middle)
        return not (is_apart.any() and (np.abs(field(middle)) > 10 * rest).any())

    def _solve_roughly(self, start: Vector) -> Vector | None:
        """Levenberg-Marquardt, with each stock on its typical scale."""
        field, directions = self.field, self.directions
        # On a line of equilibria, a search from a root would slide along it after rounding errors.
        if (root := self._accepted(start, _TOLERANCE / 1000)) is not None:
            return root
        if (leap := self._leap(start)) is not None and (root := self._accepted(leap, _TOLERANCE / 1000)) is not None:
            return root
        for _ in range(3):  # again with fresh weights, if the root is far from the start
            if not np.isfinite(field(start)).all():
                return None
            if directions.size:
                start = self._levenberg_marquardt(start, field.flows(start))
            if (root := self._accepted(start, _TOLERANCE)) is not None:
                return root
        return None

    def _leap(self, start: Vector) -> Vector | None:
        """Where linear rates would be at rest. Least squares cannot follow a river that amplifies a billionfold."""
        slopes = self.field.jacobian(start)
        if not np.isfinite(slopes).all() or len(conserved_totals(slopes, np.eye(len(start)) * bool(self.field.steps))):
            return None
        with contextlib.suppress(RuntimeError):  # it is singular after all
            factors = scipy.sparse.linalg.splu(scipy.sparse.csc_array(slopes), diag_pivot_thresh=0)
            return np.asarray(start - factors.solve(self.field(start)))
        return None

    def _levenberg_marquardt(self, start: Vector, flows: Vector) -> Vector:
        field, directions = self.field, self.directions
        weights = 1 / np.where(flows > 0, flows, field.typical)

        def slopes(shift: Vector) -> Vector:
            exact = field.jacobian_across_kinks(start + directions @ (shift - 1))
            return np.asarray(weights[:, None] * np.where(np.isfinite(exact), exact, 0) @ directions)

        def errors(shift: Vector) -> Vector:
            exact = weights * field(start + directions @ (shift - 1))
            return exact if np.isfinite(exact).all() else np.nan_to_num(exact, nan=1e100)

        # Unit scaling keeps the steps short along a line of equilibria.
        # MINPACK bounds its first step by the size of the unknowns, so they do not start from 0.
        found = scipy.optimize.root(
            errors,
            np.ones(directions.shape[1]),
            jac=slopes,
            method="lm",
            options={"xtol": 1e-15, "ftol": 1e-12, "maxiter": 100, "diag": np.ones(directions.shape[1])},
        )
        return np.asarray(start + directions @ (found.x - 1))

    def _accepted(self, vector: Vector, tolerance: float) -> Vector | None:
        field = self.field
        rounded = np.where(np.abs(vector) < 1e-10 * field.typical, 0.0, vector)
        for candidate in [vector] if np.array_equal(rounded, vector) else [rounded, vector]:
            change = np.abs(field(candidate))
            imbalance = np.where(change == 0, 0, np.nan_to_num(change / field.flows(candidate), nan=1e300))
            if imbalance.max() <= tolerance and not (self.non_negative & (candidate < 0)).any():
                return candidate
        self.nearest = min(self.nearest, (min(imbalance.max(), 1e300), int(imbalance.argmax())))
        return None

    def follow_path(self, intervals: Sequence[int] = PATH_STEPS) -> Iterator[tuple[Vector, Vector]]:
        """The end and the mean of ever longer intervals of the model's own path, with its inputs held."""
        space, specs, vector = self.space, self.space.snapshot.specs, self.origin
        for steps in intervals:
            if specs.is_adaptive:
                duration = self.field.horizon * steps / PATH_STEPS[1]
                path = _stiff_path(space.rates, vector, duration, self.field.typical)
            else:
                stride = self.field.steps or 1
                path = np.array([vector := space.advance(vector, stride) for _ in range(1 + steps // stride)])
            if not np.isfinite(vector := path[-1]).all() or np.abs(vector / self.field.typical).max() > 1e30:
                return
            yield vector, path.mean(axis=0)

    def follow_slow_path(self, vector: Vector) -> Iterator[Vector]:
        """Points ever further along a path that is too slow to follow step by step, until it circles or runs off."""
        field, specs = self.field, self.space.snapshot.specs
        if field.steps and (np.abs(field(vector)) > _SLOW * field.sizes(vector)).any():
            return
        duration = float(sum(PATH_STEPS)) * (1 / field.steps if field.steps else specs.dt)
        for _ in range(_SLOW_INTERVALS):
            path = _stiff_path(field, vector, duration, field.typical)
            if not np.isfinite(vector := path[-1]).all() or np.abs(vector / field.typical).max() > 1e30:
                return
            yield vector
            if len(path) >= PATH_STEPS[2]:
                return
            duration *= 10

    def attractor(self) -> Equilibrium | None:
        """The equilibrium that the path leads to, or failing that one that it circles or leaves."""
        candidates, ends, centre = list[Equilibrium](), [self.origin], self.origin
        for end, centre in self.follow_path():
            ends.append(end)
            self._rescale(end)
            for found in (found for found in map(self.near, (end, centre)) if found is not None):
                if self._is_approached(found, end):
                    return found
                if not ((found._vector < 0) & (np.minimum(end, self.origin) >= 0)).any():
                    candidates.append(found)
        if len(ends) > len(PATH_STEPS):
            for end in self.follow_slow_path(ends[-1]):
                ends.append(end)
                self._rescale(end)
                if (near := self.near(end)) is not None and self._is_approached(near, end):
                    return near
        best = min(candidates, key=lambda found: self._gap(found, centre), default=None) or self.near(self.origin)
        if best is not None:
            gaps = [np.abs((end - best._vector) / self.field.typical).max() for end in ends]
            is_turning = best.eigenvalues[:1].imag.any() or (best.discrete and (best.eigenvalues[:1].real < 0).any())
            is_lost = len(ends) <= len(PATH_STEPS) or gaps[-1] > 1e6
            self.is_receding = bool(is_lost and gaps[0] and not is_turning and best.stability != "stable")
        return best

    def _is_approached(self, found: Equilibrium, end: Vector) -> bool:
        """Whether the path is so near that the linearization at the equilibrium predicts it."""
        gap = self._gap(found, end)
        if found.stability != "stable":
            return found.stability == "neutral" and gap < 1e-6 and not self._grows_from(found, end)
        if gap >= 0.05:
            return False
        slopes, offset = found._matrix - np.eye(len(end)) * found.discrete, end - found._vector
        error = np.abs(self.field(end) - slopes @ offset)
        return bool((error <= np.abs(slopes) @ (0.1 * np.abs(offset) + 1e-9 * self.field.sizes(end))).all())

    def _grows_from(self, found: Equilibrium, end: Vector) -> bool:
        """Growth can be too slow to tell from neutral, and yet carry the path away."""
        offset = (end - found._vector) / self.field.typical
        return bool(offset @ (self.field(end) / self.field.typical) > 0 and (found._vector == 0)[offset != 0].all())

    def _gap(self, found: Equilibrium, vector: Vector) -> float:
        return float((np.abs(found._vector - vector) / self.space.typical(vector, self.field.typical)).max())

    def _rescale(self, end: Vector) -> None:
        """Take the sizes of the stocks from where the path now is, if it has shrunk far from its start and slowed."""
        field = self.field
        sizes = self.space.typical(end)
        is_small = (sizes * _RESCALE < field.typical) & (sizes > 1e-30 * field.typical)
        if not is_small.any():
            return
        scaled = copy.copy(field)
        scaled.typical = np.where(is_small, sizes, field.typical)
        # A stock that is dying out changes as fast as its own slope predicts. One at rest changes far less.
        is_resting = np.abs(field(end)) <= 0.1 * np.abs(np.diag(scaled.jacobian(end)) * end)
        if self.directions.shape[1] == len(end) and is_resting.all():
            self.directions = self.directions * (scaled.typical / field.typical)[:, None]
            field.typical, self.origin = scaled.typical, end

    def near(self, start: Vector) -> Equilibrium | None:
        root = self.solve(start)
        return None if root is None else Equilibrium(self.field, root, self.directions)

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
        while solver.status == "running" and len(path) < PATH_STEPS[2] and np.isfinite(path[-1]).all():
            solver.step()
            path.append(solver.y)
    return np.array(path)
