"""Recording the inputs of DELAY, as the polynomial pieces that `network/past.py` reads."""

from __future__ import annotations

import math

import numpy as np

from stockflow.network.equations import Equation, Past
from stockflow.program.arithmetic import added, is_nan, over, polynomial, weighted
from stockflow.program.clock import ATOL, DT, FINEST, RTOL, STOP, TIME
from stockflow.program.statements import If, Run, Statement, Store, While, looped
from stockflow.program.terms import Buffer, Read, Role, Term, Value, equal, free_indices, maximum, select, term
from stockflow.schedule.continuous.workspace import Workspace, assign

_NODES = (0, (1 - math.sqrt(0.5)) / 2, 0.5, (1 + math.sqrt(0.5)) / 2, 1)  # Chebyshev's
_CHECK = 0.32  # about where a polynomial through them strays most
_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))[1:, 1:].round(12).tolist()
_LEEWAY, _JUMP = 4, 100  # times the tolerance. The second also serves for a tangent, which is rougher


class Recorder:
    def __init__(self, work: Workspace, past: Past) -> None:
        self._work, self._past = work, past
        self.until = work.cell("recorded")
        self._width, self._stop, self._misfit = (work.cell(name) for name in ("piece", "piece end", "misfit"))
        self.has_room = past.count + past.SPARE <= past.starts.extents[0].length.scalar

    def extend(self) -> list[Statement]:
        """Record one more piece of the last step, or find that a shorter one is needed."""
        work, past, width, stop = self._work, self._past, self._width, self._stop
        samples = {track: self._samples(track) for track in past.tracks}
        statements = assign((stop, select(width < work.end - self.until, self.until + width, work.end)))
        for number, node in enumerate((*_NODES, _CHECK)):
            statements += [*work.interpolate(self.until + node * (stop - self.until)), Run("probe")]
            for track, cells in samples.items():
                # A step ends just past its switch, where SQRT(MAX(0, x)) is NaN until the switch is latched.
                is_lost = is_nan(track.value) & (number > 0)
                statements.append(_store(track, cells[number], select(is_lost, cells[number - 1], track.value)))
        keep, misfits = list[Statement](), []
        for track, (first, *others, check) in samples.items():
            powers = [first, *(weighted(row, [other - first for other in others]) for row in _POWERS)]
            keep += [_store(track, track.target.at(n, past.count), power) for n, power in enumerate(powers)]
            parts = map(work.with_tangent, (polynomial(powers, term(_CHECK)) - check, first, check, others[-1]))
            for leeway, (miss, a, b, c) in zip((_LEEWAY, _JUMP), zip(*parts, strict=True), strict=False):
                size = maximum(abs(a), maximum(abs(b), abs(c)))
                misfits.append(_any(track, abs(miss) > leeway * (ATOL + RTOL * size)))
        length, at = stop - self.until, (past.count,)
        keep += assign((past.starts[at], self.until), (past.lengths[at], length), (past.epochs[at], past.last_epoch))
        keep += assign((width, maximum(width, 1.5 * length)), (self.until, stop), (past.count, past.count + 1))
        statements.append(Store(self._misfit, (added(misfits) > 0) & (length > FINEST / 16 + 1e-14 * abs(stop))))
        return [*statements, If(self._misfit, assign((width, length / 2))), If(~self._misfit, keep)]

    def restart(self) -> list[Statement]:
        """Forget what was recorded beyond the present, and begin a new epoch if an input has jumped."""
        past, last = self._past, (self._past.count - 1,)
        fraction, jumps = (TIME - past.starts[last]) / past.lengths[last], []
        for track in past.tracks:
            before = polynomial([track.target.at(power, *last) for power in range(len(_NODES))], fraction)
            jumps.append(_any(track, abs(track.value - before) > _JUMP * RTOL * abs(before) + ATOL))
        epoch, is_first = past.last_epoch, equal(past.count, 0)
        begin = assign(
            (epoch, select(is_first, 0, epoch + 1)),
            (past.epoch_starts[epoch,], TIME),
            (past.epoch_pieces[epoch,], past.count),
            (past.epoch_starts[epoch + 1,], STOP + 2 * DT),
            (past.epoch_pieces[epoch + 1,], math.inf),
        )
        return [
            While((past.count > 0) & (past.starts[last] >= TIME), assign((past.count, past.count - 1))),
            If(is_first | ((added(jumps) > 0) & (past.count > past.epoch_pieces[epoch,])), [*begin, Run("probe")]),
            *assign((self.until, TIME), (self._width, math.inf)),
        ]

    def longest_step(self) -> Term:
        """A step cannot look into its own span."""
        return _least(self._past.durations)

    def next_jump(self) -> Term:
        """How long it is until a delayed value jumps, if the durations stay as they are."""
        return _least(self._past.waits)

    def _samples(self, track: Equation) -> list[Read]:
        shape = tuple(index.size for index in track.loops)
        self._work.layout.place(buffers := [Buffer(":solver sample", Role.CLOCK, shape) for _ in (*_NODES, _CHECK)])
        return [buffer[tuple(track.loops)] for buffer in buffers]


def _store(track: Equation, target: Read, value: Value) -> Statement:
    return looped(track.loops, Store(target, term(value)))


def _any(track: Equation, test: Term) -> Term:
    return over("max", track.loops, test)


def _least(cells: list[Read]) -> Term:
    least = term(math.inf)
    for cell in cells:
        value = over("min", free_indices(cell), cell)
        least = select(value < least, value, least)
    return least
