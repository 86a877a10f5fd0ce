"""Parsing equation text in STELLA's syntax."""

from __future__ import annotations

import re

from stockflow import limits
from stockflow.errors import EquationError
from stockflow.names import canonical, display
from stockflow.structure import internal
from stockflow.structure.core import Call, Expression, Number, Span, Text
from stockflow.structure.expressions import Name
from stockflow.structure.notation import COMPARISONS, KEYWORDS, PRECEDENCE, UNARY_PRECEDENCE
from stockflow.structure.refusals import python_spelling
from stockflow.structure.subscripts import AxisNumber, Range, Subscript, Transpose, Wildcard

CONDITIONS = COMPARISONS | {"and", "or", "not"}  # the operators that give 0 or 1

_LETTER = r"(?:[\w$%#&?]|\\n|[^\x00-\x7f\s])"
_WORD = rf"(?:\w++|{_LETTER})++"  # the first choice only makes it quicker
_PART = rf"""(?:{_WORD}(?:'{_WORD})*+|"(?:[^"\\]|\\.)*+")"""
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_GAP = re.compile(r"\s*+(?:\{[^}]*+\}\s*+)*+")  # spaces and comments
_TOKEN = re.compile(  # a gap, and then a symbol, a number, a name, all from a stray character on, or the end
    rf"""({_GAP.pattern})
    (?:(\*\.\*|<=|>=|<>|//|[-+*/^=<>()\[\],:@'])|({_NUMBER}(?!{_LETTER}))|(\.?{_PART}(?:\.{_PART})*+)|(.+)|\Z)""",
    re.VERBOSE | re.DOTALL,
)
_PLAIN_NUMBER = re.compile(_NUMBER)
_NAME_PART = re.compile(_PART, re.DOTALL)
_ESCAPE = re.compile(r'\\(["\\])')
_NAMESPACES = ("std", "isee")  # XMILE may write MAX as std.MAX
_MOST_DOTS = 2 * limits.MODULE_NESTING.most  # some may be inside quotes
_STRAY = {"{": "this comment is never closed", '"': "this quotation mark is never closed"}
_PYTHON_HABITS = {"**": "Write ^ for a power.", "==": "Write = to compare.", "!=": "Write <> for not equal."}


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
    return not source[:1].isalnum() and _GAP.fullmatch(source) is not None


