"""The results of an ensemble."""

from __future__ import annotations

import html
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stockflow.errors import StockflowError
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.catalog import Key, flattened
from stockflow.simulation.ensembles.data import IN_PARTS, EnsembleData, counted
from stockflow.structure import plotting

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


class Ensemble:
    """The results of many runs of one model, each called a member. `model.ensemble()` returns one.

    `runs[name]` is a new array, by member, then time, then the variable's dimensions. It holds NaN at the times after
    a member has stopped. `len(runs)` is the number of members.

    Attributes:
        time: The times that were kept.
        time_unit: The model's unit of time.
        parameters: For each parameter that was varied, an array of the members' values.
        shape: The number of scenarios, then the axes of the grid. Reshape by it any array with a value per member.
        seed: The seed that repeats the samples and random draws, or None if there are none.

    Examples:
        >>> runs = sf.load("epidemic").ensemble({"duration": [3, 4, 5]}, outputs="infected", times=[0, 50])
        >>> runs["infected"].shape
        (3, 2)
        >>> runs.parameters["duration"].tolist()
        [3.0, 4.0, 5.0]
    """

    def __init__(self, data: EnsembleData, shape: tuple[int, ...]) -> None:
        self._data, self.shape, self.parameters = data, shape, data.members.columns
        self.time, self.time_unit, self.seed = data.time, data.time_unit, data.seed

    @property
    def dates(self) -> NDArray[np.datetime64] | None:
        """The date of each kept time, or None if the model has no calendar."""
        return self._data.clock.dates_at(self.time)

    @property
    def names(self) -> list[str]:
        """The outputs that were kept."""
        return self._data.names

    @property
    def scenario(self) -> NDArray[np.object_]:
        """The name of each member's scenario, or None."""
        return self._data.scenario

    @property
    def stop_time(self) -> State:
        """When each member's run ended."""
        return self._data.kept.stop_time.copy()

    @property
    def stop_reason(self) -> NDArray[np.object_]:
        """For each member, the reason of its stop condition: None if it reached the end, "error" if it raised one."""
        return np.array(self._data.reasons, dtype=object)[self._data.kept.halt]

    @property
    def failed(self) -> NDArray[np.bool_]:
        """The members that raised an error, or in which a stock or a kept value turned NaN or infinite."""
        return self._data.kept.failed.copy()

    def __len__(self) -> int:
        return len(self._data.members)

    def __getitem__(self, key: Key) -> State:
        return self._data.read(self._data.kept.series, key)

    def final(self, key: Key) -> State:
        """Return each member's value when its own run ended, whichever times were kept.

        Args:
            key: An output that was kept, or one element of it.

        Examples:
            >>> runs = sf.load("epidemic").ensemble({"duration": [3, 4, 5]}, outputs="infected", times=[0, 50])
            >>> runs.final("infected").shape
            (3,)
        """
        return self._data.read(self._data.kept.finals, key)

    def __contains__(self, key: Key) -> bool:
        try:
            self._data.locate(key)
        except StockflowError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def overrides(self, member: int) -> dict[str, Any]:
        """Return the overrides with which `model.run(overrides, seed=runs.seed, member=member)` repeats a member.

        Args:
            member: The member's number, counting from 0.

        Examples:
            >>> runs = sf.load("epidemic").ensemble({"duration": [3, 4, 5]}, outputs="infected", times=[0, 50])
            >>> float(runs.overrides(1)["duration"])
            4.0
        """
        if not isinstance(member, int | np.integer) or not -len(self) <= member < len(self):
            raise StockflowError(f"there is no member {member!r}: they run from 0 to {len(self) - 1}")
        return self._data.members.overrides(member, self._data.scenario_overrides)

    def summary(self) -> pd.DataFrame:
        """Make a table with a row for each member: its parameters, how it ended, and its final values.

        Examples:
            >>> runs = sf.load("epidemic").ensemble({"duration": [3, 4, 5]}, outputs="infected", times=[0, 50])
            >>> list(runs.summary().columns)
            ['duration', 'stop time', 'stop reason', 'failed', 'final infected']
        """
        import pandas as pd

        ending = {"stop time": self._data.clock.labels(self.stop_time), "stop reason": self.stop_reason}
        finals = {f"final {name}": values for name, values in self._data.columns(self.final, 1).items()}
        return pd.DataFrame(self._data.description() | ending | {"failed": self.failed} | finals).rename_axis("member")

    def to_pandas(self) -> pd.DataFrame:
        """Make a table indexed by member and time, with a column for each output or array element.

        Examples:
            >>> runs = sf.load("epidemic").ensemble({"duration": [3, 4, 5]}, outputs="infected", times=[0, 50])
            >>> float(runs.to_pandas().loc[(2, 0), "infected"])
            10.0
        """
        import pandas as pd

        levels = [np.arange(len(self)), self._data.clock.labels(self.time)]
        index = pd.MultiIndex.from_product(levels, names=["member", "time"])
        return pd.DataFrame(self._data.columns(self.__getitem__, len(self.time)), index=index)

    def to_xarray(self) -> xr.Dataset:
        """Make a dataset of the outputs by member and time, with each member's parameters and ending as coordinates.

        Examples:
            >>> runs = sf.load("epidemic").ensemble({"duration": [3, 4, 5]}, outputs="infected", times=[0, 50])
            >>> runs.to_xarray()["infected"].dims
            ('member', 'time')
        """
        from stockflow.simulation.ensembles.datasets import ensemble_dataset, with_endings

        self._data.require_room(len(self), IN_PARTS)
        return with_endings(ensemble_dataset(self._data, self.__getitem__, self.final), self._data)

    def plot(
        self,
        *variables: Key,
        path: PathLike | None = None,
        ax: plotting.Panels = None,
        log: plotting.Log = False,
        observed: Any = None,
    ) -> Figure:
        """Draw outputs against time, and return the matplotlib figure.

        A few members get a line each, and more get a fan of quantiles for each scenario. With at most one time kept,
        values are drawn against the parameters, as a map for a grid of two. If members stop early, another panel
        shows the share that is still running.

        Args:
            *variables: What to draw. Without any, it draws the chosen outputs, or else the stocks.
            path: A .png, .svg or .pdf file to save to. Without one, the figure is opened in pyplot.
            ax: A matplotlib Axes to draw on, or a list with one for each panel.
            log: True puts the values on a logarithmic scale. "x", "y" or "xy" names the axes.
            observed: Observations to draw as points, in any form that `model.fit` takes.

        Examples:
            >>> runs = sf.load("epidemic").ensemble({"duration": [3, 4, 5]}, outputs="infected", times=[0, 50])
            >>> runs.plot(path="sweep.png").get_suptitle()
            'Epidemic: 3 members'
        """
        return plotting.plot(self, path, ax, log, variables=flattened(variables), observed=observed)

    def __repr__(self) -> str:
        counts = {"stopped early": (self._data.kept.halt > 0).sum(), "failed": self._data.kept.failed.sum()}
        endings = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        kept = f"{counted(len(self._data.entries), 'output')} at {counted(len(self.time), 'time')}"
        return f'<ensemble of "{self._data.title}": {counted(len(self), "member")}, {kept}{endings}>'

    def _repr_html_(self) -> str:
        table = self.summary().to_html(max_rows=10, max_cols=20)
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{table}"
