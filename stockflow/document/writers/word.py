"""A Word file, whose equations are Word's own (Office Math), so that they can be edited there."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from xml.sax.saxutils import escape

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Mm, Pt, RGBColor
from PIL import Image

from stockflow.document.blocks import (
    TEXT_WIDTH,
    Code,
    Document,
    Equation,
    Figure,
    Heading,
    Paragraph,
    Table,
    Text,
    printable,
)
from stockflow.document.line_breaking import Line
from stockflow.document.maths import Cases, Fenced, Fraction, Large, Lines, Maths, Root, Row, Scripts, Sign, Word
from stockflow.document.writers.pictures import picture
from stockflow.files import write_bytes

_PAGE, _EM, _NUMBER = round(1440 * TEXT_WIDTH), 200, 700  # in twentieths of a point
_MOST_KEPT = 6  # lines of an equation that stay together on one page
_RULE = 'w:val="single" w:sz="6" w:color="000000"'
# LibreOffice needs an operand on each side of an operator, even at the end of a line.
_NOTHING = "<m:r><m:rPr><m:nor/></m:rPr><m:t>\N{ZERO WIDTH SPACE}</m:t></m:r>"


def write(document: Document, path: Path) -> None:
    file = _blank(printable(document.title))
    count: dict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(1))

    def add(xml: str) -> None:
        file.element.body[-1].addprevious(parse_xml(f"<w:body {nsdecls('w', 'm')}>{xml}</w:body>")[0])

    def caption(kind: str, text: str, properties: str = "") -> None:
        runs = f"{_run(kind + ' ')}{_counter(kind, next(count[kind]))}{_run('. ' + text)}"
        add(f'<w:p><w:pPr><w:pStyle w:val="Caption"/>{properties}</w:pPr>{runs}</w:p>')

    add(_paragraph((document.title,), "Title"))
    for block, following in itertools.pairwise([*document.blocks, None]):
        match block:
            case Heading(text, level):
                add(_paragraph((f"{next(count['section'])}  {text}" if level == 1 else text,), f"Heading{level}"))
            case Paragraph(text, is_note):
                keep = "<w:keepNext/>" * (not is_note and isinstance(following, Figure | Equation))
                add(_paragraph(text, "Note" if is_note else "Normal", keep))
            case Equation(lines):
                has_note = isinstance(following, Paragraph) and following.is_note
                add(_equation(lines, next(count["Equation"]), has_note=has_note))
            case Code(lines):
                for line in lines:
                    add(_paragraph((line,), "Code"))
            case Table():
                caption("Table", block.caption, "<w:keepNext/>")
                add(_table(block))
                add(_paragraph((), "Cell"))
            case Figure():
                paragraph = file.add_paragraph(style="Picture")
                paragraph.add_run().add_picture(_png(block), width=Inches(block.width))
                caption("Figure", block.caption)
    add(_paragraph((), "Cell"))  # Word wants a paragraph after a table
    file.save(saved := BytesIO())
    write_bytes(path, saved.getvalue())


def _png(figure: Figure) -> BytesIO:
    upright = BytesIO(picture(figure, ".png"))
    if not figure.is_turned:
        return upright
    Image.open(upright).transpose(Image.Transpose.ROTATE_90).save(turned := BytesIO(), format="png")
    return turned


def _blank(title: str) -> WordFile:
    file = docx.Document()
    about, page, styles = file.core_properties, file.sections[0], file.styles
    about.title, about.author, about.comments = title[:255], "", ""
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(21)
    sizes = {"Normal": (10, 0, 4), "Note": (9, 0, 4), "Cell": (9, 1, 1), "Code": (8, 0, 0), "Equation": (10, 2, 2)}
    sizes |= {"Picture": (10, 6, 0), "Caption": (9, 6, 6), "Title": (18, 0, 10)}
    for name, (size, before, after) in (sizes | {"Heading 1": (14, 16, 6), "Heading 2": (11, 10, 4)}).items():
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.element.get_or_add_rPr().clear()  # the template's theme fonts would win over a named one
        style.font.name, style.font.size = "Courier New" if name == "Code" else "Times New Roman", Pt(size)
        style.font.bold, style.font.color.rgb = name.startswith(("Title", "Heading")), RGBColor(0, 0, 0)
        layout = style.paragraph_format
        style.element.get_or_add_pPr().remove_all("w:pBdr")
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
    styles["Note"].paragraph_format.left_indent = Pt(20)
    styles["Picture"].paragraph_format.keep_with_next = True
    for name in ("Picture", "Caption"):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    return file


def _run(text: str, properties: str = "") -> str:
    return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'


def _counter(kind: str, number: int) -> str:
    """A field, which Word renumbers when the appendix is pasted into a paper."""
    return f'<w:fldSimple w:instr=" SEQ {kind} \\* ARABIC ">{_run(str(number))}</w:fldSimple>'


def _paragraph(text: Text, style: str, properties: str = "", run_properties: str = "") -> str:
    parts = (
        _run(part, run_properties) if isinstance(part, str) else f"<m:oMath>{omml(part)}</m:oMath>" for part in text
    )
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{properties}</w:pPr>{"".join(parts)}</w:p>'


def _grid(widths: Sequence[int], rows: Sequence[str], properties: str = "", margin: int = 0) -> str:
    margins = "".join(f'<w:{side} w:w="{margin}" w:type="dxa"/>' for side in ("left", "right"))
    columns = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:jc w:val="center"/>{properties}'
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{columns}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _row(widths: Sequence[int], cells: Sequence[str], properties: str = "", cell_properties: str = "") -> str:
    made = (
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{cell_properties}</w:tcPr>{cell}</w:tc>'
        for width, cell in zip(widths, cells, strict=True)
    )
    return f"<w:tr><w:trPr><w:cantSplit/>{properties}</w:trPr>{''.join(made)}</w:tr>"


def _table(table: Table) -> str:
    widths = [round(_PAGE * share) for share in table.widths]
    header = [_paragraph(cell, "Cell", "<w:keepNext/>", "<w:b/>") for cell in table.header]
    rows = [_row(widths, header, "<w:tblHeader/>", f"<w:tcBorders><w:bottom {_RULE}/></w:tcBorders>")]
    rows += [_row(widths, [_paragraph(cell, "Cell") for cell in row]) for row in table.rows]
    return _grid(widths, rows, f"<w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>", margin=80)


def _equation(lines: Sequence[Line], number: int, *, has_note: bool) -> str:
    """A table without rules, since Word shrinks an equation that shares a paragraph with its number."""
    widths, rows = (_PAGE - _NUMBER, _NUMBER), []
    for place, (formula, indent) in enumerate(lines):
        is_kept = has_note if place == len(lines) - 1 else len(lines) <= _MOST_KEPT
        start = '<w:p><w:pPr><w:pStyle w:val="Equation"/>' + "<w:keepNext/>" * is_kept
        maths = f'<m:oMathPara><m:oMathParaPr><m:jc m:val="left"/></m:oMathParaPr><m:oMath>{_line(formula)}</m:oMath>'
        mark = "" if place else _run("(") + _counter("Equation", number) + _run(")")
        cells = (
            f'{start}<w:ind w:left="{round(_EM * indent)}"/></w:pPr>{maths}</m:oMathPara></w:p>',
            f'{start}<w:jc w:val="right"/></w:pPr>{mark}</w:p>',
        )
        rows.append(_row(widths, cells, cell_properties='<w:vAlign w:val="center"/>'))
    return _grid(widths, rows)


def _line(formula: Maths) -> str:
    first, last = formula.children[0], formula.children[-1]
    before, after = (_NOTHING * isinstance(end, Sign) for end in (first, last))
    return before * (isinstance(first, Sign) and not first.prefix) + omml(formula) + after


def omml(formula: Maths) -> str:
    def element(tag: str, properties: str, **parts: Maths | None) -> str:
        inside = "".join(f"<m:{key}>{omml(part) if part else ''}</m:{key}>" for key, part in parts.items())
        return f"<m:{tag}><m:{tag}Pr>{properties}</m:{tag}Pr>{inside}</m:{tag}>"

    def fenced(left: str, right: str, inside: str) -> str:
        return f'<m:d><m:dPr><m:begChr m:val="{left}"/><m:endChr m:val="{right}"/></m:dPr><m:e>{inside}</m:e></m:d>'

    match formula:
        case Word(text, "number"):
            return f"<m:r><m:t>{text}</m:t></m:r>"
        case Word(text, style):
            return _words(text, is_italic=style != "upright")
        case Sign(text, prefix) if formula.is_word:
            return _words(" " * (not prefix) + text + " ")
        case Sign(text):
            return _words(", " if text == "," else text) if text in ",:" else f"<m:r><m:t>{_sign(text)}</m:t></m:r>"
        case Row(parts):
            return "".join(map(omml, parts))
        case Fenced(body, "⌊⌋"):  # LibreOffice does not know these for brackets
            return _words("floor") + fenced("(", ")", omml(body))
        case Fenced(body, fences):
            return fenced(fences[0], fences[1], omml(body))
        case Fraction(top, bottom):
            # Without the unseen brackets, LibreOffice would not centre a part that starts with a name.
            over, under = (fenced("", "", omml(part)) for part in (top, bottom))
            return f"<m:f><m:num>{over}</m:num><m:den>{under}</m:den></m:f>"
        case Scripts(base, below, above):
            scripts = {key: part for key, part in (("sub", below), ("sup", above)) if part}
            return element("s" + "".join(key.title() for key in scripts), "", e=base, **scripts)
        case Root(body):
            return element("rad", '<m:degHide m:val="1"/>', deg=None, e=body)
        case Large(operator, under, body) if operator in "∑∏":
            properties = f'<m:chr m:val="{operator}"/><m:limLoc m:val="undOvr"/><m:supHide m:val="1"/>'
            return element("nary", properties, sub=under, sup=None, e=body)
        case Large(operator, under, body):
            return element("limLow", "", e=Word(operator, "upright"), lim=under) + omml(body)
        case Cases():
            return fenced("{", "", _matrix([(omml(value), _words("  ") + omml(test)) for value, test in formula.rows]))
        case Lines(lines):
            return _matrix([(_line(line),) for line in lines])
    raise TypeError(formula)


def _sign(text: str) -> str:
    return escape({"·": "\N{DOT OPERATOR}"}.get(text, text))


def _words(text: str, *, is_italic: bool = False) -> str:
    """Ordinary text within an equation, so that a name is not read as a product of letters or as a keyword."""
    plain = escape(printable(text).replace('"', "\N{RIGHT DOUBLE QUOTATION MARK}"))
    style = "<w:i/>" * is_italic
    return f'<m:r><m:rPr><m:nor/></m:rPr><w:rPr>{style}</w:rPr><m:t xml:space="preserve">{plain}</m:t></m:r>'


def _matrix(rows: Sequence[Sequence[str]]) -> str:
    columns = f'<m:mc><m:mcPr><m:count m:val="{len(rows[0])}"/><m:mcJc m:val="left"/></m:mcPr></m:mc>'
    body = "".join("<m:mr>" + "".join(f"<m:e>{cell}</m:e>" for cell in row) + "</m:mr>" for row in rows)
    return f"<m:m><m:mPr><m:mcs>{columns}</m:mcs></m:mPr>{body}</m:m>"
