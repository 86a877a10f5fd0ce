"""The model being edited: its history, its file, and an edition of it for the rest of the workbench to run."""

from __future__ import annotations

import threading

from stockflow.errors import Finding, ModelError, StockflowError
from stockflow.model import Model
from stockflow.presentation.outline import Unfinished
from stockflow.presentation.pages import Pages
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.workbench.editor.history import History, Revision
from stockflow.workbench.editor.journal import Journal
from stockflow.workbench.editor.model_file import ModelFile
from stockflow.workbench.server.notices import gathering, routing_warnings
from stockflow.workbench.server.reloading import Editions, Watch


class Workspace(Editions):
    """Whoever reads or changes it holds `lock`, since even drawing a page brings its view up to date."""

    _MOST_KEPT, _MOST_COMPILED = 1000, 20  # each edit makes an edition, and a kept run should outlast many

    def __init__(self, file: ModelFile) -> None:
        super().__init__()
        self.lock, self.file, self._journal, self._watch = threading.RLock(), file, Journal(file), Watch()
        self._watch.settle(file.path)
        self.version = 0  # counts every change that a tab should show
        with routing_warnings():
            with self._watch.reading():
                opened = History(file.read())
            self._saved: Revision | None = opened.present
            with gathering([]):
                self.history, self.news = self._journal.recover(opened)
            self._saved = self._saved if self.history is opened else None
            self.is_changed_on_disk = file.has_changed
            self._publish()

    @property
    def model(self) -> Model:
        return self.history.present.model

    @property
    def is_saved(self) -> bool:
        return self.history.present is self._saved

    @property
    def needs_new_name(self) -> bool:
        """Whether saving would rewrite Python that someone wrote."""
        return (self._saved is None or self.model is not self._saved.model) and self.file.is_handwritten

    def note_change(self) -> None:
        try:
            self._journal.write(self.history, self._saved)
            self.news = []
        except StockflowError as error:
            self.news = [f"Unsaved work would be lost if the server stopped: {error}"]
        self._publish()

    def refresh(self) -> None:
        """Follow the files, unless that would lose unsaved work."""
        with self.lock:
            if not self._watch.has_changed:
                return
            self._watch.settle()
            if self.is_saved and self.file.path.exists():
                self._attempt(self.revert)
            else:
                self.is_changed_on_disk, self.version = self.file.has_changed, self.version + 1

    def revert(self) -> None:
        with self._watch.reading():
            self.history = History(self.file.read())
        self._saved, self.is_changed_on_disk, self.error = self.history.present, False, None
        self.note_change()

    def save(self, file: ModelFile) -> None:
        file.write(self.history.present.restore())
        self._journal.discard()
        self.file, self._journal, self._saved = file, Journal(file), self.history.present
        self._watch.settle(file.path)
        self.is_changed_on_disk, self.error = False, None
        self.note_change()

    def _publish(self) -> None:
        self.version += 1
        if not self._editions or self.latest.model is not self.model:
            with gathering([]) as notices:
                opened = self._started()
            self._add(opened, notices)
            if (old := self._editions.get(self.latest.number - self._MOST_COMPILED)) and old.model is not self.model:
                caches, old.pages = internal.caches(old.model), Pages(old.model)
                caches.compiled = caches.initial_state = None

    def _started(self) -> Simulation | Unfinished:
        try:
            return self.model.simulation()
        except StockflowError as error:
            return Unfinished(self.model, error if isinstance(error, ModelError) else ModelError([Finding(str(error))]))
