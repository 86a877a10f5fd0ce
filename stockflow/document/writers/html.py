"""One HTML file that needs no script and no network: equations are MathML, and figures are inside it."""

from __future__ import annotations

import base64
import html
import itertools
from collections import defaultdict
from pathlib import Path

from stockflow.document.blocks import (
    Code,
    Document,
    Equation,
    Figure,
    Heading,
    Paragraph,
    Table,
    Text,
    printable,
    width_of,
)
from stockflow.document.maths import Cases, Fenced, Fraction, Large, Lines, Maths, Root, Row, Scripts, Sign, Word
from stockflow.document.writers.pictures import picture
from stockflow.files import write_text

_STYLE = """
body { font: 16px/1.45 Cambria, "Latin Modern Roman", "Times New Roman", serif; color: #111; background: #fff;
  max-width: 50em; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word; }
h2 { margin-top: 1.8em; } h2, h3 { break-after: avoid; }
nav { columns: 16em; } nav a { display: block; color: #0b5394; text-decoration: none; }
math { font-family: "Cambria Math", "STIX Two Math", "Latin Modern Math", math; }
mi, mtext { font-family: Cambria, "Latin Modern Roman", "Times New Roman", serif; }
mi.name { font-style: italic; text-transform: none; padding-right: 0.08em; }
mtd { text-align: left; text-align: -webkit-left; padding: 0.15em 0.8em 0.15em 0; }
.lines mtd { padding-right: 0; }
.equation { display: flex; justify-content: space-between; align-items: baseline; gap: 1em; margin-top: 0.7em; }
.equation > div { overflow-x: auto; } .equation > div > div { padding: 0.25em 0; break-inside: avoid; }
.note { margin: 0 0 0 2em; font-size: 0.88em; color: #444; break-before: avoid; }
table { border-collapse: collapse; margin: 1.2em auto; font-size: 0.9em; border-block: 1.5px solid; }
th { border-bottom: 1px solid; } th, td { text-align: left; vertical-align: baseline; padding: 0.15em 0.7em; }
td.prose { overflow-wrap: anywhere; } tr, figure { break-inside: avoid; }
caption, figcaption { padding: 0.4em; font-size: 0.95rem; } figure { margin: 1.2em 0; text-align: center; }
img { max-width: 100%; } pre { font-size: 0.8em; overflow-x: auto; }
@page { margin: 21mm; }
@media print { html { font-size: 10pt; } body { font-size: 10pt; margin: 0; padding: 0; } nav { display: none; }
  img { max-height: 8.2in; object-fit: contain; } }
"""
_PROSE_EMS = 15
_PIXELS_PER_INCH = 120


def write(document: Document, path: Path) -> None:
    parts, contents = [], []
    count: dict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(1))
    for block in document.blocks:
        match block:
            case Heading(text, 1):
                number = next(count["section"])
                contents.append(f'<a href="#section-{number}">{number} {_escaped(text)}</a>')
                parts.append(f'<h2 id="section-{number}">{number} {_escaped(text)}</h2>')
            case Heading(text):
                parts.append(f"<h3>{_escaped(text)}</h3>")
            case Paragraph(text, is_note):
                parts.append(('<p class="note">' if is_note else "<p>") + f"{_text(text)}</p>")
            case Equation(lines):
                rows = "".join(
                    f'<div style="margin-left: {indent:g}em"><math displaystyle="true">{mathml(formula)}</math></div>'
                    for formula, indent in lines
                )
                parts.append(f'<div class="equation"><div>{rows}</div><span>({next(count["equation"])})</span></div>')
            case Code(lines):
                parts.append("<pre>" + "\n".join(map(_escaped, lines)) + "</pre>")
            case Table(caption, header, body):
                parts.append(f"<table><caption><b>Table {next(count['table'])}.</b> {_escaped(caption)}</caption>")
                parts += [f"<thead>{_row('th', header)}</thead>", *(_row("td", row) for row in body), "</table>"]
            case Figure(caption, (width, _)):
                source = "data:image/svg+xml;base64," + base64.b64encode(picture(block, ".svg")).decode()
                parts.append(
                    f'<figure><img alt="{_escaped(caption)}" width="{width * _PIXELS_PER_INCH:.0f}" src="{source}">'
                    f"<figcaption><b>Figure {next(count['figure'])}.</b> {_escaped(caption)}</figcaption></figure>"
                )
    title, first = _escaped(document.title), next(at for at, part in enumerate(parts) if part.startswith("<h2"))
    head = '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
    head += f'<meta name="viewport" content="width=device-width">\n<title>{title}</title>\n<style>{_STYLE}</style>'
    page = [head, f"<h1>{title}</h1>", *parts[:first], "<nav>", *contents, "</nav>", *parts[first:], "</html>\n"]
    write_text(path, "\n".join(page))


