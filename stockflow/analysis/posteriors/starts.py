"""Where chains start.

The posterior of a model that cycles has false modes, where the run has the wrong period and the noise explains the
rest. They hold no probability to speak of, but a chain that starts in one never leaves. So chains start around the
modes that matter, which are found by climbing from many draws of the priors.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, spatial

from stockflow.analysis.posteriors.density import Density
from stockflow.errors import StockflowError
from stockflow.program.layout import State
from stockflow.simulation.ensembles.running import Progress

_CANDIDATES = 1024
_MOST_CLIMBS = 32
_NEIGHBOURS, _MOST_HILLS = 12, 12
_SHORT_STRIDE = 0.03  # of a prior's width: a first step that stays on its own hill
_NEGLIGIBLE = np.log(100)  # a mode gets no chain if it has less than a hundredth of the probability of the greatest

Sloped = Callable[[State], tuple[float, State]]


class Mode(NamedTuple):
    """A peak of the density, with the normal distribution that approximates it."""

    position: State
    height: float
    axes: State  # columns that are one standard deviation long

    @property
    def log_mass(self) -> float:
        return self.height + float(np.linalg.slogdet(self.axes)[1])

    def holds(self, position: State) -> bool:
        return bool(np.linalg.norm(np.linalg.solve(self.axes, position - self.position)) < 2)

    def scattered(self, density: Density, count: int, generator: np.random.Generator) -> State:
        """Points that are spread more widely than the posterior, so that chains which agree have earned it."""
        offsets = 1.5 * generator.standard_normal((count, len(self.position))) @ self.axes.T
        for _ in range(40):
            is_far = density.of_many(self.position + offsets) < self.height - 3 * len(self.position) - 5
            if not is_far.any():
                break
            offsets[is_far] /= 2
        return np.asarray(self.position + offsets)


def modes_of(density: Density, generator: np.random.Generator, progress: Progress) -> list[Mode]:
    """Those that matter, the greatest first."""
    sloped = density.with_differences if density.problem.obstacles else density.with_gradient
    (best, hilltops), peaks = _promising(density, generator), []
    starts = [(start, 1.0) for start in best] + [(start, _SHORT_STRIDE) for start in hilltops]
    for start, stride in starts:
        peaks.append(_climb(sloped, start, stride))
        progress(len(peaks) / len(starts))
    peaks.sort(key=lambda peak: -peak[1])
    modes: list[Mode] = []
    for position, height in peaks:
        if height > peaks[0][1] - 30 and not any(mode.holds(position) for mode in modes):
            modes.append(Mode(position, height, _axes(sloped, position)))
    modes.sort(key=lambda mode: -mode.log_mass)
    return [mode for mode in modes if mode.log_mass > modes[0].log_mass - _NEGLIGIBLE]


def _promising(density: Density, generator: np.random.Generator) -> tuple[State, State]:
    """The model's own values or the guess with the best of many draws, and the draws that top their neighbours.

    The best may all lie on one hill, and then only the second kind finds another.
    """
    problem = density.problem
    medians = np.concatenate([prior.quantiles(np.array([0.5])) for prior in density.priors])
    own = np.where(np.isfinite(density.positions(problem.start[None])[0]), problem.start, medians)
    candidates = density.positions(np.vstack([own, density.prior_draws(_CANDIDATES, generator)]))
    heights = density.of_many(candidates)
    if not np.isfinite(heights).any():
        _refuse(density, own, medians)
    order = np.append(0, 1 + np.argsort(-heights[1:], kind="stable"))
    order = order[np.isfinite(heights[order])]
    possible, count = candidates[order], min(4 * len(own), _MOST_CLIMBS)
    near = spatial.KDTree(possible).query(possible, list(range(1, min(_NEIGHBOURS, len(order)) + 1)))[1]
    is_top = heights[order] >= heights[order][near].max(axis=1)
    return possible[:count], possible[is_top][:_MOST_HILLS]


def _refuse(density: Density, own: State, medians: State) -> None:
    """Name a prior that is to blame, if the run explains the observations once that parameter may leave it."""
    problem, tried = density.problem, f"in each of {_CANDIDATES:,} draws from the priors"
    suspects = [prior.name for prior in density.priors[: problem.count]]
    for part in problem.study.parts[:1]:
        simulation, trial = part.trials.simulation(), np.tile(own, (len(part.names), 1))
        trial[np.arange(len(trial)), part.places] = [simulation[name] for name in part.names]
        is_freed = np.isfinite(problem.log_likelihood(trial))
        suspects = [problem.names[place] for place in part.places[is_freed]] or suspects
    named = ", ".join(f'"{name}"' for name in suspects[:6]) + " and more" * (len(suspects) > 6)
    blame = f"The prior of {named} excludes" if len(suspects) == 1 else f"The priors of {named} exclude"
    problem.require_finite(
        medians, f"{tried}, as at their medians", f"{blame} every start. Use a wider prior, or give a guess"
    )
    raise StockflowError(f"{problem.label}: the likelihood is not finite {tried}. {blame} every start")


def _climb(sloped: Sloped, start: State, stride: float) -> tuple[State, float]:
    best = start, sloped(start)[0]
    cliff = best[1] - 1 - abs(best[1])  # in place of -inf, from which a line search could not turn back

    def cost(strides: State) -> tuple[float, State]:
        nonlocal best
        height, gradient = sloped(position := start + stride * strides)
        if height > best[1]:
            best = position, height
        return (-height, -stride * gradient) if height > -np.inf else (-cliff, np.zeros(len(position)))

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        optimize.minimize(cost, 0 * start, jac=True, method="BFGS", options={"maxiter": 200, "gtol": 1e-2 * stride})
    return best


def _axes(sloped: Sloped, position: State) -> State:
    """From the curvature. No axis is longer than the priors are wide, which is about 1."""
    moves = 1e-3 * np.eye(len(position))
    hessian = np.array([sloped(position - move)[1] - sloped(position + move)[1] for move in moves]) / 2e-3
    curvatures, directions = np.linalg.eigh(np.nan_to_num((hessian + hessian.T) / 2, posinf=0, neginf=0))
    return np.asarray(directions / np.sqrt(np.clip(abs(curvatures), 1, 1e24)))
