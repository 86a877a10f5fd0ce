"""`Simulation`, the public face of a run. `model.run()` is one of these, run to its end."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from stockflow.data.clock import Moment
from stockflow.errors import StockflowError, StockflowWarning, warn
from stockflow.files import PathLike
from stockflow.program.clock import TOLERANCE
from stockflow.program.layout import State
from stockflow.simulation.breakpoints import Break, next_break
from stockflow.simulation.catalog import Key
from stockflow.simulation.options import RunOptions
from stockflow.simulation.output_selection import Outputs, selection_of
from stockflow.simulation.overrides import Overrides
from stockflow.simulation.results import Results
from stockflow.simulation.run import Recipe, Run
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Operand, as_expression


class Change(NamedTuple):
    """An assignment made during a run. Its value is a number, an array, or an equation."""

    time: float
    name: str
    value: Any


class Simulation:
    """A run that you can step, change, rewind and fork. `model.simulation()` makes one.

    `simulation[name]` is a variable's present value. Assigning to it sets a stock's contents, or replaces any other
    variable's equation from the present step on.

    Examples:
        >>> simulation = sf.load("epidemic").simulation()
        >>> simulation.run_to(20)
        >>> simulation["contact rate"] = 0.1
        >>> simulation.run()
        <results of "Epidemic": ... variables, time 0 to 100>
        >>> simulation["contact rate"]
        0.1
    """

    _break: Break | None = None  # the last answer to `run_until`

    def __init__(
        self, model: Blueprint, overrides: Overrides | None, options: RunOptions, outputs: Outputs = None
    ) -> None:
        self._run = Run(model, overrides, options, None if outputs is None else selection_of(model, outputs))

    @classmethod
    def _wrapping(cls, run: Run) -> Simulation:
        simulation = object.__new__(cls)
        simulation._run = run
        return simulation

    @property
    def time(self) -> float:
        """The time that the run has reached."""
        return self._run.specs.time_at(self._run.step)

    @property
    def stop_reason(self) -> str | None:
        """The reason of the stop condition that holds now, if one does."""
        return self._run.stop_reason

    @property
    def finished(self) -> bool:
        """Whether the run is at its stop time, or a stop condition holds."""
        return self._run.finished

    @property
    def results(self) -> Results:
        """The run so far. Later steps do not change it."""
        run = self._run
        return Results(run.history(), run.stop_reason, run.settings.seed if run.compiled.network.is_random else None)

    @property
    def changes(self) -> list[Change]:
        """Every assignment that the run has kept, in order, each with its `time`, `name` and `value`."""
        time_at = self._run.specs.time_at
        return [Change(time_at(step), override.name, override.value) for step, override, _ in self._run.interventions]

    def step(self, count: int = 1) -> None:
        """Advance by whole steps of DT, or until the run is finished.

        Args:
            count: How many steps to take.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> simulation.step(8)
            >>> float(simulation.time)
            1.0
        """
        self._run.advance(count)

    def run_to(self, time: Moment) -> None:
        """Advance to the first step at or after a time, or until the run is finished.

        Args:
            time: A time, or a date if the model has a calendar. It must not have passed.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> simulation.run_to(30)
            >>> float(simulation.time)
            30.0
        """
        target = self._first_step_from(time)
        if target < self._run.step:
            asked, now = self._spelled(time), self._spelled(self.time)
            raise StockflowError(f"time {asked} has passed: it is now {now}. Use rewind({time!r})")
        self._run.advance_to(target)

    def run_until(self, condition: Operand, *, time: Moment | None = None) -> bool:
        """Advance to the next step at which a condition holds.

        Args:
            condition: An expression or equation text. It may use any builtin.
            time: A time or date to stop at if the condition has not held by then.

        Returns:
            Whether the condition came to hold.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> simulation.run_until("infected > 100")
            True
            >>> simulation.run_until("infected > 900", time=50)
            False
        """
        run = self._run
        limit = run.last_step if time is None else self._first_step_from(time)
        self._break = found = next_break(run, as_expression(condition), self._break)
        run.advance_to(limit if found.step is None else min(limit, found.step))
        return run.step == found.step

    def run(self) -> Results:
        """Advance until the run is finished, and return its results.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> results = simulation.run()
            >>> float(results.time[-1]), simulation.finished
            (100.0, True)
        """
        self._run.advance_to(self._run.last_step)
        return self.results

    def __getitem__(self, key: Key) -> Any:
        """The value now: a float, or a new array for a variable with dimensions."""
        return self._run.value(key)

    def __setitem__(self, key: Key, value: Any) -> None:
        """Set a stock's contents, or replace any other variable's equation, from now on."""
        self._run.assign(key, value)

    def __contains__(self, key: Key) -> bool:
        return key in self._run.compiled.catalog

    def save(self, path: PathLike) -> None:
        """Write the run's settings and changes to a file, from which `model.resume` makes the run again.

        Args:
            path: The JSON file to write.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> simulation.run_to(20)
            >>> simulation.save("run.json")
            >>> sf.load("epidemic").resume("run.json")
            <simulation of "Epidemic" at time 20>
        """
        from stockflow.simulation.saving import save_run

        save_run(self._run, path)

    def fork(self) -> Simulation:
        """Make an independent copy, with the same past and the same random draws to come.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> simulation.run_to(10)
            >>> lockdown = simulation.fork()
            >>> lockdown["contact rate"] = 0.1
            >>> bool(lockdown.run()["infected"].max() < simulation.run()["infected"].max())
            True
        """
        fork = Simulation._wrapping(self._run.fork())
        fork._break = self._break
        return fork

    def rewind(self, time: Moment) -> None:
        """Go back to the last step at or before a time, forgetting every change made later.

        Args:
            time: A time, or a date if the model has a calendar. The run must have reached it.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> simulation.run_to(20)
            >>> simulation["contact rate"] = 0.1
            >>> simulation.rewind(10)
            >>> float(simulation.time), simulation.changes
            (10.0, [])
        """
        run = self._run
        target = math.floor(run.steps_to(time) + TOLERANCE)
        if not 0 <= target <= run.step:
            raise StockflowError(
                f"cannot rewind to {self._spelled(time)}: the run so far covers "
                f"{self._spelled(run.specs.start)} to {self._spelled(self.time)}"
            )
        run.rewind_to(target)

    def reset(self) -> None:
        """Go back to the start, forgetting every change.

        Examples:
            >>> simulation = sf.load("epidemic").simulation()
            >>> simulation.run_to(20)
            >>> simulation.reset()
            >>> float(simulation.time)
            0.0
        """
        self._run.reset()

    def __copy__(self) -> Simulation:
        return self.fork()

    def __deepcopy__(self, memo: object) -> Simulation:
        return self.fork()

    def __getstate__(self) -> tuple[Recipe, int, State]:
        """Native code and SciPy's solvers cannot be pickled, so the copy makes the same run again."""
        run = self._run
        if run.is_edited:
            cause = "the model was edited after this simulation began, so the run cannot be pickled"
            raise StockflowError(f"{run.compiled.label}: {cause}. Pickle its results, or start a new one")
        return run.recipe(), run.step, run.state[run.compiled.layout.row].copy()

    def __setstate__(self, pickled: tuple[Recipe, int, State]) -> None:
        recipe, step, row = pickled
        with warnings.catch_warnings(action="ignore", category=StockflowWarning):  # the original has given them
            run = self._run = recipe.replayed()
            run.advance_to(step)
        now = run.state[run.compiled.layout.row]
        if now.shape != row.shape or not np.allclose(now, row, rtol=1e-9, atol=0, equal_nan=True):
            cause = "the unpickled run differs from the original. A wrapped Python function may not repeat its results"
            warn(f"{run.compiled.label}: {cause}")

    def __repr__(self) -> str:
        return f'<simulation of "{self._run.model.name}" at time {self._spelled(self.time)}>'

    def _first_step_from(self, time: Moment) -> int:
        return math.ceil(self._run.steps_to(time) - TOLERANCE)

    def _spelled(self, time: Moment) -> str:
        clock = internal.clock(self._run.model)
        return clock.spelled(clock.time_of(time))
