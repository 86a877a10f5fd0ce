"""Choosing how far to lower and raise each parameter for its elasticity, and making those runs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from stockflow.analysis.gradients.slopes import slopes_of_measures
from stockflow.analysis.trials.discontinuities import Line, integer_segment, is_calendar_time, segment_at
from stockflow.analysis.trials.evaluation import Measure, Stop, Trials, along, is_key
from stockflow.analysis.trials.event_times import round_present_times
from stockflow.analysis.trials.parameters import independent_groups, may_act_in_steps
from stockflow.errors import warn
from stockflow.program.layout import State
from stockflow.structure import internal
from stockflow.structure.specs import Specs

_MANY_STEPS = 200  # a move of so many steps needs no rounding to whole ones
_SMALL = 0.01  # a change up to this is meant to give the slope at the value itself


class Move(NamedTuple):
    """The values that a parameter is moved to."""

    lowered: float
    raised: float
    span: float  # the distance between them, as a fraction of its value
    steps: str = ""  # in words, if it acts in whole steps
    slope: float | None = None  # the exact one, with respect to a relative change


def lowered_and_raised(
    trials: Trials,
    output: Measure,
    time: float | None,
    values: dict[str, float],
    change: float,
    stops: list[Stop],
    replicates: int,
) -> tuple[dict[str, Move], State]:
    """The moves; and the output as it stands, then with each parameter lowered, then with each raised.

    The outputs have a column for each replicate.
    """
    ends: dict[str, State] = {}
    moves = {name: Move(value * (1 - change), value * (1 + change), 2 * change) for name, value in values.items()}
    for names in independent_groups(trials, values):
        own = {name: values[name] for name in names}
        point, count = np.array(list(own.values())), len(names)
        round_present_times(trials, own, "an elasticity")
        measure = trials.measure_function(names, [output], time, replicates)
        is_timing, may_step, is_structural = may_act_in_steps(trials, own)
        # A mean of replicates jumps wherever one of them does. Its standard error says how much that matters.
        if replicates == 1 and (compared := np.flatnonzero(may_step & ~is_timing)).size:
            # A threshold on the state is moved by whole steps only if a tiny move of it has no effect.
            nudges = 1e-7 * np.eye(count)[compared]
            nudged = measure(point * (1 + np.vstack([np.zeros(count), nudges, -nudges])))[:, 0]
            is_timing[compared] = (nudged[1:] == nudged[0]).reshape(2, -1).any(axis=0)
        for place in np.flatnonzero(is_timing).tolist():
            line = partial(along, measure, point, place)
            move = _by_whole_steps(line, point[place], change, trials.settings.specs, is_structural[place], replicates)
            moves[names[place]] = move or moves[names[place]]
        if replicates == 1 and change <= _SMALL:
            checked = _check_linearity(trials, output, measure, point, {name: moves[name] for name in names})
            exact = _exact_slopes(trials, output, time, own)
            moves |= {name: moves[name]._replace(slope=slope) for name, slope in exact.items() if not moves[name].steps}
            moves |= checked
        points = _moved(point, dict(enumerate(moves[name] for name in names)))
        each = trials.measure_function(names, [output], time, replicates, stops, averaged=False)
        outputs = each(points, trials.progress)[..., 0]
        ends |= {name: outputs[1 + place :: count] for place, name in enumerate(names)}
    return moves, np.vstack([outputs[0], *np.stack([ends[name] for name in values], axis=1)])


def _exact_slopes(trials: Trials, output: Measure, time: float | None, values: dict[str, float]) -> dict[str, float]:
    """With respect to a relative change. Only a wider move can show a stop coming at another step."""
    point, may_stop = np.array(list(values.values())), time is None and internal.settings(trials.model).stop_conditions
    if (
        may_stop
        or (function := slopes_of_measures(trials, list(values), [output], time, point, minds_kinks=True)) is None
    ):
        return {}
    with np.errstate(all="ignore"):
        slopes = function(point)[0] * point
    return {name: slope for name, slope in zip(values, slopes.tolist(), strict=True) if np.isfinite(slope)}


def _moved(point: State, moves: dict[int, Move]) -> State:
    """The point, then with the parameter at each of these places lowered, then with each raised."""
    points = np.tile(point, (2 * len(moves) + 1, 1))
    points[np.arange(1, len(points)), [*moves] * 2] = np.ravel([move[:2] for move in moves.values()], "F")
    return points


def _check_linearity(
    trials: Trials, output: Measure, measure: Callable[[State], State], point: State, moves: dict[str, Move]
) -> dict[str, Move]:
    """The moves that disagree with far smaller ones. A time gets one step, and the rest are kept with a warning."""
    specs, names, disagreeing = trials.settings.specs, list(moves), dict[str, Move]()

    def slopes(spans: dict[int, float]) -> State:
        tried = {at: Move(point[at] * (1 - span / 2), point[at] * (1 + span / 2), span) for at, span in spans.items()}
        outputs = measure(_moved(point, tried))[:, 0]
        with np.errstate(all="ignore"):
            return np.asarray(np.diff(outputs[1:].reshape(2, -1), axis=0)[0] / outputs[0] / list(spans.values()))

    spans = {at: move.span for at, move in enumerate(moves.values()) if not move.steps and 0 < abs(point[at]) < np.inf}
    if not spans:
        return {}
    is_time = {at: is_calendar_time(point[at], specs) for at in spans}
    small = {
        at: min(span / 10, 2 * specs.dt / abs(point[at])) if is_time[at] else span / 10 for at, span in spans.items()
    }
    doubts = []
    for at, wide, near in zip(spans, slopes(spans), slopes(small), strict=True):
        gap, size = abs(wide - near) - 10 * trials.precision / small[at], max(abs(wide), abs(near))
        if is_time[at] and near and (gap > 0.01 * size or not np.isfinite(wide)):
            move = point[at] * small[at] / 2
            disagreeing[names[at]] = Move(point[at] - move, point[at] + move, small[at], f"{abs(move):.3g}")
        # An output that is itself a step function, as the time of a peak is, needs the wider move.
        elif gap > 0.25 * size + 0.05 and (near or is_key(output)):
            # The small jumps that a threshold makes from step to step leave slopes that never agree.
            is_bent = abs(wide - near) > 5 or np.isclose(slopes({at: small[at] / 10})[0], near, rtol=0.25)
            disagreeing |= {names[at]: moves[names[at]]} if is_bent else {}
            doubts += [f'"{names[at]}" ({wide:.3g}, but {near:.3g} from a move a tenth as large)'] * bool(is_bent)
    if doubts:
        cause = f"the output bends or jumps within the move of {', '.join(doubts[:3])}"
        more = f" and {len(doubts) - 3} more" * (len(doubts) > 3)
        warn(f"{trials.label}: {cause}{more}, so that elasticity is not local. Give a smaller change")
    return disagreeing


def _by_whole_steps(
    line: Line, value: float, change: float, specs: Specs, is_structural: bool, replicates: int
) -> Move | None:
    """The whole number of steps nearest to `change`, and at least one. None unless the output jumps near here."""
    side = np.sign(value)
    if not value or not np.isfinite(value):
        return None
    low, high = sorted([0, side * np.inf])
    with np.errstate(all="ignore"):
        segment = integer_segment(line, value) if is_structural else segment_at(line, value, specs, low, high)
    if segment is None or not segment.width:
        return None
    if replicates > 1 and not segment.is_even:  # these are the jumps of single replicates
        return None
    # A value of far more steps than the run has is counted from a distant origin, as a calendar year is.
    is_distant = segment.is_even and abs(value) > 2 * specs.steps * segment.width
    is_distant &= is_calendar_time(value, specs) or is_calendar_time(value * specs.dt / segment.width, specs)
    count = 1 if is_distant else abs(value) * change / segment.width
    if count > _MANY_STEPS:
        return None
    is_closed = np.isfinite(segment.high - segment.low)
    if not is_closed and abs(value - segment.middle) > segment.width:
        return None  # far from any jump, as for a pulse that comes after the run
    centre = value if segment.width == specs.dt else segment.middle
    move = side * segment.width * max(1, round(count))
    # A delay cannot be disagreeing than one step, so from there it is only raised.
    is_least = np.isinf(segment.low if side > 0 else segment.high) or (centre - move) * side < 0
    lowered = centre if is_least else centre - move
    span = (centre + move - lowered) / value
    if not (segment.is_flat or is_distant):  # its jumps may be too small to matter
        ends = line(np.array([lowered, centre + move, value * (1 - change), value * (1 + change)]))[:, 0]
        stepped, plain = (ends[1] - ends[0]) / span, (ends[3] - ends[2]) / (2 * change)
        if np.isclose(stepped, plain, rtol=0.02 if segment.is_even else 0.25, atol=0):
            return None
    return Move(lowered, centre + move, span, segment.steps)
