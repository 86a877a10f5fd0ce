"""The STELLA file that a model was read from, kept so that saving loses nothing that the model has no place for."""

from __future__ import annotations

from pathlib import Path


class Source:
    """Only bytes are kept, and saving reads them again. It never changes after loading, so copies share it."""

    def __init__(self, path: Path, *, allow_outside: bool) -> None:
        self.path, self.allow_outside = path, allow_outside
        self.contents: dict[Path, bytes] = {}  # of the file, and of the modules and data that it links to
        self.links: dict[tuple[str, Path], list[Path] | str] = {}  # by link and linking file: its files, or why none

    def __deepcopy__(self, memo: object) -> Source:
        return self
