"""Sharing the chunks of a job among threads, processes or the workers of a cluster."""

from __future__ import annotations

import ctypes
import itertools
import math
import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from typing import Any

from stockflow.errors import StockflowError
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.ensembles.chunk_runner import lanes_for, run_chunk, suits_lanes
from stockflow.simulation.ensembles.design import Members, positive_whole
from stockflow.simulation.ensembles.job import Job, Outcome
from stockflow.simulation.ensembles.memory import explaining_lack_of_memory
from stockflow.structure import internal

Finished = Generator[tuple[slice, Outcome], None, None]

# Work is counted in cells times steps, of which one core does a few thousand million a second.
_BRIEF_WORK = 20_000_000  # less is done at once in the calling thread
_CHUNK_WORK = 1_000_000_000
_CHUNK_BYTES = 16_000_000
_BYTES_UNDER_WAY = 256_000_000
_WIDEST_BLOCK = 16  # of lanes, on any worker
_EXECUTOR_CHUNKS = 64  # to share among an unknown number of workers


class Scheduler:
    def __init__(self, job: Job, first: Compiled, executor: Any, threads: int | None) -> None:
        self.job, self.first, self.executor = job, first, _as_executor(executor)
        self.threads = None if threads is None else positive_whole("threads", threads)
        self.work = first.layout.size * (job.settings.specs.steps + 1)
        self.member_bytes = 8 * (len(job.steps) + 1) * sum(entry.size for entry in job.entries(first)) + 64

    def chunk_size(self, count: int) -> int:
        """Enough chunks to keep every worker busy, each small enough to be quick to redo and light to hold."""
        if self.executor is not None:
            shares, block = _EXECUTOR_CHUNKS, _WIDEST_BLOCK if suits_lanes(self.job, self.first) else 1
        elif (kernel := lanes_for(self.job, self.first)) is None:
            shares, block = 100, 1  # for the sake of the progress bar
        else:
            shares, block = 1 if self._is_brief(count) else 4 * (self.threads or cores()), kernel.lanes
        size = block * math.ceil(min(count / shares, _CHUNK_WORK / self.work) / block)
        return max(1, min(size, _CHUNK_BYTES // self.member_bytes))

    def run(self, members: Members, chunks: Sequence[slice]) -> Finished:
        """Each chunk with its outcome, as they finish. Closing the generator abandons the rest."""
        if chunks:
            with explaining_lack_of_memory(internal.label(self.job.model)):
                yield from self._dispatched(members, chunks)

    def _dispatched(self, members: Members, chunks: Sequence[slice]) -> Finished:
        if self.executor is None and self.threads is None and self._needs_no_threads(len(members)):
            yield from ((chunk, run_chunk(self.job, members[chunk])) for chunk in chunks)
        elif self.executor is None:
            with ThreadPoolExecutor(threads := self.threads or cores()) as pool:
                yield from self._on_threads(pool, members, chunks, 2 * threads)
        else:
            window = max(4, min(1024, _BYTES_UNDER_WAY // (self.member_bytes * len(members[chunks[0]]))))
            place = self._on_threads if isinstance(self.executor, ThreadPoolExecutor) else self._elsewhere
            yield from place(self.executor, members, chunks, window)

    def _is_brief(self, count: int) -> bool:
        return self.threads is None and count * self.work < _BRIEF_WORK

    def _needs_no_threads(self, count: int) -> bool:
        """Single runs hold the GIL, and notice Ctrl-C by themselves."""
        return self._is_brief(count) or lanes_for(self.job, self.first) is None

    def _on_threads(self, pool: Executor, members: Members, chunks: Sequence[slice], window: int) -> Finished:
        cancel = ctypes.c_bool()
        try:
            yield from _as_finished(lambda c: pool.submit(run_chunk, self.job, members[c], cancel), chunks, window)
        finally:
            cancel.value = True

    def _elsewhere(self, pool: Executor, members: Members, chunks: Sequence[slice], window: int) -> Finished:
        from stockflow.simulation.ensembles.worker import run_packed
        from stockflow.simulation.serialization import pack

        label = internal.label(self.job.model)
        job = pack(self.job, label)
        try:
            yield from _as_finished(lambda c: pool.submit(run_packed, job, pack(members[c], label)), chunks, window)
        except BrokenExecutor as error:
            raise StockflowError(f"{label}: the executor broke before the ensemble was done: {error}") from error


def _as_finished(submit: Callable[[slice], Future[Outcome]], chunks: Sequence[slice], window: int) -> Finished:
    """At most `window` chunks are under way, so outcomes cannot pile up faster than they are stored."""
    waiting = iter(chunks)
    running: dict[Future[Outcome], slice] = {}
    try:
        while True:
            for chunk in itertools.islice(waiting, window - len(running)):
                running[submit(chunk)] = chunk
            if not running:
                return
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:  # Windows needs the timeout
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def _as_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # a dask.distributed client
        executor = executor.get_executor(pure=False)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise StockflowError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r:.80}")
    return executor


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
