"""Finding the files that a model links to, often by paths on its author's computer."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from unicodedata import normalize
from urllib.parse import unquote

from stockflow.errors import StockflowError
from stockflow.structure.source import Source

_NOT_RELATIVE = re.compile(r"/|[A-Za-z][A-Za-z0-9+.-]*:")  # a root, a drive or a URL
_FOLDERS_KEPT = 8  # of an author's path, counted from its end


class Links:
    """Nothing outside the model's folder is opened or listed, unless the user allows that. URLs are never fetched."""

    def __init__(self, source: Source) -> None:
        self._folder, self._stem = Path(os.path.realpath(source.path.parent)), source.path.stem
        self._allow_outside, self._answers = source.allow_outside, source.links
        self._listing = cache(self._list)

    def find(self, link: str, origin: Path) -> Path:
        """The file that `link`, written in the file `origin`, means."""
        return self._remembered(link, origin, lambda: [self._find(link, origin)])[0]

    def find_all(self, link: str, origin: Path) -> list[Path]:
        """The same for a link whose last part may hold `*`."""
        return self._remembered(link, origin, lambda: self._find_all(link, origin))

    def _remembered(self, link: str, origin: Path, search: Callable[[], list[Path]]) -> list[Path]:
        """So that a source reads the same later, whatever has become of its folder."""
        if (key := (link, anchored(origin))) not in self._answers:
            try:
                self._answers[key] = search()
            except StockflowError as error:
                self._answers[key] = str(error)
        if isinstance(answer := self._answers[key], str):
            raise StockflowError(answer)
        return answer

    def _find(self, link: str, origin: Path) -> Path:
        text = _plain(link)
        with suppress(OSError, ValueError):
            for candidate in self._candidates(text, Path(os.path.realpath(origin.parent))):
                if candidate is not None and self._is_allowed(candidate) and candidate.is_file():
                    return candidate
        name = text.rpartition("/")[2]
        if self._allow_outside:
            raise StockflowError(f'the linked file "{name}" is missing (the link is "{link}")')
        raise StockflowError(
            f'the linked file "{name}" is missing from the model\'s folder (the link is "{link}"). '
            "Copy it there, or use allow_outside (--allow-outside) if it lies outside"
        )

    def _find_all(self, link: str, origin: Path) -> list[Path]:
        folder, _, pattern = _plain(link).rpartition("/")
        if "*" not in pattern:
            return [self._find(link, origin)]
        directory = self._below(Path(os.path.realpath(origin.parent)), folder.split("/"))
        names = set() if directory is None else set(self._listing(directory).values())
        matches = sorted(name for name in names if fnmatch.fnmatchcase(_key(name), _key(pattern)))
        return [self._find(f"{folder or '.'}/{name}", origin) for name in matches] or [self._find(link, origin)]

    def _candidates(self, text: str, beside: Path) -> Iterator[Path | None]:
        parts, homes = text.split("/"), dict.fromkeys((beside, self._folder))
        if not _NOT_RELATIVE.match(text):
            yield from (self._below(home, parts) for home in homes)
        elif Path(text).is_absolute() and not text.startswith("//"):
            yield Path(os.path.normpath(text))
        tails = [parts[start:] for start in range(max(0, len(parts) - _FOLDERS_KEPT), len(parts))]
        for tail in [*tails, [f"{self._stem}_Modules", parts[-1]], ["Data", parts[-1]]]:
            if ".." not in tail:
                yield from (self._below(home, tail) for home in homes)

    def _below(self, path: Path, parts: Sequence[str]) -> Path | None:
        """Letter case does not matter, as on the systems where STELLA runs."""
        for part in parts:
            if part == "..":
                path = path.parent
            elif part not in ("", "."):
                names = self._listing(path)
                if (name := names.get(part) or names.get(_key(part))) is None:
                    return None
                path /= name
        return path

    def _list(self, folder: Path) -> dict[str, str]:
        try:
            names = sorted(entry.name for entry in folder.iterdir()) if self._is_allowed(folder) else []
        except OSError:
            return {}
        return {_key(name): name for name in names} | {name: name for name in names}

    def _is_allowed(self, path: Path) -> bool:
        return self._allow_outside or Path(os.path.realpath(path)).is_relative_to(self._folder)


def anchored(path: Path) -> Path:
    """A path to the same file that does not depend on the working folder."""
    return path if path.is_absolute() else Path(os.path.realpath(path.parent), path.name)


def _plain(link: str) -> str:
    """STELLA writes the model's own folder as `r../`."""
    text = link.strip().replace("\\", "/")
    if text.lower().startswith("file:"):
        text = re.sub(r"^(?://)?(?:/(?=[A-Za-z]:))?", "", unquote(text[5:]))
    return text.removeprefix("r../")


def _key(name: str) -> str:
    return normalize("NFC", name).casefold()
