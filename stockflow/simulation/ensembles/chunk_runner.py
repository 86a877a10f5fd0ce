"""Running a chunk of members in this process: on vector lanes where possible, and else one by one."""

from __future__ import annotations

import ctypes
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stockflow.backends.lanes import LaneKernel, lane_kernel
from stockflow.errors import StockflowError
from stockflow.network.failed_searches import notes_behind
from stockflow.program import clock
from stockflow.program.layout import State
from stockflow.program.terms import Extent, Role
from stockflow.simulation.catalog import Entry
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.ensembles.design import Members
from stockflow.simulation.ensembles.job import ERROR, Job, Outcome
from stockflow.simulation.ensembles.variants import Variants, variants_of
from stockflow.simulation.run import Run
from stockflow.structure.modules import Stock

_BATCH_CELLS = 1 << 16  # the states of one native call stay in the processor's cache
_LANE_CELLS = 1 << 22  # a larger state gains nothing from lanes, and would be held once for each


def run_chunk(job: Job, members: Members, cancel: ctypes.c_bool | None = None) -> Outcome:
    """Setting `cancel` from another thread ends it early, with an outcome that must be thrown away."""
    cancel = ctypes.c_bool() if cancel is None else cancel
    variants = variants_of(job, members)
    programs: dict[Compiled, list[int]] = defaultdict(list)
    for number, variant in enumerate(variants.each):
        programs[variant.compiled].append(number)
    groups = [_Group(job, compiled, variants, cancel) for compiled in programs]
    if len(groups) == 1:
        return groups[0].run(members, variants.of_member)
    whole = Outcome.blank(len(members), len(job.steps), len(groups[0].cells))
    for group, numbers in zip(groups, programs.values(), strict=True):
        which = np.flatnonzero(np.isin(variants.of_member, numbers))
        whole.put(which, group.run(members[which], variants.of_member[which]))
    return whole


def suits_lanes(job: Job, compiled: Compiled) -> bool:
    """SciPy's solvers and users' functions run in Python, where lanes would gain nothing."""
    needs_python = job.settings.specs.uses_scipy or compiled.network.calls_python or compiled.backend != "native"
    return not needs_python and compiled.layout.size <= _LANE_CELLS


def lanes_for(job: Job, compiled: Compiled) -> LaneKernel | None:
    return lane_kernel(compiled.program) if suits_lanes(job, compiled) else None


