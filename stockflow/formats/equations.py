"""Parsing equation text in STELLA's syntax."""

from __future__ import annotations

import re
from typing import NamedTuple

from stockflow import limits
from stockflow.errors import EquationError
from stockflow.names import canonical, display
from stockflow.structure import internal
from stockflow.structure.core import Call, Expression, Number, Text
from stockflow.structure.expressions import Name
from stockflow.structure.notation import COMPARISONS, KEYWORDS, PRECEDENCE, UNARY_PRECEDENCE
from stockflow.structure.refusals import python_spelling
from stockflow.structure.subscripts import AxisNumber, Range, Subscript, Transpose, Wildcard

CONDITIONS = COMPARISONS | {"and", "or", "not"}  # the operators that give 0 or 1

_LETTER = r"(?:[\w$%#&?]|\\n|[^\x00-\x7f\s])"
_PART = rf"""(?:"(?:[^"\\]|\\.)*+"|{_LETTER}++(?:'{_LETTER}++)*+)"""
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_TOKEN = re.compile(
    rf"""(?:\s|\{{[^}}]*+\}})*+
    (?:(?P<number>{_NUMBER}(?!{_LETTER}))
      |(?P<name>\.?{_PART}(?:\.{_PART})*+)
      |(?P<symbol>\*\.\*|<=|>=|<>|//|[-+*/^=<>()\[\],:@'])
      |(?P<end>\Z)
      |(?P<stray>.))""",
    re.VERBOSE | re.DOTALL,
)
_PLAIN_NUMBER = re.compile(_NUMBER)
_NAME_PART = re.compile(_PART, re.DOTALL)
_ESCAPE = re.compile(r'\\(["\\])')
_NAMESPACES = ("std", "isee")  # XMILE may write MAX as std.MAX
_MOST_DOTS = 2 * limits.MODULE_NESTING.most  # some may be inside quotes
_STRAY = {"{": "this comment is never closed", '"': "this quotation mark is never closed"}
_PYTHON_HABITS = {"**": "Write ^ for a power.", "==": "Write = to compare.", "!=": "Write <> for not equal."}


class _Token(NamedTuple):
    kind: str  # "number", "name", "end", or the symbol or keyword itself
    text: str
    span: tuple[int, int]


def parsed(expression: Expression) -> Expression:
    """The tree of a piece of text; any other expression as it is."""
    if not isinstance(expression, Text):
        return expression
    if expression.parsed is None:
        expression.parsed = parse(expression.source)
    return expression.parsed


def parse(source: str) -> Expression:
    if len(source) > (limit := limits.EQUATION_LENGTH).most:
        raise EquationError(f"past the limit on {limit.name}: {len(source):,}, at most {limit.most:,}")
    if _PLAIN_NUMBER.fullmatch(source):  # as about half of a model's equations are
        return Number(float(source))
    return _Parser(source).equation()


def is_blank(source: str) -> bool:
    """Whether the text holds nothing but comments."""
    first = _TOKEN.match(source)
    return first is None or first.lastgroup == "end"


def split_name(text: str) -> tuple[str, ...]:
    """The parts of a dotted name, without their quotes. A leading dot gives an empty first part."""
    if '"' not in text:
        return tuple(text.split("."))
    parts = [_ESCAPE.sub(r"\1", part[1:-1]) if part[0] == '"' else part for part in _NAME_PART.findall(text)]
    return ("", *parts) if text.startswith(".") else tuple(parts)


def quoted(name: str) -> str:
    """A name as an equation can hold it, whatever is in it."""
    escaped = display(name).replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'


def unquoted(text: str) -> str:
    """One name without its quotes and escapes."""
    name = text.strip()
    if name.startswith('"') and _NAME_PART.fullmatch(name):
        name = name[1:-1]
    return _ESCAPE.sub(r"\1", name) if "\\" in name else name


