"""Choosing the format by the file's suffix, and telling the user what it could not hold."""

from __future__ import annotations

from pathlib import Path

from stockflow.errors import EquationError, StockflowError, warn
from stockflow.export.unsupported import left_behind
from stockflow.files import PathLike, write_text
from stockflow.formats import STELLA_SUFFIXES, layout_path
from stockflow.formats.layout_file import write_layout
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint


def save(model: Blueprint, path: PathLike) -> None:
    try:
        suffix = Path(path).suffix.lower()
    except TypeError:
        raise StockflowError(f"cannot save to {path!r:.200}: not a path") from None
    if suffix == ".py":
        from stockflow.export.python import python_text as write
    elif suffix in STELLA_SUFFIXES:
        from stockflow.export.stella import stella_text as write
    else:
        raise StockflowError(f"{path}: cannot tell the format. End the name in {', '.join(STELLA_SUFFIXES)} or .py")
    settings = internal.settings(model)
    if errors := [finding.message for finding in settings.findings if finding.severity == "error"]:
        raise StockflowError("\n".join([f"{path}: not written, since it would lack what could not be read:", *errors]))
    notes = [f"the source was read with a warning: {finding}" for finding in settings.findings]
    if (file := settings.file) is not None and file.suffix.lower() in STELLA_SUFFIXES:
        notes += left_behind(file)
    notes += [
        f"the run's {field} is written as a number, not as the variable that gave it" for field in settings.timing
    ]
    try:
        text = write(model, notes)
    except EquationError as error:
        raise StockflowError(f"{internal.label(model)}: {error}") from None
    write_text(path, text)
    if suffix == ".py":
        write_layout(model, layout_path(Path(path)))
    for note in dict.fromkeys(notes):
        warn(f"{path}: {note}")
