"""From an XMILE file, and the files that it links to, to a model."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast
from xml.etree.ElementTree import Element

from stockflow.data.calendar import Calendar
from stockflow.data.dates import read_date
from stockflow.errors import StockflowError, warn
from stockflow.files import keeping_reads
from stockflow.formats.connectors import note_uses
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.definitions import read_dimensions, read_macros, read_units
from stockflow.formats.xmile.document import Document, number, read_document, text_of
from stockflow.formats.xmile.findings import Findings
from stockflow.formats.xmile.interface import read_charts, read_controls, read_events, read_range
from stockflow.formats.xmile.links import Links, anchored
from stockflow.formats.xmile.model_files import ModelFiles
from stockflow.formats.xmile.modules import Builder
from stockflow.formats.xmile.specs import Evaluate, read_specs, timing
from stockflow.formats.xmile.unsupported import report_in_file, report_partial_run
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.garbage_collection import collector_paused
from stockflow.structure.source import Source

if TYPE_CHECKING:  # few files have data links
    from stockflow.formats.xmile.imports import Import

B = TypeVar("B", bound=Blueprint)
_WARNINGS_SHOWN = 20


class Reading(NamedTuple):
    """A model, with the elements that its parts came from."""

    model: Blueprint
    files: ModelFiles
    builder: Builder
    imports: list[Import]


def read_xmile(path: Path, kind: type[B], evaluate: Evaluate, *, allow_outside: bool = False) -> B:
    """A fault in one part becomes a finding, which stops any run but lets the rest load and draw.

    `kind` and `evaluate` are passed in because the model's class and the compiler lie above this package.
    """
    source = Source(path, allow_outside=allow_outside)
    model = cast(B, read_source(source, kind, evaluate).model)
    source.path = anchored(path)
    source.contents[source.path] = source.contents.pop(path)
    internal.settings(model).source = source
    messages = [finding.message for finding in internal.settings(model).findings if finding.severity == "warning"]
    if more := len(messages[_WARNINGS_SHOWN:]):
        messages[_WARNINGS_SHOWN:] = [f"{internal.label(model)}: {more} more warnings; `check` lists them all"]
    for message in messages:
        warn(message)
    return model


@collector_paused()
def read_source(source: Source, kind: type[Blueprint], evaluate: Evaluate) -> Reading:
    """The first reading fills `source` from the disk, and later ones need only that."""
    with keeping_reads(source.contents):
        return _read_file(source, kind, evaluate)


def _read_file(source: Source, kind: type[Blueprint], evaluate: Evaluate) -> Reading:
    path, document = source.path, read_document(source.path)
    model = kind(text_of(document.root, "header/name") or path.stem, doc=text_of(document.root, "header/doc"))
    internal.settings(model).file = path
    header = {part.tag for part in document.root.iterfind("header/*")}
    internal.contents(model).short_names = schema.NESTED_NAMES not in header
    model.discrete = schema.DISCRETE in header
    try:
        reading = _read(model, document, Links(source), evaluate)
        for date in (part.text for part in document.root.iterfind("header/*") if part.tag == schema.START_DATE):
            internal.settings(model).origin = Calendar.counting(model.time_unit, read_date(date or "")).origin
            internal.settings(model).is_origin_fixed = True
    except StockflowError as error:
        raise StockflowError(f"{path}: {error}") from None
    return reading


def _read(model: Blueprint, main: Document, links: Links, evaluate: Evaluate) -> Reading:
    findings = Findings(model)
    files, builder = ModelFiles(main, links, findings), Builder(findings, main.root)
    for document in files.documents:
        report_in_file(document.root, "the file" if document is main else document.path.name, findings)
        if document.is_guessed:
            findings.warn(document.path.name, "it is not in the encoding that it states, so it is read as Windows-1252")
        read_dimensions(model, document, findings)
        read_units(model, document)
    for document in files.documents:
        read_macros(model, document, files, builder)
    in_macros = len(builder.variables)
    builder.fill(model, files.root)
    builder.join(model)
    for variable, element in builder.variables[in_macros:]:
        read_range(variable, element)
        if element.find("event_poster") is not None:
            read_events(model, variable, element, findings)
    for module, definition in reversed(builder.filled):  # so that the main model's controls win
        read_controls(module, definition.element)
    for module, definition in sorted(builder.filled, key=lambda filled: filled[0] is not model):
        read_charts(module, definition.element)
    imports = _read_values(model, files, links, findings)
    _read_run(model, files, builder, findings, evaluate)
    note_uses(model)
    return Reading(model, files, builder, imports)


def _read_values(model: Blueprint, files: ModelFiles, links: Links, findings: Findings) -> list[Import]:
    main, *others = files.documents
    imports = []
    if any(part.tag == "isee:controls" or part.find("import") is not None for part in main.root):
        from stockflow.formats.xmile.imports import read_imports, read_saved_controls

        imports = read_imports(model, main, links, findings)
        read_saved_controls(model, main.root, findings)
    for document in others:
        for link in document.root.iterfind("data/import"):
            findings.warn(
                document.path.name, f'its link to "{link.get("resource")}" is not used; only the main file\'s are'
            )
    return imports


def _read_run(model: Blueprint, files: ModelFiles, builder: Builder, findings: Findings, evaluate: Evaluate) -> None:
    """One clock serves the whole model. STELLA, too, passes over the <sim_specs> of a module's file."""
    root = files.root.document.root
    specs = next((s for s in (files.root.element.find("sim_specs"), root.find("sim_specs")) if s is not None), None)
    read_specs(model, specs, findings, evaluate)
    if specs is not None:
        report_partial_run(specs, root.iterfind("model"), findings)
        for module, definition in builder.filled:
            own = definition.element.find("sim_specs")
            if own is not None and definition.element.tag == "model" and timing(own) != timing(specs):
                findings.warn(
                    f'module "{module.full_name}"', "its own <sim_specs> have no effect; it runs on the model's"
                )
    with findings.about("invalid_index_value"):
        internal.settings(model).invalid_index_value = _invalid_index_value(root)


def _invalid_index_value(root: Element) -> float:
    given = (options.get("invalid_index_value") for options in root.iterfind("header/*/uses_arrays"))
    return number(next(filter(None, given), "0"), "it")
