"""Pickling a model, with its lambdas and however deep its expressions, to copy it or send it to another process."""

from __future__ import annotations

import io
import pickle
from typing import Any, TypeVar

import cloudpickle

from stockflow.errors import StockflowError
from stockflow.structure.core import Expression
from stockflow.structure.expressions import PythonCall
from stockflow.structure.modules import Module

T = TypeVar("T")


def pack(content: object, label: str) -> bytes:
    """Lambdas are pickled by value."""
    try:
        return _Packer().packed(content)
    except (pickle.PicklingError, TypeError, ValueError, RecursionError) as error:
        advice = "A wrapped Python function may hold only what can be pickled; threads have no such limit"
        raise StockflowError(f"{label}: cannot send the model to another process: {error}. {advice}") from error


def unpack(packed: bytes) -> Any:
    try:
        return _Unpacker(packed, {}).unpacked()
    except (ImportError, AttributeError) as error:
        raise StockflowError(f"a worker cannot rebuild the model: {error}. Install the same packages there") from error


def copy_sharing_functions(content: T) -> T:
    """A deep copy, but for wrapped Python functions, which therefore need not be picklable."""
    shared: dict[int, object] = {}
    copy: T = _Unpacker(_Packer(shared).packed(content), shared).unpacked()
    return copy


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes expressions and modules one after another, not nested, so that depth cannot exhaust the stack.

    If `shared` is given, wrapped Python functions are put there by id, and are not pickled.
    """

    def __init__(self, shared: dict[int, object] | None = None) -> None:
        self._stream, self._shared = io.BytesIO(), shared
        super().__init__(self._stream)
        self._nodes: list[Expression | Module] = []
        self._numbers: dict[int, int] = {}

    def packed(self, content: object) -> bytes:
        self.dump(content)
        for node in self._nodes:  # the list grows as it is read
            self.dump(node.__getstate__())
        return self._stream.getvalue()

    def persistent_id(self, item: Any) -> int | tuple[int, type] | None:
        if self._shared is not None:
            if isinstance(item, PythonCall):
                self._shared[id(item.function)] = item.function
            if id(item) in self._shared:
                return id(item)
        if not isinstance(item, Expression | Module):
            return None
        if id(item) not in self._numbers:
            self._numbers[id(item)] = len(self._nodes)
            self._nodes.append(item)
        return self._numbers[id(item)], type(item)


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, shared: dict[int, object]) -> None:
        super().__init__(io.BytesIO(packed))
        self._shared = shared
        self._nodes: list[object] = []

    def unpacked(self) -> Any:
        content = self.load()
        for node in self._nodes:
            vars(node).update(self.load() or {})
        return content

    def persistent_load(self, reference: int | tuple[int, type]) -> object:
        if isinstance(reference, int):
            return self._shared[reference]
        number, kind = reference
        if number == len(self._nodes):
            self._nodes.append(object.__new__(kind))
        return self._nodes[number]
