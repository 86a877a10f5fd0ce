"""Checking a run's numbers against what its builtins require, such as a delay that is no shorter than DT."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from stockflow.backends.numpy_terms import Source, tabulated
from stockflow.backends.reference import as_function
from stockflow.errors import Finding
from stockflow.network.equations import Check, Equation
from stockflow.program.clock import START, STEP, TIME, whole_steps
from stockflow.program.layout import Layout, State, cells
from stockflow.program.terms import Buffer, Fold, Invoke, Op, Read, Term, free_indices, postorder, term
from stockflow.schedule.lowering import ScheduledProgram
from stockflow.structure import internal
from stockflow.structure.dimensions import element_label

Findings = dict[tuple[str | None, str], Finding]  # by variable and kind, each of which a run reports once
_FEW_CELLS = 1000


class RuntimeChecks:
    """The checks of one program: those whose inputs are `constant` through a run, and the `varying` rest."""

    def __init__(self, program: ScheduledProgram, label: str, *, is_adaptive: bool) -> None:
        network, self._layout, self._label = program.network, program.layout, label
        self._program = program
        checks = [check for check in network.checks if not (is_adaptive and check.fixed_step_only)]
        if network.calls_python:  # looking at a run must not call a user's function
            checks = [check for check in checks if not any(type(node) is Invoke for node in postorder(check.fails))]
        self.constant = [check for check in checks if self._is_steady(check)]
        self.varying = [check for check in checks if not (check.if_throughout or self._is_steady(check))]
        read = {buffer for check in checks for buffer in _buffers(check.fails)}
        is_read = np.zeros(self._layout.size, bool)
        for buffer in read:
            is_read[self._layout.span(buffer)] = True
        self._cells = np.flatnonzero(is_read)
        self._passed: bytes | None = None  # the last values of those cells that passed, which spares reruns the work

    def of_state(self, state: State) -> Findings:
        if not (self.constant or self.varying) or (values := state[self._cells].tobytes()) == self._passed:
            return {}
        passes = len(self._cells) <= _FEW_CELLS and not self._any_fails(state.data)
        found = {} if passes else self._failed(self.constant + self.varying, partial(_in_state, self._layout, state))
        if not found:
            self._passed = values
        return found

    def of_searches(self, state: State) -> Findings:
        """Only the failures of `sf.root` and its kind, which explain a NaN."""
        noted = [check for check in self.varying if check.noted_element is not None]
        return self._failed(noted, partial(_in_state, self._layout, state))

    def of_trials(self, state: State, since: float) -> list[str]:
        """The searches that have lately failed in the trials of an adaptive solver, which may be why it gave up."""
        state, offsets = state.copy(), self._layout.offsets
        for note in self._program.network.notes:
            state[offsets[note.is_taken.buffer]] = state[offsets[note.time.buffer]] >= since
        return [finding.message for finding in self.of_searches(state).values()]

    def of_rows(self, state: State, rows: State) -> Findings:
        """Check the state, and the saved rows, whose constants are the state's."""
        source = _Rows(self._program, state, rows)
        return self.of_state(state) | (self._failed(self.varying, source) if len(rows) else {})

    @cached_property
    def _any_fails(self) -> Callable[[memoryview], float]:
        """For a few numbers plain Python is far quicker than NumPy, and a search makes thousands of runs."""
        total = term(0)
        for fails in (check.fails for check in self.constant + self.varying):
            for index in free_indices(fails):
                fails = Fold("max", index, fails)
            total += fails
        return as_function(total, self._layout)

    def _failed(self, checks: list[Check], source: Source) -> Findings:
        found: Findings = {}
        for check in checks:
            owner, indices = check.owner, check.indices
            key = (None, check.subject + check.message) if owner is None else (owner.full_name, check.message)
            if key in found or not (fails := tabulated([check.fails], indices, source)) or not fails[0].any():
                continue
            if check.if_throughout and not fails[0].all():
                continue
            numbers = {"time": TIME, **check.numbers}
            table = tabulated([check.fails & self.is_used(check), *numbers.values()], indices, source)
            for place in [] if table is None else np.argwhere(table[0])[:1]:
                assert table is not None
                shown = {name: values[tuple(place)] for name, values in zip(numbers, table[1:], strict=True)}
                subject = check.subject if owner is None else internal.title(owner)
                if owner is not None and indices and table[0].shape[1:] == tuple(dim.size for dim in owner.dims):
                    subject += f" at {element_label(owner.dims, tuple(place[1:].tolist()))}"
                if check.noted_element:
                    dims, places = zip(*check.noted_element, strict=True)
                    noted = tabulated(list(places), (), source) or []
                    subject += f" at {element_label(dims, tuple(int(at[0]) for at in noted))}"
                when = "" if self._is_steady(check) else f"at time {shown['time']:g}, "
                found[key] = Finding(
                    f"{self._label}: {subject}: {when}{check.message.format(**shown)}", key[0], "warning"
                )
        return found

    def is_used(self, check: Check) -> Term:
        """Both branches of an IF are computed, so `IF time > 0 THEN SMTH1(x, time) ELSE x` is sound for a time of 0."""
        uses = [
            use
            for formula in self._program.network.formulas
            if formula.target.buffer.owner is check.owner and formula.target is not check.result
            for use in self._uses(formula.value, check.result)
        ]
        is_used = term(not uses)
        for use in uses:
            is_used |= use
        return is_used

    def _uses(self, root: Term, wanted: Term | None) -> Iterator[Term]:
        """The condition under which `root` takes its value from `wanted`, if it ever does."""
        when = {root: term(1)}
        for node in reversed(list(postorder(root))):
            tests = [term(1)] * len(node.operands)
            if isinstance(node, Op) and node.name == "select" and self._is_constant(node.operands[0]):
                tests[1:] = node.operands[0], ~node.operands[0]
            for operand, test in zip(node.operands, tests, strict=True):
                when[operand] = when.get(operand, term(0)) | (when[node] & test)
        if wanted is not None and wanted in when:
            yield when[wanted]

    def _is_steady(self, check: Check) -> bool:
        return check.noted_element is None and self._is_constant(check.fails)

    def _is_constant(self, value: Term) -> bool:
        return self._program.moving.isdisjoint(_buffers(value))


