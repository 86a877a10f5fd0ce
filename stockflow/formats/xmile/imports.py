"""Values that STELLA puts in place of equations: those of import links, and the saved positions of controls."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element

from stockflow import limits
from stockflow.data.headings import read_heading
from stockflow.data.inputs import read_inputs
from stockflow.data.roles import read_layout
from stockflow.data.scope import Position, Scope
from stockflow.data.sheets.orientation import Orientation, headings_in
from stockflow.data.sheets.tables import read_sheet, table_in
from stockflow.data.table import Table
from stockflow.data.times import time_word
from stockflow.errors import StockflowError
from stockflow.formats.equations import parsed
from stockflow.formats.tables.layouts import scope_with_names
from stockflow.formats.tables.overrides import Changes, cautions, changes_in
from stockflow.formats.xmile.document import Document, attribute, is_true, number
from stockflow.formats.xmile.findings import Findings
from stockflow.formats.xmile.graphs import read_graph
from stockflow.formats.xmile.links import Links
from stockflow.formats.xmile.unsupported import report_unsupported
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Expression, Number, Text
from stockflow.structure.data import joined
from stockflow.structure.dimensions import positions_of, shape_of
from stockflow.structure.expressions import Values, part_at
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Converter, Flow, Variable

_NAMES_SHOWN = 8


@dataclasses.dataclass
class Import:
    """What a link did."""

    link: Element
    path: Path
    variables: set[Variable] = dataclasses.field(default_factory=set)  # whose equations it replaced
    words: set[str] = dataclasses.field(default_factory=set)  # every name in its sheet, in canonical form


def read_imports(model: Blueprint, document: Document, links: Links, findings: Findings) -> list[Import]:
    """Links that rewrite equations act first, and those that override them act on the result."""
    active = [link for link in document.root.iterfind("data/import") if is_true(link.get("enabled", "true"))]
    missing: dict[str, bool] = {}  # whether the model holds the file's values from an earlier import
    imports = []
    for link in sorted(active, key=lambda link: not _overwrites(link)):
        report_unsupported(link, "import link", findings)
        try:
            path = links.find(link.get("resource", ""), document.path)
        except StockflowError as error:
            findings.warn("import link", f"{error}. The model keeps its own equations")
            missing[PureWindowsPath(link.get("resource", "")).name] = _overwrites(link)
        else:
            imports.append(Import(link, path))
            _import(model, imports[-1], findings)
    files = ", ".join(name for name, is_saved in missing.items() if not is_saved)
    if missing:
        absent = files or ", ".join(missing)
        internal.settings(model).absent_data = f"It may need the linked data that is absent: {absent}"
    if files and (waiting := [variable for variable in model.variables if _awaits_data(variable)]):
        findings.warn("missing data", f"without {files}, there is no value for {_names(waiting)}")
    return imports


def _awaits_data(variable: Variable) -> bool:
    """Authors write NAN as the equation of a variable that a link is to fill."""
    return (
        isinstance(text := variable.equation, Text) and variable.connected_to is None and text.source.upper() == "NAN"
    )


def read_saved_controls(model: Blueprint, root: Element, findings: Findings) -> None:
    changes: Changes = {}
    scope = scope_with_names(model)
    for control in (control for saved in root if saved.tag == "isee:controls" for control in saved):
        name = control.get("name", "")
        with findings.about(f'the saved control of "{name}"', "warning"):
            if (heading := read_heading(scope, name)) is None:
                raise StockflowError("there is no such variable")
            for position in heading.positions():
                new = _control_value(control, part_at(heading.target.variable.equation, position))
                if not _is_same(new, heading.target.variable, position):
                    changes.setdefault(heading.target.variable, {})[position] = new
    with findings.about("saved controls"):
        for variable, parts in changes.items():
            replace_elements(variable, parts)
    if changes:
        findings.warn("saved controls", f"as in STELLA, their values replace the equations of {_names(changes)}")


def _control_value(control: Element, old: Expression | None) -> Expression:
    if (graph := control.find("gf")) is not None and isinstance(old, Lookup):
        return Lookup(read_graph(graph, {}), old.input)
    return Number(number(control.get("value"), "its value"))


def _overwrites(link: Element) -> bool:
    """Whether STELLA copies the link's values into the equations, where they are saved with the model."""
    return is_true(attribute(link, "overwrite") or "true") and not is_true(attribute(link, "timevarying"))


