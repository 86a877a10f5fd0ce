"""The loop that carries a run to a grid point.

The solver takes steps of its own, and a grid point is read off the step that covers it. A step is cut short at its
first switch. There the solver *restarts*: it latches the switches, fires the events that are due, and goes on from the
new state. It also restarts at a grid point, if a value that is bound to the grid has changed.
"""

from __future__ import annotations

from stockflow.network.equations import Network
from stockflow.network.events import any_element
from stockflow.program.arithmetic import added, is_nan, over
from stockflow.program.clock import ATOL, CHATTERING, GOAL, GRID, HALT, ON_GRID, PAUSED, RTOL, STEP, TIME, just_after
from stockflow.program.layout import Layout
from stockflow.program.statements import If, Run, Statement, Store, While, looped
from stockflow.program.terms import Buffer, Index, Role, Term, floor, op, select, term
from stockflow.schedule.continuous.chatter import Chatter
from stockflow.schedule.continuous.crossings import Crossings
from stockflow.schedule.continuous.dynamics import Dynamics
from stockflow.schedule.continuous.recording import Recorder
from stockflow.schedule.continuous.saltation import Saltation
from stockflow.schedule.continuous.steps import Steps
from stockflow.schedule.continuous.workspace import Workspace, assign
from stockflow.schedule.events import reaction
from stockflow.schedule.sensitivities import Sensitivities
from stockflow.schedule.solvers import non_negative_mask


