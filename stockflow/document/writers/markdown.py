"""Markdown, with pipe tables and TeX between dollar signs, as GitHub, Jupyter and pandoc read it."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from pathlib import Path

from stockflow.document.blocks import Code, Document, Equation, Figure, Heading, Paragraph, Table, Text, printable
from stockflow.document.writers.pictures import save_beside
from stockflow.document.writers.tex_maths import aligned, tex
from stockflow.files import write_text

_MARKUP = re.compile(r"[\\`*_\[\]#|~$^@{}]")
_LIST_ITEM = re.compile(r"^(\s*\w{0,9}?)([-+=:]|[.)](?=\s|$))")
# Renderers disagree on escapes inside \text, so these stand outside it. None is a character that Markdown acts on.
_IN_MATHS = {
    "\\": r"\backslash", "{": r"\lbrace", "}": r"\rbrace", "$": r"\$", "%": r"\%", "#": r"\#", "&": r"\&", "_": r"\_",
    "^": r"\wedge", "~": r"\sim", "<": r"\lt", ">": r"\gt", "|": r"\vert", "*": r"\ast", "`": "'", "[": r"\lbrack",
    "]": r"\rbrack", "\N{PRIME}": "'",
}  # fmt: skip


def write(document: Document, path: Path) -> None:
    parts = [f"# {_escaped(document.title)}"]
    count: dict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(1))
    for block in document.blocks:
        match block:
            case Heading(text, level):
                parts.append(f"#{'#' * level} {_escaped(text)}")
            case Paragraph(text):
                parts.append(_LIST_ITEM.sub(_not_a_list, _text(text)))
            case Equation(lines):
                body = " \\\\\n".join(aligned(line, _lettering) for line in lines)
                parts.append(f"$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}} \\tag{{{next(count['equation'])}}}\n$$")
            case Code(lines):
                fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", "\n".join(lines))))
                parts.append("\n".join([fence, *lines, fence]))
            case Table(caption, header, rows):
                cells = [list(map(_text, header)), ["---"] * len(header), *(list(map(_text, row)) for row in rows)]
                parts.append(f"**Table {next(count['table'])}.** {_escaped(caption)}")
                parts.append("\n".join(f"| {' | '.join(row)} |" for row in cells))
            case Figure(caption):
                number = next(count["figure"])
                parts.append(f"![{_escaped(caption)}]({save_beside(path, block, number, '.png')})")
                parts.append(f"**Figure {number}.** {_escaped(caption)}")
    write_text(path, "\n\n".join(parts) + "\n")


def _not_a_list(found: re.Match[str]) -> str:
    start, mark = found.groups()
    return f"{start}\\{mark}" if (mark in ".)") == bool(start.strip()) else found[0]


def _text(text: Text) -> str:
    return "".join(
        _escaped(part) if isinstance(part, str) else "$" + tex(part, _lettering, is_small=True) + "$" for part in text
    )


def _escaped(text: str) -> str:
    plain = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return _MARKUP.sub(r"\\\g<0>", plain)


def _lettering(command: str, text: str) -> str:
    runs = ((is_sign, "".join(run)) for is_sign, run in itertools.groupby(printable(text), _IN_MATHS.__contains__))
    return "".join(
        "".join(f"{{{_IN_MATHS[sign]}}}" for sign in run) if is_sign else f"{command}{{{run}}}" for is_sign, run in runs
    )
