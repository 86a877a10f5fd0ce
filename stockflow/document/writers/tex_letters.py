"""Any text as LaTeX that prints it. Its fonts have only Latin letters, so others are borrowed from elsewhere."""

from __future__ import annotations

import itertools
import re
import unicodedata

from stockflow.document.blocks import printable
from stockflow.document.writers.tex_maths import SIGNS

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_AS_MATHS = (
    {chr(0x3B1 + place): "o" if name == "omicron" else f"\\{name}" for place, name in enumerate(_GREEK.split())}
    | {unicodedata.lookup(f"GREEK CAPITAL LETTER {n.replace('bd', 'd')}"): f"\\{n}" for n in _CAPITALS.split()}
    | {sign: command for sign, command in SIGNS.items() if len(sign) == 1 and ord(sign) > 0xFF}
    | {chr(0x2080 + digit): f"_{digit}" for digit in range(10)}
    | {"⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]: f"^{digit}" for digit in range(10)}
    | {"\N{PRIME}": "'", "⁻": "^-", "⁺": "^+", "≈": r"\approx", "→": r"\rightarrow", "√": r"\surd", "∂": r"\partial"}
)
_ESCAPES = (
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # they could be read as an argument of the command before them
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "`": r"\textasciigrave{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}"}
    | {"\N{NO-BREAK SPACE}": "~", "\N{ZERO WIDTH SPACE}": r"\penalty900{}", "\N{SOFT HYPHEN}": r"\-"}
    | {sign: rf"\ensuremath{{{{}}{command}}}" for sign, command in _AS_MATHS.items()}
)
_LATIN = re.compile(
    r"(?![ĦħĸĿŀŉŦŧſ])[ -\u017f\u2013\u2014\u2018\u2019\u201c\u201d\u2020-\u2022\u2026\u2030\u20ac\u2122]"
)
_LIGATURE = re.compile(r"([-,'])(?=\1)")
_FONTS = (
    "DejaVu Serif", "DejaVu Sans", "Times New Roman", "Noto Serif CJK SC", "Noto Sans CJK SC", "Songti SC", "SimSun",
    "Malgun Gothic", "WenQuanYi Micro Hei", "Nirmala UI", "Arial Unicode MS", "FreeSerif",
)  # fmt: skip
# \foreign{code}{text} sets text in the first of the fonts that has the letter with that code, or else prints the code.
_FOREIGN = r"""\ifPDFTeX
  \DeclareRobustCommand{\foreign}[2]{[#1]}
\else
  \newcommand{\otherfonts}{}\let\tryfont\relax
  \makeatletter
  \@for\name:={%s}\do{%%
    \IfFontExistsTF{\name}{\edef\otherfonts{\otherfonts\tryfont{\name}}}{}}
  \makeatother
  \def\firstcode U+#1 #2\relax{\def\code{"#1 }}
  \def\tryfont#1{\if\found n{\fontspec{#1}\iffontchar\font\code\letters\gdef\found{y}\fi}\fi}
  \DeclareRobustCommand{\foreign}[2]{\gdef\found{n}\firstcode#1 \relax\def\letters{#2}%%
    \otherfonts\if\found n[#1]\fi}
\fi
"""


class Letters:
    """It remembers the letters that LaTeX's own fonts lack."""

    def __init__(self) -> None:
        self.foreign: set[str] = set()

    def escaped(self, text: str) -> str:
        parts = []
        for script, letters in itertools.groupby(printable(text), _script):
            run = "".join(letters)
            if not script:
                parts.append(_LIGATURE.sub(r"\1\\/", "".join(_ESCAPES.get(letter, letter) for letter in run)))
                continue
            self.foreign.update(run)
            for word in run if unicodedata.east_asian_width(run[0]) in "WF" else [run]:  # these have no spaces
                codes = " ".join(f"U+{ord(letter):04X}" for letter in word)
                parts.append(rf"\foreign{{{codes}}}{{{word}}}\allowbreak{{}}")
        return "".join(parts)

    def in_maths(self, command: str, text: str) -> str:
        return f"{command}{{{self.escaped(text)}}}"

    def preamble(self) -> str:
        return _FOREIGN % ",".join(_FONTS) if self.foreign else ""


def _script(letter: str) -> str:
    """Empty for a letter that needs no other font."""
    return "" if letter in _ESCAPES or _LATIN.match(letter) else unicodedata.name(letter, "other").partition(" ")[0]
