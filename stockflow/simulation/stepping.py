"""A run that can be paused, changed, forked and rewound. A batch run is one of these, run to its end."""

from __future__ import annotations

import itertools
import math
import numbers
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stockflow.backends.kernel import Advance
from stockflow.data.clock import Moment
from stockflow.errors import StockflowError, StockflowWarning, warn
from stockflow.files import PathLike
from stockflow.program import clock
from stockflow.program.layout import State
from stockflow.program.terms import Role
from stockflow.simulation.catalog import Key
from stockflow.simulation.compiled import Compiled, compile_for
from stockflow.simulation.executable import CELLS_PER_CALL
from stockflow.simulation.faults import first_fault
from stockflow.simulation.history import Segment, allocate_rows, recall
from stockflow.simulation.initial_state import opening_for
from stockflow.simulation.options import RunOptions
from stockflow.simulation.overrides import Override, Overrides, read_override
from stockflow.simulation.results import Results
from stockflow.simulation.review import Findings
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.expressions import Operand, as_expression
from stockflow.structure.variables import Stock

if TYPE_CHECKING:
    from stockflow.simulation.breakpoints import Break


class Change(NamedTuple):
    """An assignment made during a run. Its value is a number, an array, or an equation."""

    time: float
    name: str
    value: Any


class _Intervention(NamedTuple):
    step: int
    override: Override
    compiled: Compiled  # what the run went on with


class _Record(NamedTuple):
    """All that it takes to make a run again, and where it should then stand."""

    model: Blueprint
    overrides: Overrides
    options: RunOptions
    changes: list[tuple[int, Override]]
    step: int
    row: State


