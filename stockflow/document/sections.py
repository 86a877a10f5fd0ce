"""The section of one module or macro: its diagram, inputs, equations, events, parameters and curves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stockflow.document.blocks import Block, Heading, Paragraph, table
from stockflow.document.curves import curve_blocks
from stockflow.document.entries import Entry, Pipes, event_entry, range_of, variable_entry
from stockflow.document.maths import numeral
from stockflow.document.symbols import Symbols, spaced, units
from stockflow.document.tables import NumberArray, array_tables, numbers_in
from stockflow.formats.references import path_of
from stockflow.structure import internal
from stockflow.structure.blueprint import Macro
from stockflow.structure.modules import Converter, Flow, Module, Stock, Variable

_LONGEST_CELL = 600  # characters; a table cannot break a row between pages
_GROUPS = ("Stocks", "Flows", "Converters", "Events")


class Parameter(NamedTuple):
    value: str
    units: str
    range: str
    doc: str
    array: NumberArray | None


class Input(NamedTuple):
    source: str
    units: str
    doc: str


@dataclass
class Section:
    """All is by name. Inputs and parameters are what differs between the uses of one template."""

    module: Module
    inputs: dict[str, Input] = field(default_factory=dict)
    parameters: dict[str, Parameter] = field(default_factory=dict)
    entries: dict[tuple[str, str], Entry] = field(default_factory=dict)  # by group and name
    own_entries: set[tuple[str, str]] = field(default_factory=set)  # those of inputs that were given an equation

    @staticmethod
    def of(module: Module, symbols: Symbols, pipes: Pipes) -> Section:
        section = Section(module)
        for variable in internal.contents(module).variables.values():
            name = spaced(variable.name)
            if variable.connected_to is not None:
                source = ".".join(map(spaced, path_of(variable.connected_to)))
                section.inputs[name] = Input(source, units(variable.units), _line(variable.doc))
            elif isinstance(module, Macro) and variable.is_input and variable.equation is None:
                section.inputs[name] = Input("the call", units(variable.units), _line(variable.doc))
            elif (parameter := _parameter(variable)) is not None:
                section.parameters[name] = parameter
            else:
                group = (
                    "Stocks" if isinstance(variable, Stock) else "Flows" if isinstance(variable, Flow) else "Converters"
                )
                section.entries[group, name] = variable_entry(variable, symbols, pipes)
                section.own_entries |= {(group, name)} if variable.is_input else set()
        for event in module.events.values():
            if event.module is module:
                section.entries["Events", event.name] = event_entry(event, symbols)
        return section

    @property
    def names(self) -> frozenset[str]:
        return frozenset((*self.inputs, *self.parameters, *(name for _, name in self.entries)))

    def repeats(self, other: Section) -> bool:
        """Whether it has the variables of the other, and most of its equations."""
        shared = [key for key in self.entries if key not in self.own_entries]
        same = sum(self.entries[key] == other.entries.get(key) for key in shared)
        return self.names == other.names and 2 * same > len(shared)

    def differences(self, other: Section) -> Section:
        return Section(
            self.module,
            {name: own for name, own in self.inputs.items() if own != other.inputs.get(name)},
            {name: own for name, own in self.parameters.items() if own != other.parameters.get(name)},
            {key: own for key, own in self.entries.items() if own != other.entries.get(key)},
        )

    def blocks(self, where: str) -> Iterator[Block]:
        rows = [(name, *each) for name, each in self.inputs.items()]
        yield from table(f"Inputs of {where}", ["Input", "Comes from", "Units", "Notes"], rows)
        for group in _GROUPS:
            if own := [block for (kind, _), entry in self.entries.items() if kind == group for block in entry.blocks]:
                yield from (Heading(group, 2), *own)
        arrays = [each.array for each in self.parameters.values() if each.array is not None]
        arrays += [array for entry in self.entries.values() for array in entry.arrays]
        if self.parameters or arrays:
            yield Heading("Parameters", 2)
            yield from _parameter_table(self.parameters, where)
            yield from array_tables(arrays)
        if curves := [curve for entry in self.entries.values() for curve in entry.curves]:
            yield from (Heading("Curves and data", 2), *curve_blocks(curves, where))


def _parameter(variable: Variable) -> Parameter | None:
    if not isinstance(variable, Converter) or variable.initial is not None:
        return None
    if (numbers := numbers_in(variable.equation)) is None or variable.equation is None:
        return None
    dims, array = variable.equation.dims, None
    if len(np.unique(numbers)) == 1:
        value = numeral(numbers.flat[0])
        value += f" for each {' and '.join(spaced(dim.name) for dim in variable.dims)}" * bool(variable.dims)
    else:
        value = f"by {' and '.join(spaced(dim.name) for dim in dims)}, below"
        array = NumberArray.of((spaced(variable.name),), dims, numbers)
    return Parameter(value, units(variable.units), range_of(variable), _line(variable.doc), array)


def _parameter_table(parameters: Mapping[str, Parameter], where: str) -> Iterator[Block]:
    long = {name: each.doc for name, each in parameters.items() if len(each.doc) > _LONGEST_CELL}
    rows = [
        (name, each.value, each.units, each.range, "See below." if name in long else each.doc)
        for name, each in parameters.items()
    ]
    yield from table(f"Parameters of {where}", ["Parameter", "Value", "Units", "Range", "Source and notes"], rows)
    yield from (Paragraph((f"{name}: {doc}",)) for name, doc in long.items())


def _line(doc: str) -> str:
    return " ".join(doc.replace("\\n", " ").split())
