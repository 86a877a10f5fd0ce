"""Measuring and wrapping labels. Widths are Helvetica's, so a layout does not depend on the fonts installed."""

from __future__ import annotations

import importlib.util
import re
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

FONT_SIZE = 12.0
LINE_SPACING = 1.15
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Control characters, which XML cannot hold, become the replacement character."""
    return _UNPRINTABLE.sub("\ufffd", text)


@lru_cache(maxsize=1 << 14)
def width(line: str, size: float = FONT_SIZE) -> float:
    return size * sum(map(_advance, unicodedata.normalize("NFD", line)))


def extent(label: str, size: float = FONT_SIZE) -> complex:
    """The width and height of a label, whose lines are separated by line breaks."""
    lines = label.split("\n")
    return complex(max(width(line, size) for line in lines), len(lines) * size * LINE_SPACING)


def wrap(text: str, limit: float = 84, size: float = FONT_SIZE) -> str:
    """Break a name into lines of even length. A long name gets wider lines, so that it stays a compact block."""
    limit = max(limit, (width(text, size) * size * 4) ** 0.5)
    words = [piece for word in text.split() for piece in _pieces(word, 2 * limit, size)]
    lines = _filled(words, limit, size)
    while limit > size and len(tighter := _filled(words, limit := limit * 0.93, size)) == len(lines):
        lines = tighter
    return "\n".join(lines)


def fill(text: str, limit: float, size: float) -> str:
    """Break running text to fit a width, keeping its own line breaks."""
    paragraphs = ([piece for word in line.split() for piece in _pieces(word, limit, size)] for line in text.split("\n"))
    return "\n".join("\n".join(_filled(words, limit, size)) for words in paragraphs)


def _filled(words: list[str], limit: float, size: float) -> list[str]:
    lines: list[str] = []
    for word in words:
        if lines and width(f"{lines[-1]} {word}", size) <= limit:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _pieces(word: str, limit: float, size: float) -> list[str]:
    """A word too long for any line is cut, as scripts without spaces need."""
    if width(word, size) <= limit:
        return [word]
    pieces, used = [""], 0.0
    for letter in word:
        used += width(letter, size)
        if used > limit and pieces[-1]:
            pieces.append("")
            used = width(letter, size)
        pieces[-1] += letter
    return pieces


def _advance(letter: str) -> float:
    if (known := _helvetica().get(letter)) is not None:
        return known
    if unicodedata.category(letter) in ("Mn", "Me", "Cf"):
        return 0.0
    is_wide = unicodedata.east_asian_width(letter) in "WF" or unicodedata.name(letter, "").endswith(
        ("ARROW", "EM DASH")
    )
    return 1.0 if is_wide else 0.75 if letter.isupper() else 0.6


@cache
def _helvetica() -> dict[str, float]:
    """From the metrics that matplotlib ships, read without the cost of importing it."""
    spec = importlib.util.find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    metrics = Path(spec.origin).with_name("mpl-data") / "fonts/pdfcorefonts/Helvetica.afm"
    rows = re.findall(r"^C (\d+) ; WX (\d+)", metrics.read_text(encoding="latin-1"), re.MULTILINE)
    return {chr(int(code)): int(advance) / 1000 for code, advance in rows if int(code) < 127}
