"""SciPy's adaptive solvers over the compiled derivative.

The solver takes steps of its own, and the grid points are read off its interpolant. At each one the
DT-bound builtins are brought up to date. If that changes anything the rates depend on, the solver is
restarted there, so it never integrates across a STEP, a PULSE or a random draw.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import scipy.integrate

from stockflow import limits
from stockflow.errors import StockflowError, warn
from stockflow.program import clock
from stockflow.program.layout import State
from stockflow.schedule.solvers import non_negative_mask
from stockflow.simulation.accuracy import too_small, without_noise
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.non_finite import level_title
from stockflow.structure.specs import Specs

_MANY_STEPS = 500  # within one DT


class AdaptiveStepper:
    """An `Advance`, like the one that `Kernel.stepper` gives for the fixed-step methods."""

    def __init__(self, compiled: Compiled, specs: Specs, state: State, rows: State, first_row: int) -> None:
        self.compiled, self.specs, self.state, self.rows, self.first_row = compiled, specs, state, rows, first_row
        layout, inputs = compiled.layout, compiled.program.stage_inputs
        self.depart, self.arrive = (compiled.kernel.procedure(name, state) for name in ("depart", "arrive"))
        self.scratch = state.copy()  # the solver's trial points never touch the real state
        self.derive = compiled.kernel.procedure("derive", self.scratch)
        self.time = layout.offsets[clock.TIME.buffer]
        is_held = np.zeros(layout.size, dtype=bool)
        for buffer in inputs - {clock.TIME.buffer}:
            is_held[layout.span(buffer)] = True
        self.held = np.flatnonzero(is_held)
        self.has_extent_input = any(buffer.extents for buffer in inputs)
        # An IF, a MAX or a time series may hide a feature as narrow as DT.
        self.max_step = specs.dt if clock.TIME.buffer in inputs or compiled.program.stages_branch else np.inf
        self.non_negative = non_negative_mask(compiled.network, layout)
        self.greatest, self.has_warned = abs(state[layout.levels]), False
        self.began_at_start = state[layout.offsets[clock.STEP.buffer]] == 0
        self.solver: Any = None
        self.interpolant: Any = None

    def __call__(self, step: int, last: int, every: int, watch: bool) -> int:
        row, watched = self.state[self.compiled.layout.row], self.state[self.compiled.layout.watched]
        for reached in range(step + 1, last + 1):
            self._step(reached)
            if is_saved := reached % every == 0:
                self.rows[reached // every - self.first_row] = row
            if self.state[self.compiled.halt] or (is_saved and watch and not np.isfinite(watched).all()):
                return ~reached
        return last

    def _step(self, number: int) -> None:
        levels = self.state[self.compiled.layout.levels]
        if number == 1:
            self._warn_of_small(abs(levels))
        self.depart()
        if levels.size:
            reached = self._levels_at(self.specs.time_at(number))
            # The limits on flows keep these stocks at or above 0, but for the solver's own error.
            levels[:] = np.where(self.non_negative & (reached < 0) & (levels >= 0), 0, reached)
            self.greatest = np.maximum(self.greatest, abs(levels))
        arrived = levels.copy()
        self.arrive()
        if self.compiled.network.events and not np.array_equal(levels, arrived):
            self.solver = None
        if number == self.specs.steps and self.began_at_start:
            self._warn_of_small(without_noise(self.greatest))

    def _warn_of_small(self, sizes: State) -> None:
        if not self.has_warned and (message := too_small(self.compiled, self.specs, sizes, self.specs.atol)):
            warn(message)
            self.has_warned = True

    def _levels_at(self, target: float) -> State:
        has_jumped = self.has_extent_input or not np.array_equal(
            self.state[self.held], self.scratch[self.held], equal_nan=True
        )
        if has_jumped or self.solver is None or self.solver.t_bound < target:
            # Inputs that have just changed will likely change again, so do not look far ahead.
            self._restart(target if has_jumped else self.specs.time_at(self.specs.steps))
        taken, limit = 0, limits.SOLVER_STEPS
        while self.solver.t < target:
            if (taken := taken + 1) > limit.most:  # as when a stock blows up, or a flow flips about a threshold
                raise self._failure(self.solver.t, f"it is past the limit on {limit.name}, {limit.most:,}")
            if taken % _MANY_STEPS == 0 and self._gives_budgets():
                return self._levels_at(target)
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                try:
                    message = self.solver.step()
                except (ValueError, np.linalg.LinAlgError) as error:
                    raise self._failure(self.solver.t, str(error)) from error
            if self.solver.status == "failed" and self._has_emptied():
                continue
            if self.solver.status == "failed" and self._gives_budgets():
                return self._levels_at(target)
            if self.solver.status == "failed" or not np.isfinite(self.solver.y).all():
                raise self._failure(self.solver.t, message or "the solution is not finite")
            self.interpolant = None
        if self.solver.t == target:
            return np.asarray(self.solver.y)
        self.interpolant = self.interpolant or self.solver.dense_output()
        return np.asarray(self.interpolant(target))

    def _restart(self, bound: float) -> None:
        self.scratch[:] = self.state
        now, levels = self.state[self.time], self.state[self.compiled.layout.levels].copy()
        if not (np.isfinite(levels).all() and np.isfinite(self._rates(now, levels)).all()):
            raise self._failure(now, "a stock or its rate is not finite")
        self._begin(now, levels, bound)

    def _has_emptied(self) -> bool:
        """Rates jump as a large stock runs out, and no step may be short enough to pass that. Then go on from 0."""
        now, levels = self.solver.t, self.solver.y
        is_spent = (
            self.non_negative & (levels > 0) & (levels < -1e-12 * (abs(now) + self.specs.dt) * self._rates(now, levels))
        )
        if is_spent.any():
            self._begin(now, np.where(is_spent, 0, levels), self.solver.t_bound)
        return bool(is_spent.any())

    def _gives_budgets(self) -> bool:
        """Flows may flip without end at an empty stock. From then on, stocks are rationed by DT as under rk4."""
        is_empty = self.non_negative & (abs(self.solver.y) <= 1e3 * self.specs.atol + 1e-6 * self.greatest)
        if not is_empty.any() or self.state[cell := self.compiled.layout.offsets[clock.CHATTERING.buffer]]:
            return False
        self.state[cell], self.solver = 1, None
        stock, time = (
            level_title(self.compiled, int(is_empty.argmax())),
            self.compiled.network.clock.named(self.state[self.time]),
        )
        cause = (
            f"{self.specs.method} cannot follow {stock} as it runs empty, so from {time} no non-negative stock gives"
        )
        advice = 'For results that DT does not affect, use method="auto"'
        warn(f"{self.compiled.label}: {cause} more in a DT than it holds. {advice}")
        return True

    def _begin(self, now: float, levels: State, bound: float) -> None:
        method = getattr(scipy.integrate, self.specs.method)
        self.solver = method(
            self._rates, now, levels, bound, rtol=self.specs.rtol, atol=self.specs.atol, max_step=self.max_step
        )

    def _rates(self, time: float, levels: State) -> State:
        self.scratch[self.time] = time
        self.scratch[self.compiled.layout.levels] = levels
        self.derive()
        return self.scratch[self.compiled.program.rates].copy()

    def _failure(self, time: float, cause: str) -> StockflowError:
        advice = "Try auto or a stiff method (LSODA, BDF, Radau), or run with rk4 to see which variable goes astray."
        advice = "\n".join(self.compiled.checks.of_trials(self.scratch, self.state[self.time])) or advice
        return StockflowError(f"{self.compiled.label}: {self.specs.method} failed at time {time:g}: {cause}\n{advice}")
