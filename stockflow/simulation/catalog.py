"""Where to find each variable in a state or a row of results. Plain data, so results can be pickled."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple, cast

from stockflow.errors import StockflowError, UnknownNameError
from stockflow.files import PICTURE_SUFFIXES
from stockflow.names import canonical, suggestion
from stockflow.schedule.lowering import ScheduledProgram
from stockflow.structure import internal
from stockflow.structure.core import Dimension
from stockflow.structure.dimensions import position_in, shape_of
from stockflow.structure.modules import Variable

Key = str | Variable
Keys = Sequence[Key | Sequence[Key]]


class Entry(NamedTuple):
    name: str
    kind: str
    units: str
    doc: str
    dims: tuple[Dimension, ...]
    offset: int  # in the state

    @property
    def is_stock(self) -> bool:
        """Conveyors, queues and ovens count."""
        return self.kind not in ("flow", "converter")

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(self.dims) if self.dims else ()

    @property
    def size(self) -> int:
        return math.prod(self.shape) if self.dims else 1

    @property
    def columns(self) -> list[str]:
        """`seals[female,3]` and so on, in storage order."""
        elements = itertools.product(*(map(str, dim.elements) for dim in self.dims))
        return [f"{self.name}[{','.join(element)}]" for element in elements] if self.dims else [self.name]


class Catalog:
    def __init__(self, program: ScheduledProgram) -> None:
        offsets = program.layout.offsets
        self.row_start = program.layout.row.start
        self.entries: dict[str, Entry] = {}
        self._names: dict[tuple[str, int], str] = {}
        by_path = {}
        for variable, buffer in program.network.outputs.items():
            name, module = variable.full_name, internal.contents(variable.module)
            if (key := canonical(name)) in self.entries:
                raise StockflowError(f'duplicate name: "{key}" is both a name with a dot and a variable of a module')
            self.entries[key] = Entry(name, variable.kind, variable.units, variable.doc, variable.dims, offsets[buffer])
            self._names[internal.identity(variable)] = name
            if module.path != module.prefix:
                by_path[canonical(module.path + variable.name)] = self.entries[key]
        self._known = by_path | self.entries

    def __contains__(self, key: Key) -> bool:
        try:
            self.find(key)
        except StockflowError:
            return False
        return True

    def find(self, key: Key) -> Entry:
        """A variable, or one element of it such as `seals[female, 3]`."""
        name = self._names.get(internal.identity(key), key.full_name) if isinstance(key, Variable) else str(key)
        if (entry := self._known.get(canonical(name))) is not None:
            return entry
        base, subscript = split_subscript(name)
        if (entry := self._known.get(canonical(base)) or self._known.get(canonical(base.replace('"', "")))) is None:
            hint = suggestion(base, (known.name for known in self.entries.values()))
            if name.lower().endswith(PICTURE_SUFFIXES):
                hint = f'To save a picture, write path="{name}".'
            raise UnknownNameError(f'no variable "{base}". {hint}'.strip())
        if subscript is None:
            return entry
        place = flat_position(entry.dims, position_in(entry.dims, subscript))
        return entry._replace(name=entry.columns[place], dims=(), offset=entry.offset + place)


def flattened(given: Keys) -> list[Key]:
    """Variables may be named one by one, or in lists."""
    return [key for part in given for key in (part if isinstance(part, list | tuple) else [cast(Key, part)])]


def split_subscript(name: str) -> tuple[str, str | None]:
    base, bracket, inside = name.strip().removesuffix("]").rpartition("[")
    while base.count("[") > base.count("]"):  # an element such as "[0, 5)"
        base, _, more = base.rpartition("[")
        inside = f"{more}[{inside}"
    return (base, inside) if bracket and name.strip().endswith("]") else (name, None)


def flat_position(dims: Sequence[Dimension], position: Sequence[int]) -> int:
    place = 0
    for dim, index in zip(dims, position, strict=True):
        place = place * dim.size + index
    return place
