"""Files of observations that a tab has opened. They are read as `model.fit` reads them."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stockflow.analysis.fitting.records import Renamed, read_records, warn_of_layouts
from stockflow.analysis.trials.evaluation import elements_of
from stockflow.data.headings import read_heading, split_units
from stockflow.data.sheets.tables import read_sheet
from stockflow.data.times import time_word
from stockflow.errors import StockflowError, warn
from stockflow.formats.tables.layouts import scope_with_names
from stockflow.structure.blueprint import Blueprint

_FILES_KEPT, _HEADING_ROWS, _MOST_HEADINGS, _MOST_TEXTS = 16, 20, 24, 2000


class Upload(NamedTuple):
    name: str
    content: bytes

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Under its own name, as far as that is plain, since messages name the file."""
        name = "".join(letter if letter.isalnum() or letter in " .-" else "_" for letter in self.name)[-60:]
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, name.strip(". ") or "data")).write_bytes(self.content)
            yield path


class Uploads:
    def __init__(self) -> None:
        self._files: dict[str, Upload] = {}

    def add(self, upload: Upload) -> str:
        key = hashlib.sha256(upload.name.encode(errors="replace") + upload.content).hexdigest()
        others = [item for item in self._files.items() if item[0] != key]
        self._files = dict([*others, (key, upload)][-_FILES_KEPT:])
        return key

    def __getitem__(self, key: str) -> Upload:
        if (upload := self._files.get(key)) is None:
            raise StockflowError("the server no longer has that file of observations. Open it again")
        return upload


def unmatched_headings(model: Blueprint, path: Path) -> list[str]:
    """Those that name neither a variable nor a time, for the user to match with a variable."""
    scope = scope_with_names(model)
    rows = [[cell for cell in row if isinstance(cell, str) and cell] for row in read_sheet(scope, path).rows]
    fullest = max(rows[:_HEADING_ROWS], key=len)
    texts = dict.fromkeys(fullest)
    return [text for text in texts if not (read_heading(scope, text) or time_word(text, scope))][:_MOST_HEADINGS]


def matched_headings(model: Blueprint, path: Path) -> dict[str, str]:
    """What `columns` would say of the cells that name a variable, so that they can follow when it is renamed."""
    scope, matched = scope_with_names(model), {}
    texts = dict.fromkeys(cell for row in read_sheet(scope, path).rows for cell in row if isinstance(cell, str))
    for text in list(texts)[:_MOST_TEXTS]:
        if (heading := read_heading(scope, text)) and not heading.axis and not time_word(text, scope):
            is_kept = heading.subscript in (None, split_units(text)[1])  # as `columns` keeps what is in brackets
            matched[text] = heading.target.name + ("" if is_kept else f"[{heading.subscript}]")
    return matched


def series_in(model: Blueprint, path: Path, columns: Mapping[str, str]) -> list[dict[str, Any]]:
    """The points of each variable or element, in the model's TIME and units, without the gaps."""
    records = read_records(model, Renamed(path, columns) if columns else path)
    warn_of_layouts(records)
    found: dict[str, dict[str, Any]] = {}
    for record in records:
        if record.times is None:
            warn(f'{path.name}: "{record.variable.full_name}" has no times, so it is not drawn. Add a column for Time')
            continue
        names, is_known = elements_of(model, record.variable), np.isfinite(record.values)
        for element in np.unique(record.elements[is_known]):
            own = is_known & (record.elements == element)
            series = found.setdefault(names[element], {"label": names[element], "time": [], "values": []})
            series["time"] += record.times[own].tolist()
            series["values"] += record.values[own].tolist()
    return list(found.values())
