"""Pausing Python's garbage collector while a large structure is built."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading and compiling keep nearly every object that they make, so collections during them only waste time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.collect(1)  # move the new objects to the oldest generation, or a later small job pays to scan them
            gc.enable()
