"""What data are matched against: the part of a model that reading them needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, TypeVar

from stockflow.data.clock import Clock

Position: TypeAlias = tuple[int, ...]


class Axis(Protocol):
    """The elements of a dimension."""

    name: str
    size: int

    @property
    def elements(self) -> Sequence[Any]: ...

    def find(self, element: object) -> int | None: ...

    def position(self, element: object) -> int: ...


class Named(Protocol):
    name: str


A = TypeVar("A")


def occurrences(dims: Sequence[A]) -> list[tuple[A, int]]:
    """Each dimension with the number of times it came before: a square matrix has one twice."""
    return [(dim, sum(earlier is dim for earlier in dims[:axis])) for axis, dim in enumerate(dims)]


def describe(dims: Sequence[Named]) -> str:
    return f"[{', '.join(dim.name for dim in dims)}]" if dims else "no dimensions"


@dataclass(frozen=True, eq=False)
class Target:
    """What values are for: a variable, or one element of it."""

    name: str
    dims: tuple[Axis, ...] = ()
    units: str | None = ""  # None in the middle of an expression, where units have nothing to convert to
    curve_at: Callable[[Position], Any] = lambda _: None  # an element's equation, if it is a graphical function
    variable: Any = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(dim.size for dim in self.dims)


@dataclass(frozen=True)
class UnitDefinition:
    """A unit of the model's own: a new base unit if it has no equation."""

    name: str
    equation: str = ""
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scope:
    label: str = "the model"
    clock: Clock | None = None  # None where there is no model yet
    find: Callable[[str], Target | None] = lambda _: None
    names: Callable[[], Iterable[str]] = tuple  # of all that `find` finds, for suggestions
    dimensions: Sequence[Axis] = ()
    unit_definitions: Sequence[UnitDefinition] = ()
    converts: bool = True  # STELLA's import links take numbers as they are, whatever their units
