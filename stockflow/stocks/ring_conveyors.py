"""Conveyors whose cost does not depend on their length.

The slats lie in a ring, so a *quick* step moves the ring's head and writes one slat. Leaks that treat all slats alike
are noted as one number, and applied when a slat is read. Once in each trip, and at any step that the ring cannot
follow, a *full* step does what `ConveyorState` does at every step, and lays the ring out afresh.

The total never has an outflow subtracted from it, which would leave rounding errors and NaN behind. It is what remains
of the last layout, read from sums taken from the far end, plus all that has entered since. A full step comes before any
of that leaves.
"""

from __future__ import annotations

from collections.abc import Iterable

from stockflow.program.arithmetic import all_of
from stockflow.program.clock import DT
from stockflow.program.terms import Fold, Read, Role, Term, Value, clamp, equal, floor, maximum, minimum, select, term
from stockflow.stocks.containers import ROUNDING
from stockflow.stocks.conveyors import ConveyorState
from stockflow.stocks.leaks import LeakState
from stockflow.stocks.ports import Port
from stockflow.structure.modules import Flow

_LEAST_SCALE = 1e-30  # arrivals are divided by the scale, and must not overflow
_SPARE = 1.25
_SLACK = 1e-9  # of one step's leak: a slat that is short by less is taken to last its trip


def fits_a_ring(inflows: Iterable[Flow], outflows: Iterable[Flow]) -> bool:
    """Whether everything lands at the entry, and every leak takes fractions from the whole belt."""
    leaks = [flow.leak for flow in outflows if flow.leak is not None]
    is_uniform = all((leak.start, leak.end, leak.whole_units) == (0, 1, False) for leak in leaks)
    return is_uniform and all(flow.spread == "entry" for flow in inflows)


class RingConveyorState(ConveyorState):
    def _slats_needed(self) -> Term:
        """A ring that is outgrown gains slats to spare, so that a rising transit time needs few full steps."""
        self._span = self._memory("span", self.last_steps)
        self._next_span = select(self.steps <= self._span, self._span, floor(self.steps * _SPARE))
        return self._next_span

    def _declare_load(self) -> None:
        has_leaks = any(port.flow.leak is not None for port in self.outflows)
        self._is_exponential = has_leaks and self.stock.exponential_leak
        self._is_linear = has_leaks and not self.stock.exponential_leak
        self._head = self._memory("head", 0)
        self._quick_steps = self._memory("quick steps", self.last_steps - 1)  # that may pass before a full one
        self._is_full = self.site.cell(Role.COMPUTED, "is full")
        self._loads = _Ring(self, "load")
        self._portions = _Ring(self, "portion") if self._is_linear else None
        # Since the last full step: the share that exponential leaks have left, and the portions that linear ones took.
        self._scale = self._memory("scale", 1) if self._is_exponential else term(1)
        self._lost = self._memory("lost", 0) if self._is_linear else term(0)
        self._is_sound = self.site.cell(Role.MEMORY, "is sound") if has_leaks else term(1)
        self._leaking: Term = term(0)  # in this step, by the leaks so far: a share of the load, or a number of portions
        self._is_uniform: Term = self._is_sound  # whether those leaks treat all slats alike
        if self.stock.fifo:
            self._is_uniform &= equal(self.steps, self.last_steps)
        self.load = self._after_leaks(self._loads.amount, term(0) if self._portions is None else self._portions.amount)

    def _declare_portion(self) -> Term:
        assert self._portions is not None
        return self._portions.amount

    def _after_leaks(self, load: Term, portion: Term) -> Term:
        return maximum(minimum(0, load), load - self._lost * portion) if self._is_linear else load * self._scale

    def _total(self) -> Term:
        return self._after_leaks(self._loads.total, term(0) if self._portions is None else self._portions.total)

    def _refitting(self) -> Read:
        return self._held(~equal(self.steps, self.last_steps))

    def _request_leak(self, drain: LeakState, taken: Term) -> None:
        if self._portions is None:
            rate, base = clamp(drain.fraction * DT, 0, 1 - self._leaking), self._total()
        else:
            rate, base = maximum(0, drain.fraction), self._portions.total
            self._is_uniform &= self._leaking + rate <= 1 + ROUNDING  # so that no slat runs out
        rate = self._held(select(self.arrested, 0, rate))
        is_uneven = self._held(~self._is_uniform)
        by_slat = self.site.formula(Fold("+", self.slat, taken), held=True, only_if=is_uneven)
        drain.port.request(self._held(select(is_uneven, by_slat, rate * base) / DT))
        self._leaking += rate * drain.port.share

    def _start(self, load: Term, surviving: Term) -> None:
        first = self._loads.start(load)
        portion = term(0) if self._portions is None else self._portions.start(self._first_portion(first, surviving))
        if isinstance(self._is_sound, Read):
            self.site.network.opaque.add(self._is_sound.buffer)  # its comparisons change no result
            self.site.start(self._is_sound, self._lasts_the_trip(first, portion))

    def _store(self, load: Term, portion: Term | None) -> None:
        site, arriving = self.site, self._held(self.intake)
        scale = self._scale * (1 - self._leaking) if self._is_exponential else term(1)
        lost = self._lost + self._leaking if self._is_linear else term(0)
        tests = [self._quick_steps >= 1, self.steps <= self._span, self._is_uniform, scale > _LEAST_SCALE]
        tests += [arriving >= 0] if self.drains else []
        tests += [equal(self._at(self.waiting, term(0)), 0)]
        site.define(self._is_full, ~all_of(tests), held=True)
        self._is_quick = self._held(~self._is_full & ~self.arrested)
        self._entry = self._held(self._place(self.steps))

        # An arrival is stored as it would have been before the leaks that it has missed.
        if self._portions is None or portion is None:
            loads, portions = self._loads.update(load, arriving / scale), term(0)
        else:
            loads = self._loads.update(load, arriving + lost * (arriving / self.steps))
            portions = self._portions.update(portion, arriving / self.steps)
        if isinstance(self._is_sound, Read):
            site.update(self._is_sound, self._lasts_the_trip(loads, portions), only_if=self._is_full)
        site.update(self._span, self._next_span)
        self._update(self._head, 0, self._head + 1)
        self._update(self._quick_steps, self._next_span - 1, minimum(self._quick_steps, self.steps) - 1)
        self._update(self._scale, 1, scale)
        self._update(self._lost, 0, lost)

    def _landing(self, port: Port, moved: Term) -> Term:
        return select(equal(self.slat, self.steps - 1), port.arriving, 0)

    def _lasts_the_trip(self, load: Term, portion: Term) -> Term:
        """Whether no slat is negative, or could run out under linear leaks whose fractions add up to at most 1."""
        return Fold("min", self.slat, (portion >= 0) & (load >= portion * (self.slat + 1 - _SLACK)))

    def _place(self, slat: Term) -> Term:
        """Where a slat lies in the ring."""
        place = slat + self._head
        return select(place < self._span, place, place - self._span)

    def _memory(self, purpose: str, initial: Value) -> Read:
        return self.site.start(self.site.cell(Role.MEMORY, purpose), initial)

    def _update(self, memory: Term, after_full: Value, after_quick: Term) -> None:
        if isinstance(memory, Read):
            self.site.update(memory, select(self._is_full, after_full, select(self.arrested, memory, after_quick)))


