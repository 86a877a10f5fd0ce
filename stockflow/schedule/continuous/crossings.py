"""Finding the first instant of a step at which a switch changes.

The step is scanned in panels, each with three samples of every margin. A panel is halved until the margins are so
nearly straight that none could dip below 0 between samples. A change of sign is then closed in on by false position.
"""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from stockflow.program.clock import DT, RTOL
from stockflow.program.statements import If, Loop, Run, Statement, Store, While
from stockflow.program.terms import Buffer, Fold, Index, Read, Role, Term, Value, clamp, equal, maximum, minimum, select
from stockflow.schedule.continuous.switches import Switches
from stockflow.schedule.continuous.workspace import Workspace, assign

_MIDDLE = 0.4618  # of a panel; off centre, so that a cycle cannot fall in step with the samples
_TOO_BENT, _STRAIGHT = 0.25, 0.05  # a margin's bend, as a share of its size
_GROWTH = 1.5
_MOST_PANELS = 2000  # after which the step ends where the scan stands
_SECANT_TRIALS = 10  # after which every other trial is a bisection


class Crossings:
    def __init__(self, work: Workspace, switches: Switches, of_events: Collection[Buffer]) -> None:
        """Margins that come from the equations of `of_events` are followed to the last digit."""
        layout, self._work = work.layout, work
        span = layout.place(margin.buffer for margin in switches.margins)
        self.index = index = Index(span.stop - span.start)
        self._margin = layout.overlay(Buffer(":margins", Role.CLOCK, (index.size,)), span.start)[index,]
        self._low, self._middle, self._high, self._noise, self._is_loose = (
            work.array(f"margin {name}", index) for name in ("low", "middle", "high", "noise", "is loose")
        )
        is_loose = np.zeros(layout.size)
        for buffer, equation in switches.sources.items():
            is_loose[layout.span(buffer)] = equation.target.buffer not in of_events
        self._is_loose.buffer.data, self._first = is_loose[span], span.start
        self._owners = {layout.offsets[buffer]: source.target.buffer for buffer, source in switches.sources.items()}
        self._unevenness = [work.array("unevenness") for _ in range(2)]  # so that errors do not cancel between levels
        places = np.arange(1, layout.shape(work.level.buffer)[0] + 1)
        for power, cell in zip((0.5, 0.7), self._unevenness, strict=True):
            cell.buffer.data = 2 + 10 * (1e4 * places**power % 1)
        self._from, self._through, self._to, self._stride = (work.cell(n) for n in ("from", "through", "to", "stride"))
        self.panels, self._bend, self._has_crossed = (work.cell(name) for name in ("panels", "bend", "has crossed"))

    def restart(self) -> list[Statement]:
        """For just after the modes were latched."""
        return [self._each((self._low, self._margin)), Store(self._stride, select(self._stride, self._stride, DT / 64))]

    def scan(self) -> list[Statement]:
        """Cut the last step short at its first switch, if it has one."""
        work, start, stop, stride = self._work, self._from, self._to, self._stride
        is_bent = (self._bend > _TOO_BENT) & (stop - start > 1e-12 * (abs(start) + DT))
        grown = minimum(2 * DT, select(self._bend < _STRAIGHT, maximum(stride, _GROWTH * (stop - start)), stride))
        go_on = [self._each((self._low, self._high)), *assign((stride, grown), (start, stop))]
        panel = [
            *assign((stop, minimum(work.end, start + stride)), (self._through, start + _MIDDLE * (stop - start))),
            *self._sample(self._through, self._middle),
            *self._sample(stop, self._high),
            self._each((self._noise, 0)),
            *self._assess(),
            If(self._has_crossed | (self._bend > _STRAIGHT), [*self._measure_noise(), *self._assess()]),
            *assign((self._has_crossed, self._has_crossed & ~is_bent), (self.panels, self.panels + 1)),
            If(is_bent, assign((stride, (stop - start) / 2))),
            If(~is_bent & ~self._has_crossed, go_on),
        ]
        return [
            *assign((start, work.start), (self.panels, 0), (self._has_crossed, 0)),
            While((start < work.end) & ~self._has_crossed & (self.panels < _MOST_PANELS), panel),
            If(self._has_crossed, [*self._close_in(), *assign((work.end, stop), (work.ends_at_switch, 1))]),
            If(~self._has_crossed & (start < work.end), assign((work.end, start), (work.ends_at_switch, 1))),
        ]

    def glance(self) -> list[Statement]:
        """In place of a scan: look only at the end of the step, and leave it whole."""
        crossed = Store(self._work.ends_at_switch, self._any(self._is_out(self._high)))
        return [
            *self._sample(self._work.end, self._high),
            self._each((self._noise, 0)),
            crossed,
            If(self._work.ends_at_switch, [*self._measure_noise(), crossed]),
            self._each((self._low, self._high)),
        ]

    @property
    def has_found_end(self) -> Term:
        """Whether the last step ends at a crossing that a scan found."""
        return self._has_crossed & equal(self._work.end, self._to)

    @property
    def is_crossed(self) -> Term:
        """For the margin at `index`: whether the last scan or glance found it negative."""
        return self._high < 0

    @property
    def culprit(self) -> Term:
        """The number of such a margin."""
        return Fold("max", self.index, select(self.is_crossed, self.index, 0))

    def source(self, number: int) -> Buffer:
        """What the equation of that margin computes."""
        return self._owners[max(offset for offset in self._owners if offset <= self._first + number)]

    def _assess(self) -> list[Statement]:
        low, middle, high = abs(self._low), abs(self._middle), abs(self._high)
        bend = abs(self._low + _MIDDLE * (self._high - self._low) - self._middle)
        share = bend / (minimum(low, high) + middle + 8 * self._noise)
        has_crossed = self._any(self._is_out(self._middle) | self._is_out(self._high))
        return assign(
            (self._bend, Fold("max", self.index, select(share > 0, share, 0))), (self._has_crossed, has_crossed)
        )

    def _measure_noise(self) -> list[Statement]:
        """How far the margins move with an error of the tolerance. One that stays so near 0 has not really crossed."""
        work = self._work
        statements: list[Statement] = []
        for unevenness in self._unevenness:
            nudge = work.each((work.level, work.level + unevenness * (work.atol + (RTOL + 1e-14) * abs(work.level))))
            noise = abs(self._margin - self._high)
            noise = select(self._is_loose & (noise > self._noise) & (noise < math.inf), noise, self._noise)
            statements += [nudge, Run("probe"), self._each((self._noise, noise))]
        return statements

    def _is_out(self, margin: Term) -> Term:
        return margin < select(self._low > self._noise, 0, -self._noise)

    def _close_in(self) -> list[Statement]:
        """The Illinois method on all margins at once. It leaves `_to` just past the crossing, and exact for a time."""
        work, start, stop, trial = self._work, self._from, self._to, self._through
        low, high, allowance = self._low, self._high, self._noise
        share, step, trials, lean, was_out = (
            work.cell(n) for n in ("share", "resolution", "trials", "lean", "was out")
        )
        own = maximum(0, low) * lean / (maximum(0, low) * lean - high)
        aim = Store(share, Fold("min", self.index, select(high < 0, select(own >= 0, own, 0.5), 1)))
        is_slow = (trials > _SECANT_TRIALS) & equal(trials, 2 * (trials // 2))
        is_out = self._any(self._middle < 0)

        def narrow() -> list[Statement]:
            return [
                If(was_out, [self._each((high, self._middle)), Store(stop, trial)]),
                If(~was_out, [self._each((low, self._middle)), Store(start, trial)]),
                aim,
            ]

        attempt = [
            Store(trial, clamp(start + select(is_slow, 0.5, share) * (stop - start), start + step, stop - step)),
            Store(trial, select((start < trial) & (trial < stop), trial, (start + stop) / 2)),
            *work.interpolate(trial),
            Run("probe"),
            self._each((self._middle, self._margin + allowance)),
            Store(lean, select(equal(is_out, was_out) & trials, lean * select(was_out, 0.5, 2), 1)),
            # A margin that rounding holds at 0 for a while is passed in ever longer strides.
            Store(step, select((trials > 1) & (minimum(trial - start, stop - trial) < 2 * step), 4 * step, step)),
            *assign((was_out, is_out), (trials, trials + 1)),
            *narrow(),
        ]
        shifted = [(margin, margin + allowance) for margin in (low, self._middle, high)]
        return [
            self._each((allowance, select(low > allowance, 0, allowance)), *shifted),
            *assign((step, 1.2e-16 * maximum(abs(start), abs(stop)) + 1e-30 * DT), (trials, 0), (lean, 1)),
            Store(was_out, is_out),
            *narrow(),
            While((start + step < stop) & (share < 1) & (trials < 200), attempt),
        ]

    def _sample(self, time: Term, into: Read) -> list[Statement]:
        return [*self._work.interpolate(time), Run("probe"), self._each((into, self._margin))]

    def _each(self, *pairs: tuple[Read, Value]) -> Statement:
        return Loop(self.index, assign(*pairs))

    def _any(self, test: Term) -> Term:
        return Fold("+", self.index, test) > 0
