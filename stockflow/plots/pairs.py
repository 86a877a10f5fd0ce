"""Observations of one quantity against another, for the plots that have no times."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from stockflow.data.headings import split_units
from stockflow.data.scope import Scope
from stockflow.data.units.conversion import converted
from stockflow.errors import StockflowError
from stockflow.names import canonical
from stockflow.plots.observations import Points

Column = tuple[str, Any]  # its heading, if it has one, and its values


class Quantity(NamedTuple):
    """What lies along an axis."""

    names: Sequence[str] = ()
    units: str = ""


def read_pairs(given: Any, x: Quantity, y: Quantity, scope: Scope | None = None) -> Points:
    """Columns go by their headings where those name what is drawn, and else by their order."""
    try:
        chosen = _chosen(_columns(given), x, y)
        across, up = np.asarray(chosen[0][1]), np.asarray(chosen[1][1], float)
        across = across if x.names[:1] == ["time"] else across.astype(float)  # times may be dates
        is_paired = across.ndim == 1 and across.shape == up.shape
    except (TypeError, ValueError):
        is_paired = False
    if not is_paired:
        raise StockflowError(
            f"observed must be (x, y), {{x: y}}, a Series or a table of two columns, not {given!r:.80}"
        )
    return _in_units(across, chosen[0][0], x, scope), _in_units(up, chosen[1][0], y, scope)


def _columns(given: Any) -> list[Column]:
    if hasattr(given, "columns"):
        index = [(str(given.index.name or ""), given.index)] * (bool(given.index.name) or len(given.columns) == 1)
        return index + [(str(heading), given[heading]) for heading in given.columns]
    if hasattr(given, "iloc"):
        return [(str(given.index.name or ""), given.index), (str(given.name or ""), given)]
    if not isinstance(given, Mapping):
        x, y = given
        return [(str(getattr(part, "name", None) or ""), part) for part in (x, y)]
    if all(isinstance(key, str) and np.ndim(values) for key, values in given.items()):
        return list(given.items())
    return [("", list(given)), ("", list(given.values()))]


def _chosen(columns: list[Column], x: Quantity, y: Quantity) -> list[Column]:
    named = [
        [at for at, (heading, _) in enumerate(columns) if _is_heading(heading, [*quantity.names, side])]
        for quantity, side in ((x, "x"), (y, "y"))
    ]
    if any(_is_heading(heading, [*x.names, *y.names]) for heading, _ in columns):  # a variable may be called x or y
        named = [[at for at, (heading, _) in enumerate(columns) if _is_heading(heading, q.names)] for q in (x, y)]
    rest = [at for at in range(len(columns)) if at not in named[0] + named[1]]
    if len(rest) > named.count([]):
        rest = [at for at in rest if not hasattr(columns[at][1], "nlevels")]  # an index may only name the rows
    if len(rest) == named.count([]):
        named = [own or [rest.pop(0)] for own in named]
    if [len(own) for own in named] != [1, 1] or named[0] == named[1]:
        wanted = " and ".join(f'"{[*quantity.names, side][0]}"' for quantity, side in ((x, "x"), (y, "y")))
        headings = ", ".join(f'"{heading}"' for heading, _ in columns)
        raise StockflowError(f"observed has the columns {headings:.200}. It needs one each for {wanted}")
    return [columns[at] for [at] in named]


def _is_heading(heading: str, names: Sequence[str]) -> bool:
    """With or without its units, and the name's modules."""
    spellings = {canonical(spelling) for name in names for spelling in (name, name.rpartition(".")[2])}
    return not spellings.isdisjoint(canonical(text) for text in (heading, split_units(heading)[0]))


def _in_units(values: Any, heading: str, quantity: Quantity, scope: Scope | None) -> Any:
    units = "" if canonical(heading) in map(canonical, quantity.names) else split_units(heading)[1]
    if not (units and quantity.units and values.dtype.kind in "fi"):
        return values
    return converted(values, units, quantity.units, scope or Scope(), f'observed "{heading}"')
