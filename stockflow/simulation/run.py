"""One run of a compiled model: its state, its saved rows and the changes made to it. `Simulation` wraps it."""

from __future__ import annotations

import itertools
import math
import numbers
from typing import Any, NamedTuple

from stockflow.backends.kernel import Advance
from stockflow.data.clock import Moment
from stockflow.errors import StockflowError, warn
from stockflow.network.pruning import Selection
from stockflow.program import clock
from stockflow.program.layout import State
from stockflow.simulation.accuracy import solver_findings
from stockflow.simulation.catalog import Key
from stockflow.simulation.compiled import Compiled, compile_for
from stockflow.simulation.executable import CELLS_PER_CALL
from stockflow.simulation.failures import failure
from stockflow.simulation.history import History, Segment, Setup, allocate_rows, firings_in
from stockflow.simulation.initial_state import initial_state
from stockflow.simulation.interventions import Intervention, current_name, needs_compiling, state_after
from stockflow.simulation.non_finite import first_non_finite
from stockflow.simulation.options import RunOptions
from stockflow.simulation.output_selection import Outputs, names_in, selection_of
from stockflow.simulation.overrides import Override, Overrides, read_override
from stockflow.simulation.runtime_checks import Findings
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

_EDITED = "the model was edited after this simulation began; start a new one"


class Recipe(NamedTuple):
    """All that it takes to make a run again."""

    model: Blueprint
    overrides: Overrides
    options: RunOptions
    changes: list[tuple[int, Override]]
    outputs: Outputs = None

    def replayed(self, *, quiet: bool = False, skips: bool = True) -> Run:
        """The run as it stood at its last change."""
        run = Run(
            self.model, self.overrides, self.options, selection_of(self.model, self.outputs, skips=skips), quiet=quiet
        )
        for step, override in self.changes:
            run.advance_to(step)
            run.change(override)
        return run


