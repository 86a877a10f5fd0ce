"""The profile likelihood of a parameter: the best that the others can do at each of its values."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize, special

from stockflow.analysis.display import Tabular
from stockflow.analysis.fitting.surface import Spot, Surface
from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.structure import plotting

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FARTHEST = 1e4  # times the size of an estimate: an interval that reaches so far has no end
_STEEP = 1e3  # the depth that stands for an impossible value, in standard errors
_POINTS = 21  # in the table of a profile


class Profile(Tabular):
    """The profile likelihood of one parameter, and its interval. `fit.profile` makes it. It unpacks as `low, high`.

    Attributes:
        parameter: Its name.
        estimate: Its best value.
        low: The least value that a likelihood-ratio test accepts. If none is rejected, it is the bound, or infinite.
        high: The greatest such value.
        confidence: The level of the interval.

    Examples:
        >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140, 30: 175}}, likelihood="poisson")
        >>> low, high = fit.profile("duration")
        >>> low < fit.parameters["duration"] < high
        True
    """

    def __init__(self, surface: Surface, summit: Spot, covariance: State, place: int, confidence: float) -> None:
        if not 0 < confidence < 1:
            raise StockflowError(f"confidence must be between 0 and 1, not {confidence!r}")
        self._surface, self._summit, self._place, self._spots = surface, summit, place, [summit]
        self.parameter, self.confidence = str(surface.problem.names[place]), confidence
        self._cutoff, origin = float(special.ndtri((1 + confidence) / 2)), summit.at[place]
        variance = covariance[place, place]
        self._size = 1.0 if surface.is_noise[place] else abs(origin) or np.sqrt(variance) or 1.0
        self._error = np.sqrt(variance) if 0 < variance < np.inf else 0.1 * self._size
        self._lean = np.nan_to_num(covariance[place] / self._error**2, posinf=0, neginf=0)
        self._ends = [self._end(side) for side in (-1, 1)]
        self.estimate = self._value(origin)
        self.low, self.high = sorted(map(self._value, self._ends))
        if surface.is_noise[place] and surface.problem.low[place] <= 0:
            floor = surface.high[place] if surface.is_inverse[place] else surface.low[place]
            self.low = 0.0 if floor in self._ends else self.low
        best = max(self._spots, key=lambda spot: spot.height)
        if best.height > summit.height + 0.01:
            pairs = zip(surface.problem.names[: surface.problem.count], best.at, strict=False)
            guess = ", ".join(f'"{name}": {value:.6g}' for name, value in pairs)
            warn(
                f'{surface.problem.label}: the profile of "{self.parameter}" found a log likelihood higher by '
                f"{best.height - summit.height:.3g}, so the fit is not the best. Fit again with guess={{{guess}}}"
            )

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    def to_pandas(self) -> pd.DataFrame:
        """Make a table of the log likelihood, and the best values of the other parameters, across the interval.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140}}, likelihood="poisson")
            >>> list(fit.profile("duration").to_pandas())
            ['log likelihood']
        """
        import pandas as pd

        points = [self._surface.point(spot.at) for spot in self._curve]
        table = pd.DataFrame(points, columns=list(map(str, self._surface.problem.names)))
        table.insert(0, "log likelihood", [spot.height for spot in self._curve])
        return table.set_index(self.parameter).sort_index()

    def plot(self, *, path: PathLike | None = None, ax: plotting.Panels = None, log: plotting.Log = False) -> Figure:
        """Draw the log likelihood against the parameter, with the level that marks the ends of the interval.

        Args:
            path: A .png, .svg or .pdf file to save the figure to. Without one, the figure opens in pyplot.
            ax: A matplotlib Axes to draw on.
            log: "x" puts the parameter on a logarithmic scale.

        Examples:
            >>> fit = sf.load("epidemic").fit("duration", {"infected": {10: 45, 20: 140}}, likelihood="poisson")
            >>> figure = fit.profile("duration").plot(path="profile.png")
        """
        return plotting.plot(self, path, ax, log)

    @property
    def _heading(self) -> str:
        interval = f"{100 * self.confidence:g}% profile interval {self.low:.6g} to {self.high:.6g}"
        return f"{self.parameter}: {self.estimate:.6g}, {interval}"

    @cached_property
    def _curve(self) -> list[Spot]:
        """From the summit outward, to a little beyond each end."""
        origin, place, spots = self._summit.at[self._place], self._place, [self._summit]
        for side, end in zip((-1, 1), self._ends, strict=True):
            reach = 1.25 * (end - origin) if np.isfinite(end) else side * 5 * min(self._error, self._size)
            last = np.clip(origin + reach, self._surface.low[place], self._surface.high[place])
            spots += [self._best_at(at) for at in np.linspace(origin, last, _POINTS // 2 + 1)[1:] if at != origin]
        return spots

    def _value(self, coordinate: float) -> float:
        return float(self._surface.point(np.full(len(self._summit.at), coordinate))[self._place])

    def _end(self, side: int) -> float:
        """Step outward until the depth passes the cutoff, and then find where it does."""
        surface, place, origin = self._surface, self._place, self._summit.at[self._place]
        bound = (surface.low if side < 0 else surface.high)[place]
        inside, distance = origin, min(self._cutoff * self._error, 10 * self._size)
        while inside != bound:
            if abs(inside - origin) > _FARTHEST * max(self._size, min(self._error, 1e3 * self._size)):
                return float(bound)
            outside = float(np.clip(origin + side * distance, surface.low[place], surface.high[place]))
            # Beyond 0 a model may have another good fit, as with a negative capacity, which a long step would reach.
            if not surface.is_noise[place] and outside * inside <= 0 and abs(inside) > 0.02 * abs(origin) > 0:
                outside = inside / 4
            depth = self._depth(outside)
            if depth >= self._cutoff:
                end = self._crossing(inside, outside)
                if (
                    abs(self._depth(end) - self._cutoff) < 0.01
                    or (depth := self._depth(outside, again=True)) >= self._cutoff
                ):
                    return end
            inside, distance = outside, abs(outside - origin) * np.clip(1.05 * self._cutoff / (depth + 1e-9), 1.1, 4)
        return float(bound)

    def _crossing(self, inside: float, outside: float) -> float:
        def excess(at: float) -> float:
            """It is 0 when close enough, which spares the solver its last runs."""
            gap = self._depth(at) - self._cutoff
            return gap * (abs(gap) > 2e-5)

        return float(optimize.brentq(excess, inside, outside, xtol=1e-6 * abs(outside - inside)))

    def _depth(self, at: float, again: bool = False) -> float:
        """How far below the summit the profile lies, in standard errors."""
        return min(float(np.sqrt(2 * max(self._summit.height - self._best_at(at, again).height, 0))), _STEEP)

    def _best_at(self, at: float, again: bool = False) -> Spot:
        """The climb starts from the nearest values that were tried, or from where they point to."""
        surface, place = self._surface, self._place
        known = [spot for spot in self._spots if spot.at[place] == at]
        if known and not again:
            return max(known, key=lambda spot: spot.height)
        usable = [spot.at for spot in self._spots if np.isfinite(spot.height) and spot.at[place] != at]
        first, *others = sorted(usable, key=lambda point: abs(point[place] - at))
        second = next((other for other in others if other[place] != first[place]), None)
        lean = self._lean if second is None else (second - first) / (second[place] - first[place])
        lean = np.where(np.isin(np.arange(len(first)), list(surface.widths)), 0, lean)
        starts = np.clip([first + lean * (at - first[place]), first], surface.low, surface.high)
        starts[:, place] = at
        start = max(starts, key=lambda start: surface.sloped(start)[0])
        self._spots.append(spot := surface.climb(start, [place]))
        return spot
