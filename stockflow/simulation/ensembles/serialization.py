"""Sending a job to another process, which compiles it for its own processor."""

from __future__ import annotations

import io
import pickle
from functools import lru_cache
from typing import Any

import cloudpickle

from stockflow.errors import StockflowError
from stockflow.simulation.ensembles.design import Members
from stockflow.simulation.ensembles.job import Job, Outcome
from stockflow.simulation.ensembles.members import run_chunk
from stockflow.structure.expressions import Expression
from stockflow.structure.modules import Module


def pack(content: Job | Members, label: str) -> bytes:
    """Lambdas go by value. Expressions and modules go one after another, so their depth is no obstacle."""
    packer = _Packer(stream := io.BytesIO())
    try:
        packer.dump(content)
        for node in packer.nodes:  # the list grows as it is read
            packer.dump(node.__getstate__())
    except (pickle.PicklingError, TypeError, ValueError, RecursionError) as error:
        advice = "A wrapped Python function may hold only what can be pickled; threads have no such limit"
        raise StockflowError(f"{label}: cannot send the model to another process: {error}. {advice}") from error
    return stream.getvalue()


def run_packed(job: bytes, members: bytes) -> Outcome:
    return run_chunk(_remembered(job), _unpack(members))


def _unpack(packed: bytes) -> Any:
    unpacker = _Unpacker(io.BytesIO(packed))
    try:
        content = unpacker.load()
        for node in unpacker.nodes:
            vars(node).update(unpacker.load() or {})
    except (ImportError, AttributeError) as error:
        raise StockflowError(f"a worker cannot rebuild the model: {error}. Install the same packages there") from error
    return content


_remembered = lru_cache(maxsize=4)(_unpack)  # so a worker compiles once for all its chunks


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.nodes: list[Expression | Module] = []
        self._numbers: dict[int, int] = {}

    def persistent_id(self, item: Any) -> tuple[int, type] | None:
        if not isinstance(item, Expression | Module):
            return None
        if id(item) not in self._numbers:
            self._numbers[id(item)] = len(self.nodes)
            self.nodes.append(item)
        return self._numbers[id(item)], type(item)


class _Unpacker(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.nodes: list[object] = []

    def persistent_load(self, reference: tuple[int, type]) -> object:
        number, kind = reference
        if number == len(self.nodes):
            self.nodes.append(object.__new__(kind))
        return self.nodes[number]
