"""What an event sets: a stock or some of its elements, read from the keys of `sets=`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from stockflow.data.scope import describe
from stockflow.errors import StockflowError
from stockflow.structure.core import Dims, Expression
from stockflow.structure.dimensions import split_subscript
from stockflow.structure.expressions import Name

V = TypeVar("V", bound=Expression)
Picks = tuple[int | None, ...]  # along each axis of a stock, a zero-based position, or None for all


@dataclass(frozen=True, eq=False)
class Assignment(Generic[V]):
    """A new value for a stock, whose class V is declared in `modules.py`."""

    stock: V
    picks: Picks
    value: Expression

    @property
    def dims(self) -> Dims:
        return free_dims(self.stock, self.picks)

    @property
    def subscript(self) -> str:
        """Such as `[female,*]`, or nothing for a whole stock."""
        pairs = zip(self.stock.dims, self.picks, strict=True)
        inside = ",".join("*" if pick is None else str(dim.elements[pick]) for dim, pick in pairs)
        return f"[{inside}]" if len(self.dims) < len(self.picks) else ""

    def overlaps(self, other: Assignment[V]) -> bool:
        pairs = zip(self.picks, other.picks, strict=False)
        return self.stock is other.stock and all(None in pair or pair[0] == pair[1] for pair in pairs)


def free_dims(stock: Expression, picks: Picks) -> Dims:
    """The dimensions along which all elements are set."""
    return tuple(dim for dim, pick in zip(stock.dims, picks, strict=True) if pick is None)


def read_key(key: object, find: Callable[[str], Expression]) -> tuple[object, Picks]:
    """What a key such as `fish`, `fish[3]` or "fish[female, *]" names, and which of its elements."""
    if isinstance(key, str | Name):
        return _read_name(str(key), find)
    chosen = {}
    while isinstance(key, Expression) and (picked := key._picked()) is not None:
        key, dim, chosen[dim] = picked
    return key, tuple(map(chosen.get, key.dims)) if isinstance(key, Expression) else ()


def _read_name(key: str, find: Callable[[str], Expression]) -> tuple[Expression, Picks]:
    try:
        stock, subscript = find(key), None
    except StockflowError:
        name, subscript = split_subscript(key)
        stock = find(name)
    if subscript is None:
        return stock, (None,) * len(stock.dims)
    labels = subscript.split(",") if len(stock.dims) > 1 else [subscript]
    if len(labels) != len(stock.dims):
        raise StockflowError(f'"{key}" has {len(labels)} subscripts, but the stock has {describe(stock.dims)}')
    pairs = zip(stock.dims, labels, strict=True)
    return stock, tuple(None if label.strip() == "*" else dim._elements.position(label) for dim, label in pairs)
