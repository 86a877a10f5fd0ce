"""Reading within the size limit, and writing so that a failure leaves the old file whole."""

from __future__ import annotations

import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from stockflow import limits
from stockflow.errors import StockflowError

PathLike = str | os.PathLike[str]
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_DEVICE = re.compile(r"^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³])(?= *(\.|$))", re.IGNORECASE)
_HELD_OPEN = "it may be open in another program, such as Excel. Close it there"
_reads: ContextVar[list[Path] | None] = ContextVar("reads", default=None)
_kept: ContextVar[dict[Path, bytes] | None] = ContextVar("kept", default=None)


@contextmanager
def recording_reads() -> Iterator[list[Path]]:
    """Yield a list that gains each path that `read_bytes` is asked for."""
    paths: list[Path] = []
    token = _reads.set(paths)
    try:
        yield paths
    finally:
        _reads.reset(token)


@contextmanager
def keeping_reads(contents: dict[Path, bytes]) -> Iterator[None]:
    """Have `read_bytes` take from `contents` the files that are there, and add those that are not."""
    token = _kept.set(contents)
    try:
        yield
    finally:
        _kept.reset(token)


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise StockflowError(f"expected the path of a file, not {path!r:.80}")
    return Path(path)


def picture_format(path: PathLike) -> str:
    """The format that a picture's suffix asks for: png, svg or pdf."""
    if (suffix := as_path(path).suffix.lower()) not in PICTURE_SUFFIXES:
        raise StockflowError(f"{path}: unknown picture format. Use {', '.join(PICTURE_SUFFIXES)}")
    return suffix[1:]


def read_bytes(path: PathLike) -> bytes:
    file, kept = as_path(path), _kept.get()
    if kept is None:
        return _read(file)
    if file not in kept:
        kept[file] = _read(file)
    return kept[file]


def _read(file: Path) -> bytes:
    if (paths := _reads.get()) is not None:
        paths.append(file)
    try:
        if not file.is_file():
            raise StockflowError(f"{file}: {'not a file' if file.exists() else 'no such file'}")
        limits.FILE_BYTES.enforce(file.stat().st_size, str(file))
        return file.read_bytes()
    except OSError as error:
        is_held = isinstance(error, PermissionError) and os.access(file, os.R_OK)
        raise StockflowError(f"{file}: cannot read: {_HELD_OPEN if is_held else error.strerror or error}") from error


def require_writable(path: PathLike) -> None:
    """A file is replaced by renaming another, which would pass over its protection."""
    target = Path(os.path.realpath(as_path(path)))
    with _explaining(path):
        if not target.parent.is_dir():
            raise StockflowError(f"{path}: cannot write: the folder {Path(path).parent} does not exist")
        if not target.exists():
            return
        if not target.is_file():
            raise StockflowError(f"{path}: cannot write: not a file")
        if not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):  # root has access to everything
            raise StockflowError(f"{path}: cannot write: it is read-only. Use another name, or make it writable")
    with _explaining(path, may_be_held=True):
        os.close(os.open(target, os.O_WRONLY))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    target = Path(os.path.realpath(as_path(path)))
    scratch = target.with_name(f".stockflow-{os.urandom(6).hex()}{target.suffix}")
    require_writable(path)
    try:
        with _explaining(path):
            yield scratch
        with suppress(OSError):  # there may be no old file, and memory sticks and shared drives may keep no modes
            shutil.copymode(target, scratch)
        with _explaining(path, may_be_held=True):
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def make_folder(path: PathLike, *, parents: bool = False) -> None:
    try:
        as_path(path).mkdir(parents=parents, exist_ok=True)
    except OSError as error:
        raise StockflowError(f"{path}: cannot make the folder: {error.strerror or error}") from error


def portable_name(name: str) -> str:
    """A name that a file or folder can have on any system, with `~` for what it cannot hold."""
    short = name.encode(errors="replace")[:200].decode(errors="ignore")
    return _DEVICE.sub(r"\1~", re.sub(r'[/\\:*?"<>|\x00-\x1f]|^[._]|[. ]$', "~", short))


def folded_name(name: str) -> str:
    """The same for names that Windows or macOS takes for one, as they differ in case or in how accents are coded."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).upper().casefold())


@contextmanager
def _explaining(path: PathLike, *, may_be_held: bool = False) -> Iterator[None]:
    """Windows says only that access is denied when another program holds a file."""
    try:
        yield
    except OSError as error:
        is_held = may_be_held and isinstance(error, PermissionError)
        cause = f"{_HELD_OPEN}, or use another name" if is_held else error.strerror or error
        raise StockflowError(f"{path}: cannot write: {cause}") from error
