"""Copies of a model for a result to keep, which later edits of the model and its data do not reach."""

from __future__ import annotations

import io
from typing import Any, TypeVar

from stockflow.errors import StockflowError
from stockflow.simulation.ensembles import serialization as shipping
from stockflow.structure.expressions import PythonCall

T = TypeVar("T")


def frozen_copy(content: T) -> T:
    """A wrapped function is copied with the data that it closes over, unless that cannot be pickled."""
    try:
        return thawed(packed(content, "a copy"))  # type: ignore[no-any-return]
    except Exception:  # a user's objects may raise anything while they are pickled
        return _sharing_functions(content)


def packed(content: Any, label: str) -> bytes:
    try:
        return shipping.pack(content, label)
    except StockflowError as error:
        advice = "A wrapped Python function may hold only what can be pickled"
        raise StockflowError(f"{label}: cannot pickle this result: {error.__cause__}. {advice}") from error


def thawed(content: bytes) -> Any:
    return shipping._unpack(content)


def _sharing_functions(content: T) -> T:
    functions: dict[int, object] = {}

    class Packer(shipping._Packer):
        def persistent_id(self, item: Any) -> Any:
            if isinstance(item, PythonCall):
                functions[id(item.function)] = item.function
            return id(item) if id(item) in functions else super().persistent_id(item)

    class Unpacker(shipping._Unpacker):
        def persistent_load(self, reference: Any) -> object:
            return functions[reference] if isinstance(reference, int) else super().persistent_load(reference)

    packer = Packer(stream := io.BytesIO())
    packer.dump(content)
    for node in packer.nodes:
        packer.dump(node.__getstate__())
    unpacker = Unpacker(io.BytesIO(stream.getvalue()))
    copy: T = unpacker.load()
    for twin in unpacker.nodes:
        vars(twin).update(unpacker.load() or {})
    return copy
