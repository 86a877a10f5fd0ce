"""LaTeX, as a whole article that pdfLaTeX and XeLaTeX compile."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from stockflow.document.blocks import TEXT_WIDTH, Code, Document, Equation, Figure, Heading, Paragraph, Table, Text
from stockflow.document.writers.pictures import save_beside
from stockflow.document.writers.tex_letters import Letters
from stockflow.document.writers.tex_maths import aligned, tex
from stockflow.errors import warn
from stockflow.files import write_text

_PREAMBLE = r"""\documentclass[10pt,a4paper]{article}
\usepackage[margin=21mm]{geometry}
\usepackage{iftex}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
\else
  \usepackage{fontspec}
\fi
\usepackage{amsmath,array,booktabs,float,graphicx,longtable}
\raggedbottom
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\AtBeginDocument{\raggedright}
\setlength{\LTcapwidth}{\textwidth}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{\dimexpr#1\textwidth-2\tabcolsep}}
\newenvironment{equations}{\par\setlength{\parskip}{2pt}\setlength{\lineskip}{3pt}\vspace{4pt}}{\par}
\newcommand{\eqline}[2][]{\noindent\mbox{$\displaystyle#2$}\hfill#1\par}
\newcommand{\room}{\par\penalty0\relax\ifdim\dimexpr\pagegoal-\pagetotal\relax<10\baselineskip\newpage\fi}
\newcommand{\numbered}{\refstepcounter{equation}(\theequation)}
\newcommand{\note}[1]{\par\nopagebreak{\setlength{\parskip}{2pt}\leftskip2em\small#1\par}}
"""
_LONG_WORD = re.compile(r"(?=\S*[^\W\de])\S{18,}")  # but not a number


def write(document: Document, path: Path) -> None:
    letters, figures = Letters(), itertools.count(1)
    parts = [rf"{{\LARGE\bfseries {_text((document.title,), letters)}\par}}\medskip"]
    for block in document.blocks:
        match block:
            case Heading(text, level):
                parts.append(
                    (r"\room\section" if level == 1 else r"\room\subsection*") + f"{{{_text((text,), letters)}}}"
                )
            case Paragraph(text, is_note):
                parts.append(rf"\note{{{_text(text, letters)}}}" if is_note else _text(text, letters))
            case Equation(lines):
                rows = [aligned(line, letters.in_maths).removeprefix("& ") for line in lines]
                marks = [r"[\numbered]", *[""] * (len(rows) - 1)]
                body = ("\\nopagebreak\n" if len(rows) <= 6 else "\n").join(
                    rf"\eqline{mark}{{{row}}}" for mark, row in zip(marks, rows, strict=True)
                )
                parts.append(f"\\begin{{equations}}\n{body}\n\\end{{equations}}")
            case Code(lines):
                rows = [r"\mbox{" + letters.escaped(line).replace(" ", "~") + "}" for line in lines]
                parts.append("{\\small\\ttfamily\n" + "\\\\\n".join(rows) + "\\par}")
            case Table():
                parts.append(_table(block, letters))
            case Figure(caption):
                file, share = save_beside(path, block, next(figures), ".pdf"), block.width / TEXT_WIDTH
                options = "angle=90," * block.is_turned + f"width={share:.3f}\\textwidth"
                parts.append(
                    "\\nopagebreak\n"
                    f"\\begin{{figure}}[H]\n\\centering\n\\includegraphics[{options}]{{{file}}}\n"
                    f"\\caption{{{_text((caption,), letters)}}}\n\\end{{figure}}"
                )
    body = "\n\n".join(parts)
    write_text(path, f"{_PREAMBLE}{letters.preamble()}\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n")
    if letters.foreign:
        sample = "".join(sorted(letters.foreign)[:10])
        warn(f'{path}: compile it with xelatex, since pdflatex prints only the codes of "{sample}"')


def _table(table: Table, letters: Letters) -> str:
    def row(cells: tuple[Text, ...]) -> str:
        return " & ".join(_text(cell, letters) for cell in cells) + r" \\"

    columns = "".join(f"L{{{share:.3f}}}" for share in (int(1000 * share) / 1000 for share in table.widths))
    head = f"\\toprule\n{row(table.header)}\n\\midrule"
    return "\n".join(
        [
            rf"{{\small\begin{{longtable}}{{{columns}}}",
            rf"\caption{{{_text((table.caption,), letters)}}} \\*",
            rf"{head}\endfirsthead",
            rf"{head}\endhead",
            r"\bottomrule\endlastfoot",
            *map(row, table.rows),
            r"\end{longtable}}",
        ]
    )


def _text(text: Text, letters: Letters) -> str:
    """A long word, such as a web address, may break anywhere if it must."""

    def breakable(words: str) -> str:
        marked = _LONG_WORD.sub(lambda found: "\N{ZERO WIDTH SPACE}".join(re.findall(".{1,7}", found[0])), words)
        return letters.escaped(marked)

    return "".join(
        breakable(part) if isinstance(part, str) else f"${tex(part, letters.in_maths, is_small=True)}$" for part in text
    )
