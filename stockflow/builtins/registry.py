"""The table of builtins. A builtin is a function whose annotations say how each argument reaches it:

- `Site` (first, and not an argument of the equation): for hidden buffers
- `Term`: a number, for the element being computed
- `Array`: a whole array or slice, as in `SUM(x[*])`
- `Curve`: a variable's graphical function
- `Named`: a variable itself
- `int`: a whole number known before the run
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from stockflow.names import canonical
from stockflow.program.terms import Read, Term
from stockflow.structure.graphical import GraphKind
from stockflow.structure.variables import Variable

if TYPE_CHECKING:
    from stockflow.expand.instances import Instance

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
    instance: Instance
    positions: tuple[Term, ...]


@dataclass(frozen=True)
class Builtin:
    expand: Callable[..., Term]
    takes_site: bool
    parameters: tuple[str, ...]
    kinds: tuple[str, ...]  # the last one repeats if the builtin is variadic
    required: int
    is_variadic: bool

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
    REFUSED.update(dict.fromkeys(names, reason))


def builtin(*names: str) -> Callable[[F], F]:
    def register(expand: F) -> F:
        everything = inspect.signature(expand).parameters.values()
        parameters = [parameter for parameter in everything if parameter.annotation != "Site"]
        definition = Builtin(
            expand,
            takes_site=len(parameters) < len(everything),
            parameters=tuple(parameter.name for parameter in parameters),
            kinds=tuple(
                str(parameter.annotation).partition(" ")[0].replace("Value", "Term") for parameter in parameters
            ),
            required=sum(p.default is p.empty and p.kind is not p.VAR_POSITIONAL for p in parameters),
            is_variadic=any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters),
        )
        BUILTINS.update(dict.fromkeys(map(canonical, names), definition))
        return expand

    return register