class Run:
    """A `quiet` run gives no warnings. Without `saves_rows` it keeps no history and does not watch for NaN."""

    step: int
    _advance: Advance

    def __init__(
        self,
        model: Blueprint,
        overrides: Overrides | None,
        options: RunOptions,
        selection: Selection | None = None,
        *,
        quiet: bool = False,
        saves_rows: bool = True,
    ) -> None:
        self.model = model
        initial = self.initial = initial_state(model, overrides, options, selection)
        self.settings, self.overrides = initial.settings, initial.overrides
        specs = self.specs = initial.settings.specs
        self.last_step = specs.steps
        self._steps_per_save = specs.steps_per_save if saves_rows else self.last_step + 1
        initial.compiled.kernel.expect_run()
        self._is_quiet, self._watching = quiet, saves_rows
        self.findings: Findings = {}  # what it has warned of
        self.reset()
        if findings := initial.compiled.checks.of_state(self.state):
            self._report(findings)

    @property
    def time(self) -> float:
        return self.specs.time_at(self.step)

    @property
    def halt(self) -> int:
        """The number of the stop condition that holds, counting from 1, or else 0."""
        return int(self._cells[self.compiled.halt])

    @property
    def stop_reason(self) -> str | None:
        halt = int(self._cells[self.compiled.halt])
        return self.compiled.network.stop_reasons[halt - 1] if halt > 0 else None

    @property
    def finished(self) -> bool:
        return self.step >= self.last_step or self._cells[self.compiled.halt] > 0

    @property
    def is_edited(self) -> bool:
        """Whether the model has been edited since the run began."""
        return internal.contents(self.model).revision != self.initial.revision

    def require_unedited(self) -> None:
        if self.is_edited:
            raise StockflowError(f"{self.compiled.label}: {_EDITED}")

    def steps_to(self, time: Moment) -> float:
        """From the start, in fractions of a step, and at most one step outside the run."""
        if math.isnan(time := internal.clock(self.model).time_of(time, "a time")):
            raise StockflowError(f"a time must be a number, not {time!r}")
        return max(-1, min((float(time) - self.specs.start) / self.specs.dt, self.last_step + 1))

    def value(self, key: Key) -> Any:
        if (offset := self._scalar_offsets.get(key)) is not None:
            return self._cells[offset]
        entry = self.compiled.catalog.find(key)
        if entry.dims:
            return self.state[entry.offset : entry.offset + entry.size].reshape(entry.shape).copy()
        self._scalar_offsets[key] = entry.offset
        return self._cells[entry.offset]

    def history(self) -> History:
        compiled, row = self.compiled, self.compiled.layout.row
        if compiled.checks.varying:
            self.check_rows()
        now = self.state[: row.stop].copy()
        recent = Segment(compiled.catalog, now, self.rows[: self._next_row - self._first_row])
        segments = [*self._segments, recent, Segment(compiled.catalog, now, now[None, row])]
        setup = Setup(self.model, self.initial.revision, self.overrides, self.settings, bool(self.interventions))
        return History(self.model, segments, firings_in(compiled.program, self.state), setup)

    def advance(self, count: int) -> None:
        if not (type(count) is int or isinstance(count, numbers.Integral)) or count < 0:
            raise StockflowError(f"the number of steps must be a whole number, 0 or more, not {count!r}")
        self.advance_to(self.step + int(count))

    def advance_to(self, target: int) -> None:
        """Stops short at the last step, or where a stop condition holds."""
        if target > self.last_step:
            target = self.last_step
        if self._budget is not None:
            self._recall_solver()
        last = self.step
        while self.step < target and not self._cells[self.compiled.halt]:
            if self.step == last:
                last = min(target, self.step + self._steps_per_call)
            before = self.state.copy() if self._may_stop_midstep else None
            if self._budget is not None:
                self._cells[self._budget] = self._steps_per_call
            try:
                reached = self._advance(self.step, last, self._steps_per_save, self._watching)
            except BaseException:  # Ctrl-C or a failure: settle on a whole step, so the run can be read and resumed
                if before is not None:
                    self.state[:] = before
                self.step = self._steps_taken
                self._continue_with(self.compiled, self.state.copy())
                raise
            self.step = reached if reached >= 0 else self._steps_taken
            if reached < 0:  # the kernel returned early, for a stop condition, a NaN, a full buffer or a pause
                if self._cells[self.compiled.halt] == clock.OUTGROWN:
                    self._continue_with(self.compiled, self.state.copy())
                elif self._cells[self.compiled.halt] == clock.PAUSED:
                    self.compiled.call("refresh", self.state)
                self._check_finite()
        if self._cells[self.compiled.halt] == clock.FAILED:
            raise failure(self.compiled, self.state)
        if self.compiled.checks.varying and self.finished:
            self.check_rows()
        if (solver := self.compiled.program.solver) is not None and self.finished and not self._is_quiet:
            self._report(solver_findings(self.compiled, solver, self.specs, self.state))

    def state_ahead(self, step: float) -> State:
        """The state at a fraction of the next step, for a program that `reads_between_steps`. The run stays put."""
        compiled, state, offsets = self.compiled, self.state.copy(), self.compiled.layout.offsets
        assert compiled.program.solver is not None
        while True:
            state[offsets[clock.GOAL.buffer]], state[self._budget] = step, self._steps_per_call
            compiled.call("step", state)
            state = compiled.refreshed(state) if state[compiled.halt] in (clock.OUTGROWN, clock.PAUSED) else state
            if state[compiled.halt] == clock.FAILED:
                raise failure(compiled, state)
            if not state[offsets[compiled.program.solver.is_paused.buffer]]:
                return state

    def assign(self, key: Key, value: Any) -> None:
        if self.is_edited:
            if (name := current_name(self.compiled, key)) is None:
                raise StockflowError(f"{self.compiled.label}: {_EDITED}")
            key = name
        earlier = itertools.chain(self.overrides, (made.override for made in self.interventions))
        for override in read_override(self.model, key, value, earlier):
            self.change(override)

    def change(self, override: Override) -> None:
        """Make a new change, with its checks and warnings."""
        self._recall_solver()
        before = compiled = self.compiled
        if needs_compiling(before, override):
            self.require_unedited()
            compiled = compile_for(self.model, self.specs.method, before.backend, [override], before)
            if compiled.revives(before, override.variable):
                self._stop_skipping()
                self.change(override)
                return
            if self.step and not compiled.traced <= before.traced:
                cause = "the marks that it reads were not followed until now, so all material so far counts as unmarked"
                self._warn(f"{compiled.label}: {internal.title(override.variable)}: {cause}")
        self.check_rows()
        self.apply(Intervention(self.step, override, compiled))
        if compiled is not before:
            new = (finding for finding in compiled.network.cautions if finding not in before.network.cautions)
            self._report({(finding.variable, finding.message): finding for finding in new})
        self._report(compiled.checks.of_state(self.state))

    def apply(self, intervention: Intervention) -> None:
        """Make a change that is already checked and compiled."""
        needs_past = intervention.compiled.network.pasts and self._steps_per_save == 1
        past = [*self._segments, self._open_segment()] if needs_past else []
        state = state_after(intervention, self.compiled, self.state, self.settings, past)
        self._continue_with(intervention.compiled, state)
        self.interventions.append(intervention)

    def reset(self) -> None:
        self.step = self._checked_step = 0
        self._segments: list[Segment] = []
        self.interventions: list[Intervention] = []
        initial = self.initial
        self._bind(initial.compiled, initial.state.copy())
        if not initial.is_finite:
            self._check_finite()

    def rewind_to(self, target: int) -> None:
        """A run is a function of its settings and interventions, so replaying them gives its past exactly."""
        interventions = [intervention for intervention in self.interventions if intervention.step <= target]
        self.reset()
        for intervention in interventions:
            self.advance_to(intervention.step)
            self.apply(intervention)
        self.advance_to(target)

    def fork(self) -> Run:
        fork = self._shallow_copy()
        if self.specs.uses_scipy:  # a SciPy solver cannot be copied
            fork.rewind_to(self.step)
        else:
            fork._segments, fork.interventions = [*self._segments, self._open_segment()], list(self.interventions)
            fork._bind(self.compiled, self.state.copy())
        return fork

    def restarted(self) -> Run:
        """A copy that stands at the start, saves no rows and does not watch for NaN."""
        copy = self._shallow_copy()
        copy._watching, copy._steps_per_save = False, self.last_step + 1
        copy.reset()
        return copy

    def recipe(self) -> Recipe:
        options = self.settings.as_options() | {"backend": self.settings.backend}
        overrides = {override.name: override.value for override in self.overrides}
        changes = [(step, override) for step, override, _ in self.interventions]
        return Recipe(self.model, overrides, options, changes, names_in(self.compiled.edits.selection))

    def check_rows(self) -> None:
        """Check the rows saved since the last check, if a checked value such as a delay time can vary in them."""
        if self.compiled.checks.varying and self._checked_step < self.step:
            first, self._checked_step = max(0, self._checked_step // self._steps_per_save - self._first_row), self.step
            self._report(self.compiled.checks.of_rows(self.state, self.rows[first : self._next_row - self._first_row]))

    def _recall_solver(self) -> None:
        """Ctrl-C or a failure may have left the auto method part of the way to a later step."""
        solver = self.compiled.program.solver
        if solver is not None and self._cells[self.compiled.layout.offsets[solver.is_paused.buffer]]:
            self.rewind_to(self.step)

    def _stop_skipping(self) -> None:
        """Run again to the present step, this time computing every variable."""
        whole = self.recipe().replayed(quiet=True, skips=False)
        whole.advance_to(self.step)
        vars(self).update(vars(whole), _is_quiet=self._is_quiet, findings=self.findings, _watching=self._watching)

    def _check_finite(self) -> None:
        if self._watching and (fault := first_non_finite(self.compiled, self.state)):
            self._watching = False
            self._report(searches := self.compiled.checks.of_searches(self.state))
            if not searches or first_non_finite(self.compiled, self.state, {name for name, _ in searches}):
                self._warn(fault)

    def _report(self, findings: Findings) -> None:
        if findings:
            known, self.findings = self.findings, findings | self.findings  # a new dict, since forks share the old one
            for kind in (kind for kind in findings if kind not in known):
                self._warn(findings[kind].message)

    def _warn(self, message: str) -> None:
        if not self._is_quiet:
            warn(message)

    def _shallow_copy(self) -> Run:
        copy = object.__new__(Run)
        vars(copy).update(vars(self))
        return copy

    def _continue_with(self, compiled: Compiled, state: State) -> None:
        state, past = compiled.refreshed(state), self._open_segment()
        rows = self.rows[len(past.rows) :] if compiled is self.compiled else None
        if len(past.rows):
            self._segments.append(past)
        self._bind(compiled, state, rows)
        self._check_finite()

    def _open_segment(self) -> Segment:
        """The rows since the last change, not counting the present."""
        constants = self.state[self.compiled.layout.constants].copy()
        return Segment(self.compiled.catalog, constants, self.rows[: self._next_row - self._first_row])

    @property
    def _steps_taken(self) -> int:
        return int(self._cells[self.compiled.layout.offsets[clock.STEP.buffer]])

    @property
    def _next_row(self) -> int:
        return -(-self.step // self._steps_per_save)

    def _bind(self, compiled: Compiled, state: State, rows: State | None = None) -> None:
        """Without `rows`, it allocates enough for the rest of the run, and one to spare so that there are some."""
        row, first_row = compiled.layout.row, self._next_row
        if rows is None:
            count = self.last_step // self._steps_per_save - first_row + 2
            rows = allocate_rows(count, row.stop - row.start, compiled.label)
        self.compiled, self.state, self._cells = compiled, state, state.data
        self.rows, self._first_row = rows, first_row
        self._scalar_offsets: dict[Key, int] = {}
        calls_python, uses_scipy, solver = compiled.network.calls_python, self.specs.uses_scipy, compiled.program.solver
        self._budget = None if solver is None else compiled.layout.offsets[solver.budget.buffer]
        cells = len(state) if compiled.network.past is None else compiled.layout.size  # a step reads little of the past
        self._may_stop_midstep = calls_python or compiled.backend != "native" or uses_scipy
        self._steps_per_call = 1 + CELLS_PER_CALL // (cells * (100 if self._may_stop_midstep else 1))
        if self.step % self._steps_per_save == 0:
            rows[0] = state[row]
        advance: Advance
        if uses_scipy:
            from stockflow.simulation.adaptive import AdaptiveStepper

            advance = AdaptiveStepper(compiled, self.specs, state, rows, first_row)
        else:
            advance = compiled.kernel.stepper(state, rows, first_row)
        self._advance = _guarded(compiled, advance) if calls_python else advance


def _guarded(compiled: Compiled, advance: Advance) -> Advance:
    def guarded(step: int, last: int, every: int, watch: bool) -> int:
        with compiled.calling():
            return advance(step, last, every, watch)

    return guarded
