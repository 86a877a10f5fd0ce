"""Holding the outcomes of an ensemble's chunks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry
from stockflow.simulation.ensembles.job import Outcome
from stockflow.simulation.ensembles.memory import explaining_lack_of_memory, require_memory

if TYPE_CHECKING:
    from stockflow.simulation.ensembles.results import Ensemble


class Kept(NamedTuple):
    """An outcome by variable. Each array is NumPy's, or one on disk that is read when sliced."""

    series: dict[str, Any]
    finals: dict[str, Any]
    stop_time: State
    halt: NDArray[np.int32]
    failed: NDArray[np.bool_]
    errors: list[str]


class InMemory:
    def __init__(self, runs: Ensemble, chunk_size: int) -> None:
        self.entries, self.count, self.chunk_size = runs._entries, len(runs), chunk_size
        require_room(runs, self.count, "Keep less with outputs and times, or write to disk with path")
        cells = sum(entry.size for entry in self.entries)
        with explaining_lack_of_memory(runs._label):
            self.whole = None if chunk_size >= self.count else Outcome.blank(self.count, len(runs.time), cells)

    def missing(self) -> Sequence[int]:
        """The first member of each chunk that is still to run."""
        return range(0, self.count, self.chunk_size)

    def put(self, chunk: slice, outcome: Outcome) -> None:
        if self.whole is None:
            self.whole = outcome
        else:
            self.whole.put(chunk, outcome)

    def kept(self) -> Kept:
        assert self.whole is not None
        rows, finals, *rest = self.whole
        return Kept(dict(by_variable(self.entries, rows)), dict(by_variable(self.entries, finals)), *rest)  # type: ignore[arg-type]


def require_room(runs: Ensemble, members: int, advice: str) -> None:
    times, cells = len(runs.time), sum(entry.size for entry in runs._entries)
    subject = f"{runs._label}: {members:,} members by {times:,} times by {cells:,} values"
    require_memory(8 * members * ((times + 1) * cells + 2), subject, advice)


def by_variable(entries: Sequence[Entry], cells: State) -> Iterator[tuple[str, State]]:
    """Views of each variable's part of the last axis, in its own shape."""
    start = 0
    for entry in entries:
        yield entry.name, cells[..., start : start + entry.size].reshape(*cells.shape[:-1], *entry.shape)
        start += entry.size