def mathml(formula: Maths) -> str:
    """Always one element."""
    inner = "".join(map(mathml, formula.children)) if not isinstance(formula, Cases | Lines | Large) else ""
    match formula:
        case Word(text, "number"):
            return f"<mn>{text}</mn>"
        case Word(text, "upright"):
            return f"<mtext>{_unbroken(text)}</mtext>"
        case Word(text):
            return f'<mi class="name">{_unbroken(text)}</mi>'
        case Sign(text, prefix) if formula.is_word:
            return f'<mo lspace="{0 if prefix else 0.4}em" rspace="0.4em">{text}</mo>'
        case Sign(text, prefix):
            return f'<mo form="{"prefix" if prefix else "infix"}" stretchy="false">{_escaped(text)}</mo>'
        case Row():
            return f"<mrow>{inner}</mrow>"
        case Fenced(body, (fences)):
            mo = '<mo stretchy="false">' if body.height < 1.5 and fences != "||" else '<mo lspace="0" rspace="0">'
            return f"<mrow>{mo}{fences[0]}</mo>{inner}{mo}{fences[1]}</mo></mrow>"
        case Fraction():
            return f"<mfrac>{inner}</mfrac>"
        case Scripts(_, below, above):
            tag = "msubsup" if below and above else "msub" if below else "msup"
            return f"<{tag}>{inner}</{tag}>"
        case Root():
            return f"<msqrt>{inner}</msqrt>"
        case Large(operator, under, body):
            sign = f'<mo movablelimits="false" lspace="0" rspace="0.1em">{operator}</mo>'
            return f"<mrow><munder>{sign}{mathml(under)}</munder>{mathml(body)}</mrow>"
        case Cases():
            rows = "".join(f"<mtr><mtd>{mathml(a)}</mtd><mtd>{mathml(b)}</mtd></mtr>" for a, b in formula.rows)
            return f'<mrow><mo>{{</mo><mtable displaystyle="true" columnalign="left">{rows}</mtable></mrow>'
        case Lines(lines):
            rows = "".join(f"<mtr><mtd>{mathml(line)}</mtd></mtr>" for line in lines)
            return f'<mtable class="lines" displaystyle="true" columnalign="left">{rows}</mtable>'
    raise TypeError(formula)


def _row(tag: str, cells: tuple[Text, ...]) -> str:
    """Only a cell of prose may break a word, such as a long address. A number must never be broken."""
    kinds = [' class="prose"' * (width_of(cell) > _PROSE_EMS and cell is cells[-1]) for cell in cells]
    return "<tr>" + "".join(f"<{tag}{kind}>{_text(c)}</{tag}>" for c, kind in zip(cells, kinds, strict=True)) + "</tr>"


def _text(text: Text) -> str:
    return "".join(_escaped(part) if isinstance(part, str) else f"<math>{mathml(part)}</math>" for part in text)


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _unbroken(text: str) -> str:
    """MathML trims spaces."""
    return _escaped(text).replace(" ", "\N{NO-BREAK SPACE}")
