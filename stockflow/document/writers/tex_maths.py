"""Mathematics in TeX's notation, in the part of it that LaTeX, MathJax and KaTeX all know."""

from __future__ import annotations

from collections.abc import Callable

from stockflow.document.line_breaking import Line
from stockflow.document.maths import Cases, Fenced, Fraction, Large, Lines, Maths, Root, Row, Scripts, Sign, Word

Lettering = Callable[[str, str], str]  # from a command such as \textit and any text to TeX

SIGNS = {
    "\N{MINUS SIGN}": "-", "·": r"\cdot", "\N{MULTIPLICATION SIGN}": r"\times", "≠": r"\neq", "≤": r"\leq",
    "≥": r"\geq", "←": r"\leftarrow", ",": r",\,", ":": "{:}", "∞": r"\infty", "⌊": r"\lfloor", "⌋": r"\rfloor",
    "∑": r"\sum", "∏": r"\prod", "\N{ASTERISK OPERATOR}": r"\ast", "π": r"\pi", "Δt": r"\Delta t",
}  # fmt: skip


def tex(formula: Maths, lettering: Lettering, *, is_small: bool = False) -> str:
    def inner(part: Maths) -> str:
        return tex(part, lettering, is_small=is_small)

    def small(part: Maths) -> str:
        return tex(part, lettering, is_small=True)

    match formula:
        case Word(text, style):
            if style == "number" or (text in SIGNS and text not in ",:"):
                return f"{{{SIGNS[text]}}}" if text in SIGNS else text
            return lettering(r"\textrm" if style == "upright" else r"\textit", text)
        case Sign(text, prefix):
            return (r"\;" * (not prefix) + rf"\textrm{{{text}}}\;") if formula.is_word else SIGNS.get(text, text)
        case Row(parts):
            is_led_by_sign = isinstance(parts[0], Sign) and not parts[0].prefix
            return "{} " * is_led_by_sign + " ".join(map(inner, parts))
        case Fenced(body, fences):
            left, right = (SIGNS.get(fence, fence) for fence in fences)
            return rf"{{\left{left} {inner(body)} \right{right}}}"
        case Fraction(top, bottom):
            return (r"\frac" if is_small else r"\dfrac") + f"{{{inner(top)}}}{{{inner(bottom)}}}"
        case Scripts(base, below, above):
            scripts = (f"{mark}{{{small(script)}}}" for mark, script in (("_", below), ("^", above)) if script)
            return f"{{{inner(base)}}}{''.join(scripts)}"
        case Root(body):
            return rf"\sqrt{{{inner(body)}}}"
        case Large(operator, under, body):
            head = SIGNS.get(operator) or rf"\mathop{{\textrm{{{operator}}}}}"
            return rf"{head}\limits_{{{small(under)}}} {inner(body)}"
        case Cases():
            gap = r" \\[1ex] " if formula.height > len(formula.rows) + 0.5 else r" \\ "
            rows = gap.join(f"{inner(value)} & {inner(test)}" for value, test in formula.rows)
            return rf"\begin{{cases}} {rows} \end{{cases}}"
        case Lines(lines):
            return r"\begin{aligned} " + r" \\ ".join(f"& {inner(line)}" for line in lines) + r" \end{aligned}"
    raise TypeError(formula)


def aligned(line: Line, lettering: Lettering) -> str:
    return "& " + r"\quad " * int(line.indent) + tex(line.formula, lettering)
