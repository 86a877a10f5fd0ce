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

_FAULTS = {"warning": "a warning", "error": "an error"}


def save(model: Blueprint, path: PathLike) -> None:
    try:
        suffix = Path(path).suffix.lower()
    except TypeError:
        raise StockflowError(f"cannot save to {path!r:.200}: not a path") from None
    if suffix != ".py" and suffix not in STELLA_SUFFIXES:
        raise StockflowError(f"{path}: cannot tell the format. End the name in {', '.join(STELLA_SUFFIXES)} or .py")
    settings = internal.settings(model)
    notes = [f"the source was read with {_FAULTS[finding.severity]}: {finding}" for finding in settings.findings]
    try:
        if suffix == ".py" or settings.source is None:
            _save_afresh(model, path, notes, is_python=suffix == ".py")
        else:
            from stockflow.export.stella.merging import save_with_source

            save_with_source(model, settings.source, Path(path), notes)
    except EquationError as error:
        raise StockflowError(f"{internal.label(model)}: {error}") from None
    for note in dict.fromkeys(notes):
        warn(f"{path}: {note}")


def _save_afresh(model: Blueprint, path: PathLike, notes: list[str], *, is_python: bool) -> None:
    if is_python:
        from stockflow.export.python import python_text as write
    else:
        from stockflow.export.stella import stella_text as write
    settings = internal.settings(model)
    if errors := [finding.message for finding in settings.findings if finding.severity == "error"]:
        raise StockflowError("\n".join([f"{path}: not written, since it would lack what could not be read:", *errors]))
    if settings.source is not None:
        notes += left_behind(settings.source)
    notes += [
        f"the run's {field} is written as a number, not as the variable that gave it" for field in settings.timing
    ]
    write_text(path, write(model, notes))
    if is_python:
        write_layout(model, layout_path(Path(path)))
