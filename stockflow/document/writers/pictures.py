"""A document's figures as bytes, or as files in a folder beside it."""

from __future__ import annotations

import hashlib
import re
import tempfile
from pathlib import Path

from stockflow.document.blocks import Figure
from stockflow.files import make_folder


def picture(figure: Figure, suffix: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        figure.save(path := Path(folder) / f"figure{suffix}")
        return path.read_bytes()


def save_beside(document: Path, figure: Figure, number: int, suffix: str) -> str:
    """The figure's path from the document, in letters that neither a link nor TeX needs to escape."""
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", document.stem).strip("-")
    if stem != document.stem:  # or two documents might share a folder
        stem = f"{stem}-{hashlib.sha256(document.stem.encode(errors='replace')).hexdigest()[:6]}".lstrip("-")
    make_folder(document.parent / f"{stem}-figures")
    figure.save(document.parent / (relative := f"{stem}-figures/figure-{number}{suffix}"))
    return relative
