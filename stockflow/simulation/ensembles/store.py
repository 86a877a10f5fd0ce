"""An ensemble on disk: a Zarr store that `xarray.open_zarr` reads, written chunk by chunk.

Each file of the store is replaced whole. A chunk of members counts as finished once its part of the
array "finished" is set, which is written last, so an interruption at any point costs only unfinished chunks.

Digests tell whether a store holds the job at hand. Where they cannot, because stockflow itself or something behind a
Python function has changed, the finished chunks are run again and compared before anything is written.
"""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike
from stockflow.simulation.ensembles import store_files
from stockflow.simulation.ensembles.chunk_runner import run_chunk
from stockflow.simulation.ensembles.data import EnsembleData, Kept
from stockflow.simulation.ensembles.datasets import ensemble_dataset
from stockflow.simulation.ensembles.in_memory import by_variable
from stockflow.simulation.ensembles.job import ERROR, Outcome
from stockflow.simulation.ensembles.job_digest import JobDigest
from stockflow.simulation.ensembles.store_chunks import Chunks, StoredArray
from stockflow.simulation.fingerprints import engine_digest

if TYPE_CHECKING:
    import xarray as xr


_ROUNDING = 1e-9  # how far another release or processor may move a result, relative to its size
_FUNCTIONS = "equations or in the data behind a Python function"
_COMPILED = "equations or constants, or else an earlier stockflow worked them out otherwise"


