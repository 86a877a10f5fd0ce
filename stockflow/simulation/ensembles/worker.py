"""What another process does with a job that is sent to it. It compiles the model for its own processor."""

from __future__ import annotations

from functools import lru_cache

from stockflow.simulation.ensembles.chunk_runner import run_chunk
from stockflow.simulation.ensembles.job import Outcome
from stockflow.simulation.serialization import unpack

_unpack_job = lru_cache(maxsize=4)(unpack)  # so a worker compiles once for all its chunks


def run_packed(job: bytes, members: bytes) -> Outcome:
    return run_chunk(_unpack_job(job), unpack(members))
