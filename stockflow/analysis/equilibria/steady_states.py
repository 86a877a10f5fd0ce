"""Finding one steady state of a model, or as many as can be found."""

from __future__ import annotations

import contextlib
import copy
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.equilibria.equilibrium import Equilibrium
from stockflow.analysis.equilibria.linearization import VectorField
from stockflow.analysis.equilibria.root_finding import PATH_STEPS, RootFinder
from stockflow.analysis.equilibria.state_space import Selection, Snapshot, StateSpace, Stocks, Vector
from stockflow.errors import StockflowError, warn
from stockflow.program.layout import cells
from stockflow.program.terms import Role
from stockflow.simulation.ensembles.design import positive_whole

_MOST_APART = 50  # cells: among more, a random choice of those that are empty is no likely equilibrium


def find_equilibrium(
    snapshot: Snapshot, guess: Mapping[Any, Any] | None, stocks: Stocks, discrete: bool | None, period: float | None
) -> Equilibrium:
    def find(selection: Selection) -> tuple[RootFinder, Equilibrium]:
        search = RootFinder(snapshot, selection, discrete, period)
        if (found := search.attractor() if guess is None else search.near(search.origin)) is None:
            raise search.failure()
        return search, found

    if guess is not None:
        snapshot.state = snapshot.with_stocks(guess)
    with snapshot.compiled.calling(), np.errstate(all="ignore"):
        search, found = find(snapshot.select(stocks, accumulators=False))
        has_accumulators = stocks is None and len(search.space.stocks) < len(snapshot.dependencies.stocks)
        if has_accumulators and not _is_accumulating(search.field, found):
            search, found = find(snapshot.select(None))
        if search.is_receding:
            cause = "the stocks do not settle: their path leads away from the equilibrium that is given"
            warn(f"{snapshot.label}: {cause}, which is {found.stability}. To ask for that state, give it as the guess")
        return completed(found, search.field, all_stocks=stocks is None)


def _is_accumulating(field: VectorField, found: Equilibrium) -> bool:
    """Whether any accumulator still changes at an equilibrium of the other stocks."""
    snapshot = field.space.snapshot
    accumulators = StateSpace(
        snapshot, {accumulator: np.ones(cells(accumulator), bool) for accumulator in snapshot.dependencies.accumulators}
    )
    accumulators.base = found._state
    before = found._state[accumulators.cells]
    change = accumulators.advance(before, field.steps) - before if field.steps else accumulators.rates(before)
    return bool(change[: sum(accumulators.selection[accumulator].size for accumulator in accumulators.stocks)].any())


def completed(found: Equilibrium, field: VectorField, *, all_stocks: bool) -> Equilibrium:
    """Solve for the hidden state that no stock reads, as in a smoothed output. Unsteady values become NaN."""
    space, snapshot = field.space, copy.copy(field.space.snapshot)
    dependencies, layout = snapshot.dependencies, space.compiled.layout
    unsettled = [
        accumulator for accumulator in dependencies.accumulators if all_stocks and accumulator not in space.selection
    ]
    reporting = [buffer for buffer in dependencies.hidden if buffer not in space.selection]
    for _, group in itertools.groupby(reporting, lambda buffer: id(buffer.owner)):
        selection, root = {buffer: np.ones(cells(buffer), bool) for buffer in group}, None
        snapshot.state = found._state
        with contextlib.suppress(StockflowError):
            search = RootFinder(snapshot, selection, None, field.steps * snapshot.specs.dt or None)
            if (root := search.solve(search.origin)) is not None:
                search.space.load(root)
                found._state = search.space.state
        unsettled += list(selection) if root is None else []
    for buffer in dependencies.downstream(unsettled):
        if not buffer.extents and (buffer.role is Role.COMPUTED or buffer in unsettled):
            found._state[layout.span(buffer)] = np.nan
    if field.steps:
        found._find_start(field)
    found._warn_if_doubtful()
    return found


def find_equilibria(
    snapshot: Snapshot, stocks: Stocks, discrete: bool | None, period: float | None, starts: int
) -> list[Equilibrium]:
    starts = positive_whole("starts", starts)
    with snapshot.compiled.calling(), np.errstate(all="ignore"):
        search = RootFinder(snapshot, snapshot.select(stocks, accumulators=False), discrete, period)
        found = [Equilibrium(search.field, root, search.directions) for root in scattered_roots(search, starts)]
        return [completed(equilibrium, search.field, all_stocks=stocks is None) for equilibrium in found]


def scattered_roots(
    search: RootFinder,
    starts: int,
    intervals: Sequence[int] = PATH_STEPS,
    may_be_negative: NDArray[np.bool_] | bool = False,
) -> list[Vector]:
    """Search from the model's path, from empty stocks, and from points scattered over many orders of magnitude."""
    space, generator = search.space, np.random.default_rng(0)
    visited = [search.origin, *(point for pair in search.follow_path(intervals) for point in pair)]
    signed = (may_be_negative | (np.min(visited, axis=0) < -1e-9 * search.field.typical)) & ~search.non_negative
    points = [*visited, np.zeros(space.size)]
    if len(visited) > 2 * len(PATH_STEPS):
        points += list(search.follow_slow_path(visited[-2]))[-1:]  # where a slow path ends
    for number in range(starts):
        shape = np.abs(visited[number % len(visited)]) if number % 2 else search.field.typical
        draws, emptied = generator.random((2, len(space.selection)))
        factors = (10 ** (6 * draws - 3) if number % 4 > 1 else 2 * draws) * (emptied > 0.15)
        signs = np.where(signed, generator.choice([-1, 1], space.size), 1)
        points.append(shape * space.per_cell(list(factors)) * signs)
    if len(space.selection) < space.size <= _MOST_APART:  # elements may be species, of which some are absent
        draws, emptied = np.random.default_rng(1).random((2, starts // 2, space.size))
        points += list(2 * draws * (emptied > 0.4) * space.typical(*visited))
    roots: list[Vector] = []

    def keep(root: Vector | None) -> None:
        is_allowed = root is not None and (signed | (root >= 0)).all()
        if root is not None and is_allowed and not any(search.is_same(root, known) for known in roots):
            roots.append(root)

    for point in {point.tobytes(): point for point in points}.values():
        keep(search.solve(point))
    # A threshold may lie at a few individuals of a stock of billions, with the other stocks at any known root.
    for number, factor in enumerate(np.geomspace(1e-2, 1e-15, starts // 2)):
        is_rare = generator.random(len(space.selection)) < 0.3
        is_rare[number % len(is_rare)] = True
        others = roots[generator.integers(len(roots))] if roots else search.origin
        point = np.where(space.per_cell(list(is_rare)), factor * search.field.typical, others)
        root = search.newton(search.conserving(point))
        keep(root if root is not None and (np.abs(root) < 1e3 * search.field.typical).all() else None)
    return sorted(roots, key=np.sum)
