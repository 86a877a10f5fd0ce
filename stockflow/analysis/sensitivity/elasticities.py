"""One-at-a-time sensitivity."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stockflow.analysis.display import Tabular
from stockflow.analysis.trials.discontinuities import Line, is_calendar_time, tread_at, whole_number_tread
from stockflow.analysis.trials.evaluation import Measure, TrialOptions, Trials, along, by_element, is_key
from stockflow.analysis.trials.event_times import keep_appointments, missed_note
from stockflow.analysis.trials.parameters import changing, constants, may_act_in_steps
from stockflow.errors import StockflowError, UnknownNameError, warn
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.catalog import Catalog, Key
from stockflow.simulation.internal import run_of
from stockflow.simulation.overrides import is_data, locate
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.specs import Specs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MANY_STEPS = 200  # a move of so many steps needs no rounding to whole ones
_SMALL = 0.01  # a change up to this is meant to give the slope at the value itself


class Move(NamedTuple):
    """The values that a parameter is moved to."""

    lowered: float
    raised: float
    span: float  # the distance between them, as a fraction of its value
    steps: str = ""  # in words, if it acts in whole steps


class Elasticities(Tabular):
    """Made by `model.sensitivity`. `result[parameter]` is the relative change in the output over that in it."""

    def __init__(
        self,
        catalog: Catalog,
        output: str,
        change: float,
        values: dict[str, float],
        moves: dict[str, Move],
        outputs: State,
        note: str,
    ) -> None:
        self.output, self.change, self.base = output, change, float(outputs[0])
        self._catalog, self._values, self._note = catalog, values, note
        self._moves = moves
        self._lowered, self._raised = outputs[1:].reshape(2, -1)
        self._spans = np.array([moves[name].span for name in values])
        with np.errstate(all="ignore"):
            slopes = (self._raised - self._lowered) / (self._spans * (self.base or np.nan))
        self._elasticities = dict(zip(values, (slopes + 0.0).tolist(), strict=True))

    def __getitem__(self, parameter: Key) -> float:
        if (name := self._catalog.find(parameter).name) not in self._elasticities:
            raise UnknownNameError(f'"{name}" was not varied')
        return self._elasticities[name]  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[str]:
        return iter(self._elasticities)

    def to_pandas(self) -> pd.DataFrame:
        """Each parameter's value, the output with it lowered and raised, and the elasticity; strongest first."""
        import pandas as pd

        table = pd.DataFrame({"value": self._values}).rename_axis("parameter")
        table = table.assign(lowered=self._lowered, raised=self._raised, elasticity=list(self._elasticities.values()))
        swings = abs(self._raised - self._lowered) / self._spans
        return table.iloc[np.argsort(-np.where(np.isnan(swings), np.inf, swings), kind="stable")]

    def plot(self, *, path: PathLike | None = None) -> Figure:
        """Draw a tornado: how far each parameter moves the output, strongest at the top."""
        from stockflow.plots.experiments import plot_tornado

        return plot_tornado(self, path)

    @property
    def _heading(self) -> str:
        stepped = [f'"{name}" by {move.steps}' for name, move in self._moves.items() if move.steps]
        steps = f", but {', '.join(stepped[:4])}" if stepped else ""
        steps += f" and {len(stepped) - 4} more likewise" if stepped[4:] else ""
        return f"{self.output} is {self.base:.6g}; each parameter is moved by {100 * self.change:g}%{steps}{self._note}"


