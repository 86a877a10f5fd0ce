"""Unsaved work, kept in a hidden file beside the model: the edits that lead from the saved model to the present one.

Once edits have been undone past a save, they start from an earlier model, of which a hidden copy is kept too.
"""

from __future__ import annotations

import json
from contextlib import suppress

from stockflow.errors import StockflowError
from stockflow.files import read_bytes, write_text
from stockflow.formats import layout_path
from stockflow.structure import internal
from stockflow.workbench.editor.history import History, Revision
from stockflow.workbench.editor.model_file import ModelFile
from stockflow.workbench.server.notices import gathering


class Journal:
    def __init__(self, file: ModelFile) -> None:
        self._file, self._name = file, f".{file.path.name}.unsaved"
        self._copied: Revision | None = None

    def write(self, history: History, saved: Revision | None) -> None:
        if history.present is saved:
            return self.discard()
        is_from_file = saved in history.past
        start = saved if is_from_file else self._copied if self._copied in history.past else history.present
        assert start is not None
        if not is_from_file and start is not self._copied:
            with gathering([]):
                self._copy().write(start.model)
            self._copied = start
        edits = [revision.edit for revision in history.past[history.past.index(start) + 1 :]]
        record = {"digest": self._file.known, "fromCopy": not is_from_file, "edits": edits}
        return write_text(self._file.beside(self._name), json.dumps(record))

    def discard(self) -> None:
        copy = self._file.path.with_name(self._copy_name)
        for path in (self._file.path.with_name(self._name), copy, layout_path(copy)):
            with suppress(OSError):
                path.unlink()
        self._copied = None

    def recover(self, history: History) -> tuple[History, list[str]]:
        """The history with the unsaved edits made again, and what to tell the user."""
        if not (path := self._file.path.with_name(self._name)).exists():
            return history, []
        name, news = self._file.path.name, ["Your unsaved work is back. To drop it, choose Revert."]
        try:
            record = json.loads(read_bytes(path))
            digest, edits = record["digest"], list(record["edits"])
            if record["fromCopy"]:
                history = History(model := self._copy().read())
                internal.settings(model).file, self._file.known, self._copied = self._file.path, digest, history.present
            elif digest != self._file.known:
                news.append(f"{name} has changed since, so your edits were made again on its new contents.")
        except (StockflowError, ValueError, KeyError, TypeError) as error:
            raise StockflowError(f"{path}: cannot read the unsaved work ({error}). Delete it to open {name}") from None
        for edit in edits:
            try:
                history.apply(edit)
            except (StockflowError, ValueError, LookupError, TypeError) as error:
                news.append(f"This edit could not be made again ({error}): {json.dumps(edit, ensure_ascii=False)}")
        return history, news

    @property
    def _copy_name(self) -> str:
        return f"{self._name}{self._file.path.suffix}"

    def _copy(self) -> ModelFile:
        return ModelFile(self._file.beside(self._copy_name), allow_outside=self._file.allow_outside)
