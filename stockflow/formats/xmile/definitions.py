"""Dimensions, units and macros, which every module shares."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from stockflow import limits
from stockflow.errors import StockflowError
from stockflow.formats.equations import quoted, unquoted
from stockflow.formats.xmile.document import Document, members, name_of, number, text_of
from stockflow.formats.xmile.findings import Findings
from stockflow.formats.xmile.model_files import ModelFiles
from stockflow.formats.xmile.modules import Builder
from stockflow.formats.xmile.specs import read_own_run
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Dimension


def read_dimensions(model: Blueprint, document: Document, findings: Findings) -> None:
    """Where files disagree, the first definition is used, as the main model's is in STELLA."""
    for element in document.root.iterfind("dimensions/dim"):
        name = name_of(element)
        with findings.about(f'dimension "{name}"'):
            dim = Dimension(name, [name_of(part) for part in element.iterfind("elem")] or _size(element))
            internal.elements(dim).is_from_stella = True
            first = internal.contents(model).dimensions.setdefault(canonical(name), dim)
            if first.size != dim.size or (
                dim.is_named and list(internal.elements(first).positions) != list(internal.elements(dim).positions)
            ):
                findings.warn(
                    f'dimension "{name}"', f"{document.path.name} defines it again, differently; the first is used"
                )


def _size(element: Element) -> int:
    size = number(element.get("size"), "its size")
    limits.ARRAY_CELLS.enforce(size, "its size")
    if size < 1 or not size.is_integer():
        raise StockflowError(f"its size must be a whole number from 1, not {size:g}")
    return int(size)


def read_units(model: Blueprint, document: Document) -> None:
    known = {canonical(unit.name) for unit in internal.settings(model).units}
    for unit in document.root.iterfind("model_units/unit"):
        if canonical(name := unit.get("name", "")) not in known and unit.get("disabled") != "true":
            aliases = [(alias.text or "").strip() for alias in unit.iterfind("alias")]
            model.unit(name, text_of(unit, "eqn"), aliases=aliases)


def read_macros(model: Blueprint, document: Document, files: ModelFiles, builder: Builder) -> None:
    """Every module file repeats the macros that it uses."""
    earlier = set(internal.settings(model).macros)
    for element in document.root.iterfind("macro"):
        name = name_of(element)
        if canonical(name) in earlier:
            continue
        with builder.findings.about(f'macro "{name}"'):
            macro = model.macro(name, [], _result(element), doc=text_of(element, "doc"))
            builder.fill(macro, files.define(element, document))
            for parameter in element.iterfind("parm"):
                key = unquoted(parameter.text or "")
                variable = macro[key] if key in macro else macro.input(key)
                variable.equation = parameter.get("default")  # type: ignore[assignment]
                macro.parameters.append(variable)
            if (specs := element.find("sim_specs")) is not None:
                read_own_run(macro, specs, builder.findings)
            if element.get("filter") or element.get("applyto"):
                raise StockflowError("a macro that filters a stock's or flow's options is not supported")


def _result(macro: Element) -> str:
    """STELLA writes the name of a macro's output as it is drawn, not as an equation would."""
    text = text_of(macro, "eqn")
    names = {canonical(name_of(member)) for member in members(macro)} - {""}
    return quoted(text) if canonical(text) in names else text
