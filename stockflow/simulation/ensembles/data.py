"""What an ensemble ran and what it kept. `Ensemble` wraps it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.data.scope import UnitDefinition
from stockflow.errors import UnknownNameError
from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry, Key
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.ensembles.design import Members
from stockflow.simulation.ensembles.job import Job
from stockflow.simulation.ensembles.memory import require_memory
from stockflow.structure import internal
from stockflow.structure.dimensions import split_subscript

IN_PARTS = "Open the store with xarray.open_zarr, and read it in parts"


class Kept(NamedTuple):
    """An outcome by variable. Each array is NumPy's, or one on disk that is read when sliced."""

    series: dict[str, Any]
    finals: dict[str, Any]
    stop_time: State
    halt: NDArray[np.int32]
    failed: NDArray[np.bool_]
    errors: list[str]


class EnsembleData:
    """Made before the members run, so that a store can be laid out from it."""

    kept: Kept  # set once the members have run
    unit_definitions: Sequence[UnitDefinition] = ()  # for ensembles that an earlier release pickled

    def __init__(self, job: Job, members: Members, first: Compiled, scenarios: list[str], is_random: bool) -> None:
        model = job.model
        self.title, self.label, self.time_unit = model.name, internal.label(model), model.time_unit
        self.time: State = job.settings.specs.time_at(job.steps)
        self.clock, self.seed = internal.clock(model), job.settings.seed if is_random else None
        self.catalog, self.entries = first.catalog, job.entries(first)
        self.unit_definitions = tuple(internal.settings(model).units)
        self.members, self.scenarios, self.scenario_overrides = members, scenarios, job.scenarios
        self.reasons = [None, *first.network.stop_reasons, "error"]  # indexed by `kept.halt`

    def __len__(self) -> int:
        return len(self.members)

    @property
    def names(self) -> list[str]:
        return [entry.name for entry in self.entries]

    @property
    def scenario(self) -> NDArray[np.object_]:
        return np.array([*self.scenarios, None], dtype=object)[self.members.scenarios]

    def reason_texts(self, halt: NDArray[np.int32]) -> NDArray[np.object_]:
        """Stop reasons for a dataset, which cannot hold None."""
        return np.array([reason or "" for reason in self.reasons], dtype=object)[halt]

    def require_room(self, members: int, advice: str) -> None:
        times, cells = len(self.time), sum(entry.size for entry in self.entries)
        subject = f"{self.label}: {members:,} members by {times:,} times by {cells:,} values"
        require_memory(8 * members * ((times + 1) * cells + 2), subject, advice)

    @property
    def heading(self) -> str:
        return f"{self.title}: {counted(len(self), 'member')}"

    def failure_report(self) -> str:
        failed = np.flatnonzero(self.kept.failed)
        cause = f"One raised: {self.kept.errors[0]}" if self.kept.errors else "They turned NaN or infinite"
        return f"{len(failed):,} of {len(self):,} members failed, the first being member {failed[0]}. {cause}"

    def locate(self, key: Key) -> tuple[Entry, tuple[Any, ...]]:
        """The kept output that holds a variable or element, and the element's position in it."""
        wanted = self.catalog.find(key)
        if wanted.name in self.kept.series:
            return wanted, ()
        if (whole := split_subscript(wanted.name)[0]) in self.kept.series:
            entry = self.catalog.find(whole)
            return entry, tuple(map(int, np.unravel_index(wanted.offset - entry.offset, entry.shape)))
        raise UnknownNameError(f'"{wanted.name}" was not kept. Add it to outputs')

    def read(self, arrays: dict[str, Any], key: Key) -> State:
        entry, position = self.locate(key)
        array = arrays[entry.name]
        size = 8 * math.prod(array.shape[: array.ndim - len(position)])
        require_memory(size, f'"{entry.name}"', IN_PARTS)
        return np.array(array[..., *position], order="C")

    def columns(self, read: Callable[[str], State], times: int) -> dict[str, State]:
        require_memory(8 * len(self) * times * sum(entry.size for entry in self.entries), "the table", IN_PARTS)
        blocks = ((entry, read(entry.name).reshape(-1, entry.size)) for entry in self.entries)
        return {name: values for entry, block in blocks for name, values in zip(entry.columns, block.T, strict=True)}

    def description(self) -> dict[str, Sequence[Any] | NDArray[Any]]:
        """What sets each member apart, as columns of numbers or text."""
        table: dict[str, Any] = {"scenario": self.scenario} if self.scenarios else {}
        for name, values in self.members.columns.items():
            if values.dtype == object:
                table[name] = np.array([_in_words(value) for value in values], dtype=object)
            else:
                labels = self.catalog.find(name).columns if values.ndim > 1 else [name]
                table |= zip(labels, values.reshape(len(self), -1).T, strict=True)
        return table


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _in_words(value: Any) -> str:
    if isinstance(value, str | int | float):
        return str(value)
    return f"({type(value).__name__})" if getattr(value, "name", None) is None else str(value.name)
