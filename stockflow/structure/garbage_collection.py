"""Keeping Python's garbage collector out of the way while a large structure is built."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Nearly all that reading and compiling make is kept, so searching it again and again for garbage finds none."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.collect(1)  # one pass makes it all old; left young, it is searched again during some later, small job
            gc.enable()
