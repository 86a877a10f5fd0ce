"""The results of a run."""

from __future__ import annotations

import html
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from stockflow.data.clock import Moment
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.catalog import Key, flattened
from stockflow.simulation.history import History, series
from stockflow.structure import plotting
from stockflow.structure.core import Dimension

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


class Results:
    """The value of every variable at each saved time of one run. `model.run()` returns one.

    `results[name]` is a new array, with time first and then the variable's dimensions. A name such as
    `"seals[female, 3]"` picks one element.

    Attributes:
        stop_reason: The reason of the stop condition that ended the run, or None.
        seed: The seed that repeats the run's random draws, or None if it has none.
        time_unit: The model's unit of time.

    Examples:
        >>> results = sf.load("epidemic").run()
        >>> float(results["infected"][0])
        10.0
        >>> results["infected"].shape == results.time.shape
        True
    """

    def __init__(self, history: History, stop_reason: str | None, seed: int | None) -> None:
        self._history, self.stop_reason, self.seed, self.time_unit = history, stop_reason, seed, history.time_unit

    @property
    def time(self) -> State:
        """The time of each saved row."""
        return self._history.time

    @property
    def dates(self) -> NDArray[np.datetime64] | None:
        """The date of each row, or None if the model has no calendar."""
        return self._history.clock.dates_at(self.time)

    @property
    def names(self) -> list[str]:
        """The variables, in the order of definition."""
        return [entry.name for entry in self._history.entries()]

    @property
    def events(self) -> pd.DataFrame:
        """A table with a row for each firing of an event, in order: its `time` or date, and the `event`'s name."""
        import pandas as pd

        names, times, numbers = self._history.firings
        fired = pd.Series(np.array(names, dtype=object)[numbers], dtype=str)
        return pd.DataFrame({"time": self._history.clock.labels(times), "event": fired})

    def __getitem__(self, key: Key) -> State:
        return series(self._history.segments, key)

    def __contains__(self, key: Key) -> bool:
        return key in self._history.catalog

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def to_pandas(self, *variables: Key | Sequence[Key]) -> pd.DataFrame:
        """Make a table indexed by time or date, with a column for each variable or array element.

        Args:
            *variables: Names, variables or elements, singly or in lists. Without any, all are included.

        Examples:
            >>> results = sf.load("epidemic").run()
            >>> list(results.to_pandas("infected", "recovered").columns)
            ['infected', 'recovered']
        """
        import pandas as pd

        columns, table = self._history.table(variables)
        index = pd.Index(self._history.clock.labels(self.time), name="time")
        return pd.DataFrame(table, index=index, columns=columns, copy=False)

    def to_xarray(self, *variables: Key | Sequence[Key]) -> xr.Dataset:
        """Make a dataset with named dimensions, and with units and docs as attributes.

        Args:
            *variables: Names, variables or elements, singly or in lists. Without any, all are included.

        Examples:
            >>> results = sf.load("epidemic").run()
            >>> results.to_xarray()["infected"].attrs["units"]
            'people'
        """
        from stockflow.simulation.datasets import dataset, time_axis

        history = self._history
        arrays = [(entry, self[entry.name]) for entry in history.entries(variables)]
        attributes = {"title": history.title} | ({} if self.stop_reason is None else {"stop_reason": self.stop_reason})
        return dataset(arrays, {"time": time_axis(history.clock, self.time)}, attributes)

    def to_csv(self, path: PathLike, *variables: Key | Sequence[Key]) -> None:
        """Write the table of `to_pandas` as CSV, with every digit kept.

        Args:
            path: The file to write.
            *variables: Names, variables or elements, singly or in lists. Without any, all are included.

        Examples:
            >>> results = sf.load("epidemic").run()
            >>> results.to_csv("run.csv", "infected")
            >>> from pathlib import Path
            >>> Path("run.csv").read_text(encoding="utf-8-sig").splitlines()[0]
            'time,infected'
        """
        from stockflow.formats.spreadsheets import write_csv

        write_csv(path, *self._history.sheet(variables))

    def to_excel(self, path: PathLike, *variables: Key | Sequence[Key]) -> None:
        """Write the table of `to_pandas` as an xlsx workbook.

        Args:
            path: The file to write.
            *variables: Names, variables or elements, singly or in lists. Without any, all are included.

        Examples:
            >>> results = sf.load("epidemic").run()
            >>> results.to_excel("run.xlsx", "infected", "recovered")
        """
        from stockflow.formats.spreadsheets import write_xlsx

        write_xlsx(path, *self._history.sheet(variables))

    def plot(
        self,
        *variables: Key | Sequence[Key],
        x: Key | Dimension | None = None,
        kind: Literal["lines", "profile", "pyramid", "heatmap"] | None = None,
        at: Moment | Iterable[Moment] | None = None,
        nullclines: bool | None = None,
        path: PathLike | None = None,
        ax: plotting.Panels = None,
        log: plotting.Log = False,
        observed: Any = None,
    ) -> Figure:
        """Draw variables against time, with a panel for each unit, and return the matplotlib figure.

        Args:
            *variables: What to draw, with parts such as `"seals[female, *]"`. Without any, it draws what was
                observed, or else the model's charts, or else its stocks.
            x: What lies along the bottom in place of time: a variable, for a phase plot, or a dimension.
            kind: How to draw arrays. By default one of up to 40 elements gets lines, and another what suits its shape.
            at: The time or times at which to show arrays, or at which nullclines hold the rest. By default the end.
            nullclines: Whether a phase plot of two stocks gets nullclines and equilibria. By default it does if
                nothing else acts on them. True holds whatever does, and says so.
            path: A .png, .svg or .pdf file to save to. Without one, the figure is opened in pyplot.
            ax: A matplotlib Axes to draw on, or a list with one for each panel.
            log: True puts the values on a logarithmic scale. "x", "y" or "xy" names the axes.
            observed: Observations to draw as points, in any form that `model.fit` takes.

        Examples:
            >>> results = sf.load("epidemic").run()
            >>> results.plot("infected", path="infected.png").get_suptitle()
            'Epidemic'
        """
        return plotting.plot(
            self, path, ax, log, variables=flattened(variables), observed=observed, x=x, kind=kind, at=at,
            nullclines=nullclines,
        )  # fmt: skip

    def __repr__(self) -> str:
        history, clock, time = self._history, self._history.clock, self.time
        ending = "" if self.stop_reason is None else f", stopped by {self.stop_reason}"
        span = "time " * (clock.calendar is None) + " to ".join(map(clock.spelled, (time[0], time[-1])))
        return f'<results of "{history.title}": {len(history.catalog.entries)} variables, {span}{ending}>'

    def _repr_html_(self) -> str:
        table = self.to_pandas(*self.names[:50]).to_html(max_rows=10, max_cols=20)
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{table}"
