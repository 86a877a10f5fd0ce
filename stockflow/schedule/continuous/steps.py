"""Taking one step: choosing its length and method, trying it, and keeping it if it is good."""

from __future__ import annotations

import math

from stockflow import limits
from stockflow.program.arithmetic import is_nan, over
from stockflow.program.clock import ATOL, CHATTERING, DT, FINEST, GRID, LAST_STEP, START, TOLERANCE, just_after
from stockflow.program.statements import If, Run, Statement, Store
from stockflow.program.terms import Read, equal, floor, maximum, minimum, select, term
from stockflow.schedule.continuous.chatter import Chatter
from stockflow.schedule.continuous.choice import MethodChoice
from stockflow.schedule.continuous.dynamics import Dynamics
from stockflow.schedule.continuous.explicit import Explicit
from stockflow.schedule.continuous.recording import Recorder
from stockflow.schedule.continuous.scales import Scales
from stockflow.schedule.continuous.stiff import Stiff
from stockflow.schedule.continuous.workspace import OVERWORKED, STALLED, Workspace, assign

_REVIEW_EVERY = 4  # tries, which the members of an ensemble count alike
_MOST_HOPS = 1000  # steps in a row that are too short to shorten and yet too long
_MANY_TRIES = 2048  # within one DT
_ROUGH = 1e5  # times the tolerance


