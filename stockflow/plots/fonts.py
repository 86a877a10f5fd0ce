"""Finding installed fonts for the letters of any script."""

from __future__ import annotations

import contextlib
import logging
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from matplotlib import font_manager


def with_fallbacks(families: Sequence[str], letters: Iterable[str]) -> tuple[list[str], str]:
    """The families, followed by those that have the letters which they lack, and some letters that no font has."""
    found = list(families)
    missing = {letter for letter in letters if letter.isprintable()}.difference(*map(_letters, found))
    for name in _installed() if missing else ():
        if missing & _letters(name):
            found.append(name)
            if not (missing := missing - _letters(name)):
                break
    return found, "".join(sorted(missing)[:10])


@contextlib.contextmanager
def without_font_complaints() -> Iterator[None]:
    """Matplotlib complains of each missing letter, and of each fallback that has no bold face."""
    log = logging.getLogger(font_manager.__name__)

    def is_news(record: logging.LogRecord) -> bool:
        return "font weight" not in str(record.msg)

    log.addFilter(is_news)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            yield
    finally:
        log.removeFilter(is_news)


def _installed() -> Iterator[str]:
    """Plain faces first. Matplotlib's list is as old as its cache, so the system is asked if that is not enough."""

    def listed() -> list[str]:
        names = {font.name for font in font_manager.fontManager.ttflist if not font.name.startswith("Last Resort")}
        return sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name))

    yield from listed()
    _add_new_fonts()
    yield from listed()


@cache
def _add_new_fonts() -> None:
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for file in sorted(set(font_manager.findSystemFonts()) - known):
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(file)


@cache
def _letters(family: str) -> frozenset[str]:
    try:
        with without_font_complaints():
            font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
    except (OSError, RuntimeError):  # a font that FreeType cannot open is of no use
        return frozenset()
    return frozenset(map(chr, font.get_charmap()))