def _import(model: Blueprint, done: Import, findings: Findings) -> None:
    link, path = done.link, done.path
    is_on_demand = _overwrites(link) and link.get("frequency", "").lower() == "on_demand"
    with findings.about("import link", "warning" if is_on_demand else "error"):
        scope = dataclasses.replace(scope_with_names(model), converts=False)
        grid = read_sheet(scope, path, link.get("worksheet") or None)
        if not is_on_demand:
            done.words = {
                canonical(cell.partition("[")[0]) for cell in set().union(*grid.rows) if isinstance(cell, str)
            }
        if not headings_in(scope, grid):
            findings.warn("import link", f"{grid.label}: no name in it is a variable of the model")
            return
        stated: Orientation = "horizontal" if link.get("orientation", "").lower() == "horizontal" else "vertical"
        table = table_in(grid, scope, "inputs", stated)
        if is_true(attribute(link, "timevarying")):
            _mark_time_column(table, scope)
        layout = read_layout(table, scope, "inputs")
        changes = changes_in(layout, inputs := read_inputs(layout))
        for caution in cautions(layout, inputs):
            findings.warn("import link", caution)
        if _overwrites(link) and layout.times is None:
            changes = _without_formulas(changes, grid.label, findings)
        if not is_on_demand:
            done.variables = set(changes)
            for variable, parts in changes.items():
                replace_elements(variable, parts)
        elif differing := {
            variable: parts
            for variable, parts in changes.items()
            if not all(_is_same(new, variable, position) for position, new in parts.items())
        }:
            findings.warn(
                "import link",
                f"{grid.label} is imported only on demand, so it was not, and it has other values for "
                f"{_names(differing)}. To use them, pass the file to --data or read_data",
            )


def _mark_time_column(table: Table, scope: Scope) -> None:
    """In a time-varying link the first line of numbers holds the times, whatever it is called."""
    numeric = [column for column in table.columns if column.has_numbers]
    if numeric and not any(time_word(c.name, scope) and not read_heading(scope, c.name) for c in numeric):
        numeric[0].name, numeric[0].role = "time", "key"


def _without_formulas(changes: Changes, label: str, findings: Findings) -> Changes:
    """A link that overwrites equations replaces numbers and points, but never a formula."""
    formulas = {
        variable: parts
        for variable, parts in changes.items()
        if variable.connected_to is not None
        or not all(isinstance(_plain(variable, position), Number | Lookup | None) for position in parts)
    }
    if formulas:
        findings.warn("import link", f"{label}: as in STELLA, it does not replace the formulas of {_names(formulas)}")
    return {variable: parts for variable, parts in changes.items() if variable not in formulas}


def _plain(variable: Variable, position: Position) -> Expression | None:
    """One element's equation, as a `Number` if it is one."""
    equation = part_at(variable.equation, position)
    if isinstance(equation, Values):
        return Number(float(equation.array[position]))
    try:
        return None if equation is None else parsed(equation)
    except StockflowError:
        return equation


def _is_same(new: Expression, variable: Variable, position: Position) -> bool:
    old = _plain(variable, position)
    if isinstance(new, Lookup) and isinstance(old, Lookup):
        return new.graph == old.graph and new.input is old.input
    return isinstance(new, Number) and isinstance(old, Number) and math.isclose(new.value, old.value, rel_tol=1e-11)


def replace_elements(variable: Variable, parts: Mapping[Position, Expression]) -> None:
    """The other elements keep their equations."""
    others = math.prod(shape_of(variable.dims)) - len(parts)
    limits.UNROLLED_EQUATIONS.enforce(others, internal.title(variable))
    kept = {}
    for position in positions_of(variable.dims) if others else ():
        old = _plain(variable, position)
        old = old if isinstance(old, Number) else part_at(variable.equation, position)
        if (old := old if variable.connected_to is None else variable.connected_to) is not None:
            kept[position] = old
    variable.equation, variable.connected_to = joined(kept | dict(parts), variable.dims), None
    if isinstance(variable, Converter | Flow) and not others:
        variable.initial = None


def _names(variables: Iterable[Variable]) -> str:
    names = [f'"{variable.full_name}"' for variable in variables]
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
