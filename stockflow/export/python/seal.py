"""Telling Python that stockflow wrote, which it may write again, from Python that someone wrote or changed."""

from __future__ import annotations

import hashlib

from stockflow.errors import StockflowError
from stockflow.files import PathLike, read_bytes

_SEAL = "# Written by stockflow. This line shows whether the file has been edited since: "


def sealed(source: str) -> str:
    return f"{source}\n{_SEAL}{hashlib.sha256(source.encode()).hexdigest()[:16]}\n"


def is_unchanged_export(path: PathLike) -> bool:
    """Whether `model.save` wrote this file and nothing but its line endings has changed since."""
    try:
        text = read_bytes(path).decode("utf-8-sig").replace("\r\n", "\n")
    except (StockflowError, UnicodeDecodeError):
        return False
    return text == sealed(text.rpartition(f"\n{_SEAL}")[0])
