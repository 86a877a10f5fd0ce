"""The file being edited, and the rules for writing it. Nothing is ever written outside its folder."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from stockflow.errors import StockflowError
from stockflow.export.python.seal import is_unchanged_export
from stockflow.files import portable_name, read_bytes
from stockflow.formats import STELLA_SUFFIXES, layout_path
from stockflow.formats.layout_file import write_layout
from stockflow.loading import bundled_models, load
from stockflow.model import Model

_SUFFIXES = (*STELLA_SUFFIXES, ".py")


class ModelFile:
    def __init__(self, path: Path, *, allow_outside: bool = False) -> None:
        self.path, self.allow_outside = path, allow_outside
        self.known: str | None = None  # its digest when it was last read or written
        self.contents: list[bytes | None] = []  # and what it held then

    @classmethod
    def named(cls, given: Path, *, allow_outside: bool = False) -> ModelFile:
        """From the command line, where a link stands for the file that it leads to."""
        path = Path(os.path.realpath(given / "__init__.py" if (given / "__init__.py").is_file() else given))
        if path.suffix.lower() not in _SUFFIXES:
            advice = f"Give a name such as {path.stem or 'lake'}.stmx or {path.stem or 'lake'}.py"
            if str(given) in bundled_models():
                advice = f"To edit a bundled model, first make a copy: stockflow convert {given} my_{given}.py"
            raise StockflowError(f"{given}: not the name of a model file. {advice}")
        if not path.parent.is_dir():
            raise StockflowError(f"{given}: the folder {given.parent} does not exist")
        return cls(path, allow_outside=allow_outside)

    def sibling(self, name: str) -> ModelFile:
        """From a name that was typed in the page."""
        if portable_name(name) != name or not name:
            raise StockflowError(f'cannot save as "{name}": give a plain file name. It goes in {self.path.parent}')
        name += "" if Path(name).suffix.lower() in _SUFFIXES else STELLA_SUFFIXES[0]
        return self if name == self.path.name else ModelFile(self.beside(name), allow_outside=self.allow_outside)

    def beside(self, name: str) -> Path:
        path = self.path.parent / name
        if path.is_symlink() or Path(os.path.realpath(path)).parent != self.path.parent:
            raise StockflowError(f"{name} is a link, which may lead out of the model's folder. Use another name")
        return path

    @property
    def is_python(self) -> bool:
        return self.path.suffix.lower() == ".py"

    @property
    def is_handwritten(self) -> bool:
        return self.is_python and self.path.exists() and not is_unchanged_export(self.path)

    @property
    def has_changed(self) -> bool:
        """One that has gone has nothing to lose."""
        return self.digest() not in (self.known, None)

    def digest(self) -> str | None:
        """Of the file, with its layout file if it is Python."""
        return _digest(self._on_disk())

    def blank(self) -> Model:
        return Model(self.path.stem.replace("_", " "), dt=0.25)

    def read(self) -> Model:
        contents, source = self._on_disk(), self.path.parent if self.path.name == "__init__.py" else self.path
        model = load(source, allow_outside=self.allow_outside) if self.path.exists() else self.blank()
        self.contents, self.known = contents, _digest(contents)
        return model

    def write(self, model: Model) -> None:
        """Of a Python file that someone wrote, only the layout is written."""
        layout = self.beside(layout_path(self.path).name) if self.is_python else None
        if layout is not None and self.is_handwritten:
            write_layout(model, layout)
        else:
            model.save(self.beside(self.path.name))
        self.contents = self._on_disk()
        self.known = _digest(self.contents)

    def write_copy_of(self, other: ModelFile) -> None:
        """Byte for byte, as it was last read or written."""
        for path, content in zip(self._paths, other.contents, strict=True):
            try:
                self.beside(path.name).unlink(missing_ok=True)
                if content is not None:
                    path.write_bytes(content)
            except OSError as error:
                raise StockflowError(f"cannot write {path}: {error.strerror}") from None

    @property
    def _paths(self) -> list[Path]:
        return [self.path, layout_path(self.path)] if self.is_python else [self.path]

    def _on_disk(self) -> list[bytes | None]:
        return [read_bytes(path) if path.is_file() else None for path in self._paths]


def _digest(contents: list[bytes | None]) -> str | None:
    present = [content for content in contents if content is not None]
    return hashlib.sha256(b"\0".join(present)).hexdigest() if present else None