class _Ring:
    """One number for each slat of a belt, with their total."""

    def __init__(self, belt: RingConveyorState, purpose: str) -> None:
        self._belt = belt
        self._cells = belt.slats.cell(Role.MEMORY, purpose)
        self._onward = belt.slats.cell(Role.MEMORY, f"{purpose} onward")  # at the last layout, from each slat on
        self._entered = belt._memory(f"{purpose} entered", 0)
        self.amount = self._amount(belt.slat)
        self.total = self._onward.at(belt._head) + self._entered

    def start(self, amount: Term) -> Read:
        slats = self._belt.slats
        slats.start(self._onward, self._cells + self._next(self._onward))
        return slats.start(self._cells, amount)

    def update(self, following: Term, arriving: Term) -> Read:
        """`following` is for a full step, and `arriving` for a quick one. It gives a formula that holds `following`."""
        belt = self._belt
        slats, is_full, is_quick = belt.slats, belt._is_full, belt._is_quick
        amounts = slats.formula(following, held=True, only_if=is_full)
        sums = slats.cell(Role.COMPUTED, "onward")
        slats.define(sums, amounts + self._next(sums), held=True, only_if=is_full)
        slats.update(self._cells, amounts, only_if=is_full)
        slats.update(self._onward, sums, only_if=is_full)
        # The entry may be the very slat that has left, so it is written second.
        slats.update(self._cells.at(belt._held(belt._head)), 0, only_if=is_quick)
        slats.update(self._cells.at(belt._entry), self._amount(belt.steps) + arriving, only_if=is_quick)
        belt._update(self._entered, 0, self._entered + arriving)
        return amounts

    def _amount(self, slat: Term) -> Term:
        return select(slat < self._belt._span, self._cells.at(self._belt._place(slat)), 0)

    def _next(self, sums: Read) -> Term:
        slat = self._belt.slat
        return select(slat + 1 < self._belt.extent.length.scalar, sums.at(slat + 1), 0)
