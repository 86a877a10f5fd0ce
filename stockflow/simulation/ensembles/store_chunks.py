"""Which chunks of members a store holds whole, and reading them without taking a lost one for blanks."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from stockflow.errors import StockflowError
from stockflow.simulation.ensembles.store_files import BY_MEMBER, chunk_file, is_intact, open_arrays, read_record
from stockflow.structure.specs import Specs


class Chunks:
    """The finished chunks, by number, sorted into the intact, the damaged, and those that may be either."""

    def __init__(self, path: Path, record: dict[str, Any], specs: Specs) -> None:
        self.path, self._record, self._specs = path, record, specs
        self.by_name = open_arrays(path)
        self.arrays = [self.by_name[name] for name in (*record["series"], *record["finals"], *BY_MEMBER)]
        self.size: int = record["chunk size"]
        self.numbers = range(self.arrays[-1].nchunks)
        self.intact, self.damaged, self.ambiguous = set[int](), set[int](), set[int]()
        for number in self.numbers:
            if chunk_file(path, self.by_name["finished"], number).exists():
                self._sort(number)

    def members(self, number: int) -> slice:
        return slice(number * self.size, min((number + 1) * self.size, self.arrays[-1].shape[0]))

    def agrees(self, members: slice, values: Sequence[Any], tolerance: float) -> bool:
        """Whether the stored members have these values: an item for each of `arrays`, as in `write`."""
        pairs = zip(self.arrays[:-1], values[:-1], strict=True)
        return all(_agree(array[members], new, tolerance) for array, new in pairs)

    def write(self, number: int, values: Sequence[Any]) -> None:
        for array in reversed(self.arrays):  # "finished" goes first, and Zarr might try to read a damaged file
            chunk_file(self.path, array, number).unlink(missing_ok=True)
        for array, new in zip(self.arrays, values, strict=True):
            array[self.members(number)] = new

    def _sort(self, number: int) -> None:
        files = [(array, chunk_file(self.path, array, number)) for array in self.arrays if array.size]
        lost = [(array, file) for array, file in files if not is_intact(file, array)]
        if any(self._record.get("keeps blanks") or file.exists() for _, file in lost):
            self.damaged.add(number)
        elif self.by_name["finished"][members := self.members(number)].all():
            (self.intact if all(self._is_blank(array.path, members) for array, _ in lost) else self.ambiguous).add(
                number
            )

    def _is_blank(self, name: str, members: slice) -> bool:
        """A store that does not keep blanks has no file where no member failed, or none stopped early."""
        if name == "stop reason":
            return bool((self.by_name["stop time"][members] > self._specs.time_at(self._specs.steps - 0.5)).all())
        finals = (self.by_name[final][members] for final in self._record["finals"])
        return name == "failed" and all(np.isfinite(values).all() for values in finals)


class StoredArray:
    """An array of a finished store. A chunk that is lost later gives an error, where Zarr would give NaN."""

    def __init__(self, path: Path, array: Any) -> None:
        self.shape, self.ndim = array.shape, array.ndim
        self._path, self._array = path, array
        self._written, self._job = self._present(), self._job_now()

    def __getitem__(self, key: Any) -> Any:
        with suppress(OSError, RuntimeError, ValueError):
            if self._job_now() not in (self._job, None):
                cause = "now holds another job, so these results are gone. Make their call again, with a new path"
                raise StockflowError(f"{self._path} {cause}")
            if self._written <= self._present():
                return self._array[key]
        advice = "Make the same call again, to run what is lost"
        raise StockflowError(f'{self._path}: part of "{self._array.path}" is missing or damaged. {advice}')

    def _job_now(self) -> list[Any] | None:
        record = read_record(self._path)
        return None if record is None else [record.get(key) for key in ("job", "functions", "chunk size")]

    def _present(self) -> set[int]:
        return {n for n in range(self._array.nchunks) if chunk_file(self._path, self._array, n).exists()}


def _agree(stored: Any, values: Any, tolerance: float) -> bool:
    if values.dtype.kind != "f":
        return bool(stored.tolist() == values.tolist())
    # A value that passes through zero is judged against the size of that member's other values.
    sizes = np.where(np.isfinite(values), abs(values), 0)
    floor = 1e-3 * tolerance * (sizes.max(axis=1, keepdims=True, initial=0) if values.ndim > 1 else sizes)
    return bool(np.isclose(stored, values, tolerance, floor, equal_nan=True).all())