class OnDisk:
    def __init__(self, runs: EnsembleData, chunk_size: int, path: PathLike, digest: JobDigest) -> None:
        self.runs, self.label, self.digest, self.errors = runs, str(path), digest, list[str]()
        self.path = Path(path).resolve()  # results are read later, when the working folder may be another
        self.outline = self._outline()
        aspects = {
            "dates": self._dates(),
            **digest.design,
            "scenario names": json.dumps(runs.scenarios),
        } | digest.model
        self.stamp: dict[str, Any] = {"job": aspects, "functions": digest.functions, "engine": engine_digest()}
        with self._using("write"):
            self.record = store_files.read_record(self.path) or self._create(min(chunk_size, len(runs)))
        self.is_same_engine = self.record.get("engine") == engine_digest()
        with self._using("read"):
            self.suspect = self._possible_difference()
            self.chunks = Chunks(self.path, self.record, digest.job.settings.specs)
            self.unchecked = self._to_check()  # finished chunks that must come out the same again
        self.chunk_size = self.chunks.size
        self.waiting: list[tuple[int, Outcome]] = []  # new chunks, not written until those have been checked
        if not self.unchecked:
            self._accept()

    def missing(self) -> Sequence[int]:
        """The first member of each chunk that is still to run."""
        new = set(self.chunks.numbers) - self.chunks.intact - self.unchecked
        return [number * self.chunk_size for number in (*sorted(self.unchecked), *sorted(new))]

    def put(self, chunk: slice, outcome: Outcome) -> None:
        self.errors += outcome.errors
        if (number := chunk.start // self.chunk_size) in self.unchecked:
            tolerance = 0 if self.is_same_engine and self.suspect else _ROUNDING
            if not self.chunks.agrees(chunk, self._values(outcome), tolerance):
                raise self._refusal(self.suspect or _FUNCTIONS)
            self.unchecked.remove(number)
            if not self.unchecked:
                self._accept()
        else:
            self.waiting.append((number, outcome))
        while self.waiting and not self.unchecked:
            self._write(*self.waiting.pop())

    def kept(self) -> Kept:
        arrays, names = self.chunks.by_name, self.runs.names
        stop_time, reasons, failed, _ = (arrays[name][:] for name in store_files.BY_MEMBER)
        halt = np.zeros(len(reasons), np.int32)
        for number, reason in [(ERROR, "error"), *enumerate(self.runs.reasons[1:-1], 1)]:
            halt[(reasons == reason) & (reasons != "")] = number
        series, finals = (
            {name: StoredArray(self.path, arrays[file]) for name, file in zip(names, self.record[kind], strict=True)}
            for kind in ("series", "finals")
        )
        return Kept(series, finals, stop_time, halt, failed, self.errors)

    def _possible_difference(self) -> str | None:
        """The aspect in which the store's job may differ from this one. Raises if it certainly differs."""
        differing = [aspect for aspect, digest in self.stamp["job"].items() if self.record["job"].get(aspect) != digest]
        for aspect in differing:
            if self.is_same_engine or aspect not in self.digest.model:
                raise self._refusal(aspect)
        if differing:
            return _COMPILED
        return None if self.record.get("functions") == self.digest.functions else _FUNCTIONS

    def _to_check(self) -> set[int]:
        """No digest sees all that a function may read, or that a release has corrected, so a few members run again."""
        finished = set(self.chunks.intact or self.chunks.ambiguous)
        if self.suspect is not None:
            if self.chunks.damaged and not finished:
                raise self._refusal(self.suspect)
            return finished
        if (self.is_same_engine and not self.digest.functions) or self._samples_repeat():
            return set()
        if self.digest.functions:
            return finished  # checked by the workers, since a function may need that machine
        cause = "was written by another version of stockflow, and this one gives other numbers"
        warn(f"{self.label} {cause}. Its finished members are kept. Use a new path to run them all again")
        return set()

    def _samples_repeat(self) -> bool:
        """Whether the first, middle and last of the finished members come out as they are stored."""
        chunks = [self.chunks.members(number) for number in sorted(self.chunks.intact)]
        for member in {chunks[0].start, chunks[len(chunks) // 2].start, chunks[-1].stop - 1} if chunks else ():
            outcome = run_chunk(self.digest.job, self.runs.members[(alone := slice(member, member + 1))])
            if not self.chunks.agrees(alone, self._values(outcome), _ROUNDING):
                return False
        return True

    def _refusal(self, aspect: str) -> StockflowError:
        advice = "Use a new path, or remove it. xarray.open_zarr reads it as it is"
        return StockflowError(f"{self.label} holds another job, which differs in its {aspect}. {advice}")

    def _accept(self) -> None:
        if damaged := self.chunks.damaged:
            chunks = "a chunk is" if len(damaged) == 1 else f"{len(damaged):,} chunks are"
            first = min(damaged) * self.chunk_size
            warn(f"{self.label}: {chunks} missing or damaged, and will be run again, starting at member {first}")
        with suppress(StockflowError), self._using("write"):  # a store that cannot be written can still be read
            store_files.require_writable_store(self.path)
            store_files.restore_outline(self.path, self.chunks.by_name, self.outline)
            if self.suspect is not None:
                store_files.write_record(self.path, self.record | self.stamp)

    def _write(self, number: int, outcome: Outcome) -> None:
        with self._using("write"):
            values = self._values(outcome)
            if not (
                number in self.chunks.ambiguous and self.chunks.agrees(self.chunks.members(number), values, _ROUNDING)
            ):
                store_files.require_writable_store(self.path)
                self.chunks.write(number, values)

    def _values(self, outcome: Outcome) -> list[Any]:
        reasons = self.runs.reason_texts(outcome.halt)
        kept = [values for cells in outcome[:2] for _, values in by_variable(self.runs.entries, cells)]
        return [*kept, outcome.stop_time, reasons, outcome.failed, True]

    def _outline(self) -> xr.Dataset:
        runs, shapes = self.runs, {entry.name: entry.shape for entry in self.runs.entries}
        blank = ensemble_dataset(
            runs,
            lambda name: np.broadcast_to(np.nan, (len(runs), len(runs.time), *shapes[name])),
            lambda name: np.broadcast_to(np.nan, (len(runs), *shapes[name])),
        )
        return store_files.with_file_names(blank)

    def _dates(self) -> str | None:
        """Runs that begin on different dates may agree in every number."""
        times = self.outline["time"].to_numpy()
        return " ".join(map(str, times[:1].astype("datetime64[s]"))) if times.dtype.kind == "M" else None

    def _create(self, chunk_size: int) -> dict[str, Any]:
        self.runs.require_room(chunk_size, "Keep less with outputs and times, or use a smaller chunk_size")
        if not self.path.parent.is_dir():
            raise StockflowError(f"{self.label}: cannot write: the folder {Path(self.label).parent} does not exist")
        stored, count = list(map(str, self.outline.data_vars)), len(self.runs.entries)
        record: dict[str, Any] = {
            "version": store_files.VERSION,
            **self.stamp,
            "seed": self.runs.seed,
            "chunk size": chunk_size,
        }
        record |= {"keeps blanks": True, "series": stored[:count], "finals": stored[count:]}
        store_files.create(self.path, self.outline, record)
        return record

    @contextmanager
    def _using(self, verb: str) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Consolidated metadata")
                yield
        except OSError as error:
            raise StockflowError(f"{self.label}: cannot {verb}: {error.strerror or error}") from error
        except KeyError as error:
            raise StockflowError(f"{self.label}: the store is damaged: {error} is missing") from None


def stored_seed(path: PathLike) -> int | None:
    """So that a job begun without a seed goes on with the one that it drew."""
    return (store_files.read_record(Path(path)) or {}).get("seed")
