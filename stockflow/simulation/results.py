"""The results of a run."""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation import plotting
from stockflow.simulation.catalog import Key, flattened
from stockflow.simulation.history import History, series

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


class Results:
    """`results[name]` is a new array: time first, then the variable's dimensions."""

    def __init__(self, history: History, stop_reason: str | None, seed: int | None) -> None:
        self._history, self.stop_reason, self.seed, self.time_unit = history, stop_reason, seed, history.time_unit

    @property
    def time(self) -> State:
        return self._history.time

    @property
    def dates(self) -> NDArray[np.datetime64] | None:
        """The date of each row, or None if the model has no calendar."""
        return self._history.clock.dates_at(self.time)

    @property
    def names(self) -> list[str]:
        """The variables, in the order of definition."""
        return [entry.name for entry in self._history.entries()]

    def __getitem__(self, key: Key) -> State:
        return series(self._history.segments, key)

    def __contains__(self, key: Key) -> bool:
        return key in self._history.catalog

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def to_pandas(self, *variables: Key | Sequence[Key]) -> pd.DataFrame:
        """A table indexed by time or date, with a column for each variable or element: all of them unless named."""
        import pandas as pd

        columns, table = self._history.table(variables)
        return pd.DataFrame(
            table, index=pd.Index(self._history.clock.labels(self.time), name="time"), columns=columns, copy=False
        )

    def to_xarray(self, *variables: Key | Sequence[Key]) -> xr.Dataset:
        """A dataset with named dimensions, and units and docs as attributes."""
        from stockflow.simulation.datasets import dataset, time_axis

        arrays = [(entry, self[entry.name]) for entry in self._history.entries(variables)]
        attributes = {"title": self._history.title} | (
            {} if self.stop_reason is None else {"stop_reason": self.stop_reason}
        )
        return dataset(arrays, {"time": time_axis(self._history.clock, self.time)}, attributes)

    def to_csv(self, path: PathLike, *variables: Key | Sequence[Key]) -> None:
        """Write the table of `to_pandas` with every digit kept."""
        from stockflow.formats.spreadsheets import write_csv

        write_csv(path, *self._history.sheet(variables))

    def to_excel(self, path: PathLike, *variables: Key | Sequence[Key]) -> None:
        """Write the table of `to_pandas` as an xlsx workbook."""
        from stockflow.formats.spreadsheets import write_xlsx

        write_xlsx(path, *self._history.sheet(variables))

    def plot(self, *variables: Key | Sequence[Key], path: PathLike | None = None) -> Figure:
        """Draw variables against time, a panel to each unit: by default the model's charts, or else its stocks.

        With `path`, the picture is saved (.png, .svg or .pdf) instead of being opened in pyplot.
        """
        return plotting.plot(self, path, variables=flattened(variables))

    def __repr__(self) -> str:
        time = self.time
        ending = "" if self.stop_reason is None else f", stopped by {self.stop_reason}"
        span = "time " * (self._history.clock.calendar is None) + " to ".join(
            map(self._history.clock.spelled, (time[0], time[-1]))
        )
        return f'<results of "{self._history.title}": {len(self._history.catalog.entries)} variables, {span}{ending}>'

    def _repr_html_(self) -> str:
        table = self.to_pandas(*self.names[:50]).to_html(max_rows=10, max_cols=20)
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{table}"
