"""Keeping a command from writing over a file that it reads.

A model in Python may read its data with pandas or plain `open`, so inputs are found by listening to Python's "open"
audit event. Listening costs a little time, and starts only when a command has an existing file to replace.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from stockflow.errors import StockflowError

Identity = tuple[int, int] | str
_inputs: dict[Identity, str] = {}  # each with the name that it was opened by
_outputs: dict[Identity, Path] = {}
_is_listening = False


@contextmanager
def tracking_files() -> Iterator[None]:
    global _is_listening
    try:
        yield
    finally:
        _is_listening = False
        _inputs.clear()
        _outputs.clear()


def note_inputs() -> None:
    """From here on, remember every file that is read."""
    global _is_listening
    _add_hook()
    _is_listening = True


def reserve_output(path: Path) -> None:
    """Call this before the model is loaded. Reading `path` then ends the command, before the work is done."""
    if (identity := _identity(path)) is not None:
        _outputs[identity] = path
        note_inputs()


def require_not_input(path: Path) -> None:
    if (identity := _identity(path)) is not None and identity in _inputs:
        read = _inputs[identity]
        alias = "" if Path(read).name == path.name else f" (as {read})"
        raise StockflowError(f"{path}: this is the source of the model or its data{alias}; use another name")


@cache
def _add_hook() -> None:
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _is_listening:
        return
    file, _, flags = arguments
    if isinstance(file, int) or flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
        return
    name = os.fsdecode(file)
    if name.endswith(".pyc"):  # an import may never open the source itself
        with suppress(ValueError):
            name = source_from_cache(name)
    if (identity := _identity(Path(name))) is not None:
        _inputs.setdefault(identity, name)
        if identity in _outputs:
            require_not_input(_outputs[identity])


def _identity(path: Path) -> Identity | None:
    """The same for every spelling of a path, and every link to it. Some network drives do not number their files."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))
