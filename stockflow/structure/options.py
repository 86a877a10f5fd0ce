"""The options that a variable may be given besides its equations, and the checks on them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar

from stockflow.errors import StockflowError
from stockflow.structure.core import Dimension, Dims, as_expression
from stockflow.structure.dimensions import Label, label_of, position_in, positions_of
from stockflow.structure.expressions import Values

DimsLike: TypeAlias = Dimension | str | Sequence[Dimension | str]
Spread = Literal["entry", "even", "destination", "distribution", "source"]
Amounts = tuple[float, ...] | Mapping[Label, tuple[float, ...]]  # in a conveyor or queue: for all elements, or some
ContentsLike: TypeAlias = Iterable[float] | Mapping[Any, Iterable[float]]
T = TypeVar("T")


class Details(TypedDict, total=False):
    """What any variable may be given. Without `dims`, it takes those of its Python expression."""

    dims: DimsLike
    units: str
    doc: str
    bounds: tuple[float, float] | None
    position: tuple[float, float] | None


@dataclass(frozen=True)
class Leak:
    """Marks a flow as a conveyor's leak; the flow's equation is then the leak fraction."""

    start: float = 0.0
    end: float = 1.0
    whole_units: bool = False


def ordered_pair(pair: Any, subject: str) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        raise StockflowError(f"{subject} must be two numbers, not {pair!r}") from None
    if not low <= high:
        raise StockflowError(f"{subject} must be (low, high), not {pair!r}")
    return low, high


def checked_contents(given: Any, dims: Dims) -> Amounts:
    return _by_label(given, dims, _amounts) if isinstance(given, Mapping) else _amounts(given)


def flags_by_element(given: Iterable[Any], dims: Dims) -> dict[Label, bool] | bool:
    """Which elements of a stock are non-negative, or False if none is."""
    if not isinstance(given, Mapping):
        if not isinstance(flags := as_expression(given, dims), Values):
            raise StockflowError(f"non_negative must be True or False for each element, not {given!r:.80}")
        given = {label_of(dims, position): flags.array[position] for position in positions_of(dims)}
    return _by_label(given, dims, bool) or False


def _by_label(given: Mapping[Any, Any], dims: Dims, convert: Callable[[Any], T]) -> dict[Label, T]:
    """An option that some elements have. Those without it are left out."""
    converted = {position_in(dims, element): convert(value) for element, value in given.items()}
    return {label_of(dims, position): value for position, value in sorted(converted.items()) if value}


def _amounts(contents: Any) -> tuple[float, ...]:
    try:
        return tuple(map(float, contents))
    except (TypeError, ValueError):
        raise StockflowError(f"contents must be a list of numbers, not {contents!r:.80}") from None