class Simulation:
    """Made by `model.simulation()`. Read a variable with `simulation[name]`, and assign to it to change it."""

    def __init__(self, model: Blueprint, overrides: Overrides | None, options: RunOptions) -> None:
        self._model, self._revision = model, internal.contents(model).revision
        opening = self._opening = opening_for(model, overrides, options)
        self._settings, self._overrides = opening.settings, opening.overrides
        specs = self._specs = opening.settings.specs
        self._last, self._every = specs.steps, specs.steps_per_save
        opening.compiled.kernel.expect_run()
        self._watching = True
        self._break: Break | None = None
        self._told: Findings = {}
        self.reset()
        self._tell(opening.compiled.review.of_state(self._state))

    @property
    def time(self) -> float:
        return self._specs.time_at(self._step)

    @property
    def stop_reason(self) -> str | None:
        """The reason of the stop condition that holds now, if one does."""
        halt = int(self._cells[self._compiled.halt])
        return self._compiled.network.stop_reasons[halt - 1] if halt > 0 else None

    @property
    def finished(self) -> bool:
        """Whether the run is at its stop time, or a stop condition holds."""
        return self._step >= self._last or self._cells[self._compiled.halt] > 0

    @property
    def results(self) -> Results:
        """The run so far. Later steps do not change it."""
        compiled, layout = self._compiled, self._compiled.layout
        self._look_back()
        now = self._state[: layout.row.stop].copy()
        recent = Segment(compiled.catalog, now, self._rows[: self._next_row - self._first_row])
        segments = [*self._segments, recent, Segment(compiled.catalog, now, now[None, layout.row])]
        seed = self._settings.seed if compiled.network.is_random else None
        return Results(self._model, segments, self.stop_reason, seed)

    @property
    def changes(self) -> list[Change]:
        """Every assignment that the run has kept, in order."""
        time_at = self._specs.time_at
        return [Change(time_at(step), override.name, override.value) for step, override, _ in self._interventions]

    def step(self, count: int = 1) -> None:
        """Advance by `count` steps of DT, or until the run is finished."""
        if not (type(count) is int or isinstance(count, numbers.Integral)) or count < 0:
            raise StockflowError(f"the number of steps must be a whole number, 0 or more, not {count!r}")
        self._go(self._step + int(count))

    def run_to(self, time: Moment) -> None:
        """Advance to the first step at or after `time`, or until the run is finished."""
        target = math.ceil(self._steps_to(time) - clock.TOLERANCE)
        if target < self._step:
            asked, now = self._spelled(time), self._spelled(self.time)
            raise StockflowError(f"time {asked} has passed: it is now {now}. Use rewind({time!r})")
        self._go(target)

    def run_until(self, condition: Operand, *, time: Moment | None = None) -> bool:
        """Advance to the next step where `condition` holds, but not past `time`. Says whether it came to hold."""
        from stockflow.simulation.breakpoints import next_break

        limit = self._last if time is None else math.ceil(self._steps_to(time) - clock.TOLERANCE)
        self._break = found = next_break(self, as_expression(condition), self._break)
        self._go(limit if found.step is None else min(limit, found.step))
        return self._step == found.step

    def run(self) -> Results:
        """Advance until the run is finished."""
        self._go(self._last)
        return self.results

    def __getitem__(self, key: Key) -> Any:
        """The value now: a float, or a new array for a variable with dimensions."""
        if (offset := self._scalars.get(key)) is not None:
            return self._cells[offset]
        entry = self._compiled.catalog.find(key)
        if entry.dims:
            return self._state[entry.offset : entry.offset + entry.size].reshape(entry.shape).copy()
        self._scalars[key] = entry.offset
        return self._cells[entry.offset]

    def __setitem__(self, key: Key, value: Any) -> None:
        """Set a stock's contents, or replace any other variable's equation, from now on."""
        if internal.contents(self._model).revision != self._revision:
            key = self._present_name(key)
        earlier = itertools.chain(self._overrides, (change.override for change in self._interventions))
        for override in read_override(self._model, key, value, earlier):
            self._change(override)

    def save(self, path: PathLike) -> None:
        """Write the run's settings and changes as JSON, from which `model.resume` makes it again."""
        from stockflow.simulation.saving import save_run

        save_run(self, path)

    def __contains__(self, key: Key) -> bool:
        return key in self._compiled.catalog

    def fork(self) -> Simulation:
        """An independent copy, with the same past and the same random draws to come."""
        twin = object.__new__(Simulation)
        vars(twin).update(vars(self))
        if self._specs.is_adaptive:  # a SciPy solver cannot be copied
            twin._replay(self._step)
            return twin
        twin._segments = [*self._segments, self._open_segment()]
        twin._interventions = list(self._interventions)
        twin._bind(self._compiled, self._state.copy(), self._new_rows(self._compiled))
        return twin

    def rewind(self, time: Moment) -> None:
        """Go back to the last step at or before `time`, forgetting every change made later."""
        target = math.floor(self._steps_to(time) + clock.TOLERANCE)
        if not 0 <= target <= self._step:
            raise StockflowError(
                f"cannot rewind to {self._spelled(time)}: the run so far covers "
                f"{self._spelled(self._specs.start)} to {self._spelled(self.time)}"
            )
        self._replay(target)

    def reset(self) -> None:
        """Go back to the start, forgetting every change."""
        self._step = self._reviewed = 0
        self._segments: list[Segment] = []
        self._interventions: list[_Intervention] = []
        opening = self._opening
        self._bind(opening.compiled, opening.state.copy(), self._new_rows(opening.compiled))
        if not opening.is_sound:
            self._watch()

    def __copy__(self) -> Simulation:
        return self.fork()

    def __deepcopy__(self, memo: object) -> Simulation:
        return self.fork()

    def __getstate__(self) -> _Record:
        """Native code and SciPy's solvers cannot be pickled, so the copy makes the same run again."""
        if internal.contents(self._model).revision != self._revision:
            cause = "the model was edited after this simulation began, so the run cannot be pickled"
            raise StockflowError(f"{self._compiled.label}: {cause}. Pickle its results, or start a new one")
        return self._record()

    def __setstate__(self, record: _Record) -> None:
        with warnings.catch_warnings(action="ignore", category=StockflowWarning):  # the original has given them
            self._repeat(record)
            self._go(record.step)
        now = self._state[self._compiled.layout.row]
        if now.shape != record.row.shape or not np.allclose(now, record.row, rtol=1e-9, atol=0, equal_nan=True):
            cause = "the unpickled run differs from the original. A wrapped Python function may not repeat its results"
            warn(f"{self._compiled.label}: {cause}")

    def _record(self) -> _Record:
        options = self._settings.as_options() | {"backend": self._settings.backend}
        overrides = {override.name: override.value for override in self._overrides}
        changes = [(step, override) for step, override, _ in self._interventions]
        return _Record(
            self._model, overrides, options, changes, self._step, self._state[self._compiled.layout.row].copy()
        )

    def _repeat(self, record: _Record) -> None:
        """Become the recorded run, as it stood at its last change."""
        Simulation.__init__(self, record.model, record.overrides, record.options)
        for step, override in record.changes:
            self._go(step)
            self._change(override)

    def __repr__(self) -> str:
        return f'<simulation of "{self._model.name}" at time {self._spelled(self.time)}>'

    def _go(self, target: int) -> None:
        target = min(target, self._last)
        while self._step < target and not self._cells[self._compiled.halt]:
            last = min(target, self._step + self._steps_per_call)
            before = self._state.copy() if self._may_break_off else None
            try:
                reached = self._advance(self._step, last, self._every, self._watching)
            except BaseException:  # Ctrl-C or a failure: settle on a whole step, so the run can be read and resumed
                if before is not None:
                    self._state[:] = before
                self._step = int(self._cells[self._compiled.layout.offsets[clock.STEP.buffer]])
                self._continue_with(self._compiled, self._state.copy())
                raise
            self._step = reached if reached >= 0 else ~reached
            if reached < 0:
                self._attend()
        if self.finished:
            self._look_back()

    def _attend(self) -> None:
        if self._cells[self._compiled.halt] == clock.OUTGROWN:
            self._continue_with(self._compiled, self._state.copy())
        self._watch()

    def _watch(self) -> None:
        if self._watching and (fault := first_fault(self._compiled, self._state)):
            self._watching = False
            self._warn(fault)

    def _look_back(self) -> None:
        """Review the rows that are new, if a duration or the like can have moved in them."""
        if self._compiled.review.moving and self._reviewed < self._step:
            first, self._reviewed = max(0, self._reviewed // self._every - self._first_row), self._step
            self._tell(self._compiled.review.of_rows(self._state, self._rows[first : self._next_row - self._first_row]))

    def _tell(self, findings: Findings) -> None:
        if findings:
            told, self._told = self._told, findings | self._told  # a new dict, since forks share the old one
            for kind in (kind for kind in findings if kind not in told):
                self._warn(findings[kind].message)

    def _warn(self, message: str) -> None:
        warn(message)

    def _replay(self, target: int) -> None:
        """A run is a function of its settings and interventions, so its past can be made again exactly."""
        interventions = [intervention for intervention in self._interventions if intervention.step <= target]
        self.reset()
        for intervention in interventions:
            self._go(intervention.step)
            self._intervene(intervention)
        self._go(target)

    def _present_name(self, key: Key) -> str:
        """What the model calls a variable or element that the run knows by the name it had at the start."""
        catalog = self._compiled.catalog
        wanted = catalog.find(key).name
        for variable in self._compiled.network.outputs:
            name = catalog.find(variable).name
            is_meant = wanted == name or (variable.dims and wanted.startswith(f"{name}["))
            if is_meant and not internal.contents(internal.contents(variable.module).root).is_removed:
                return variable.full_name + wanted.removeprefix(name)
        raise StockflowError(
            f"{self._compiled.label}: the model was edited after this simulation began; start a new one"
        )

    def _change(self, override: Override) -> None:
        compiled, variable = self._compiled, override.variable
        if self._is_stock(override):
            if override.numbers is None or compiled.network.values[variable].role is not Role.LEVEL:
                raise StockflowError(
                    f"{compiled.label}: during a run, only a plain stock can be set, and only to numbers"
                )
        elif (
            override.numbers is None
            or variable not in compiled.network.inputs
            or variable in compiled.network.structural
        ):
            if internal.contents(self._model).revision != self._revision:
                raise StockflowError(
                    f"{compiled.label}: the model was edited after this simulation began; start a new one"
                )
            compiled = compile_for(self._model, self._specs.method, compiled.backend, [override], compiled)
            if self._step and not compiled.traced <= self._compiled.traced:
                cause = "the marks that it reads were not followed until now, so all material so far counts as unmarked"
                self._warn(f"{compiled.label}: {internal.title(variable)}: {cause}")
        self._look_back()
        before = self._compiled
        self._intervene(_Intervention(self._step, override, compiled))
        if compiled is not before:
            new = (finding for finding in compiled.network.cautions if finding not in before.network.cautions)
            self._tell({(finding.variable, finding.message): finding for finding in new})
        self._tell(compiled.review.of_state(self._state))

    def _is_stock(self, override: Override) -> bool:
        return isinstance(override.variable, Stock) and override.variable.connected_to is None

    def _intervene(self, intervention: _Intervention) -> None:
        _, override, compiled = intervention
        so_far = self._compiled, self._state, self._settings
        if override.numbers is None:
            state = compiled.started(compiled.adopt(*so_far, only=compiled.edits.carried))
            has_past = compiled.network.pasts and self._every == 1
            if has_past and recall(compiled.program, state, [*self._segments, self._open_segment()]):
                state = compiled.started(state)
        else:
            state = self._state.copy() if compiled is self._compiled else compiled.adopt(*so_far)
        if self._is_stock(override):
            stock = compiled.layout.view(state, compiled.network.values[override.variable])
            stock[... if override.position is None else override.position] = override.numbers
        else:
            compiled.write(state, override)
        self._continue_with(compiled, state)
        self._interventions.append(intervention)

    def _continue_with(self, compiled: Compiled, state: State) -> None:
        state, past = compiled.refreshed(state), self._open_segment()
        rows = self._rows[len(past.rows) :] if compiled is self._compiled else self._new_rows(compiled)
        if len(past.rows):
            self._segments.append(past)
        self._bind(compiled, state, rows)
        self._watch()

    def _open_segment(self) -> Segment:
        """The rows since the last change, not counting the present."""
        constants = self._state[self._compiled.layout.constants].copy()
        return Segment(self._compiled.catalog, constants, self._rows[: self._next_row - self._first_row])

    @property
    def _next_row(self) -> int:
        return -(-self._step // self._every)

    def _new_rows(self, compiled: Compiled) -> State:
        """Room for the rest of the run, and one to spare so that there is always some."""
        row = compiled.layout.row
        return allocate_rows(self._last // self._every - self._next_row + 2, row.stop - row.start, compiled.label)

    def _bind(self, compiled: Compiled, state: State, rows: State) -> None:
        self._compiled, self._state, self._cells = compiled, state, state.data
        self._rows, self._first_row = rows, self._next_row
        self._scalars: dict[Key, int] = {}
        self._may_break_off = compiled.network.calls_python or compiled.backend != "native" or self._specs.is_adaptive
        self._steps_per_call = 1 + CELLS_PER_CALL // (len(state) * (100 if self._may_break_off else 1))
        if self._step % self._every == 0:
            rows[0] = state[compiled.layout.row]
        self._advance = self._stepper()

    def _stepper(self) -> Advance:
        compiled = self._compiled
        advance: Advance
        if self._specs.is_adaptive:
            from stockflow.simulation.adaptive import AdaptiveStepper

            advance = AdaptiveStepper(compiled, self._specs, self._state, self._rows, self._first_row)
        else:
            advance = compiled.kernel.stepper(self._state, self._rows, self._first_row)
        if not compiled.network.calls_python:
            return advance

        def guarded(step: int, last: int, every: int, watch: bool) -> int:
            with compiled.calling():
                return advance(step, last, every, watch)

        return guarded

    def _spelled(self, time: Moment) -> str:
        return internal.clock(self._model).spelled(internal.clock(self._model).time_of(time))

    def _steps_to(self, time: Moment) -> float:
        if math.isnan(time := internal.clock(self._model).time_of(time, "a time")):
            raise StockflowError(f"a time must be a number, not {time!r}")
        return max(-1, min((float(time) - self._specs.start) / self._specs.dt, self._last + 1))


class Quiet(Simulation):
    """A run that is made for another's sake, and keeps its warnings to itself."""

    def _warn(self, message: str) -> None:
        pass
