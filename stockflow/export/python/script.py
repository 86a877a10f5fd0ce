"""The statements written so far, and the Python names of the things that they make."""

from __future__ import annotations

import ast
import builtins
import itertools
import keyword
import re
import unicodedata
from collections.abc import Hashable

from stockflow.export.python.code import Code, Joined

_IMPORTS = [["math"], ["np", "special"], ["sf"]]  # grouped as import sorters group them
_IMPORT_LINES = {
    "math": "import math",
    "np": "import numpy as np",
    "special": "from scipy import special",
    "sf": "import stockflow as sf",
}
_LONGEST_NAME = 48


class Script:
    def __init__(self) -> None:
        self._statements: list[tuple[str, Code] | None] = []
        self._names: dict[Hashable, str] = {}
        self._optional: set[str] = set()
        self._taken = {*keyword.kwlist, *dir(builtins), *_IMPORT_LINES, "l"}

    def __contains__(self, thing: Hashable) -> bool:
        return thing in self._names

    def __getitem__(self, thing: Hashable) -> Code:
        return Code(self._names[thing])

    def define(self, thing: Hashable, value: Code, *wanted: str, optional: bool = False) -> Code:
        """Add a statement that makes `thing`, and name it after the first of `wanted` that is free.

        An optional statement is left out if nothing reads its name.
        """
        name = self._named(thing, *wanted)
        self._statements.append((name, value))
        if optional:
            self._optional.add(name)
        return Code(name)

    def parameter(self, wanted: str) -> Code:
        """A name for the parameter of a lambda, which hides nothing that the script makes."""
        return self[key] if (key := ("parameter", wanted)) in self else Code(self._named(key, wanted))

    def _named(self, thing: Hashable, *wanted: str) -> str:
        words = [python_name(name) for name in wanted]
        candidates = itertools.chain(words, (f"{words[0]}_{number}" for number in itertools.count(2)))
        name = self._names[thing] = next(word for word in candidates if word not in self._taken)
        self._taken.add(name)
        return name

    def add(self, statement: Code) -> None:
        self._statements.append(("", statement))

    def paragraph(self) -> None:
        if self._statements and self._statements[-1] is not None:
            self._statements.append(None)

    def text(self) -> str:
        """The imports and statements. A name that nothing reads is not assigned."""
        trees = (ast.parse(statement[1].flat) for statement in self._statements if statement is not None)
        read = {"model"} | {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
        imports = ([_IMPORT_LINES[name] for name in group if name in read] for group in _IMPORTS)
        lines = [line for group in imports if group for line in (*group, "")]
        for statement in self._statements:
            if statement is None:
                lines.append("")
                continue
            name, code = statement
            if name in self._optional and name not in read:
                continue
            written = (Joined(f"{name} = ", code) if name in read else code).lines()
            lines += [*written[:-1], written[-1] + "  # fmt: skip" * (code.is_packed and len(written) > 1)]
        return "\n".join(lines).rstrip() + "\n"


def python_name(name: str) -> str:
    """Lower-case ASCII letters, digits and underscores, with Greek letters spelled out."""
    spelled = "".join(map(_spelled, unicodedata.normalize("NFKD", name.lower())))
    word = "_".join(re.findall("[a-z0-9]+", spelled))[:_LONGEST_NAME].rstrip("_") or "variable"
    return f"v_{word}" if word[0].isdigit() else word


def _spelled(letter: str) -> str:
    title = unicodedata.name(letter, "")
    if title.startswith("GREEK SMALL LETTER"):
        return f" {title.split()[-1].lower()} "
    return "" if unicodedata.combining(letter) or letter == "'" else letter
