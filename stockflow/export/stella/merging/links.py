"""Making sure that a saved file's links lead to the same data and modules as its source's did."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from stockflow.errors import StockflowError
from stockflow.export.inspection import variables_of
from stockflow.export.stella.merging.variables import has_new_values
from stockflow.export.stella.merging.versions import Versions
from stockflow.files import make_folder, read_bytes, write_bytes
from stockflow.formats.xmile.document import is_true
from stockflow.formats.xmile.imports import Import
from stockflow.formats.xmile.links import Links, anchored
from stockflow.names import canonical
from stockflow.structure.modules import Variable
from stockflow.structure.source import Source


class LinkedFiles:
    """A linked file that the new folder lacks is copied there. No file that exists is ever changed."""

    def __init__(self, source: Source, target: Path) -> None:
        self.source, self.target = source, anchored(target)
        self.copied: list[Path] = []
        self._places = {source.path: self.target}  # where each linked file is found from the target
        self._holds: dict[tuple[str, Path], bool] = {}

    def holds(self, link: str, origin: Path) -> bool:
        """Whether the link, and the links to modules in the files that it leads to, will work as they did."""
        if (key := (link, origin)) not in self._holds:
            self._holds[key] = True  # files may link in a circle
            paths = self.source.links.get(key, "")
            self._holds[key] = isinstance(paths, str) or (
                origin in self._places
                and self._reaches(link, origin, paths)
                and all(self.holds(*inner) for inner in self.source.links if inner[1] in paths)
            )
        return self._holds[key]

    def undo(self) -> None:
        for path in self.copied:
            with suppress(OSError):
                path.unlink()

    def _reaches(self, link: str, origin: Path, paths: list[Path]) -> bool:
        if not (found := self._found(link, origin)):
            copies = [copy for path in paths if (copy := self._copy(path)) is not None]
            if found := self._found(link, origin):
                self.copied += copies
            for copy in () if found else copies:
                copy.unlink()
        if len(found) != len(paths) or not all(map(self._stands_for, found, paths)):
            return False
        self._places |= dict(zip(paths, found, strict=True))
        return True

    def _found(self, link: str, origin: Path) -> list[Path]:
        try:
            return Links(Source(self.target, allow_outside=self.source.allow_outside)).find_all(
                link, self._places[origin]
            )
        except StockflowError:
            return []

    def _stands_for(self, found: Path, path: Path) -> bool:
        """The very same file may have been updated since, which is what a link is for."""
        if (place := os.path.realpath(found)) == os.path.realpath(self.target):
            return False
        with suppress(StockflowError):
            return place == os.path.realpath(path) or read_bytes(found) == self.source.contents.get(path)
        return False

    def _copy(self, path: Path) -> Path | None:
        old, new = (Path(os.path.realpath(file.parent)) for file in (self.source.path, self.target))
        if not path.is_relative_to(old) or path not in self.source.contents:
            return None
        copy = new / path.relative_to(old)
        if os.path.lexists(copy) or not Path(os.path.realpath(copy)).is_relative_to(new):
            return None
        make_folder(copy.parent, parents=True)
        write_bytes(copy, self.source.contents[path])
        return copy


def switch_off_imports(versions: Versions, files: LinkedFiles, notes: list[str]) -> set[Variable]:
    """Switch off each data link that would undo an edit or lose its data. Returns the variables that those filled."""
    known = {new: old.full_name for old, new in versions.variables.items()}
    newly_named = [v for v in variables_of(versions.model) if canonical(known.get(v, "")) != canonical(v.full_name)]
    filled: set[Variable] = set()

    def obstacle(done: Import) -> str | None:
        for old in sorted(done.variables, key=lambda variable: variable.full_name):
            if (new := versions.variables.get(old)) is None or canonical(new.full_name) != canonical(old.full_name):
                return f'it sets "{old.full_name}", which has been {"removed" if new is None else "renamed"}'
            if changed := [dim.name for dim in old.dims if dim in versions.dimensions]:
                return f'it sets "{old.full_name}", and the elements of "{changed[0]}" have changed'
            if old in filled or has_new_values(versions.before(old), versions.after(old)):
                return f'it would undo the change to "{old.full_name}"'
            if new.connected_to is not None:
                return f'it would undo the connection of "{old.full_name}"'
        if named := [new for new in newly_named if canonical(new.full_name) in done.words]:
            return f'it would set "{named[0].full_name}"'
        for old in (old for old in versions.variables if canonical(old.full_name) in done.words):
            if has_new_values(versions.before(old), versions.after(old)):
                return f'it would undo the change to "{old.full_name}"'
        if not files.holds(done.link.get("resource", ""), files.source.path):
            return "it would not lead to the same data from the new folder"
        return None

    active = list(versions.reading.imports)
    while stopped := next(((done, cause) for done in active if (cause := obstacle(done))), None):
        done, cause = stopped
        active.remove(done)
        done.link.set("enabled", "false")
        filled |= done.variables
        notes.append(f"the link to {done.path.name} is switched off, since {cause}. Its values are in the equations")
    _warn_of_unread_links(versions, notes)
    return filled


def _warn_of_unread_links(versions: Versions, notes: list[str]) -> None:
    """Those whose files are missing, or are imported only on demand."""
    read = {done.link for done in versions.reading.imports if done.words}
    for link in versions.reading.files.root.document.root.iterfind("data/import"):
        for dim in versions.dimensions if link not in read and is_true(link.get("enabled", "true")) else ():
            notes.append(
                f'the elements of "{dim.name}" have changed. If the linked file {link.get("resource")} has values '
                "for them, change it to match"
            )