class Steps:
    """A model whose Jacobian would be too large has only the explicit method."""

    def __init__(self, work: Workspace, model: Dynamics, chatter: Chatter | None, recorder: Recorder | None) -> None:
        self._work, self._model, self._chatter, self._recorder = work, model, chatter, recorder
        self._longest, self._next_jump, self._hops = (work.cell(name) for name in ("longest", "next jump", "hops"))
        self._last_wait = work.cell("last wait")
        self._shortest = 2e-15 * abs(work.end) + 1e-30 * DT
        if recorder is not None:
            looks_into_itself = work.h > recorder.longest_step() + self._shortest
            work.check_reach = [Store(work.error, work.error + 2 * looks_into_itself)]
        self.horizon = work.cell("horizon")  # a time that the next steps should not pass, if it lies ahead
        self.count, self.stiff_count = work.cell("steps"), work.cell("stiff steps")
        self._tries, self._is_due = work.cell("tries"), work.cell("review is due")
        self.scales = Scales(work, may_try_zeros=not model.calls_python)
        self._explicit, self._system = Explicit(work), model.linearized()
        self._stiff = None if self._system is None else Stiff(work, self._system)
        self._choice = MethodChoice(work, 0 if self._system is None else (3 + self._system.cost) / 6)
        self.rough_at = work.cell("rough at", math.inf)  # the first time at which a step had to be kept though far off
        self.has_stiff_method = self._stiff is not None
        self.procedures = {"explicit": self._explicit.attempt(model.derive())}
        if self._system is not None:
            self.procedures |= {name: self._system.procedures[name] for name in ("tangents", "solve")}

    def restart(self) -> list[Statement]:
        """For just after the rates were computed at a restart."""
        work = self._work
        # Where a pulse could hide between the stages of a step, they lie no further apart than grid points do.
        longest = 2 * DT if self._model.switches.may_hide_pulses else 64 * DT if self._chatter else term(math.inf)
        return [
            If(~work.next_h, assign((work.next_h, DT / 1024), (self._longest, longest))),
            *assign((work.landing, work.end), (self._last_wait, math.inf)),
            *work.go_on(),
            *work.begin_step(1),
            *self._note_delays(),
            *self.scales.review(),
            *([] if self._stiff is None else self._stiff.begin()),
        ]

    def take(self, fault: Read) -> list[Statement]:
        work, h = self._work, self._work.h
        wanted, last = minimum(work.next_h, self._longest), just_after(GRID.time_at(LAST_STEP))
        horizon = select(self.horizon > work.end, self.horizon, last)
        hops = select(h < 1e3 * self._shortest, self._hops + (work.error > 1), 0)
        after = [
            *self._note_delays(),
            If(self._is_due, [*self.scales.review(), Store(self._is_due, term(0))]),
            *assign((self.count, self.count + 1), (self._hops, hops)),
        ]
        if self._chatter is not None:
            next_row = just_after(GRID.time_at(floor((work.end - START) / DT + TOLERANCE) + 1))
            wanted = select(CHATTERING, minimum(wanted, FINEST), wanted)
            horizon = select(CHATTERING, minimum(next_row, last), horizon)
            # Switches that come close together need no long steps between them.
            shorter = minimum(work.next_h, maximum(3 * (work.end - work.start), 0.9 * h))
            after += [*self._chatter.find_switch(), If(work.ends_at_switch, [Store(work.next_h, shorter)])]
        if self._recorder is not None:
            wanted = minimum(wanted, maximum(wanted / 16, self._next_jump * (1 + 1e-9) + self._shortest))
        return [
            Store(work.landing, minimum(horizon, work.end + maximum(wanted, self._shortest))),
            Store(h, work.landing - work.end),
            *self._attempt(),
            If(work.is_good, after),
            If((h < 2 * self._shortest) & ~(work.error <= 1), self._force(fault)),
            *self._count_work(fault),
        ]

    def _attempt(self) -> list[Statement]:
        work, system, is_due = self._work, self._system, self._is_due
        if system is None or self._stiff is None:
            return self._explicit.step([])
        choice, was_stiff = self._choice, work.cell("was stiff")
        of_explicit = choice.after_explicit(self._explicit.stiffness(), self._stiff.begin())
        of_stiff = choice.after_stiff(system.fastest)
        hand_over = If(~choice.is_stiff, [*work.derive(work.end), work.each((work.latest_rate, work.rate))])
        count = Store(self.stiff_count, self.stiff_count + 1)
        self.procedures["stiff"] = [If(was_stiff, [*self._stiff.step([count, If(is_due, of_stiff)]), hand_over])]
        return [
            Store(was_stiff, choice.is_stiff),
            Store(work.allowance, select(was_stiff & (work.h < 2 * self._shortest), 1e300, 1)),
            If(~was_stiff, self._explicit.step([If(is_due, of_explicit)])),
            If(was_stiff, [Run("stiff"), Store(was_stiff, term(0))]),  # a member that then waits must not run it
        ]

    def _note_delays(self) -> list[Statement]:
        """For just after the rates were computed at the end of the last step."""
        if (recorder := self._recorder) is None:
            return []
        wait = recorder.next_jump()
        is_nearing = (wait >= 0) & (wait < self._last_wait)  # a growing duration may hold it off
        return assign(
            (self._longest, minimum(2 * DT, recorder.longest_step())),
            (self._next_jump, select(is_nearing, wait, math.inf)),
            (self._last_wait, wait),
        )

    def _force(self, fault: Read) -> list[Statement]:
        """For an error where the time has no digits left for a shorter step.

        The stiff method's step is kept, since it damps what it cannot follow. Where a step has no finite result, as
        just before SQRT's argument turns negative, the solver hops past and restarts.
        """
        work, is_stiff = self._work, self._choice.is_stiff
        is_broken = is_nan(over("+", [work.index], 0 * work.latest + 0 * work.latest_rate))
        hop = work.begin_step(work.h, [work.h * work.latest_rate])
        hop += assign((work.start, work.end), (work.end, work.landing), (work.ends_at_switch, 1))
        has_leapt = over("max", [work.index], abs(work.h * work.latest_rate) > ATOL + 1e-3 * self.scales.peak)
        may_change = ~is_stiff & (work.error < math.inf) & self.has_stiff_method
        change = [Store(is_stiff, term(1)), *([] if self._stiff is None else self._stiff.begin())]
        return [
            Store(fault, select(is_broken | (self._hops > _MOST_HOPS), STALLED, 0)),
            If(
                work.is_good & (work.error > _ROUGH) & has_leapt,
                [Store(self.rough_at, minimum(self.rough_at, work.end))],
            ),
            If(~work.is_good & ~fault & ~may_change, [*hop, Store(self._hops, self._hops + 1)]),
            If(may_change, change),
            *self.scales.relax(),
        ]

    def _count_work(self, fault: Read) -> list[Statement]:
        work, tries = self._work, self._tries
        since, idle = work.cell("busy since", -math.inf), work.cell("tries since")
        is_idle = work.end - since < DT
        check = [
            If(is_idle, self.scales.relax()),
            *assign((idle, select(is_idle, idle + tries, 0)), (since, select(is_idle, since, work.end)), (tries, 0)),
            Store(fault, select(idle > limits.AUTO_STEPS.most, OVERWORKED, fault)),
        ]
        is_due = self._is_due | equal(tries, _REVIEW_EVERY * floor(tries * (1 / _REVIEW_EVERY)))
        return [*assign((tries, tries + 1), (self._is_due, is_due)), If(tries >= _MANY_TRIES, check)]
