"""Slopes from differences, for where there are no exact ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.gradients.curve_points import Parameter, curves_at
from stockflow.analysis.gradients.tangent_runs import END
from stockflow.analysis.trials.discontinuities import is_calendar_time
from stockflow.analysis.trials.evaluation import Trials
from stockflow.program.layout import State
from stockflow.simulation.ensembles.results import Ensemble
from stockflow.structure.specs import Specs

Batch = Callable[[State], State]  # from points, one to a row, to their outputs, one to a column


def differences(
    outputs: Batch, point: State, deltas: State, low: State, high: State, places: NDArray[np.intp]
) -> tuple[State, State]:
    """The outputs and their central differences, which are one-sided at a bound or where one side is not finite."""
    moves = np.stack([np.minimum(deltas, high - point), -np.minimum(deltas, point - low)])[:, places]
    axes = np.eye(len(point))[places]
    values = outputs(np.vstack([point, *(point + axes * side[:, None] for side in moves)]))
    sides = values[1:].reshape(2, len(places), -1)
    is_usable = np.asarray((np.isfinite(sides) | ~np.isfinite(values[0])).all(axis=2))
    sides, moves = np.where(is_usable[..., None], sides, values[0]), moves * is_usable
    with np.errstate(all="ignore"):
        return values[0], (sides[0] - sides[1]).T / (moves[0] - moves[1])


def sizes_of(point: State, specs: Specs) -> State:
    """What a move of each parameter is to be compared with."""
    sizes = (specs.stop - specs.start if is_calendar_time(value, specs) else abs(value) for value in point)
    return np.array([size if 0 < size < np.inf else 1 for size in sizes], float)


def plain_runs(trials: Trials, parameters: Sequence[Parameter], outputs: Sequence[str], steps: State) -> Batch:
    """The outputs lie end to end, each at every step."""
    kept = steps[steps < END]
    is_constant = np.array([isinstance(name, str) for name in parameters])
    names = [name for name in parameters if isinstance(name, str)]

    def read(runs: Ensemble) -> State:
        ends = len(steps) - len(kept)
        return np.hstack([part for name in outputs for part in (runs[name], *[runs.final(name)[:, None]] * ends)])

    def reshaped(point: State) -> State:
        """Each new curve is compiled, so these runs are made one by one."""
        own = trials.overridden(curves_at(trials, parameters, point))
        return own.function(names, outputs, kept, read)(point[None, is_constant])

    if is_constant.all():
        return trials.function(names, outputs, kept, read)
    return lambda points: np.vstack([reshaped(point) for point in points])
