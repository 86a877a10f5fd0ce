"""Reading the equations back out of a written document, and working them out by the ordinary rules of mathematics.

Each format becomes the same tokens. What a page shows by position, such as a numerator, becomes a nested list.
"""

import math
import re
import zipfile
from typing import ClassVar
from xml.etree import ElementTree

import numpy as np

PRIME, MINUS, CROSS, DOT = "\N{PRIME}", "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}", "\N{DOT OPERATOR}"
KEYWORDS = {"if", "otherwise", "where", "and", "or", "not", "is", ",", ":"}


def equations(path):
    """The tokens of each equation, with its lines joined."""
    if path.suffix == ".docx":
        body = ElementTree.fromstring(zipfile.ZipFile(path).read("word/document.xml"))
        found = (table.findall(".//{*}oMathPara/{*}oMath") for table in body.findall(".//{*}tbl"))
        return [[token for line in lines for token in _omml(line)] for lines in found if lines]
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".html":
        return [_mathml(ElementTree.fromstring(found)) for found in re.findall(r'"equation">(.*?)<span>', text)]
    if path.suffix == ".md":
        found = re.findall(r"\$\$\n\\begin\{aligned\}\n(.*?)\n\\end\{aligned\} \\tag", text, re.DOTALL)
    else:
        found = re.findall(r"\\begin\{equations\}(.*?)\\end\{equations\}", text, re.DOTALL)
    return [_Tex(source).until(None) for source in found]


def _word(text, is_italic):
    text = text.replace("\xa0", " ").replace("\u200b", "").strip()
    return [] if not text else [text] if text in KEYWORDS else [("name" if is_italic else "upright", text)]


def _mathml(node):
    parts = [_mathml(child) for child in node]
    match node.tag:
        case "mn":
            return [float(node.text)]
        case "mi" | "mtext":
            return _word(node.text, node.tag == "mi")
        case "mo":
            return [node.text]
        case "mfrac" | "msqrt" | "munder":
            return [(node.tag[1:], *parts)]
        case "msub" | "msup" | "msubsup":
            return [*parts[0], *zip(re.findall("su[bp]", node.tag), parts[1:], strict=True)]
        case "mrow" if parts[0] == ["{"]:
            return [("cases", [_mathml(row) for row in node[1]])]
    return [token for part in parts for token in part]


def _omml(node):
    def part(name):
        return _omml(node.find("{*}" + name))

    def setting(name):
        return next(iter(node[0].find("{*}" + name).attrib.values()))

    match tag := node.tag.partition("}")[2]:
        case "r":
            text = node.find("{*}t").text
            if node.find(".//{*}nor") is not None:
                return _word(text, node.find(".//{*}i") is not None)
            return [float(text) if text[0].isdigit() else text.replace(DOT, "·")]
        case "f":
            return [("frac", part("num"), part("den"))]
        case "rad":
            return [("sqrt", part("e"))]
        case "sSub" | "sSup" | "sSubSup":
            return [*part("e"), *((key, part(key)) for key in re.findall("su[bp]", tag.lower()))]
        case "nary":
            return [("under", [setting("chr")], part("sub")), *part("e")]
        case "limLow":
            return [("under", [part("e")[0][1]], part("lim"))]
        case "d" if setting("begChr") == "{":
            return [("cases", [_omml(row) for row in node.findall("{*}e/{*}m/{*}mr")])]
        case "d" if setting("begChr"):
            return [setting("begChr"), *part("e"), setting("endChr")]
    return [token for child in node for token in _omml(child)]


