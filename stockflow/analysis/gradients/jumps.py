"""Trial runs that show whether the tests in a model make its exact slopes misleading."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.analysis.gradients.differences import Batch, differences, sizes_of
from stockflow.analysis.trials.discontinuities import Segment, is_calendar_time, segment_at
from stockflow.analysis.trials.evaluation import Trials, along
from stockflow.program.layout import State

WIDE = 0.01  # of a parameter that acts in whole steps: its difference spans about this much, and at least a step
_UNEVEN = 2  # steps that differ in width are averaged over about this many to each side
_SCREENS = 0.02, 0.2  # of a parameter: the moves that show whether to look for jumps
_FINE = 1e-5, 1e-4  # and those that smooth over fine steps


class Obstacle(NamedTuple):
    """Why a parameter's slopes are differences, and how they are taken."""

    reason: str
    move: float = 0  # to each side, or 0 for one that is as small as rounding allows
    least: float = -np.inf  # a delay cannot be shorter than a step


class Jumps:
    """Parameters are given by place, and slopes have a row for each column of the runs."""

    def __init__(self, trials: Trials, runs: Batch, point: State) -> None:
        self._specs, self._precision, self._runs, self._point = trials.settings.specs, trials.precision, runs, point
        self._values, self._sizes = runs(point[None])[0], sizes_of(point, self._specs)

    def whole_steps(self, at: int, columns: NDArray[np.bool_] | bool = True) -> Obstacle | None:
        """If the parameter acts on these columns in steps."""
        segment = self._segment(at, columns)
        if segment is None or not (segment.is_flat or segment.is_even):  # other jumps may be a solver's own error
            return None
        least = segment.high - segment.width if np.isinf(segment.low) else -np.inf
        return Obstacle(f"it acts in {segment.steps}", self._move(at, segment), least)

    def hidden_by_tests(self, places: list[int], is_flat: NDArray[np.bool_]) -> dict[int, Obstacle]:
        """An output that a parameter reaches only by way of a test has an exact slope of 0."""
        suspects = [at for at in places if is_flat[:, at].any()]
        moved = self._straying(suspects, np.where(is_flat, 0, np.nan), 0, (*_SCREENS, 1))
        return {at: found for at in moved if (found := self.whole_steps(at, is_flat[:, at]))}

    def finely_stepped(self, places: list[int], exact: State) -> dict[int, Obstacle]:
        """Rounding a large number makes steps so fine that differences agree with each other, but not with `exact`."""
        if not places:
            return {}
        is_stepped = np.ones(len(places), bool)
        for side in (-1, 1):  # at a kink, the exact slope is that of one side
            near, far = (self._differences(places, share * self._sizes, side) for share in _FINE)
            scale = abs(far).max(axis=0) + self._noise(_FINE[0])[places]
            is_stepped &= abs(near - far).max(axis=0) < 0.1 * scale
            is_stepped &= abs(exact[:, places] - far).max(axis=0) > 0.2 * scale
        reason = "it acts through a number that is rounded"
        return {at: Obstacle(reason, _FINE[1] * self._sizes[at]) for at in np.compress(is_stepped, places).tolist()}

    def leaping(self, places: list[int], exact: State) -> dict[int, Obstacle]:
        """The solver does not locate the leap of a maximum, so its tangents miss how the time of that moves."""
        rough = self._differences(places, (share := self._precision ** (1 / 3)) * self._sizes)
        allowed = 1e-3 * abs(rough).max(axis=0) + self._noise(share)[places]
        leaps = np.compress(abs(exact[:, places] - rough).max(axis=0) > allowed, places).tolist()
        return dict.fromkeys(leaps, Obstacle("it moves the time at which a maximum leaps from one hill to another"))

    def strays(self, places: list[int], exact: State, share: float) -> dict[int, float]:
        """For one output: each difference across the nearby jumps that is off the exact slope by this share."""
        found = {}
        for at in self._straying(places, exact, share, _SCREENS):
            if (segment := self._segment(at, True)) is not None:
                [[wide]] = self._differences([at], np.full(len(self._point), self._move(at, segment)))
                if abs(wide - exact[0, at]) > share * max(abs(wide), abs(exact[0, at])):
                    found[at] = float(wide)
        return found

    def _straying(self, places: list[int], slopes: State, share: float, moves: tuple[float, ...]) -> list[int]:
        """A few batches of runs spare most parameters a search for jumps."""
        is_off = np.zeros(len(places), bool)
        for move in moves if places else ():
            wide = self._differences(places, move * self._sizes)
            is_off |= (abs(wide - slopes[:, places]) > share * abs(wide)).any(axis=0)
        return [at for at, flag in zip(places, is_off, strict=True) if flag]

    def _differences(self, places: list[int], deltas: State, side: int = 0) -> State:
        low, high = (self._point + np.inf * end if side != -end else self._point for end in (-1, 1))
        _, slopes = differences(self._runs, self._point, deltas, low, high, np.array(places))
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def _noise(self, share: float) -> State:
        """In each parameter's difference over this share of its size."""
        largest = float(abs(self._values[np.isfinite(self._values)]).max(initial=0))
        return 10 * self._precision * largest / share / self._sizes

    def _segment(self, at: int, wanted: NDArray[np.bool_] | bool) -> Segment | None:
        if not (columns := np.isfinite(self._values) & wanted).any() or not np.isfinite(value := self._point[at]):
            return None
        line = partial(along, lambda points: self._runs(points)[:, columns], self._point, at)
        segment = segment_at(line, value, self._specs)
        if segment is None or not segment.width:
            return None
        is_near = np.isfinite(segment.high - segment.low) or abs(value - segment.middle) <= 2 * segment.width
        return segment if is_near else None

    def _move(self, at: int, segment: Segment) -> float:
        is_time = is_calendar_time(value := self._point[at], self._specs)
        move = segment.width * (1 if is_time else max(1, round(WIDE * abs(value) / segment.width)))
        own = segment.high - segment.low
        return move if segment.is_even else max(move, _UNEVEN * max(segment.width, own if np.isfinite(own) else 0))
