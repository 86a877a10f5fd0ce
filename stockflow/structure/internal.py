"""How the other packages read and fill a model. Users see none of this: their surface is that of the classes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from stockflow.data.clock import Clock
from stockflow.data.scope import UnitDefinition
from stockflow.errors import Finding
from stockflow.structure.blueprint import Blueprint, Macro, StopCondition
from stockflow.structure.dimensions import Dimension, Label
from stockflow.structure.expressions import Dims, Expression, Phrases
from stockflow.structure.modules import Details, DimsLike, Module
from stockflow.structure.notation import Notation, Phrase
from stockflow.structure.specs import Specs
from stockflow.structure.variables import Flow, Stock, Variable
from stockflow.structure.views import View

T = TypeVar("T")
V = TypeVar("V", bound=Variable)


class Contents(Protocol):
    variables: dict[str, Variable]
    modules: dict[str, Module]
    view: View | None
    parent: Module | None
    root: Module
    prefix: str
    path: str
    dimensions: dict[str, Dimension]
    short_names: bool
    by_short_name: dict[str, Module]
    revision: int
    is_removed: bool
    has_lost_variables: bool
    fates: Mapping[str, str]


class Settings(Protocol):
    specs: Specs
    timing: dict[str, Expression]
    stop_conditions: list[StopCondition]
    macros: dict[str, Macro]
    units: list[UnitDefinition]
    charts: list[tuple[str, tuple[str, ...]]]
    invalid_index_value: float
    file: Path | None
    absent_data: str
    findings: list[Finding]
    origin: float | None


class Caches(Protocol):
    compiled: Any
    opening: Any


class OwnRun(Protocol):
    timing: dict[str, Expression]
    method: str


class FormerNames(Protocol):
    draws_as: str | None
    first_name: str | None


class Elements(Protocol):
    start: int
    is_valued: bool
    counts_from_one: bool
    is_from_stella: bool
    positions: dict[str, int]

    def find(self, element: object) -> int | None: ...
    def position(self, element: object) -> int: ...
    def counted(self, element: object) -> int | None: ...
    def number(self, position: int) -> Any: ...


class _View:
    """The state that an object holds privately, under the names of the protocols above."""

    def __init__(self, owner: object) -> None:
        vars(self)["owner"] = owner

    def __getattr__(self, name: str) -> Any:
        return getattr(self.owner, "_plots" if name == "charts" else f"_{name}")

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.owner, "_plots" if name == "charts" else f"_{name}", value)


def contents(module: Module) -> Contents:
    return cast(Contents, _View(module))


def settings(model: Blueprint) -> Settings:
    return cast(Settings, _View(model))


def caches(model: Blueprint) -> Caches:
    return cast(Caches, _View(model))


def own_run(macro: Macro) -> OwnRun:
    return cast(OwnRun, _View(macro))


def former_names(variable: Variable) -> FormerNames:
    return cast(FormerNames, _View(variable))


def elements(dim: Dimension) -> Elements:
    return cast(Elements, _View(dim))


def title(part: Variable | Module) -> str:
    return part._title


def label(model: Blueprint) -> str:
    return model._label


def clock(model: Blueprint) -> Clock:
    return model._clock


def find(module: Module, name: str) -> Variable | None:
    return module._find(name)


def resolve(module: Module, path: Sequence[str]) -> Variable | None:
    return module._resolve(path)


def hint(module: Module, missing: str) -> str:
    return module._hint(missing)


def module_tree(module: Module) -> Iterator[Module]:
    return module._tree()


def ancestry(module: Module) -> list[Module]:
    return module._ancestry()


def stocks(module: Module) -> Iterator[Stock]:
    return module._stocks()


def note_edit(module: Module) -> None:
    module._touch()


def add_variable(module: Module, kind: type[V], name: str, equation: Any, details: Details, **options: Any) -> V:
    return module._add(kind, name, equation, details, **options)


def adopt_dimension(module: Module, dim: Dimension | str) -> Dimension:
    return module._adopt(dim)


def dimensions_named(module: Module, given: DimsLike) -> Dims:
    return module._dims(given)


def origin(variable: Variable) -> Variable:
    return variable._origin


def definition(variable: Variable) -> Expression | None:
    return variable._definition


def has_graph(variable: Variable) -> bool:
    return variable._has_graph


def identity(variable: Variable) -> tuple[str, int]:
    return variable._identity


def equation_fields(variable: Variable) -> tuple[str, ...]:
    return variable._equation_fields


def equations(variable: Variable) -> Iterator[tuple[str, Expression]]:
    return variable._equations()


def by_position(variable: Variable, option: Mapping[Label, T]) -> dict[tuple[int, ...], T]:
    return variable._at_positions(option)


def in_own_units(variable: Variable, numbers: Any) -> Any:
    return variable._in_own_units(numbers)


def carrier(flow: Flow) -> Flow:
    return flow._carrier


def driver(flow: Flow) -> Stock | None:
    return flow._driver


def driven_flows(stock: Stock) -> list[Flow]:
    return stock._driven_flows


def unaliased(dim: Dimension) -> Dimension:
    return dim._original


def slice_of(dim: Dimension, first: int, last: int) -> Dimension:
    return dim._part(first, last)


def children(node: Expression) -> Sequence[Expression]:
    return node._children()


def with_children(node: Expression, new: Sequence[Expression]) -> Expression:
    return node._with_children(new)


def phrase(node: Expression, notation: Notation, phrases: Phrases) -> Phrase:
    return node._phrase(notation, phrases)


def reduced(node: Expression, function: str, dims: Sequence[Any]) -> Expression:
    return node._reduce(function, dims)


def unplaced_axes(node: Expression) -> Dimension | None:
    return node._unplaced