class _Tex:
    SIGNS: ClassVar = dict(cdot="·", times=CROSS, neq="≠", leq="≤", geq="≥", lfloor="⌊", rfloor="⌋", sum="∑", prod="∏")  # noqa: C408
    SILENT = re.compile(r"\\(?:left|right|quad|eqline|nopagebreak)\b|\\[,;]|\[\\numbered\]|\[1ex\]|&")

    def __init__(self, source):
        source = self.SILENT.sub(" ", source).replace(r"\ensuremath{{}'}", PRIME).replace("}{'}", PRIME + "}")
        source = source.replace("{'}", PRIME).replace("}" + PRIME, PRIME + "}")
        self.tokens = re.findall(r"\\text(?:it|rm)\{[^}]*\}|\\(?:begin|end)\{\w+\}|\\[a-z]+|\\\\|[\d.]+|\S", source)[
            ::-1
        ]

    def group(self):
        assert self.tokens.pop() == "{"
        return self.until("}")

    def until(self, end):
        found = []
        while self.tokens and (token := self.tokens.pop()) != end:
            if token == "{":
                found += self.until("}")
            elif token.startswith(r"\text"):
                found += _word(token[8:-1], token[5] == "i")
            elif token in (r"\frac", r"\dfrac"):
                found.append(("frac", self.group(), self.group()))
            elif token in (r"\sqrt", "_", "^"):
                found.append(({"_": "sub", "^": "sup"}.get(token, "sqrt"), self.group()))
            elif token == r"\mathop":
                found.append(self.group()[0][1])
            elif token == r"\limits":
                self.tokens.pop()
                found.append(("under", [found.pop()], self.group()))
            elif token == r"\begin{cases}":
                found.append(("cases", _split(self.until(r"\end{cases}"), r"\\")))
            elif token == r"\begin{aligned}":
                found += self.until(r"\end{aligned}")
            elif token != r"\\" or end == r"\end{cases}":
                found.append(
                    float(token) if token[0].isdigit() else self.SIGNS.get(token[1:], token.replace("-", MINUS))
                )
        return found


def _split(tokens, separator):
    cuts = [-1, *(place for place, token in enumerate(tokens) if token == separator), len(tokens)]
    return [tokens[cuts[place] + 1 : cuts[place + 1]] for place in range(len(cuts) - 1)]


LEVELS = [
    {"or": lambda a, b: bool(a or b)},
    {"and": lambda a, b: bool(a and b)},
    {"=": np.equal, "≠": np.not_equal, "<": np.less, "≤": np.less_equal, ">": np.greater, "≥": np.greater_equal},
    {"+": np.add, MINUS: np.subtract},
    {"·": np.multiply, CROSS: np.multiply},
]
SUM, PRODUCT = 3, 4
FUNCTIONS = {"exp": np.exp, "ln": np.log, "sin": np.sin, "mod": np.fmod, "floormod": np.mod, "min": min, "max": max}
FUNCTIONS["floor"] = np.floor
LARGE = {"∑": sum, "∏": math.prod, "min": min, "max": max, "mean": np.mean, "sd": np.std}
FENCES = {"(": (")", np.float64), "[": ("]", np.float64), "|": ("|", abs), "⌊": ("⌋", np.floor)}


