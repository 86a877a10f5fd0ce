"""The table of builtins, and how to add one.

A builtin is a function that runs once, while the model is compiled, and returns a term (see `program/terms.py`):

    @builtin("hill")
    def hill(x: Term, half: Term, power: Value = 1) -> Term:
        return x**power / (half**power + x**power)

A term has no value yet, so choose with `select(test, a, b)` rather than `if`. A parameter with a default is optional.
The annotations say how each argument arrives. They are read as text, so the file needs
`from __future__ import annotations`.

- `Site` (first, and not an argument of the equation): makes hidden state, such as a stock (see `network/site.py`)
- `Term`, or `Value` if its default is a number: one number, for the element being computed
- `Array`: a whole array or slice, as in `SUM(x[*])` (see `network/arrays.py`)
- `Curve`: a variable's graphical function
- `Named`: a variable itself. `stocks` and `marks` have `NamedStock` and `NamedMaterial` for their own builtins
- `int`: a whole number that is known before the run

Then give its units in `units/signatures.py`, and list it in `docs/builtins.md`. If STELLA lacks it, write it in terms
of STELLA's builtins in `export/stella/missing_builtins.py`.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from stockflow.names import canonical
from stockflow.network.scope import Scope
from stockflow.program.terms import Read, Term
from stockflow.structure.graphical import GraphKind
from stockflow.structure.modules import Variable

F = TypeVar("F", bound=Callable[..., Term])


@dataclass(frozen=True)
class Curve:
    """The points of a graphical function: `x.at(i)` and `y.at(i)` for i below `size`."""

    x: Read
    y: Read
    size: int
    kind: GraphKind


@dataclass(frozen=True)
class Named:
    """A variable, the copy of the model or macro that it is in, and the element meant."""

    variable: Variable
    scope: Scope
    positions: tuple[Term, ...]


@dataclass(frozen=True)
class Builtin:
    expand: Callable[..., Term]
    takes_site: bool
    parameters: tuple[str, ...]
    kinds: tuple[str, ...]  # the last one repeats if the builtin is variadic
    required: int
    is_variadic: bool

    @staticmethod
    def of(function: Callable[..., Any]) -> Builtin:
        """Read from the function's signature."""
        everything = inspect.signature(function).parameters.values()
        parameters = [parameter for parameter in everything if parameter.annotation != "Site"]
        return Builtin(
            function,
            takes_site=len(parameters) < len(everything),
            parameters=tuple(p.name for p in parameters),
            kinds=tuple(str(p.annotation).partition(" ")[0].replace("Value", "Term") for p in parameters),
            required=sum(p.default is p.empty and p.kind is not p.VAR_POSITIONAL for p in parameters),
            is_variadic=any(p.kind is p.VAR_POSITIONAL for p in parameters),
        )

    @cached_property
    def is_elementwise(self) -> bool:
        return all(kind == "Term" for kind in self.kinds)

    def is_pairwise(self, arguments: int) -> bool:
        """Whether it compares several arguments, as MAX(a, b) does, rather than reducing one."""
        return self.is_variadic and arguments > 1 and self.kinds[-1] == "Array"

    def usage(self, name: str) -> str:
        shown = [
            p.replace("_", " ") if i < self.required else f"[{p.replace('_', ' ')}]"
            for i, p in enumerate(self.parameters)
        ]
        return f"{name.upper()}({', '.join(shown)}{'...' if self.is_variadic else ''})"


BUILTINS: dict[str, Builtin] = {}
REFUSED: dict[str, str] = {}  # STELLA's builtins that cannot be simulated here, each with the reason


def refuse(reason: str, *names: str) -> None:
    """Make a call of these STELLA builtins an error that gives the reason."""
    REFUSED.update(dict.fromkeys(names, reason))


def builtin(*names: str) -> Callable[[F], F]:
    """Register a function under the names by which equations call it. Case does not matter, and `_` is a space."""

    def register(expand: F) -> F:
        BUILTINS.update(dict.fromkeys(map(canonical, names), Builtin.of(expand)))
        return expand

    return register
