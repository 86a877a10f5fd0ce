"""From a file's bytes to its text, whichever program saved it."""

from __future__ import annotations

import codecs
import itertools
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

from stockflow.errors import StockflowError

_MARKS = (  # UTF-32 comes first, since its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PADDING = "\x00\x1a"  # what old editors leave at the end
MIXED = "UTF-8 with some cp1252"  # as after edits in two programs
CODE_PAGES = (
    "cp1252", MIXED, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac-roman", "cp850", "cp932", "gbk", "cp949",
)  # fmt: skip
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f]+")
_SIGNS = dict.fromkeys(map(ord, "°²³µ·±€‰\xa0\u2013\u2014\u2018\u2019\u201c\u201d«»"))  # at home in any word
_SCRIPTS_MIXED_IN_JAPANESE = {"HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA"}


class Decoded(NamedTuple):
    text: str
    is_guess: bool = False  # nothing in the file said which code page it is in


def decode(data: bytes, label: str, *, declared: str | None = None, code_page: str = CODE_PAGES[0]) -> Decoded:
    """Bytes that are valid UTF-8 are taken as such whatever is `declared`: editors re-save without updating that."""
    if (marked := _marked(data)) is not None:
        try:
            return Decoded(data.decode(marked).lstrip("\ufeff").rstrip(_PADDING))
        except UnicodeError as error:
            raise StockflowError(f"{label}: not a text file, or a damaged one: {error}") from None
    for encoding in ("utf-8", declared):
        if encoding is not None and _extends_ascii(encoding):
            with suppress(UnicodeError):
                return Decoded(data.decode(encoding).rstrip(_PADDING))
    if code_page == MIXED:
        text = data.decode("utf-8", errors="surrogateescape")
        stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
        return Decoded(text.translate(stray).rstrip(_PADDING), is_guess=True)
    return Decoded(data.decode(code_page, errors="replace").rstrip(_PADDING), is_guess=True)


def oddness(text: str) -> int:
    """How many of its words look as words do when they are read in the wrong code page."""
    return sum(_is_odd(word) for word in set(_WORD.findall(text)) if not word.isascii())


def _is_odd(word: str) -> bool:
    letters = word.translate(_SIGNS)
    scripts = {unicodedata.name(letter, "?").partition(" ")[0] for letter in letters} - _SCRIPTS_MIXED_IN_JAPANESE
    has_inner_capital = any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in itertools.pairwise(word))
    is_all_accents = scripts == {"LATIN"} and re.search(r"[^a-zA-Z]{3}", letters) is not None
    return bool(letters) and (not letters.isalpha() or len(scripts) > 1 or has_inner_capital or is_all_accents)


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400].rstrip(b"\x00")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) * 8 > len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _extends_ascii(encoding: str) -> bool:
    try:
        return b"<a\\x41 +b.xn--c>".decode(encoding) == "<a\\x41 +b.xn--c>"
    except (LookupError, ValueError):
        return False