def elasticities(
    model: Blueprint,
    output: Measure,
    parameters: Iterable[Key] | None,
    change: float,
    time: float | None,
    options: TrialOptions,
) -> Elasticities:
    if not (isinstance(change, numbers.Real) and 0 < change <= 1):
        raise StockflowError(f"change must be a fraction above 0 and at most 1, such as 0.05, not {change!r}")
    if isinstance(parameters, Mapping) and any(spread is not None for spread in parameters.values()):
        raise StockflowError("elasticities take a list of names. For ranges or distributions, use model.sobol")
    trials = Trials(model, options, [output])
    names = list(by_element(model, constants(trials) if parameters is None else parameters))
    simulation = trials.simulation()
    values = {name: float(simulation[name]) for name in names}
    if parameters is None:  # no fraction of 0 or of infinity is a change
        values = {name: value for name, value in values.items() if value and np.isfinite(value)} or values
    for name in changing(trials, values):  # to hold it at its first value would be to study another model
        kind = locate(model, name)[0].kind
        raise StockflowError(f'{trials.label}: {kind} "{name}" is not a constant or an initial value')
    stops: list[tuple[str, float] | None] = []
    moves, outputs = _lowered_and_raised(trials, output, time, values, change, stops)
    note = stops_note(stops) if time is None else ""
    result = Elasticities(
        run_of(simulation).compiled.catalog, trials.title(output, time), change, values, moves, outputs, note
    )
    if not np.isfinite(outputs[0]):
        raise StockflowError(f"{trials.label}: {result.output} is not finite, or the run stops before that time")
    if not outputs[0] or not np.isfinite(outputs).all():
        cause = "is not finite in some runs" if outputs[0] else "is 0"
        warn(f"{trials.label}: {result.output} {cause}, so elasticities are NaN")
    elif note and None in stops:
        warn(f"{trials.label}{note.replace(';', ':', 1)}, so their outputs are read at different times. Give a time")
    return result


def stops_note(stops: list[tuple[str, float] | None]) -> str:
    """The end of a heading, if stop conditions ended any runs early."""
    reasons = [stop[0] for stop in stops if stop is not None]
    named = " or ".join(f'"{reason}"' for reason in dict.fromkeys(reasons))
    return f"; the stop condition {named} ended {len(reasons):,} of {len(stops):,} runs early" if reasons else ""


def _lowered_and_raised(
    trials: Trials,
    output: Measure,
    time: float | None,
    values: dict[str, float],
    change: float,
    stops: list[tuple[str, float] | None],
) -> tuple[dict[str, Move], State]:
    """The moves; and the output as it stands, then with each parameter lowered, then with each raised."""
    # A constant that is worked out from others is varied on its own, as fixing it would hide their effect.
    derived = [name for name in values if not is_data(locate(trials.model, name)[0])]
    groups = [[name for name in values if name not in derived], *([name] for name in derived)]
    ends: dict[str, State] = {}
    moves = {name: Move(value * (1 - change), value * (1 + change), 2 * change) for name, value in values.items()}
    for names in filter(None, groups):
        point, count = np.array([values[name] for name in names]), len(names)
        _round_appointments(trials, {name: values[name] for name in names})
        measure = trials.measuring(names, [output], time)
        is_timing, may_step, is_shaping = may_act_in_steps(trials, {name: values[name] for name in names})
        if (compared := np.flatnonzero(may_step & ~is_timing)).size:
            # A threshold on the state counts only if it acts in no other way, so that a small move does nothing.
            nudges = 1e-7 * np.eye(count)[compared]
            nudged = measure(point * (1 + np.vstack([np.zeros(count), nudges, -nudges])))[:, 0]
            is_timing[compared] = (nudged[1:] == nudged[0]).reshape(2, -1).any(axis=0)
        for place in np.flatnonzero(is_timing).tolist():
            line = partial(along, measure, point, place)
            move = _by_whole_steps(line, point[place], change, trials.settings.specs, is_shaping[place])
            moves[names[place]] = move or moves[names[place]]
        if change <= _SMALL:
            moves |= _kept_local(trials, output, measure, point, {name: moves[name] for name in names})
        points = _moved(point, dict(enumerate(moves[name] for name in names)))
        outputs = trials.measuring(names, [output], time, stops=stops)(points, trials.progress)[:, 0]
        ends |= zip(names, outputs[1:].reshape(2, -1).T, strict=True)
    return moves, np.append(outputs[0], np.transpose([ends[name] for name in values]))


