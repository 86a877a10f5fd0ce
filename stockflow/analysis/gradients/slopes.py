"""A model's outputs and their slopes, as a function of one point."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stockflow.analysis.trials.evaluation import Trials
from stockflow.program.layout import State
from stockflow.simulation.ensembles.results import Ensemble

END = np.inf  # in place of a step: the end of the run, even if a stop condition brings it early


class Sloped(NamedTuple):
    """Both are NaN where the run has failed or stopped."""

    values: State  # by output and step
    slopes: State  # by output, step and parameter


class Slopes:
    """Call it with a value for each of `names`. It can be pickled.

    Each of `outputs` names one number. The `steps` rise, may end with `END`, and may have fractions if the trials
    read between steps.

    Attributes:
        obstacles: For each parameter whose slopes are differences, why it has no exact ones.
    """

    def __init__(self, trials: Trials, names: Sequence[str], outputs: Sequence[str], steps: ArrayLike) -> None:
        self.trials, self.names, self.outputs = trials, list(names), list(outputs)
        self.steps = np.asarray(steps, float)
        self.obstacles = dict.fromkeys(self.names, "its derivative is not worked out")

    @property
    def is_exact(self) -> bool:
        return not self.obstacles

    def __call__(self, point: State) -> Sloped:
        moves = np.diag(self.trials.precision ** (1 / 3) * np.where(point, abs(point), 1))
        values = self._runs(np.vstack([point, point + moves, point - moves]))
        raised, lowered = np.split(np.moveaxis(values[1:], 0, -1), 2, axis=-1)
        return Sloped(values[0], (raised - lowered) / (2 * moves.diagonal()))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_runs"}

    @cached_property
    def _runs(self) -> Callable[[State], State]:
        steps, outputs = self.steps[self.steps < END], self.outputs
        ends = len(self.steps) - len(steps)

        def read(runs: Ensemble) -> State:
            return np.stack([np.hstack([runs[name], *[runs.final(name)[:, None]] * ends]) for name in outputs], axis=1)

        return self.trials.function(self.names, outputs, steps, read)
