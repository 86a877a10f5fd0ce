"""Parameters that act in whole steps, as a lag, a transit time or the time of a pulse does.

The outputs are then a step function of the parameter, so a derivative is useless. The compiled model shows which
parameters might act so, and trial runs locate the jumps.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stockflow.analysis.dependencies import cached_per_network, direct_causes, reachable
from stockflow.network.equations import Network
from stockflow.program.layout import State
from stockflow.program.operations import TESTS
from stockflow.program.terms import Buffer, Const, Invoke, Op, Read, Term, postorder
from stockflow.structure.specs import Specs

Line = Callable[[State], State]  # from values of one parameter to the outputs, one row for each

_FINEST = 1e-7  # relative to the parameter: narrower steps than this count as smooth
_GROWTH = 2.5  # the ratio between successive distances at which a jump is sought
_PARTS = 8  # into which an interval that holds a jump is divided


class Segment(NamedTuple):
    """The values of a parameter between two jumps of the outputs."""

    low: float  # infinite if there is no jump on that side
    high: float
    width: float  # of the segments near here; 0 if the jumps are too few to measure it
    is_flat: bool  # False if the parameter also acts smoothly, as a lag does that also sets the survival through it
    is_even: bool  # whether the segments near here all have that width

    @property
    def steps(self) -> str:
        return f"whole steps of {self.width:.3g}" if self.is_even else "whole steps"

    @property
    def middle(self) -> float:
        """The midpoint, or half a width from the only end of an unbounded segment."""
        if np.isfinite(self.high - self.low):
            return (self.low + self.high) / 2
        return self.low + self.width / 2 if np.isfinite(self.low) else self.high - self.width / 2


class Rounded(NamedTuple):
    """The buffers that a model rounds, compares or uses as an index, other than by way of a stock."""

    with_clock: set[Buffer]  # among constants and the time alone, as a lag is
    with_anything: set[Buffer]  # also with the state, as a threshold is, or inside a Python function


@cached_per_network
def rounded_buffers(network: Network) -> Rounded:
    causes, changes = direct_causes(network), network.rates + network.updates + network.records
    moving = reachable(causes, {equation.target.buffer for equation in changes})
    guards = {each.only_if.buffer for each in network.formulas + changes if each.only_if is not None}
    causes.remove_nodes_from(guards)  # they choose between two ways to the same numbers
    with_clock, with_anything = set[Buffer](), set[Buffer]()
    for equation in network.formulas + network.starts + changes + network.jumps:
        if equation.target.buffer in network.opaque or equation.target.buffer in guards:
            continue
        for node in filter(_rounds, postorder(equation.value)):
            read = {part.buffer for term in node.operands for part in postorder(term) if isinstance(part, Read)}
            with_anything |= read
            if moving.isdisjoint(read) and not isinstance(node, Invoke):
                with_clock |= read
    effects = causes.reverse(copy=False)
    return Rounded(reachable(effects, with_clock), reachable(effects, with_anything))


def _rounds(node: Term) -> bool:
    if not isinstance(node, Op):
        return isinstance(node, Read | Invoke)
    guards_division = node.name == "==" and isinstance(last := node.operands[-1], Const) and not last.value
    return node.name in ("floor", "fmod") or (node.name in TESTS and not guards_division)


def is_calendar_time(value: float, specs: Specs) -> bool:
    """Whether it could be a time such as the year 2010, whose magnitude says nothing of its scale."""
    return specs.start <= value <= specs.stop and abs(value) > 2 * (specs.stop - specs.start)


def segment_at(line: Line, value: float, specs: Specs, low: float = -np.inf, high: float = np.inf) -> Segment | None:
    """The segment that holds `value`, or None if the outputs make no jump near it."""
    size = specs.stop - specs.start if is_calendar_time(value, specs) else abs(value)
    finder = _JumpFinder(line, size or specs.dt, specs, low, high)
    below, above = finder.next(value, -1), finder.next(value, 1)
    if not (jumps := [jump for jump in (below, above) if jump is not None]):
        return None
    ends = -np.inf if below is None else below.before, np.inf if above is None else above.before
    widths = [ends[1] - ends[0]] if len(jumps) == 2 else []
    if widths and widths[0] < _FINEST * finder.size:
        return None
    if not (widths and np.isclose(widths[0], specs.dt, rtol=1e-3, atol=0)):
        for jump in jumps:
            following = finder.next(jump.after, jump.side)
            widths += [] if following is None else [abs(following.before - jump.before)]
        if len(widths) < 2 and following is not None and (third := finder.next(following.after, jump.side)):
            widths.append(abs(third.before - following.before))
        widths = widths if len(widths) > 1 else [0]
    width = float(np.median(widths) if len(widths) > 2 else min(widths))
    is_even = bool(np.ptp(widths) <= 1e-3 * width)
    # The width is measured to a few digits, and is nearly always DT or a round number.
    width = next((w for w in (specs.dt, float(f"{width:.2g}")) if abs(width - w) <= 1e-3 * w), width)
    return Segment(*ends, width, all(jump.is_flat for jump in jumps), is_even)


def integer_segment(line: Line, value: float) -> Segment | None:
    """For a structural parameter, such as the order of a delay. Each value recompiles the model, so few are tried."""
    whole = float(round(value))
    here = line(np.array([whole]))[0]
    beside, below = line(np.array([whole + 0.25, whole - 1]))
    if (beside != here).any():
        return None
    is_least = not np.isfinite(below).all()
    return (
        Segment(-np.inf, whole + 0.5, 1, True, True) if is_least else Segment(whole - 0.5, whole + 0.5, 1, True, True)
    )


class _Jump(NamedTuple):
    before: float
    after: float
    side: int
    is_flat: bool  # whether the outputs are constant on the way to it


class _JumpFinder:
    def __init__(self, line: Line, size: float, specs: Specs, low: float, high: float) -> None:
        self.line, self.size, self.specs, self.low, self.high = line, size, specs, low, high

    def next(self, start: float, side: int) -> _Jump | None:
        """The nearest jump to one side. It is sought beyond the value's own size only if the outputs are constant."""
        near = self.size * _GROWTH ** np.arange(-18.0, 1)
        times = side * (np.linspace(self.specs.start, self.specs.stop, 9) - start)
        far = np.append(self.size * _GROWTH ** np.arange(1.0, 4), times[times > self.size])
        for moves in (near, np.append(near, far)):
            places = np.unique(np.clip(start + side * np.append(0, moves), self.low, self.high))[::side]
            if len(places) < 3:
                return None
            values = self.line(places)
            count = np.append(np.isfinite(values).all(axis=1), False).argmin()
            if count < 3:
                return None
            jump = self._first_among(places[:count], values[:count], side)
            if jump is not None or (values != values[0]).any():
                return jump
        return None

    def _first_among(self, places: State, values: State, side: int) -> _Jump | None:
        """Examine each interval whose slope differs from the previous one by far more than a smooth curve's would."""
        sizes = abs(values).max(axis=0)
        sizes[sizes == 0] = 1
        gaps, changes = np.diff(places), np.diff(values / sizes, axis=0)
        slopes = changes / gaps[:, None]
        expected = np.vstack([slopes[1], slopes[:-1]])
        deviations = abs(changes - expected * gaps[:, None]).max(axis=1)
        is_sudden = deviations > 3 * _GROWTH**2 * np.append(0, deviations[:-1]) + 1e-11
        for gap in np.flatnonzero(is_sudden)[:3]:
            jump = self._narrowed(places[gap], places[gap + 1], side, expected[gap], sizes)
            if jump is not None:
                return jump
        return None

    def _narrowed(self, before: float, after: float, side: int, slope: State, sizes: State) -> _Jump | None:
        """A jump keeps its height as the interval that holds it is narrowed. A kink or a steep slope does not."""
        is_flat, heights = not slope.any(), list[float]()
        while len(heights) < 3 or (abs(after - before) > 0.1 * _FINEST * self.size and len(heights) < 14):
            places = np.linspace(before, after, _PARTS + 1)
            changes = np.diff(self.line(places) / sizes, axis=0)
            deviations = abs(changes - slope * (after - before) / _PARTS).max(axis=1)
            if not deviations.max() > 1e-11:
                return None
            part = int((deviations > (1e-13 if is_flat else 0.2 * deviations.max())).argmax())
            before, after = places[part : part + 2].tolist()
            heights.append(deviations[part])
        return _Jump(before, after, side, is_flat) if heights[-1] > 0.3 * heights[-3] else None


def round_values(segment: Segment, dt: float) -> list[float]:
    """Values to report for a segment, the best first: a multiple of DT, or one with few digits."""
    centre, shifts = segment.middle, (1, 0, -1) if np.isinf(segment.low) else (-1, 0, 1)
    multiples = [round(centre / dt) + shift for shift in shifts] if segment.width == dt else []
    rounded = [float(f"{centre:.{digits}g}") for digits in range(1, 9)]
    ends = [float(f"{end:.5g}") for end in (segment.low, segment.high) if np.isfinite(end)]
    others = sorted(rounded + ends, key=lambda number: len(f"{number:.8e}".partition("e")[0].rstrip("0")))
    values = [float(f"{count * dt:.15g}") for count in multiples] + others
    return [
        value for value in values if abs(value - centre) <= segment.width or not np.isinf(segment.high - segment.low)
    ] or [centre]