class Reader:
    """`values` has a number for each name, or for an array a function of its subscripts. `dims` lists elements."""

    def __init__(self, values, dims=None):
        self.values, self.dims, self.parts = values, dims or {}, {}

    def value(self, equation, **indices):
        """The right side of an equation, with the parts that its "where" lines define."""
        main, *definitions = _split(equation, "where")
        self.own = {name.replace("_", PRIME): value for name, value in indices.items()}
        for tokens in definitions:
            head = tokens[: tokens.index("is" if "is" in tokens else "=")]
            self.parts[head[1][1][0]] = [name for _, name in head[3:-1:2]], tokens[len(head) + 1 :]
        with np.errstate(all="ignore"):
            return self.whole(main[main.index("=") + 1 :])(self.own)

    def whole(self, tokens):
        return self.listed(tokens)[0]

    def listed(self, tokens):
        stream = [*tokens, "end"][::-1]
        return self.arguments(stream, "end")

    def arguments(self, stream, end):
        found = [self.binary(stream, 0)]
        while (token := stream.pop()) == ",":
            found.append(self.binary(stream, 0))
        assert token == end, token
        return found

    def binary(self, stream, level):
        if level == len(LEVELS):
            return self.scripted(stream)
        if level == SUM and stream[-1] == MINUS:
            stream.pop()
            left = _lift(np.negative, self.binary(stream, PRODUCT))
        else:
            left = self.binary(stream, level + 1)
        rest = []
        while isinstance(stream[-1], str) and stream[-1] in LEVELS[level]:
            rest.append((LEVELS[level][stream.pop()], self.binary(stream, level + 1)))

        def value(at):
            result = left(at)
            for function, operand in rest:
                result = np.float64(function(result, operand(at)))
            return result

        return value if rest else left

    def scripted(self, stream):
        base = self.atom(stream)
        if (power := self.script(stream, "sup")) is not None:
            return _lift(np.power, base, self.whole(power))
        return base

    def script(self, stream, kind):
        return stream.pop()[1] if isinstance(stream[-1], tuple) and stream[-1][0] == kind else None

    def atom(self, stream):
        match token := stream.pop():
            case float():
                return lambda _: np.float64(token)
            case "[":
                _, top, bottom = stream.pop()
                stream.pop()
                parts = map(self.whole, (top, bottom, self.script(stream, "sub")))
                return _lift(lambda a, b, otherwise: a / b if b else otherwise, *parts)
            case "not":
                return _lift(np.logical_not, self.binary(stream, 2))
            case str():
                end, function = FENCES[token]
                return _lift(function, *self.arguments(stream, end))
            case "frac", top, bottom:
                return _lift(np.divide, self.whole(top), self.whole(bottom))
            case "sqrt", body:
                return _lift(np.sqrt, self.whole(body))
            case "cases", rows:
                tested = [[self.whole(part) for part in _split(row, "if")] for row in rows[:-1]]
                otherwise = self.whole(rows[-1][:-1])
                return lambda at: next((value for value, test in tested if test(at)), otherwise)(at)
            case "under", [operator], under:
                body = self.binary(stream, PRODUCT) if operator in "∑∏" else self.atom(stream)
                return self.large(operator, under, body)
            case "upright", function if stream[-1] == "(":
                stream.pop()
                return _lift(self.values.get(function) or FUNCTIONS[function], *self.arguments(stream, ")"))
            case "upright", label:
                return lambda _: self.values[label]
        name, below = token[1], self.script(stream, "sub")
        if name == "u":
            given = self.arguments(stream, ")") if stream[-1] == "(" and stream.pop() else []
            return self.part(below[0], given)
        if below is not None:
            return _lift(self.values[name], *self.listed(below))
        return lambda at: np.float64(at[name] if name in at else self.values[name])

    def part(self, number, given):
        """It sees the equation's own indices and its arguments, but no other dummy."""
        names, tokens = self.parts[number]
        body = self.whole(tokens)
        return lambda at: body(self.own | {name: value(at) for name, value in zip(names, given, strict=True)})

    def large(self, operator, under, body):
        if operator == "value":
            name, index = under[0][1], self.whole(under[2:])
            return lambda at: body(at | {name: index(at)}) if index(at) in self.dims[name.rstrip(PRIME)] else 0
        test = self.whole(under) if "≤" in under else lambda _: True
        names = [under[0][1]] if "≤" in under else [token[1] for token in under[::2]]

        def value(at):
            places = [at]
            for name in names:
                places = [place | {name: element} for place in places for element in self.dims[name.rstrip(PRIME)]]
            if operator.startswith("arg"):
                return LARGE[operator[4:]](places, key=body)[names[0]]
            return np.float64(LARGE[operator]([body(place) for place in places if test(place)]))

        return value


def _lift(function, *operands):
    return lambda at: np.float64(function(*(operand(at) for operand in operands)))