class Solver:
    """It gives the procedures "step", "derive" and "react", and those that they run."""

    def __init__(
        self, network: Network, layout: Layout, model: Dynamics, rates: Buffer, tangents: Sensitivities | None
    ) -> None:
        layout.place([RTOL.buffer, ATOL.buffer, CHATTERING.buffer])
        self._network, self._model = network, model
        self.work = work = Workspace(layout, rates, tangents)
        self.chatter = Chatter(work, Crossings(work, model.switches, model.of_events)) if model.has_switches else None
        self.saltation = None
        if tangents is not None and self.chatter is not None:
            self.saltation = Saltation(work, tangents, model.switches, self.chatter.crossings)
        self._recorder = None if network.past is None else Recorder(work, network.past)
        self.steps = Steps(work, model, self.chatter, self._recorder)
        self.is_stale = work.cell("is stale", 1)  # whether the state at the grid point has changed under the solver
        self.budget = work.cell("budget", -1)  # the run pauses when it has tried this many more steps
        self.is_paused, self._is_restarting = work.cell("is paused"), work.cell("is restarting")
        self._clip, self._note_debts = self._clipping()
        self._has_probe = bool(self.chatter or self._recorder or network.events)
        self.procedures = {"derive": model.derive(), "restart": self._restart(), "step": self._step()}
        self.procedures |= {"react": self._react(), **self.steps.procedures}
        # A restart computes values as it does between grid points.
        self.procedures["reevaluate"] = [Store(ON_GRID, term(1)), *[Run("evaluate")] * self._has_probe]
        if self._has_probe:
            self.procedures["probe"] = model.probe()

    def _step(self) -> list[Statement]:
        """If it must pause on the way, it shows the grid point that it left, and goes on when it is next run."""
        work, network, recorder = self.work, self._network, self._recorder
        goal: Term = STEP + 1
        if not network.needs_every_step:
            work.layout.place([GOAL.buffer])
            goal = select(GOAL > STEP, GOAL, floor(STEP) + 1)
        target, reach, left = work.cell("target"), work.cell("reach"), work.array("left")
        is_recorded = term(1) if recorder is None else recorder.until >= work.end
        is_behind, may_go_on = (work.end < reach) | ~is_recorded, ~network.fault & op("!=", self.budget, 0)
        if self.saltation is not None:  # tangents cannot be carried through chatter, so it is not worth going on
            may_go_on &= ~CHATTERING
        for store in (recorder, network.event_log):
            may_go_on &= 1 if store is None else store.has_room
        at_switch = [
            *work.interpolate(work.end),
            *(self.saltation.arrive() if self.saltation else []),
            *self._clip,
            Store(self._is_restarting, term(1)),
            Run("restart"),
        ]
        step = [*self.steps.take(network.fault), Store(self.budget, self.budget - 1)]
        phases = [
            If(is_recorded & work.ends_at_switch, at_switch),
            If(is_recorded & ~work.ends_at_switch & ~network.fault, step),
            *([] if recorder is None else [If(~is_recorded, recorder.extend())]),
        ]
        arrive = [*work.interpolate(target), *self._clip, Store(STEP, goal - 1), Run("arrive")]
        pause = [work.each((work.level, left)), Run("refresh"), Store(HALT, select(HALT < 0, HALT, PAUSED))]
        return [
            Run("depart"),
            *assign((target, GRID.time_at(goal)), (reach, just_after(target))),
            If(is_behind | network.fault, [work.each((left, work.level)), While(is_behind & may_go_on, phases)]),
            Store(self.is_paused, is_behind | network.fault),
            If(~self.is_paused, arrive),
            If(self.is_paused, pause),
        ]

    def _clipping(self) -> tuple[list[Statement], list[Statement]]:
        """A non-negative stock is found empty just after it has passed 0. One that restarts below 0 is in debt."""
        work = self.work
        if not self._network.non_negative:
            return [], []
        guarded, is_clipped = work.array("non-negative"), work.array("is clipped")
        guarded.buffer.data = non_negative_mask(self._network, work.layout).astype(float)
        clip = work.each((work.level, select(is_clipped & (work.level < 0), 0, work.level)))
        return [clip], [work.each((is_clipped, guarded & (work.level >= 0)))]

    def _restart(self) -> list[Statement]:
        """From the time and the levels. While events are still due, because their log is full, it is not finished."""
        work, network, is_latching = self.work, self._network, self._model.switches.is_latching
        body: list[Statement] = []
        if self._has_probe:
            body += [Store(is_latching, term(1)), Run("probe")]
            body += self.saltation.look_for_ties() if self.saltation else []
            if network.events:  # however quickly they come, they are not chatter
                afterwards = [Run("probe"), *(assign((self.chatter.quick, 0)) if self.chatter else [])]
                body += reaction(network, work.layout, lambda equation: equation.value, afterwards)
            body += self._recorder.restart() if self._recorder else []
            body += [Store(is_latching, term(0)), *(self.chatter.crossings.restart() if self.chatter else [])]
        is_unfinished = added(any_element(event.due) for event in network.events) > 0
        body += [*assign((work.end, TIME), (work.ends_at_switch, is_unfinished)), Run("derive")]
        body += [*(self.saltation.depart() if self.saltation else []), *self.steps.restart()]
        return [If(self._is_restarting, [*body, *self._note_debts, Store(self._is_restarting, term(0))])]

    def _react(self) -> list[Statement]:
        """At a grid point. What is bound to the grid will likely change again, so the next step ends at the next."""
        work, changes, remember = self.work, list[Term](), list[Statement]()
        for buffer in dict.fromkeys(STEP.buffer if each.extents else each for each in self._model.grid_inputs):
            indices = tuple(map(Index, buffer.shape))
            work.layout.place([copy := Buffer(":solver seen", Role.CLOCK, buffer.shape)])
            now, seen = buffer[indices], copy[indices]
            for new, old in zip(work.with_tangent(now), work.with_tangent(seen), strict=True):
                changes.append(over("+", indices, op("!=", new, old) & ~(is_nan(new) & is_nan(old))))
            remember.append(looped(indices, Store(seen, now)))
        has_changed = added(changes) > 0
        restart = [
            *remember,
            *assign((self._is_restarting, 1), (self.steps.horizon, just_after(GRID.time_at(STEP + 1)))),
            Run("restart"),
            Run("reevaluate"),
            Store(self.is_stale, has_changed | work.ends_at_switch),
        ]
        notice = [If(has_changed, assign((self.is_stale, 1)))]
        return [*notice, While(self.is_stale & (HALT >= 0) & ~self.is_paused, restart)]
