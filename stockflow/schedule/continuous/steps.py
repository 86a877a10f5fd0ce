"""Taking one step: choosing its length and method, trying it, and keeping it if it is good."""

from __future__ import annotations

import math
from collections.abc import Sequence

from stockflow import limits
from stockflow.program.arithmetic import is_nan, over
from stockflow.program.clock import DT, FINEST, GRID, LAST_STEP, START, TOLERANCE, just_after
from stockflow.program.statements import If, Run, Statement, Store
from stockflow.program.terms import Read, Term, equal, floor, maximum, minimum, select, term
from stockflow.schedule.continuous import attempts
from stockflow.schedule.continuous.chatter import Chatter
from stockflow.schedule.continuous.control import MethodChoice, StepLength
from stockflow.schedule.continuous.dynamics import Dynamics
from stockflow.schedule.continuous.methods import RODAS5P, TSITOURAS
from stockflow.schedule.continuous.recording import Recorder
from stockflow.schedule.continuous.scales import Scales
from stockflow.schedule.continuous.workspace import OVERWORKED, STALLED, Workspace, assign

_REVIEW_EVERY = 4  # explicit steps
_MOST_HOPS = 100


class Steps:
    """A model whose Jacobian would be too large has only the explicit method."""

    def __init__(self, work: Workspace, model: Dynamics, chatter: Chatter | None, recorder: Recorder | None) -> None:
        self._work, self._model, self._chatter, self._recorder = work, model, chatter, recorder
        self._system, self._length, self.scales = model.linearized(), StepLength(work), Scales(work)
        self.has_stiff_method = self._system is not None
        self.procedures = {} if self._system is None else dict(self._system.procedures)
        self.horizon = work.cell("horizon")  # a time that the next steps should not pass, if it lies ahead
        self.count, self.stiff_count = work.cell("steps"), work.cell("stiff steps")
        self._longest, self._next_jump, self._landing, self._hops = (
            work.cell(name) for name in ("longest", "next jump", "landing", "hops")
        )
        self._shortest = 2e-15 * abs(work.end) + 1e-30 * DT
        self._is_good = work.error <= 1

    def restart(self) -> list[Statement]:
        """For just after the rates were computed at a restart."""
        work = self._work
        # Where a pulse could hide between the stages of a step, they lie no further apart than grid points do.
        longest = 2 * DT if self._model.switches.may_hide_pulses else 64 * DT if self._chatter else term(math.inf)
        first = [*self.scales.begin(), *assign((self._length.next, DT / 1024), (self._longest, longest))]
        return [If(~self._length.next, first), self.scales.restart(), *self._go_on(), *work.begin_step(1, [0] * 4)]

    def take(self, fault: Read) -> list[Statement]:
        work, h, landing = self._work, self._work.h, self._landing
        wanted, last = minimum(self._length.next, self._longest), just_after(GRID.time_at(LAST_STEP))
        horizon, after = select(self.horizon > work.end, self.horizon, last), list[Statement]()
        if self._chatter is not None:
            next_row = just_after(GRID.time_at(floor((work.end - START) / DT + TOLERANCE) + 1))
            wanted = select(self._chatter.is_on, minimum(wanted, FINEST), wanted)
            horizon = select(self._chatter.is_on, minimum(next_row, last), horizon)
            # Switches that come close together need no long steps between them.
            shorter = minimum(self._length.next, maximum(3 * (work.end - work.origin), 0.9 * h))
            after = [*self._chatter.find_switch(), If(work.ends_at_switch, [Store(self._length.next, shorter)])]
        if self._recorder is not None:
            wanted = minimum(wanted, maximum(wanted / 16, self._next_jump * (1 + 1e-9) + self._shortest))
        return [
            Store(landing, minimum(horizon, work.end + maximum(wanted, self._shortest))),
            Store(h, landing - work.end),
            *self._attempt(),
            *self._length.adapt(),
            *([If(self._is_good, after)] if after else []),
            If(~self._is_good & (h < 2 * self._shortest), self._hop(fault)),
            *self._count_work(fault),
        ]

    def _attempt(self) -> list[Statement]:
        work, system, review = self._work, self._system, [self.scales.review()]
        is_due = equal(self.count, _REVIEW_EVERY * floor(self.count * (1 / _REVIEW_EVERY)))
        if system is None:
            return self._with("explicit", attempts.explicit(work, TSITOURAS), [If(is_due, review)])
        choice, was_stiff = MethodChoice(work, (10 + system.cost) / 6), work.cell("was stiff")
        explicit = [If(is_due, [*review, *choice.after_explicit(attempts.stiffness(work, TSITOURAS))])]
        implicit = [*review, Store(self.stiff_count, self.stiff_count + 1), *choice.after_implicit(system.fastest)]
        return [
            Store(was_stiff, choice.is_stiff),
            If(~was_stiff, self._with("explicit", attempts.explicit(work, TSITOURAS), explicit)),
            If(was_stiff, self._with("implicit", attempts.implicit(work, RODAS5P, system), implicit)),
        ]

    def _with(self, name: str, attempt: attempts.Attempt, review: Sequence[Statement]) -> list[Statement]:
        work, statements = self._work, list(attempt.statements)
        if self._recorder is not None:
            looks_into_itself = work.h > self._recorder.longest_step() + self._shortest
            statements.append(Store(work.error, work.error + 2 * looks_into_itself))
        self.procedures[name] = statements
        keep = [*review, *work.begin_step(work.h, attempt.powers), *self._go_on()]
        hops = select(work.h < 1e3 * self._shortest, self._hops, 0)
        keep += assign((work.end, self._landing), (self.count, self.count + 1), (self._hops, hops))
        return [Run(name), If(self._is_good, keep)]

    def _go_on(self) -> list[Statement]:
        """Make the levels and rates those from which the next step begins."""
        work, recorder = self._work, self._recorder
        statements = [work.each((work.latest, work.level), (work.latest_rate, work.rate))]
        if recorder is not None:
            longest = minimum(2 * DT, recorder.longest_step())
            statements += assign((self._longest, longest), (self._next_jump, recorder.next_jump()))
        return statements

    def _hop(self, fault: Read) -> list[Statement]:
        """Where no step is short enough, as just before SQRT's argument turns negative, hop past and restart."""
        work = self._work
        is_broken = is_nan(over("+", [work.index], 0 * work.latest + 0 * work.latest_rate))
        hop = work.begin_step(work.h, [work.h * work.latest_rate, 0, 0, 0])
        hop += assign((work.end, self._landing), (work.ends_at_switch, 1), (self._hops, self._hops + 1))
        return [Store(fault, select(is_broken | (self._hops > _MOST_HOPS), STALLED, 0)), If(~fault, hop)]

    def _count_work(self, fault: Read) -> list[Statement]:
        work = self._work
        tries, since = work.cell("tries"), work.cell("tries since", -math.inf)
        is_idle: Term = work.end - since < DT
        check = assign((fault, select(is_idle, OVERWORKED, fault)), (tries, 0), (since, work.end))
        return [Store(tries, tries + 1), If(tries > limits.AUTO_STEPS.most, check)]
