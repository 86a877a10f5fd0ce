"""A search of the whole of the bounds, by differential evolution."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from stockflow.analysis.searches.objectives import Objective
from stockflow.analysis.searches.search_space import SearchSpace
from stockflow.errors import StockflowError
from stockflow.program.layout import State

_GENERATIONS = 1000
_PATIENCE = 50  # generations in a row without a finite cost, after which the search gives up
_WIDE = 1e3  # bounds of one sign that differ by this factor are also searched on a log scale


def is_global(search: str) -> bool:
    if search not in ("local", "global"):
        raise StockflowError(f'unknown search "{search}". Choose "local" or "global"')
    return search == "global"


def global_search(search: SearchSpace, objective: Objective, *, tolerance: float, floor: float) -> tuple[State, bool]:
    """Differential evolution, until the costs of a generation agree to `tolerance`, or to within `floor`.

    Gives the best point, and whether they came to agree.
    """
    for name in search.names_where(~search.is_bounded)[:1]:
        raise StockflowError(f'{search.trials.label}: a global search needs both bounds of "{name}"')
    with np.errstate(all="ignore"):
        is_wide = (search.low > 0) & (search.high > _WIDE * search.low)
        scales = [np.zeros_like(is_wide), *[is_wide] * bool(is_wide.any())]
        found = [_evolve(search, objective, is_log, tolerance, floor) for is_log in scales]
        points = np.array([*(point for point, _ in found), search.start])
        best = int(objective.costs(objective.outputs(points)).argmin())
    return points[best], found[min(best, len(found) - 1)][1]


def _evolve(
    search: SearchSpace, objective: Objective, is_log: NDArray[np.bool_], tolerance: float, floor: float
) -> tuple[State, bool]:
    def at(u: State) -> State:
        return np.clip(np.where(is_log, np.exp(u), u), search.low, search.high)

    low, high = (np.where(is_log, np.log(end), end) for end in (search.low, search.high))
    # The tolerance is scaled to the spread of the costs, since all may be tiny or share a large constant.
    sample = np.random.default_rng(0).uniform(low, high, (32, len(low)))
    seen = objective.costs(objective.outputs(at(sample)))
    seen = seen[np.isfinite(seen)]
    spread = float(np.median(seen) - seen.min() or np.ptp(seen)) if len(seen) else 0
    shift = seen.max() if spread and np.ptp(seen) < 0.1 * abs(seen.min()) else 0
    floor = max(floor * min(spread or 1, 1), objective.precision * abs(shift))
    undefined = 0  # generations in a row

    def costs(points: State) -> State:
        nonlocal undefined
        values = objective.costs(objective.outputs(at(points.T))) - shift
        undefined = 0 if np.isfinite(values).any() else undefined + 1
        return values

    def is_hopeless(_: State, convergence: float) -> bool:
        search.report(1 + np.log(convergence + 1e-300) / -np.log(tolerance / 10))
        return undefined > _PATIENCE

    result = optimize.differential_evolution(
        costs,
        optimize.Bounds(low, high),
        strategy="randtobest1bin",
        maxiter=search.iterations or _GENERATIONS,
        popsize=max(16, 64 // len(search.names)),
        tol=tolerance,
        atol=floor,
        seed=np.random.default_rng(search.trials.search_seed),
        callback=is_hopeless,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return at(result.x), bool(result.success)
