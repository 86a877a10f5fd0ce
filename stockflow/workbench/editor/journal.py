"""Unsaved work, kept in a hidden file beside the model: the edits that lead from the saved model to the present one.

An edit means something only on the model that it was made on, so a hidden copy of that model is kept too. It is used if
the file has changed since, if edits have been undone past a save, or if what was pasted was copied before one.
"""

from __future__ import annotations

import itertools
import json
import os
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from stockflow.errors import StockflowError
from stockflow.files import read_bytes, write_text
from stockflow.formats import layout_path
from stockflow.structure import internal
from stockflow.workbench.editor.fields import Json
from stockflow.workbench.editor.history import History, Revision
from stockflow.workbench.editor.model_file import ModelFile
from stockflow.workbench.server.notices import gathering

_WORDS = {
    "add": "add a {kind}", "attach": "attach {names}", "bend": "bend a connector", "charts": "change the charts",
    "delete": "delete {names}", "dimension": 'change the dimension "{name}"', "flow": "add a flow",
    "fill_in": "set the {field} of {names} to {value}", "ghost": 'add a ghost of "{name}"', "link": "draw a connector",
    "label": "move the name of {names}", "move": "move {names}", "note": "write a note", "paste": "copy {names}",
    "rename": 'rename {names} to "{name}"', "settings": "set the model's {field} to {value}", "tidy": "tidy the page",
    "resize": "resize {names}", "small_graph": "switch the small graph of {names}",
    "values": "write the values of the controls into the model",
}  # fmt: skip


class Journal:
    def __init__(self, file: ModelFile) -> None:
        self._file, self._name = file, f".{file.path.name}.unsaved"
        self._copied: Revision | None = None

    def write(self, history: History, saved: Revision | None) -> None:
        if history.present is saved:
            return self.discard()
        starts = (
            each for each in (saved, self._copied) if each is not None and _edits_after(each, history) is not None
        )
        start = next(starts, history.present)
        is_from_file = start is saved
        if start is not self._copied:
            if is_from_file:
                self._copy().write_copy_of(self._file)
            else:
                with gathering([]):
                    self._copy().write(start.model)
            self._copied = start
        record = {"digest": self._file.known, "fromCopy": not is_from_file, "edits": _edits_after(start, history)}
        return write_text(self._file.beside(self._name), json.dumps(record))

    def discard(self) -> None:
        for path in self._paths(self._name):
            with suppress(OSError):
                path.unlink()
        self._copied = None

    def recover(self, history: History) -> tuple[History, list[str]]:
        """The history with the unsaved edits made again, and what to tell the user."""
        if not (path := self._file.path.with_name(self._name)).exists():
            return history, []
        name, edits = self._file.path.name, []
        try:
            record = json.loads(read_bytes(path))
            digest, edits = record["digest"], [dict(edit) for edit in record["edits"]]
            if record["fromCopy"] or digest != self._file.known:
                copy = self._copy()
                if not record["fromCopy"] and copy.digest() != digest:
                    raise StockflowError(f"{name} has changed, and there is no copy of what your edits were made on")
                history = History(model := copy.read() if record["fromCopy"] or digest else self._file.blank())
                internal.settings(model).file, self._file.known = self._file.path, digest
                self._copied = history.present if copy.path.exists() else None
        except (StockflowError, ValueError, KeyError, TypeError) as error:
            cause = f" ({error})" if isinstance(error, StockflowError) else ""
            told = f" The edits were: {'; '.join(map(_in_words, edits))}." if edits else ""
            opened = f"Your unsaved work could not be brought back{cause}, so this is {name} as it is on disk."
            return history, [f"{opened} The work is kept beside it, in {self._set_aside()}.{told}"]
        for count, edit in enumerate(edits):
            try:
                history.apply(edit, history.past[edit["origin"]] if "origin" in edit else None)
            except (StockflowError, ValueError, LookupError, TypeError) as error:
                cause = f" ({error})" if isinstance(error, StockflowError) else ""
                later = "; ".join(map(_in_words, edits[count + 1 :]))  # they could now land on the wrong variable
                lost = f"Only part of your unsaved work is back. It was not possible to {_in_words(edit)}{cause}."
                return history, [lost + (f" These later edits were left out too: {later}." if later else "")]
        if self._file.has_changed:
            return history, [f"Your unsaved work is back, on {name} as it was when you made those edits."]
        return history, ["Your unsaved work is back. To drop it, choose Revert."]

    def _set_aside(self) -> str:
        """Move its files to names that nothing overwrites, and give those."""
        names = (f"{self._file.path.stem}-unsaved-{number}" for number in itertools.count(1))
        name = next(name for name in names if not any(map(os.path.lexists, self._paths(name))))
        kept = []
        for path, target in zip(self._paths(self._name), self._paths(name), strict=True):
            if path.exists():
                try:
                    kept.append(path.rename(target).name)
                except OSError:  # a folder that cannot be written, where nothing will replace it either
                    kept.append(path.name)
        return " and ".join(f'"{name}"' for name in kept)

    def _paths(self, name: str) -> tuple[Path, Path, Path]:
        """Of the edits, of the copy of the model, and of that copy's layout."""
        copy = self._file.path.with_name(f"{name}{self._file.path.suffix}")
        return copy.with_name(name), copy, layout_path(copy)

    def _copy(self) -> ModelFile:
        return ModelFile(self._file.beside(self._paths(self._name)[1].name), allow_outside=self._file.allow_outside)


def _edits_after(start: Revision, history: History) -> list[Json] | None:
    """None if the present cannot be made again from it. A paste gets the number of the revision that it copies from."""
    line = history.past[history.past.index(start) :] if start in history.past else []
    if not line or any(each.origin not in (None, *line) for each in line[1:]):
        return None
    return [each.edit | ({"origin": line.index(each.origin)} if each.origin else {}) for each in line[1:]]


def _in_words(edit: Json) -> str:
    names = ", ".join(f'"{str(key).partition(":")[2]}"' for key in edit.get("keys") or [edit.get("key")])
    value = "a new curve" if isinstance(edit.get("value"), dict) else edit.get("value")
    details = edit | {"names": names, "value": value, "field": str(edit.get("field")).replace("_", " ")}
    return _WORDS.get(str(edit.get("do")), "make an edit").format_map(defaultdict(str, details))