class _Parser:
    def __init__(self, source: str) -> None:
        self.source = source
        self.matches = _TOKEN.finditer(source)
        self.depth = 0
        self.token = _Token("start", "", (0, 0))
        self.take()

    def equation(self) -> Expression:
        tree = self.expression()
        if self.token.kind != "end":
            raise self.expected("an operator")
        return tree

    def expression(self, loosest: int = 0) -> Expression:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING.most:
            limit = limits.EXPRESSION_NESTING
            raise EquationError(f"past the limit on {limit.name}, {limit.most}", self.token.span, text=self.source)
        left = self.operand()
        while (precedence := PRECEDENCE.get(self.token.kind, 0)) > loosest:
            operator = self.take()
            right = self.expression(precedence - 1 if operator.kind == "^" else precedence)
            left = Call("safediv" if operator.kind == "//" else operator.kind, (left, right), operator.span)
        self.depth -= 1
        return left

    def operand(self) -> Expression:
        kind = self.token.kind
        if kind == "name":
            return self.reference()
        if kind == "number":
            return Number(float(self.take().text))
        if kind == "if":
            return self.conditional()
        if kind == "mod":
            return self.call(self.take())
        if kind in ("-", "+", "not"):
            sign = self.take()
            value = self.expression(UNARY_PRECEDENCE)
            if kind == "-" and isinstance(value, Number):
                return Number(-value.value)
            return value if kind == "+" else Call("negate" if kind == "-" else "not", (value,), sign.span)
        if self.accept("("):
            inner = self.expression()
            self.require(")")
            return inner
        if self.accept("@") and self.token.text.isdecimal() and len(self.token.text) < 4:
            number = self.take()
            return AxisNumber(int(number.text), number.span)
        raise self.expected("a number, a name or (")

    def conditional(self) -> Expression:
        branches = []
        while self.token.kind == "if":  # a loop, so that a long ELSE IF chain is not deep
            span = self.take().span
            condition = self.expression()
            self.require("then")
            branches.append((condition, self.expression(), span))
            self.require("else")
        result = self.expression()
        for condition, value, span in reversed(branches):
            result = Call("if", (condition, value, result), span)
        return result

    def reference(self) -> Expression:
        name = self.take()
        if name.text.count(".") > _MOST_DOTS:
            raise EquationError(
                f"this name is past the limit on {limits.MODULE_NESTING.name}", name.span, text=self.source
            )
        if self.token.kind == "(":
            return self.call(name)
        result: Expression = Name(split_name(name.text), name.span)
        if self.accept("'"):
            result = Transpose(result)
        if self.accept("["):
            indices, end = self.indices()
            if self.accept("["):  # a place within a conveyor or queue, after its element
                place, end = self.indices()
                indices += place
            result = Subscript(result, indices, (name.span[0], end))
            if self.token.kind == "(":  # one of an array of graphical functions
                return Call("lookup", (result, *internal.children(self.call(name))), name.span)
            if self.accept("'"):
                result = Transpose(result)
        return result

    def call(self, name: _Token) -> Expression:
        self.require("(")
        arguments = [] if self.token.kind == ")" else [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self.require(")")
        path = split_name(name.text)
        if len(path) == 2 and path[0].lower() in _NAMESPACES:
            path = path[1:]
        return Call(canonical(".".join(path)), tuple(arguments), name.span)

    def indices(self) -> tuple[tuple[Expression, ...], int]:
        """Those up to the closing bracket, and where that ends."""
        indices = [self.index()]
        while self.accept(","):
            indices.append(self.index())
        return tuple(indices), self.require("]").span[1]

    def index(self) -> Expression:
        if not self.accept("*"):
            first = self.expression()
            return Range(first, self.expression()) if self.accept(":") else first
        if not self.accept(":"):
            return Wildcard()
        part = self.require("name")
        return Wildcard(Name(split_name(part.text), part.span))

    def take(self) -> _Token:
        taken = self.token
        if taken.kind != "end":
            match = next(self.matches)
            kind = match.lastgroup or ""
            text, span = match[kind], match.span(kind)
            if kind == "stray":
                cause = _STRAY.get(text, f"unexpected {text!r}")
                raise EquationError(f"syntax error: {cause}", span, self.python_habit(span[0]), self.source)
            if kind == "symbol" or (kind == "name" and text.lower() in KEYWORDS):
                kind = text.lower()
            self.token = _Token(kind, text, span)
        return taken

    def accept(self, kind: str) -> bool:
        if found := self.token.kind == kind:
            self.take()
        return found

    def require(self, kind: str) -> _Token:
        if self.token.kind != kind:
            raise self.expected("a name" if kind == "name" else kind.upper())
        return self.take()

    def expected(self, what: str) -> EquationError:
        kind, text, span = self.token
        found = "the equation ends" if kind == "end" else f"found {text[:40]}"
        hint = self.python_habit(span[0] - 1)
        if not hint and (what, kind) == ("an operator", "name"):
            hint = "In an equation, write a name's spaces as underscores, or put the name in quotes."
        return EquationError(f"syntax error: expected {what}, but {found}", span, hint, self.source)

    def python_habit(self, start: int) -> str:
        return _PYTHON_HABITS.get(self.source[start : start + 2]) or python_spelling(self.source)
