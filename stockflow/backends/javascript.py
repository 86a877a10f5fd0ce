"""The program as a JavaScript module, for a published page. The page's own `run.js` has the loop over steps."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from functools import partial

from stockflow.backends.emitter import Emitter
from stockflow.program.layout import Layout
from stockflow.program.operations import C_LIBRARY, FOLD_STARTS
from stockflow.program.statements import Statement
from stockflow.program.terms import Fold, Index, Op, Term, as_test

_STATEMENTS_PER_FUNCTION = 32  # a browser does not optimise a very long function

_SPELLINGS = {
    **{name: f"{{0}}{name}{{1}}" for name in ("+", "-", "*", "/", "<", "<=", ">", ">=")},
    **{name: f"Math.{name}({{0}})" for name in (*C_LIBRARY, "abs", "sqrt", "floor") if name != "pow"},
    "atan2": "Math.atan2({0},{1})", "fmod": "{0}%{1}", "negate": "-{0}", "scale": "{0}!==0&&{1}!==0?{0}*{1}:0",
    "==": "{0}==={1}", "!=": "{0}!=={1}", "and": "{0}&&{1}", "or": "{0}||{1}", "not": "!{0}",
    "min": "{0}<{1}||{0}!=={0}?{0}:{1}", "max": "{0}>{1}||{0}!=={0}?{0}:{1}",
    "number": "{0}?1:0", "select": "{0}?{1}:{2}",
}  # fmt: skip


class JavaScriptEmitter(Emitter):
    """Each function takes the state, `s`. An operation that JavaScript lacks is imported from a library module."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._imported: set[str] = set()

    def text(self, library: str) -> str:
        imports = f'import {{{",".join(sorted(self._imported))}}} from "{library}";'
        tables = (f"const table{n}=Int32Array.from({table.numbers.tolist()});" for table, n in self.tables.items())
        return "".join([imports, *tables, *self.lines])

    def procedure(self, name: str, statements: Sequence[Statement]) -> None:
        starts = range(0, len(statements), _STATEMENTS_PER_FUNCTION)
        for start in starts:
            part = statements[start : start + _STATEMENTS_PER_FUNCTION]
            self._block(f"function {name}${start}(s)", partial(self.statements, part))
        self._block(f"export function {name}(s)", lambda: self.lines.extend(f"{name}${at}(s);" for at in starts))

    def function(self, name: str, value: Term) -> None:
        self._block(f"export function {name}(s)", lambda: self.lines.append(f"return {self._value(value, {})};"))

    def alarm(self, name: str, indices: Sequence[Index], test: Term, values: Sequence[Term]) -> None:
        """A function that gives some values at the first indices for which a test holds, and otherwise nothing."""

        def search(rest: Sequence[Index]) -> None:
            def each(counter: str) -> None:
                self._counters[rest[0]] = counter
                search(rest[1:])

            def give() -> None:
                self.lines.append(f"return [{','.join([self._value(value, {}) for value in values])}];")

            if rest:
                self.loop(self._length(rest[0].size), False, each)
            else:
                self.branch(lambda: self._value(as_test(test), {}), give, repeats=False)

        self._block(f"export function {name}(s)", partial(search, indices))

    def _block(self, heading: str, body: Callable[[], object]) -> None:
        """A name that is declared inside is not known after it."""
        at_hand = dict(self._loaded)
        self.lines.append(heading + "{")
        body()
        self.lines.append("}")
        self._loaded = {key: name for key, name in at_hand.items() if self._loaded.get(key) == name}

    def _assign(self, text: str) -> str:
        self.lines.append(f"let {(name := f'v{self.fresh()}')}={text};")
        return name

    def constant(self, value: float) -> str:
        text = json.dumps(float(value))  # it spells NaN and Infinity as JavaScript does
        return f"({text})" if text[0] == "-" else text

    def operation(self, node: Op, operands: list[str]) -> str:
        if node.name in _SPELLINGS:
            return self._assign(_SPELLINGS[node.name].format(*operands))
        self._imported.add(node.name)
        return self._assign(f"{node.name}({','.join(operands)})")

    def invoke(self, function: int, operands: list[str]) -> str:
        raise AssertionError("a page cannot call Python")

    def load(self, offset: str) -> str:
        return self._assign(f"s[{offset}]")

    def store(self, offset: str, value: str) -> None:
        self.lines.append(f"s[{offset}]={value};")

    def load_whole(self, offset: int) -> str:
        return self._assign(f"s[{offset}]|0")

    def entry(self, table: int, place: str) -> str:
        return self._assign(f"table{table}[{place}]")

    def arithmetic(self, operator: str, a: str, b: str) -> str:
        return f"({a}{operator}{b})"

    def to_number(self, whole: str) -> str:
        return self._assign(whole)

    def clamp(self, whole: str, length: str) -> str:
        return self._assign(f"Math.max(0,Math.min({whole},{length}-1))")

    def to_position(self, value: str, length: str) -> str:
        return self._assign(f"{value}>0?Math.min({value},{length}-1)|0:0")

    def loop(self, length: str, descending: bool, body: Callable[[str], None]) -> None:
        if not descending:
            self.span("0", length, body)
            return
        i = f"i{self.fresh()}"
        self._block(f"for(let {i}={length}-1;{i}>=0;{i}--)", partial(body, i))

    def span(self, start: str, stop: str, body: Callable[[str], None]) -> None:
        i = f"i{self.fresh()}"
        self._block(f"for(let {i}={start};{i}<{stop};{i}++)", partial(body, i))

    def fold(self, node: Fold, length: str, element: Callable[[str], str]) -> str:
        total, spelling = self._assign(self.constant(FOLD_STARTS[node.name])), _SPELLINGS[node.name]
        self.span("0", length, lambda i: self.lines.append(f"{total}={spelling.format(total, element(i))};"))
        return total

    def iterate(self, starts: list[str], test: Callable[[list[str]], str], step: Callable[[], list[str]]) -> list[str]:
        def carry() -> None:
            following = [self._assign(value) for value in step()]  # copies, since one may be another's old value
            self.lines.extend(f"{name}={value};" for name, value in zip(names, following, strict=True))

        names = [self._assign(start) for start in starts]
        self.branch(lambda: test(names), carry, repeats=True)
        return names

    def when(self, flag: int, body: Callable[[], None]) -> None:
        self._block(f"if(s[{flag}]!==0)", body)

    def branch(self, test: Callable[[], str], body: Callable[[], None], *, repeats: bool) -> None:
        def each_pass() -> None:
            self.lines.append(f"if(!{test()})break;")
            body()

        self._block("for(;;)" if repeats else f"if({test()})", each_pass if repeats else body)

    def run(self, procedure: str) -> None:
        self.lines.append(f"{procedure}(s);")
