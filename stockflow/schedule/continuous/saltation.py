"""The jump in the tangents at a switch whose time moves with the parameters.

The switch's *shift* is the tangent of its time, which keeps its margin at 0. The tangents are carried along the old
rates by that much, pass through the events, and are carried back along the new rates.
"""

from __future__ import annotations

import math

from stockflow.program.arithmetic import polynomial
from stockflow.program.clock import DT, TIME
from stockflow.program.statements import If, Loop, Run, Statement, Store
from stockflow.program.terms import Buffer, Fold, Role, Term, op, select, term
from stockflow.schedule.continuous.crossings import Crossings
from stockflow.schedule.continuous.switches import Switches
from stockflow.schedule.continuous.workspace import Workspace, assign
from stockflow.schedule.sensitivities import Sensitivities

_HUGE = 2.0**100  # a shift beside which the tangents that are already there cost no digits
_CANCELLED = 1e-10  # of a sum's terms: what is left is rounding
_TIE = 1e-11  # a move of a parameter, in seeds, that counts as none


class Saltation:
    """`is_tied` is set where the tangents may be wrong, because switches that coincide would part, or one lies at a
    restart that does not move."""

    def __init__(self, work: Workspace, tangents: Sensitivities, switches: Switches, crossings: Crossings) -> None:
        self._work, self._crossings, self._index = work, crossings, crossings.index
        gaps = work.layout.place(switches.gaps)
        self._gap = work.layout.overlay(Buffer(":gaps", Role.CLOCK, (self._index.size,)), gaps.start)[self._index,]
        self._d_gap, self._d_level, self._d_time = map(tangents.twin, (self._gap, work.level, TIME))
        self._shift, self._is_crossing, self.is_tied = (work.cell(n) for n in ("shift", "is crossing", "is tied"))

    def arrive(self) -> list[Statement]:
        """At the end of a step that was cut short, while the modes are still the old ones."""
        work, index, shift, crossings = self._work, self._index, self._shift, self._crossings
        rate, kept, own = work.array("old rate"), work.array("kept tangent"), work.array("own shift", index)
        least = work.cell("least shift")
        # A root or a logarithm may be NaN just past its switch.
        slopes = [power * part for power, part in enumerate(work.powers)][1:]
        drawn = polynomial(slopes, (TIME - work.origin) / work.length) / work.length
        moved = kept + op("scale", rate, shift)
        body = [
            Run("derive"),
            work.each((rate, select(abs(work.rate) < math.inf, work.rate, drawn))),
            Run("probe"),
            Loop(index, [Store(own, self._d_gap)]),
            work.each((kept, self._d_level), (self._d_level, kept + _HUGE * rate)),
            Store(self._d_time, term(_HUGE)),
            Run("probe"),
            Loop(index, [Store(own, op("scale", own, _HUGE / (own - self._d_gap)))]),
            Store(shift, Fold("max", index, select(crossings.is_crossed, own, -math.inf))),
            Store(least, Fold("min", index, select(crossings.is_crossed, own, math.inf))),
            self._note_tie(shift - least > 1e-6 * abs(shift) + _TIE * DT),
            work.each((self._d_level, select(abs(moved) < _CANCELLED * abs(kept), 0, moved))),
            *assign((self._d_time, shift), (self._is_crossing, 1)),
        ]
        return [If(crossings.has_found_end, body)]

    def look_for_ties(self) -> list[Statement]:
        """For just after the modes were latched."""
        is_on_edge = Fold("+", self._index, abs(self._gap) < _TIE * abs(self._d_gap)) > 0
        return [self._note_tie(is_on_edge & ~self._is_crossing)]

    def depart(self) -> list[Statement]:
        """For just after the new rates were computed."""
        work = self._work
        back = work.each((self._d_level, self._d_level - op("scale", work.rate, self._shift)))
        return [If(self._is_crossing, [back, *assign((self._d_time, 0), (self._is_crossing, 0)), Run("derive")])]

    def _note_tie(self, test: Term) -> Statement:
        return Store(self.is_tied, self.is_tied | test)