def _buffers(value: Term) -> set[Buffer]:
    return {node.buffer for node in postorder(value) if isinstance(node, Read)}


def _in_state(layout: Layout, state: State, buffer: Buffer) -> State | None:
    return None if buffer.extents else layout.view(state, buffer)[None]


class _Rows:
    """The `Source` for saved rows. What they do not show is computed from what they do, where it can be."""

    def __init__(self, program: ScheduledProgram, state: State, rows: State) -> None:
        self.program, self.state, self.rows = program, state, rows
        self.hidden: dict[Buffer, State | None] = {}

    def __call__(self, buffer: Buffer) -> State | None:
        layout = self.program.layout
        if buffer not in self.program.moving:
            return _in_state(layout, self.state, buffer)
        if 0 <= (column := layout.offsets[buffer] - layout.row.start) < self.rows.shape[1]:
            return self.rows[:, column : column + cells(buffer)].reshape(-1, *layout.shape(buffer))
        if buffer not in self.hidden:
            self.hidden[buffer] = None  # for a formula that reads its own earlier elements
            self.hidden[buffer] = self._computed(buffer)
        return self.hidden[buffer]

    def _computed(self, buffer: Buffer) -> State | None:
        formulas = [Equation(STEP, whole_steps(TIME - START)), *self.program.network.formulas]
        own = [formula for formula in formulas if formula.target.buffer is buffer]
        if len(own) != 1 or len(own[0].loops) != len(buffer.shape):
            return None
        table = tabulated([own[0].value], tuple(own[0].loops), self)
        return None if table is None else np.broadcast_to(table[0], (len(table[0]), *self.program.layout.shape(buffer)))
