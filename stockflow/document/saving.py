"""Writing a model's document in the format that the file's suffix names."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from stockflow.document.blocks import Document
from stockflow.document.line_breaking import WIDTH
from stockflow.errors import StockflowError
from stockflow.files import PathLike, as_path, require_writable


class Format(NamedTuple):
    writer: str  # a file of `writers/`, which is imported only if it is needed
    width: float = WIDTH  # of an equation, in ems

    def write(self, document: Document, path: PathLike) -> None:
        write: Callable[[Document, Path], None] = import_module(f"stockflow.document.writers.{self.writer}").write
        write(document, as_path(path))


_FORMATS = {
    ".md": Format("markdown"),
    ".html": Format("html"),
    ".tex": Format("latex"),
    ".docx": Format("word", 40),  # LibreOffice sets every equation in 12 points
}


def format_of(path: PathLike) -> Format:
    """Call this before the work, so that a file that cannot be written is refused at once."""
    if (suffix := as_path(path).suffix.lower()) not in _FORMATS:
        advice = ". For a PDF, write .tex and compile it, or print the .html" * (suffix == ".pdf")
        raise StockflowError(f"{path}: unknown document format. Use {', '.join(_FORMATS)}{advice}")
    require_writable(path)
    return _FORMATS[suffix]
