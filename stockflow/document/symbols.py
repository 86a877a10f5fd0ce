"""What things are called in a document's equations, and which notation it has used and must therefore explain."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable

from stockflow.document.maths import PRIME, Maths, Scripts, Word, number, upright
from stockflow.expand.library import BUILTINS
from stockflow.export.inspection import equations_of, variables_of
from stockflow.formats.references import path_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Call, Dimension, Expression, walk
from stockflow.structure.modules import Module, Variable

_PLAIN_NAME = re.compile(r"(?![\d.]+$)(?:[\w .'%$#&?]|[^\x00-\x7f\u00b7\u00d7\u2200-\u22ff])+")
_POWER = re.compile(r" ?(?:\^|\*\*) ?(-?[0-9]+)(?![0-9.])")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Symbols:
    def __init__(self, model: Blueprint, width: float) -> None:
        self.model, self.width = model, width  # of a line, in ems
        self.used: set[str] = set()  # builtins and notations, by the keys of `glossary.py`
        self.functions: dict[Callable[..., float], str] = {}  # those written in Python
        self._taken = {canonical(variable.name) for variable in variables_of(model)}
        self._taken |= {canonical(dim.name) for dim in model.dimensions}
        self.time = Word("t") if "t" not in self._taken else upright("TIME")
        self.part, self.curve, self.numbers, self.draw = map(self._free, ("uvwz", "fgh", "ckq", "εξζ"))
        self._draws: dict[Expression, int] = {}

        top, equations = Expression(), list(equations_of(model))
        nodes = list(walk(top, lambda node: equations if node is top else internal.children(node)))
        self.uses = Counter(equations) + Counter(child for node in nodes for child in internal.children(node))
        self._shared: set[Expression] = set()
        for node in reversed(nodes):
            if self.uses[node] > 1 or node in self._shared:
                self._shared.update((node, *internal.children(node)))

    def variable(self, variable: Variable, seen_from: Module) -> Word:
        path = path_of(variable, seen_from)
        found = internal.resolve(seen_from, path)
        if found is not None and found is not variable:  # a name of the module's own hides it
            path.insert(0, self.model.name)
        return name(".".join(map(spaced, path)))

    def function(self, function: Callable[..., float]) -> str:
        if function not in self.functions:
            stem = getattr(function, "__name__", "function").strip("<>")
            names = (stem if count == 1 else f"{stem} {count}" for count in itertools.count(1))
            taken = set(self.functions.values())
            self.functions[function] = next(each for each in names if each not in taken and each not in BUILTINS)
        return self.functions[function]

    def shared_draw(self, call: Call) -> Maths | None:
        """A Python expression may use one random draw in several places. Written out twice, it would look like two."""
        builtin = BUILTINS.get(call.function)
        if call not in self._shared or builtin is None or "seed" not in builtin.parameters:
            return None
        self.used.add("shared draw")
        return Scripts(Word(self.draw), number(self._draws.setdefault(call, len(self._draws) + 1)))

    def _free(self, letters: str) -> str:
        choices = (letter + PRIME * count for count in itertools.count() for letter in letters)
        return next(choice for choice in choices if choice not in self._taken)


def spaced(text: str) -> str:
    return " ".join(text.replace("_", " ").split()) or text


def units(text: str) -> str:
    """With whole powers raised: m^2 as m²."""
    return _POWER.sub(lambda found: found[1].translate(_RAISED), spaced(text)).replace("*", "·")


def name(text: str) -> Word:
    """In quotes if it could be taken for arithmetic or a number."""
    text = spaced(text)
    return Word(text if _PLAIN_NAME.fullmatch(text) else f"“{text}”")


def element(dim: Dimension, position: int) -> Maths:
    label = dim.elements[position]
    return upright(name(label).text) if isinstance(label, str) else number(label)
