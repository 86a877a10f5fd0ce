"""The results of an ensemble."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stockflow.errors import StockflowError, UnknownNameError
from stockflow.files import PathLike
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry, Key, flattened, split_subscript
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.ensembles.design import Members
from stockflow.simulation.ensembles.in_memory import Kept, require_room
from stockflow.simulation.ensembles.job import Job
from stockflow.simulation.ensembles.memory import require_memory
from stockflow.structure import internal

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

_IN_PARTS = "Open the store with xarray.open_zarr, and read it in parts"


class Ensemble:
    """`runs[name]` is a new array: member, time, then the variable's dimensions; NaN once a member has stopped."""

    _kept: Kept

    def __init__(
        self, job: Job, members: Members, first: Compiled, names: list[str], shape: tuple[int, ...], is_random: bool
    ) -> None:
        model, specs = job.model, job.settings.specs
        self.time: State = specs.time_at(job.steps)
        self.time_unit, self._clock = model.time_unit, internal.clock(model)
        self.shape = shape  # scenarios, then the axes of a grid: reshape by it anything that has one value a member
        self.seed = job.settings.seed if is_random else None  # repeats the samples and random draws
        self.parameters = members.columns  # each member's value of whatever was varied
        self._title, self._label, self._catalog, self._entries = (
            model.name,
            internal.label(model),
            first.catalog,
            job.entries(first),
        )
        self._members, self._scenarios, self._overrides = members, names, job.scenarios
        self._reasons = [None, *first.network.stop_reasons, "error"]

    @property
    def dates(self) -> NDArray[np.datetime64] | None:
        """The date of each kept time, or None if the model has no calendar."""
        return self._clock.dates_at(self.time)

    @property
    def names(self) -> list[str]:
        """The outputs that were kept."""
        return [entry.name for entry in self._entries]

    @property
    def scenario(self) -> NDArray[np.object_]:
        """The name of each member's scenario, or None."""
        return np.array([*self._scenarios, None], dtype=object)[self._members.scenarios]

    @property
    def stop_time(self) -> State:
        """When each member's run ended."""
        return self._kept.stop_time.copy()

    @property
    def stop_reason(self) -> NDArray[np.object_]:
        """For each member, the reason of its stop condition: None if it reached the end, "error" if it raised one."""
        return np.array(self._reasons, dtype=object)[self._kept.halt]

    @property
    def failed(self) -> NDArray[np.bool_]:
        """The members that raised an error, or in which a stock or a kept value turned NaN or infinite."""
        return self._kept.failed.copy()

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, key: Key) -> State:
        return self._read(self._kept.series, key)

    def final(self, key: Key) -> State:
        """Each member's value when its own run ended."""
        return self._read(self._kept.finals, key)

    def __contains__(self, key: Key) -> bool:
        try:
            self._locate(key)
        except StockflowError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def overrides(self, member: int) -> dict[str, Any]:
        """With these, `model.run(overrides, seed=runs.seed, member=member)` repeats a member."""
        if not isinstance(member, int | np.integer) or not -len(self) <= member < len(self):
            raise StockflowError(f"there is no member {member!r}: they run from 0 to {len(self) - 1}")
        return self._members.overrides(member, self._overrides)

    def summary(self) -> pd.DataFrame:
        """A row for each member: its parameters, how it ended, and its final values."""
        import pandas as pd

        table = self._description() | {"stop time": self._clock.labels(self.stop_time), "stop reason": self.stop_reason}
        finals = {f"final {name}": values for name, values in self._columns(self.final, 1).items()}
        return pd.DataFrame(table | {"failed": self.failed} | finals).rename_axis("member")

    def to_pandas(self) -> pd.DataFrame:
        """A table indexed by member and time, with a column for each output or array element."""
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [np.arange(len(self)), self._clock.labels(self.time)], names=["member", "time"]
        )
        return pd.DataFrame(self._columns(self.__getitem__, len(self.time)), index=index)

    def to_xarray(self) -> xr.Dataset:
        """The outputs by member and time, with each member's parameters and ending as coordinates."""
        from stockflow.simulation.ensembles.datasets import ensemble_dataset, with_endings

        require_room(self, len(self), _IN_PARTS)
        return with_endings(ensemble_dataset(self, self.__getitem__, self.final), self)

    def plot(self, *variables: Key, path: PathLike | None = None) -> Figure:
        """Draw outputs against time: a line for each of a few members, or else a fan of quantiles for each scenario.

        With one time kept, final values are drawn against the parameters: as a map, for a grid of two.
        """
        from stockflow.plots.ensembles import plot_ensemble

        return plot_ensemble(self, flattened(variables), path)

    def __repr__(self) -> str:
        counts = {"stopped early": (self._kept.halt > 0).sum(), "failed": self._kept.failed.sum()}
        endings = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
        kept = f"{_counted(len(self._entries), 'output')} at {_counted(len(self.time), 'time')}"
        return f'<ensemble of "{self._title}": {_counted(len(self), "member")}, {kept}{endings}>'

    def _repr_html_(self) -> str:
        table = self.summary().to_html(max_rows=10, max_cols=20)
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{table}"

    @property
    def _heading(self) -> str:
        return f"{self._title}: {_counted(len(self), 'member')}"

    def _failure_report(self) -> str:
        failed = np.flatnonzero(self._kept.failed)
        cause = f"One raised: {self._kept.errors[0]}" if self._kept.errors else "They turned NaN or infinite"
        return f"{len(failed):,} of {len(self):,} members failed, the first being member {failed[0]}. {cause}"

    def _locate(self, key: Key) -> tuple[Entry, tuple[Any, ...]]:
        """The kept output that holds a variable or element, and the element's position in it."""
        wanted = self._catalog.find(key)
        if wanted.name in self._kept.series:
            return wanted, ()
        if (whole := split_subscript(wanted.name)[0]) in self._kept.series:
            entry = self._catalog.find(whole)
            return entry, tuple(map(int, np.unravel_index(wanted.offset - entry.offset, entry.shape)))
        raise UnknownNameError(f'"{wanted.name}" was not kept. Add it to outputs')

    def _read(self, arrays: dict[str, Any], key: Key) -> State:
        entry, position = self._locate(key)
        array = arrays[entry.name]
        size = 8 * math.prod(array.shape[: array.ndim - len(position)])
        require_memory(size, f'"{entry.name}"', _IN_PARTS)
        return np.array(array[..., *position], order="C")

    def _columns(self, read: Any, times: int) -> dict[str, State]:
        require_memory(8 * len(self) * times * sum(entry.size for entry in self._entries), "the table", _IN_PARTS)
        blocks = ((entry, read(entry.name).reshape(-1, entry.size)) for entry in self._entries)
        return {name: values for entry, block in blocks for name, values in zip(entry.columns, block.T, strict=True)}

    def _description(self) -> dict[str, Sequence[Any] | NDArray[Any]]:
        """What sets each member apart, as columns of numbers or text."""
        table: dict[str, Any] = {"scenario": self.scenario} if self._scenarios else {}
        for name, values in self.parameters.items():
            if values.dtype == object:
                table[name] = np.array([_in_words(value) for value in values], dtype=object)
            else:
                labels = self._catalog.find(name).columns if values.ndim > 1 else [name]
                table |= zip(labels, values.reshape(len(self), -1).T, strict=True)
        return table


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _in_words(value: Any) -> str:
    if isinstance(value, str | int | float):
        return str(value)
    return f"({type(value).__name__})" if getattr(value, "name", None) is None else str(value.name)