def names_in(source: str) -> list[Name]:
    """The words of a text that may be names, even if it cannot be parsed."""
    return [Name(split_name(name)) for _, _, _, name, _ in _TOKEN.findall(source) if name]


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
    """It stands at one token, which has a `text`, a `span` and a `kind`.

    The kind is "number", "name", "end", or the symbol or keyword itself.
    """

    __slots__ = ("depth", "kind", "source", "span", "text", "tokens")

    def __init__(self, source: str) -> None:
        self.source, self.tokens, self.depth = source, _TOKEN.findall(source)[::-1], 0
        self.kind, self.text, self.span = "start", "", (0, 0)
        self.advance()

    def equation(self) -> Expression:
        tree = self.expression()
        if self.kind != "end":
            raise self.expected("an operator")
        return tree

    def expression(self, loosest: int = 0) -> Expression:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING.most:
            limit = limits.EXPRESSION_NESTING
            raise EquationError(f"past the limit on {limit.name}, {limit.most}", self.span, text=self.source)
        left = self.reference() if self.kind == "name" else self.operand()
        while (precedence := PRECEDENCE.get(operator := self.kind, 0)) > loosest:
            span = self.advance()
            right = self.expression(precedence - 1 if operator == "^" else precedence)
            left = Call("safediv" if operator == "//" else operator, (left, right), span)
        self.depth -= 1
        return left

    def operand(self) -> Expression:
        """Any but a name."""
        kind, text = self.kind, self.text
        if kind == "number":
            self.advance()
            return Number(float(text))
        if kind == "(":
            self.advance()
            inner = self.expression()
            self.require(")")
            return inner
        if kind == "if":
            return self.conditional()
        if kind == "mod":
            return self.call(text, self.advance())
        if kind in ("-", "+", "not"):
            span = self.advance()
            value = self.expression(UNARY_PRECEDENCE)
            if kind == "-" and isinstance(value, Number):
                return Number(-value.value)
            return value if kind == "+" else Call("negate" if kind == "-" else "not", (value,), span)
        if self.accept("@") and self.text.isdecimal() and len(self.text) < 4:
            return AxisNumber(int(self.text), self.advance())
        raise self.expected("a number, a name or (")

    def conditional(self) -> Expression:
        branches = []
        while self.kind == "if":  # a loop, so that a long ELSE IF chain is not deep
            span = self.advance()
            condition = self.expression()
            self.require("then")
            branches.append((condition, self.expression(), span))
            self.require("else")
        result = self.expression()
        for condition, value, span in reversed(branches):
            result = Call("if", (condition, value, result), span)
        return result

    def reference(self) -> Expression:
        name, span = self.text, self.advance()
        if "." in name and name.count(".") > _MOST_DOTS:
            raise EquationError(f"this name is past the limit on {limits.MODULE_NESTING.name}", span, text=self.source)
        if self.kind == "(":
            return self.call(name, span)
        result: Expression = Name((name,) if name.isidentifier() else split_name(name), span)
        if self.kind == "'":
            self.advance()
            result = Transpose(result)
        if self.kind == "[":
            self.advance()
            indices, end = self.indices()
            if self.accept("["):  # a place within a conveyor or queue, after its element
                place, end = self.indices()
                indices += place
            result = Subscript(result, indices, (span[0], end))
            if self.kind == "(":  # one of an array of graphical functions
                return Call("lookup", (result, *internal.children(self.call(name, span))), span)
            if self.accept("'"):
                result = Transpose(result)
        return result

    def call(self, name: str, span: Span) -> Expression:
        self.require("(")
        arguments = [] if self.kind == ")" else [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self.require(")")
        path = split_name(name)
        if len(path) == 2 and path[0].lower() in _NAMESPACES:
            path = path[1:]
        return Call(canonical(".".join(path)), tuple(arguments), span)

    def indices(self) -> tuple[tuple[Expression, ...], int]:
        """Those up to the closing bracket, and where that ends."""
        indices = [self.index()]
        while self.accept(","):
            indices.append(self.index())
        return tuple(indices), self.require("]")[1]

    def index(self) -> Expression:
        if not self.accept("*"):
            first = self.expression()
            return Range(first, self.expression()) if self.accept(":") else first
        if not self.accept(":"):
            return Wildcard()
        part, span = self.text, self.require("name")
        return Wildcard(Name(split_name(part), span))

    def advance(self) -> Span:
        """Move to the next token, and give the span of the one passed. It is never called at the end."""
        passed = self.span
        gap, symbol, number, name, stray = self.tokens.pop()
        self.text = text = symbol or name or number
        start = passed[1] + len(gap)
        self.span = start, start + len(text)
        if symbol:
            self.kind = symbol
        elif name:
            self.kind = word if (word := name.lower()) in KEYWORDS else "name"
        elif stray:
            cause = _STRAY.get(stray[0], f"unexpected {stray[0]!r}")
            raise EquationError(f"syntax error: {cause}", (start, start + 1), self.python_habit(start), self.source)
        else:
            self.kind = "number" if number else "end"
        return passed

    def accept(self, kind: str) -> bool:
        if found := self.kind == kind:
            self.advance()
        return found

    def require(self, kind: str) -> Span:
        if self.kind != kind:
            raise self.expected("a name" if kind == "name" else kind.upper())
        return self.advance()

    def expected(self, what: str) -> EquationError:
        found = "the equation ends" if self.kind == "end" else f"found {self.text[:40]}"
        hint = self.python_habit(self.span[0] - 1)
        if not hint and (what, self.kind) == ("an operator", "name"):
            hint = "In an equation, write a name's spaces as underscores, or put the name in quotes."
        return EquationError(f"syntax error: expected {what}, but {found}", self.span, hint, self.source)

    def python_habit(self, start: int) -> str:
        return _PYTHON_HABITS.get(self.source[start : start + 2]) or python_spelling(self.source)
