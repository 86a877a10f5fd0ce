"""Layouts remembered in the user's cache folder. A folder that is damaged, full or read-only only costs time.

A page has a file with its last few layouts, the latest first. A checksum on the first line shows that it is whole.
"""

from __future__ import annotations

import hashlib
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from stockflow.errors import StockflowError
from stockflow.files import write_bytes

Record = dict[str, Any]
_FORMAT = "layouts-1"  # the folder's name, which must change whenever a record's form does
_LAYOUTS_PER_PAGE, _MOST_BYTES, _MOST_FILES = 6, 20_000_000, 1000


def recall(page: str) -> list[Record]:
    with suppress(OSError, RuntimeError, ValueError):
        if (path := _path(page)) is not None:
            checksum, _, body = path.read_bytes().partition(b"\n")
            return list(json.loads(body)) if checksum == _digest(body).encode() else []
    return []


def remember(page: str, records: list[Record]) -> None:
    with suppress(OSError, RuntimeError, StockflowError):  # the second is for want of a home folder
        if (path := _path(page)) is not None:
            body = json.dumps(records[:_LAYOUTS_PER_PAGE], separators=(",", ":")).encode()
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_bytes(path, _digest(body).encode() + b"\n" + body)
            _forget_oldest(path.parent)


def _forget_oldest(folder: Path) -> None:
    files, size = {path: path.stat() for path in folder.glob("*.layouts")}, 0
    for count, path in enumerate(sorted(files, key=lambda path: -files[path].st_mtime_ns)):
        size += files[path].st_size
        if size > _MOST_BYTES or count >= _MOST_FILES:
            path.unlink(missing_ok=True)


def _path(page: str) -> Path | None:
    folder = _cache_folder()
    return folder and folder / _FORMAT / f"{_digest(page.encode(errors='replace'))}.layouts"


def _cache_folder() -> Path | None:
    if chosen := os.environ.get("STOCKFLOW_CACHE"):
        return None if chosen.casefold() == "off" else Path(chosen).expanduser()
    usual = {"win32": ("LOCALAPPDATA", "~/AppData/Local"), "darwin": ("XDG_CACHE_HOME", "~/Library/Caches")}
    variable, default = usual.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    return Path(os.environ.get(variable) or default).expanduser() / "stockflow"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
