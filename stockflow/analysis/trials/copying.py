"""Copies of a model for a result to keep, which later edits of the model and its data do not reach."""

from __future__ import annotations

from typing import Any, TypeVar

from stockflow.errors import StockflowError
from stockflow.simulation import serialization

T = TypeVar("T")


def independent_copy(content: T) -> T:
    """A wrapped function is copied with the data that it closes over, unless that cannot be pickled."""
    try:
        return serialization.unpack(packed(content, "a copy"))  # type: ignore[no-any-return]
    except Exception:  # a user's objects may raise anything while they are pickled
        return serialization.copy_sharing_functions(content)


def packed(content: Any, label: str) -> bytes:
    try:
        return serialization.pack(content, label)
    except StockflowError as error:
        advice = "A wrapped Python function may hold only what can be pickled"
        raise StockflowError(f"{label}: cannot pickle this result: {error.__cause__}. {advice}") from error
