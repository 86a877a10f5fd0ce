"""Names match as in STELLA: case, spaces and underscores do not matter."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_LINE_BREAK = re.compile(r"\\n|\s")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0e-\x1b\x7f\ud800-\udfff\ufffe\uffff]")  # in XML, in UTF-8 or on a terminal


@lru_cache(maxsize=1 << 16)
def canonical(name: str) -> str:
    """The spelling under which equal names compare equal."""
    spaced = unicodedata.normalize("NFC", name).replace("\\n", " ").replace("_", " ")
    return _writable(" ".join(spaced.casefold().split()))


def display(name: str) -> str:
    """The name on one line."""
    if name.isascii() and name.isidentifier():
        return name
    return _writable(" ".join(_LINE_BREAK.sub(" ", name).split()))


def _writable(name: str) -> str:
    return name if name.isprintable() else _UNWRITABLE.sub("\ufffd", name)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    by_key = {canonical(candidate): candidate for candidate in known}
    wanted = canonical(name)[:200]
    in_a_module = [key for key in by_key if key.endswith(f".{wanted}")]
    nearest = in_a_module or difflib.get_close_matches(wanted, by_key, n=1)
    return f'Did you mean "{by_key[nearest[0]]}"?' if nearest else ""


class NoiseName(str):
    """The name of a fit's noise parameter, such as `sigma hares`. Overrides pass over it, so a run takes any fit."""

    __slots__ = ()
