"""Holding the outcomes of an ensemble's chunks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from stockflow.program.layout import State
from stockflow.simulation.catalog import Entry
from stockflow.simulation.ensembles.data import EnsembleData, Kept
from stockflow.simulation.ensembles.job import Outcome
from stockflow.simulation.ensembles.memory import explaining_lack_of_memory


class InMemory:
    def __init__(self, runs: EnsembleData, chunk_size: int) -> None:
        self.entries, self.count, self.chunk_size = runs.entries, len(runs), chunk_size
        runs.require_room(self.count, "Keep less with outputs and times, or write to disk with path")
        cells = sum(entry.size for entry in self.entries)
        with explaining_lack_of_memory(runs.label):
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


def by_variable(entries: Sequence[Entry], cells: State) -> Iterator[tuple[str, State]]:
    """Views of each variable's part of the last axis, in its own shape."""
    start = 0
    for entry in entries:
        yield entry.name, cells[..., start : start + entry.size].reshape(*cells.shape[:-1], *entry.shape)
        start += entry.size
