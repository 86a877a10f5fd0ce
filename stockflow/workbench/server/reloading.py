"""The model as its files stand now, and as they stood before recent edits."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stockflow.errors import StockflowError
from stockflow.files import recording_reads
from stockflow.model import Model
from stockflow.presentation.outline import Unfinished, outline
from stockflow.presentation.pages import Pages
from stockflow.simulation.internal import run_of
from stockflow.simulation.stepping import Simulation
from stockflow.workbench.server.notices import gathering, routing_warnings

Stamp = tuple[int, int] | None


@dataclass(eq=False)
class Edition:
    """The model as it was loaded once. Each reload has the next number."""

    number: int
    model: Model
    outline: dict[str, Any]
    pages: Pages = field(init=False)

    def __post_init__(self) -> None:
        self.pages = Pages(self.model)


class Editions:
    """The recent editions. This class says nothing of where they come from."""

    _MOST_KEPT = 20  # a run kept for comparison goes on using the edition that made it

    def __init__(self) -> None:
        self._editions: dict[int, Edition] = {}
        self.error: str | None = None  # why the files as they stand do not load

    @property
    def latest(self) -> Edition:
        return self._editions[max(self._editions)]

    def __getitem__(self, number: int) -> Edition:
        if (edition := self._editions.get(number)) is None:
            raise StockflowError(f"that version of the model is gone: only the last {self._MOST_KEPT} are kept")
        return edition

    def refresh(self) -> None:
        """Take up any change to the model's files."""

    def _add(self, opened: Simulation | Unfinished, notices: list[str]) -> None:
        model = opened.model if isinstance(opened, Unfinished) else run_of(opened).model
        number = max(self._editions, default=0) + 1
        assert isinstance(model, Model)
        edition = Edition(number, model, outline(opened) | {"edition": number, "notices": notices})
        recent = {n: old for n, old in self._editions.items() if n > number - self._MOST_KEPT}
        self._editions = recent | {number: edition}

    def _attempt(self, load: Callable[[], None]) -> None:
        try:
            load()
        except StockflowError as error:
            self.error = str(error)
        except SystemExit:
            self.error = "the model file calls exit()"
        else:
            self.error = None


class Reloading(Editions):
    """`start` loads the model afresh and gives a simulation with the settings that each tab begins with."""

    def __init__(self, start: Callable[[], Simulation | Unfinished]) -> None:
        super().__init__()
        self._start, self._lock, self._watch = start, threading.Lock(), Watch()
        with routing_warnings():
            self._load()

    def refresh(self) -> None:
        with self._lock:
            if self._watch.has_changed:
                self._attempt(self._load)

    def _load(self) -> None:
        with self._watch.reading(), gathering([]) as notices:
            opened = self._start()
        if isinstance(opened, Unfinished) and self._editions and not self.latest.outline["missing"]:
            raise opened.error  # the last model that ran is of more use
        self._add(opened, notices)


class Watch:
    """The files that a model was read from."""

    def __init__(self) -> None:
        self._stamps: dict[Path, Stamp] = {}

    @property
    def has_changed(self) -> bool:
        return self._stamps != _stamps_of(self._stamps)

    def settle(self, *more: Path) -> None:
        """Take the files, and any more, as they now stand."""
        self._stamps = _stamps_of([*self._stamps, *more])

    @contextmanager
    def reading(self) -> Iterator[None]:
        before = _stamps_of(self._stamps)  # so that an edit made during the load is noticed too
        with recording_reads() as read:
            try:
                yield
            finally:
                packaged = (file for path in read if path.name == "__init__.py" for file in path.parent.rglob("*.py"))
                self._stamps = _stamps_of([*read, *packaged]) | before


def _stamps_of(paths: Iterable[Path]) -> dict[Path, Stamp]:
    return {path: _stamp(path) for path in paths}


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