def _moved(point: State, moves: dict[int, Move]) -> State:
    """The point, then with the parameter at each of these places lowered, then with each raised."""
    points = np.tile(point, (2 * len(moves) + 1, 1))
    points[np.arange(1, len(points)), [*moves] * 2] = np.ravel([move[:2] for move in moves.values()], "F")
    return points


def _round_appointments(trials: Trials, values: dict[str, float]) -> None:
    """A value that is off its lattice stays there, since rounding it would be to study another model."""
    trials.lattices = {}
    missed = keep_appointments(trials, values)
    for name, lattice in trials.lattices.items():
        missed += [name] * bool(abs(lattice.nearest(values[name]) - values[name]) > 1e-7 * lattice.spacing)
    trials.lattices = {name: lattice for name, lattice in trials.lattices.items() if name not in missed}
    for name in missed:
        warn(f"{trials.label}: an elasticity misses an effect, as {missed_note(name)}")


def _kept_local(
    trials: Trials, output: Measure, measure: Callable[[State], State], point: State, moves: dict[str, Move]
) -> dict[str, Move]:
    """Check each move against far smaller ones. Where they disagree, a time gets one step and the rest a warning."""
    specs, names, shorter = trials.settings.specs, list(moves), dict[str, Move]()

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
            shorter[names[at]] = Move(point[at] - move, point[at] + move, small[at], f"{abs(move):.3g}")
        # An output that is itself a staircase, as the time of a peak is, needs the wider move.
        elif gap > 0.25 * size + 0.05 and (near or is_key(output)):
            # The small jumps that a threshold makes from step to step leave slopes that never agree.
            is_bent = abs(wide - near) > 5 or np.isclose(slopes({at: small[at] / 10})[0], near, rtol=0.25)
            doubts += [f'"{names[at]}" ({wide:.3g}, but {near:.3g} from a move a tenth as large)'] * bool(is_bent)
    if doubts:
        cause = f"the output bends or jumps within the move of {', '.join(doubts[:3])}"
        more = f" and {len(doubts) - 3} more" * (len(doubts) > 3)
        warn(f"{trials.label}: {cause}{more}, so that elasticity is not local. Give a smaller change")
    return shorter


def _by_whole_steps(line: Line, value: float, change: float, specs: Specs, is_shaping: bool) -> Move | None:
    """The whole number of steps nearest to `change`, and at least one. None unless the output is a staircase here."""
    side = np.sign(value)
    if not value or not np.isfinite(value):
        return None
    low, high = sorted([0, side * np.inf])
    with np.errstate(all="ignore"):
        tread = whole_number_tread(line, value) if is_shaping else tread_at(line, value, specs, low, high)
    if tread is None or not tread.width:
        return None
    # A value of far more steps than the run has is counted from a distant origin, as a calendar year is.
    is_distant = tread.is_even and abs(value) > 2 * specs.steps * tread.width
    is_distant &= is_calendar_time(value, specs) or is_calendar_time(value * specs.dt / tread.width, specs)
    count = 1 if is_distant else abs(value) * change / tread.width
    if count > _MANY_STEPS:
        return None
    is_closed = np.isfinite(tread.high - tread.low)
    if not is_closed and abs(value - tread.middle) > tread.width:
        return None  # far out on level ground, as a pulse is that comes after the run
    centre = value if tread.width == specs.dt else tread.middle
    move = side * tread.width * max(1, round(count))
    # A delay cannot be shorter than one step, so from there it is only raised.
    is_least = np.isinf(tread.low if side > 0 else tread.high) or (centre - move) * side < 0
    lowered = centre if is_least else centre - move
    span = (centre + move - lowered) / value
    if not (tread.is_level or is_distant):  # its jumps may be too small to matter
        ends = line(np.array([lowered, centre + move, value * (1 - change), value * (1 + change)]))[:, 0]
        if np.isclose(
            (ends[1] - ends[0]) / span, (ends[3] - ends[2]) / (2 * change), rtol=0.02 if tread.is_even else 0.25, atol=0
        ):
            return None
    return Move(lowered, centre + move, span, tread.steps)
