"""Where to find each variable in a state or a row of results. Plain data, so results can be pickled."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, cast

from stockflow.errors import StockflowError, UnknownNameError
from stockflow.files import PICTURE_SUFFIXES
from stockflow.names import canonical, suggestion
from stockflow.schedule.lowering import ScheduledProgram
from stockflow.structure import internal
from stockflow.structure.core import Dimension
from stockflow.structure.dimensions import element_label, position_in, shape_of, split_subscript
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
    _left_out: Mapping[str, Entry] = MappingProxyType({})  # by `outputs`. Results pickled without it have none

    def __init__(
        self, program: ScheduledProgram, variables: Iterable[Variable] = (), order: Sequence[str] = ()
    ) -> None:
        """A run that keeps only some of the model's `variables` lists them in the `order` that was asked for."""
        network, offsets = program.network, program.layout.offsets
        self.row_start = program.layout.row.start
        self._names: dict[tuple[str, int], str] = {}
        self.entries = self._listed(network.outputs, lambda variable: offsets[network.outputs[variable]])
        self._known = self._with_paths(network.outputs, self.entries)
        if order:
            others = [variable for variable in variables if variable not in network.outputs]
            self._left_out = self._with_paths(others, self._listed(others, lambda _: 0))
            for (variable, position), buffer in network.elements.items():
                element = _element(self._whole(variable.full_name), position)
                self.entries[canonical(element.name)] = element._replace(offset=offsets[buffer])
            self.entries = {key: self.entries[key] for key in map(canonical, order)}

    @property
    def is_partial(self) -> bool:
        return bool(self._left_out)

    @property
    def variables(self) -> list[Entry]:
        """Every whole variable, kept or not."""
        return list({entry.name: entry for entry in (*self._known.values(), *self._left_out.values())}.values())

    def columns(self, variable: Variable) -> list[str]:
        """Those of any variable, kept or not."""
        return self._whole(self._name(variable)).columns

    def __contains__(self, key: Key) -> bool:
        try:
            self.find(key)
        except StockflowError:
            return False
        return True

    def find(self, key: Key) -> Entry:
        """A variable, or one element of it such as `seals[female, 3]`."""
        name = self._name(key)
        if (entry := self._known.get(canonical(name))) is not None:
            return entry
        base, subscript = (name, None) if canonical(name) in self._left_out else split_subscript(name)
        whole = self._whole(base, name)
        entry = whole if subscript is None else _element(whole, position_in(whole.dims, subscript))
        if canonical(whole.name) not in self._left_out:
            return entry
        if (kept := self.entries.get(canonical(entry.name))) is None:
            raise UnknownNameError(f'"{entry.name}" was left out of this run. Add it to outputs, and run again')
        return kept

    def _name(self, key: Key) -> str:
        return self._names.get(internal.identity(key), key.full_name) if isinstance(key, Variable) else str(key)

    def _whole(self, base: str, asked: str = "") -> Entry:
        for key in (canonical(base), canonical(base.replace('"', ""))):
            if (entry := self._known.get(key) or self._left_out.get(key)) is not None:
                return entry
        hint = suggestion(base, (known.name for known in self.entries.values()))
        if asked.lower().endswith(PICTURE_SUFFIXES):
            hint = f'To save a picture, write path="{asked}".'
        raise UnknownNameError(f'no variable "{base}". {hint}'.strip())

    def _listed(self, variables: Iterable[Variable], offset_of: Callable[[Variable], int]) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for variable in variables:
            name = self._names[internal.identity(variable)] = variable.full_name
            if (key := canonical(name)) in entries:
                raise StockflowError(f'duplicate name: "{key}" is both a name with a dot and a variable of a module')
            entries[key] = Entry(name, variable.kind, variable.units, variable.doc, variable.dims, offset_of(variable))
        return entries

    @staticmethod
    def _with_paths(variables: Iterable[Variable], entries: dict[str, Entry]) -> dict[str, Entry]:
        """A variable whose module has a short name is also known by its whole path."""
        by_path = {
            canonical(module.path + variable.name): entries[canonical(variable.full_name)]
            for variable in variables
            if (module := internal.contents(variable.module)).path != module.prefix
        }
        return by_path | entries


def _element(entry: Entry, position: Sequence[int]) -> Entry:
    name = entry.name + element_label(entry.dims, tuple(position))
    return entry._replace(name=name, dims=(), offset=entry.offset + flat_position(entry.dims, position))


def flattened(given: Keys) -> list[Key]:
    """Variables may be named one by one, or in lists."""
    return [key for part in given for key in (part if isinstance(part, list | tuple) else [cast(Key, part)])]


def flat_position(dims: Sequence[Dimension], position: Sequence[int]) -> int:
    place = 0
    for dim, index in zip(dims, position, strict=True):
        place = place * dim.size + index
    return place
