"""Handing arrays to native code, which sees only an address and trusts what lies there. Every array passes here."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_DOUBLE = np.dtype(np.float64)
_START = ctypes.c_char * 0  # of no length, as an array may be empty


def to_doubles(array: NDArray[np.float64], offset: int = 0) -> object:
    """A pointer to cells that native code writes, so a converted copy would not do. `offset` is in bytes."""
    if array.dtype != _DOUBLE or not array.flags.carray:
        flags = array.flags
        sound = {"float64": array.dtype == _DOUBLE, "contiguous": flags.c_contiguous}
        sound |= {"aligned": flags.aligned, "writable": flags.writeable}
        lacking = " or ".join(quality for quality, holds in sound.items() if not holds)
        raise TypeError(f"native code cannot use an array of {array.dtype} that is not {lacking}")
    return _pointer(array, offset)


def to_wholes(numbers: ArrayLike) -> object:
    """A pointer to a copy in 64 bits, for reading. NumPy 1 on Windows makes its integers 32 bits wide."""
    return _pointer(np.asarray(numbers).astype(np.int64, order="C", casting="safe"), 0)


def _pointer(array: NDArray[Any], offset: int) -> object:
    """It keeps its array alive."""
    return ctypes.byref(_START.from_buffer(array.data), offset)
