"""What a document is made of, in no particular format. Every `str` is plain text, which a writer must escape."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeAlias

from stockflow.document.line_breaking import Line
from stockflow.document.maths import Maths, text_width

TEXT_WIDTH, TALLEST_FIGURE = 6.6, 8.7  # inches, on A4 with margins of 21 mm
TABLE_WIDTH, CELL_PADDING = 52.0, 1.4  # ems of a table's smaller type
_LEAST_SCALE = 0.6
_WIDEST_WORD = 11.0  # ems; a wider one may be broken

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u2028\u2029\u202a-\u202e\u2066-\u2069]")

Text: TypeAlias = "tuple[str | Maths, ...]"  # words, with formulas among them


class Heading(NamedTuple):
    text: str
    level: int  # 1 for a section, and 2 for an unnumbered part of one


class Paragraph(NamedTuple):
    text: Text
    is_note: bool = False  # in small type, about the equation before it


class Equation(NamedTuple):
    lines: tuple[Line, ...]


class Code(NamedTuple):
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    caption: str
    header: tuple[Text, ...]
    rows: tuple[tuple[Text, ...], ...]

    @property
    def widths(self) -> list[float]:
        """The share of the page for each column. Each holds its longest word, and those with most text get the rest."""
        columns = list(zip(self.header, *self.rows, strict=True))
        sizes = [[width_of(cell) + CELL_PADDING for cell in column] for column in columns]
        widths = [min(max(map(_longest_word, column)), _WIDEST_WORD) + CELL_PADDING for column in columns]
        widths = [width * min(1, TABLE_WIDTH / sum(widths)) for width in widths]
        while (room := TABLE_WIDTH - sum(widths)) > 0.1:
            # An em saves lines in proportion to the text that wraps, over the square of the width.
            gains = [sum(size for size in own if size > at) / at**2 for own, at in zip(sizes, widths, strict=True)]
            if not any(gains):
                break
            widths[gains.index(max(gains))] += min(room, 0.5)
        return [width / TABLE_WIDTH for width in widths]


@dataclass(frozen=True)
class Figure:
    caption: str
    size: tuple[float, float]  # inches, as drawn
    save: Callable[[Path], None]  # in the format that the suffix names

    @property
    def is_turned(self) -> bool:
        """Whether it lies along the page, because across it would be hard to read."""
        upright, turned = _scale(*self.size), _scale(*self.size[::-1])
        return upright < _LEAST_SCALE and turned > 1.15 * upright

    @property
    def width(self) -> float:
        """In inches across the page."""
        across, down = self.size[::-1] if self.is_turned else self.size
        return across * _scale(across, down)


Block: TypeAlias = Heading | Paragraph | Equation | Code | Table | Figure


class Document(NamedTuple):
    title: str
    blocks: Sequence[Block]


def width_of(text: Text) -> float:
    return sum(text_width(part) if isinstance(part, str) else part.width for part in text)


def _longest_word(text: Text) -> float:
    words = (map(text_width, part.split()) if isinstance(part, str) else [part.width] for part in text)
    return max((width for widths in words for width in widths), default=0)


def _scale(across: float, down: float) -> float:
    return min(1, TEXT_WIDTH / across, TALLEST_FIGURE / down)


def printable(text: str) -> str:
    """Text on one line, without the characters that XML or TeX cannot hold."""
    return _UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", text))


def paragraphs(doc: str) -> list[Paragraph]:
    parts = re.split(r"\n\s*\n", doc.replace("\\n", "\n"))
    return [Paragraph((" ".join(part.split()),)) for part in parts if part.strip()]


def table(caption: str, header: Sequence[str | Maths], rows: Sequence[Sequence[str | Maths | Text]]) -> list[Table]:
    """No table if there are no rows, and no column that is empty all the way down."""
    kept = [place for place in range(len(header)) if any(row[place] for row in rows)]

    def cells(row: Sequence[str | Maths | Text]) -> tuple[Text, ...]:
        return tuple(cell if isinstance(cell, tuple) else (cell,) for cell in map(row.__getitem__, kept))

    return [Table(caption, cells(header), tuple(map(cells, rows)))] if rows else []


def code(source: str, letters: int = 95) -> Code:
    lines = (printable(line.expandtabs(4)) for line in source.strip("\n").splitlines())
    return Code(tuple(line[at : at + letters] for line in lines for at in range(0, len(line) or 1, letters)))