class _Group:
    """Members that run the same program."""

    def __init__(self, job: Job, compiled: Compiled, variants: Variants, cancel: ctypes.c_bool) -> None:
        self.job, self.compiled, self.variants, self.cancel = job, compiled, variants, cancel
        self.cells = _cells(job.entries(compiled))
        outputs, layout = compiled.network.outputs, compiled.layout
        is_stock, is_given = np.zeros((2, layout.size), bool)
        for variable, buffer in outputs.items():
            if buffer.role is Role.INPUT:
                is_given[layout.span(buffer)] = True
            elif isinstance(variable, Stock):
                is_stock[layout.span(buffer)] = True
        self.stocks, self.is_given = np.flatnonzero(is_stock), is_given[self.cells]
        kept = (b for b in outputs.values() if b.role is Role.LEVEL or layout.offsets[b] in self.cells)
        self.notes = [layout.offsets[note.is_taken.buffer] for note in notes_behind(compiled.network, kept)]

    def run(self, members: Members, variants: NDArray[np.intp]) -> Outcome:
        outcome = Outcome.blank(len(members), len(self.job.steps), len(self.cells))
        pending = np.arange(len(members))
        if not self.cancel and (kernel := lanes_for(self.job, self.compiled)) is not None:
            pending = self._run_on_lanes(kernel, members, variants, outcome)
        for member in pending:
            if not self.cancel:
                self._run_singly(members, int(member), outcome)
        self._flag_non_finite(outcome)
        return outcome

    def _run_on_lanes(
        self, kernel: LaneKernel, members: Members, variants: NDArray[np.intp], outcome: Outcome
    ) -> NDArray[np.intp]:
        """Returns the members that grew too large or failed. One that outgrows an extent starts again."""
        compiled, job = self.compiled, self.job
        lengths = dict.fromkeys(compiled.network.extents, 1)
        size = len(compiled.layout.allocate(lengths)) if lengths else compiled.layout.size
        pending, left_over = np.arange(len(members)), [np.zeros(0, np.intp)]
        while len(pending) and not self.cancel:
            count = kernel.lanes * max(1, _BATCH_CELLS // (size * kernel.lanes))
            batch, pending = pending[:count], pending[count:]
            states = self._blank_states(members[batch], variants[batch], lengths)
            in_place = bool((np.diff(batch) == 1).all())
            rows = outcome.rows[batch[0] : batch[-1] + 1] if in_place else outcome.rows[batch]
            kernel.run(states, rows, self.cells, job.steps, job.settings.specs.steps, self.cancel)
            if not in_place:
                outcome.rows[batch] = rows
            self._finish(outcome, batch, states)
            left_over.append(batch[states[:, compiled.halt] == clock.FAILED])  # a single run says why
            if (outgrown := states[:, compiled.halt] == clock.OUTGROWN).any():
                if (longer := self._longer(states[outgrown])) is None:
                    left_over.append(batch[outgrown])
                else:
                    (lengths, size), pending = longer, np.concatenate([batch[outgrown], pending])
        return np.concatenate(left_over)

    def _longer(self, outgrown: State) -> tuple[dict[Extent, int], int] | None:
        """Extents that suit all these states, and the size of a state with them, unless that is too large."""
        try:
            lengths = self.compiled.lengths_needed(np.fmax.reduce(outgrown), spare=2)
            size = len(self.compiled.layout.allocate(lengths))
        except StockflowError:
            return None
        return (lengths, size) if size <= _LANE_CELLS else None

    def _blank_states(self, members: Members, variants: NDArray[np.intp], lengths: dict[Extent, int]) -> State:
        compiled, settings = self.compiled, self.job.settings
        present, places = np.unique(variants, return_inverse=True)
        blanks = [compiled.blank_state(settings, self.variants.each[v].overrides) for v in present]
        states = np.array([compiled.layout.lengthened(b, lengths) for b in blanks] if lengths else blanks)[places]
        states[:, compiled.layout.offsets[clock.MEMBER.buffer]] = members.streams
        for name, (variable, position) in self.variants.data.items():  # in order: an element may follow its array
            buffer, values = compiled.network.inputs[variable], members.columns[name]
            cells = states[:, compiled.layout.span(buffer)].reshape(len(states), *compiled.layout.shape(buffer))
            if position is None:
                cells[...] = values.reshape(values.shape + (1,) * (cells.ndim - values.ndim))
            else:
                np.moveaxis(cells, 0, -1)[position] = values
        return states

    def _run_singly(self, members: Members, member: int, outcome: Outcome) -> None:
        options = self.job.options_of(members.streams[member])
        try:
            overrides = members.overrides(member, self.job.scenarios)
            run = Run(self.job.model, overrides, options, quiet=True, saves_rows=False)
            for time, step in enumerate(self.job.steps.tolist()):
                run.advance_to(int(step))
                if run.step < int(step):
                    break
                outcome.rows[member, time] = (run.state_ahead(step) if step % 1 else run.state)[self.cells]
            run.advance_to(run.last_step)
            self._finish(outcome, np.array([member]), run.state[None])
        except StockflowError as error:
            outcome.halt[member], outcome.failed[member] = ERROR, True
            outcome.finals[member] = outcome.stop_time[member] = np.nan
            outcome.errors[:] = outcome.errors or [str(error)]

    def _finish(self, outcome: Outcome, which: NDArray[np.intp], ends: State) -> None:
        outcome.finals[which] = ends[:, self.cells]
        outcome.stop_time[which] = ends[:, self.compiled.layout.offsets[clock.TIME.buffer]]
        outcome.halt[which] = ends[:, self.compiled.halt]
        outcome.failed[which] = ~np.isfinite(ends[:, self.stocks]).all(axis=1) | ends[:, self.notes].any(axis=1)

    def _flag_non_finite(self, outcome: Outcome) -> None:
        """NAN or INF entered as a constant is no fault, and nor are the blanks after a member has stopped."""
        specs = self.job.settings.specs
        is_reached = specs.time_at(self.job.steps - 0.5) < outcome.stop_time[:, None]
        outcome.failed[~(np.isfinite(outcome.finals) | self.is_given).all(axis=1)] = True
        if not (is_finite := np.isfinite(outcome.rows)).all():
            outcome.failed[(is_reached & ~(is_finite | self.is_given).all(axis=2)).any(axis=1)] = True


def _cells(entries: Sequence[Entry]) -> NDArray[np.int64]:
    return np.concatenate([np.arange(entry.offset, entry.offset + entry.size, dtype=np.int64) for entry in entries])
