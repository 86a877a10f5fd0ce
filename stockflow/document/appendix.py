"""A whole model as a document: its settings and notation, then a section for each module, macro and function."""

from __future__ import annotations

import inspect
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from stockflow.diagram.kinds import Kind, make_scene
from stockflow.diagram.picture import Diagram
from stockflow.document import maths
from stockflow.document.blocks import Block, Document, Figure, Heading, Paragraph, code, paragraphs, table
from stockflow.document.curves import curve_blocks
from stockflow.document.entries import Entry, EntryWriter, Pipes
from stockflow.document.glossary import glossary
from stockflow.document.indices import Scope
from stockflow.document.line_breaking import WIDTH
from stockflow.document.maths import DIGITS, EQUALS, Scripts, Sign, Word, applied, numeral, upright
from stockflow.document.sections import Section
from stockflow.document.symbols import Symbols, name, spaced
from stockflow.document.tables import array_tables
from stockflow.errors import Finding
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Dimension
from stockflow.structure.modules import Module

_UNITS_PER_INCH = 120  # at which a diagram's labels are a little smaller than the text
_MOST_LABELS = 60
_METHODS = {
    "euler": "Euler's method",
    "rk2": "Runge-Kutta, second order",
    "rk4": "Runge-Kutta, fourth order",
    "auto": "Adaptive steps, with an explicit or a stiff method as the model needs",
}


def appendix(
    model: Blueprint, problems: Sequence[Finding] = (), *, diagrams: bool = True, width: float = WIDTH
) -> Document:
    symbols = Symbols(model, width)
    pipes = Pipes(symbols)
    body = [*_modules(model, symbols, pipes, diagrams=diagrams), *_stop_conditions(model, symbols)]
    for macro in internal.settings(model).macros.values():
        body += _macro(macro, symbols, pipes)
    blocks: list[Block] = [*paragraphs(model.doc)]
    if problems:
        blocks += Heading("Problems", 1), Paragraph(("This model does not run as it stands.",))
        blocks += [Paragraph((" ".join(str(problem).split()),)) for problem in problems]
    blocks += [*_settings(model, symbols), *_notation(model, symbols), *body, *_functions(symbols)]
    return Document(spaced(model.name), blocks)


def _settings(model: Blueprint, symbols: Symbols) -> Iterator[Block]:
    settings, clock = internal.settings(model), internal.clock(model)
    specs = settings.specs

    def time(key: str) -> str:
        value = getattr(specs, key)
        date = f" ({clock.spelled(value)})" if clock.calendar is not None and key in ("start", "stop") else ""
        return numeral(value) + date + (f", from {settings.timing[key]}" if key in settings.timing else "")

    rows: list[tuple[str | tuple[str | maths.Maths, ...], str]] = [
        (("Start, ", Scripts(symbols.time, upright("start"))), time("start")),
        (("Stop, ", Scripts(symbols.time, upright("stop"))), time("stop")),
        (("Time step, ", Word("Δt")), time("dt")),
        ("Unit of time", model.time_unit),
        ("Method", _METHODS.get(specs.method, f"SciPy's {specs.method}")),
        ("Tolerances", f"{numeral(specs.rtol)} relative, {numeral(specs.atol)} absolute" * specs.is_adaptive),
        ("Time", "Discrete: the model holds only for this step" * model.discrete),
        ("Results saved every", "" if specs.save_interval is None else time("save_interval")),
        ("Flows reported as", "Means over each step" * (model.mean_flows and specs.method in ("rk2", "rk4"))),
    ]
    yield Heading("Run settings", 1)
    yield from table("Run settings", ["Setting", "Value"], [row for row in rows if row[1]])
    units = [(unit.name, unit.equation, ", ".join(unit.aliases)) for unit in settings.units]
    used = " ".join(variable.units for variable in model.variables).casefold()
    units = [row for row in units if row[1] and row[0].casefold() in used.replace("dimensionless", "")]
    yield from table("Units that the model defines", ["Unit", "Equals", "Also called"], units)


def _notation(model: Blueprint, symbols: Symbols) -> Iterator[Block]:
    yield Heading("Notation", 1)
    dotted = (
        " A name with a dot in it is that of a module and then one of its variables, and a name that a module lacks "
        "belongs to the top level."
    ) * bool(model.modules)
    yield Paragraph(
        (
            "Variables go by their full names, in italics, and a raised dot multiplies. Time is ",
            symbols.time,
            f".{dotted} Among cases, the first whose test holds applies. A test that is used as a number is 1 if it "
            f"holds and 0 if not. Numbers are given to at most {DIGITS} significant digits.",
        )
    )
    if model.dimensions:
        outside = numeral(internal.settings(model).invalid_index_value)
        sentences = (
            "A subscript in italics is a dimension, and the equation holds for each of its elements. A prime marks a "
            "second index along the same dimension. In arithmetic a dimension stands for its element's number, and "
            "named elements count from 1. A computed subscript is rounded down, and one that is out of range reads "
            f"{outside}."
        )
        yield Paragraph((sentences,))
        rows = [(spaced(dim.name), str(dim.size), _elements(dim)) for dim in model.dimensions]
        yield from table("Dimensions", ["Dimension", "Size", "Elements"], rows)
    yield from glossary(symbols)


def _elements(dim: Dimension) -> str:
    labels = [spaced(label) if isinstance(label, str) else numeral(label) for label in dim.elements[:_MOST_LABELS]]
    if not dim.is_named:
        return f"{dim.elements[0]} to {dim.elements[-1]}"
    return ", ".join(labels) + f", …, {dim.elements[-1]}" * (dim.size > _MOST_LABELS)


def _modules(model: Blueprint, symbols: Symbols, pipes: Pipes, *, diagrams: bool) -> Iterator[Block]:
    described: dict[frozenset[str], list[Section]] = defaultdict(list)
    for module in internal.module_tree(model):
        section = Section.of(module, symbols, pipes)
        where = "the model" if module is model and not model.modules else _title(module)
        yield Heading(where[0].upper() + where[1:], 1)
        original = next((other for other in described[section.names] if section.repeats(other)), None)
        if module is not model and (original is None or module.doc != original.module.doc):
            yield from paragraphs(module.doc)
        if original is not None:
            section = section.differences(original)
            exceptions = ", except for what follows" * bool(section.names)
            yield Paragraph((f"It is the same as {_title(original.module)}{exceptions}.",))
        else:
            described[section.names].append(section)
            if diagrams and len(module.modules) > 1:
                yield _diagram(model, module, "overview", f"The modules within {where}, and their links.")
            if diagrams and section.names:
                yield _diagram(model, module, "stock-flow", f"Diagram of {where}.")
        yield from section.blocks(where)


def _title(module: Module) -> str:
    path = ".".join(spaced(each.name) for each in internal.ancestry(module)[1:])
    return f"module “{path}”" if path else "the top level"


def _diagram(model: Blueprint, module: Module, kind: Kind, caption: str) -> Figure:
    scene = make_scene(model, kind, module=module)
    size = 2 * scene.frame.half / _UNITS_PER_INCH
    return Figure(caption, (size.real, size.imag), Diagram(scene).save)


def _stop_conditions(model: Blueprint, symbols: Symbols) -> Iterator[Block]:
    if stops := internal.settings(model).stop_conditions:
        yield Heading("Stop conditions", 1)
    for stop in stops:
        writer, dims = EntryWriter(symbols, model, stop.reason), stop.condition.dims
        writer.add(Paragraph((f"A run ends with the reason “{stop.reason}” at the first step",)))
        words = "when for any element" if dims else "when"
        writer.equate([Sign(words, prefix=True)], stop.condition, dims, Scope.of(dims), maths.as_test)
        yield from _whole(writer.entry(), "the stop condition")


def _macro(macro: Macro, symbols: Symbols, pipes: Pipes) -> Iterator[Block]:
    where, run = f"macro “{spaced(macro.name)}”", internal.own_run(macro)
    yield Heading("M" + where[1:], 1)
    yield from paragraphs(macro.doc)
    writer, scope = EntryWriter(symbols, macro, macro.name), Scope.of(())
    call = applied(name(macro.name).text, *(name(parameter.name) for parameter in macro.parameters))
    writer.equate([call, EQUALS], macro.equation, (), scope)
    notes = ["Each call has its own copy of the variables below." * (len(macro.variables) > len(macro.parameters))]
    notes.append(
        "A value given below for an argument is its default." * any(p.equation is not None for p in macro.parameters)
    )
    if run.timing:
        notes.append(f"A call is a whole run ({_METHODS[run.method]}), and gives the value at its end. That run has")
    writer.note("", *notes)
    for key, expression in run.timing.items():
        symbol = Word("Δt") if key == "dt" else Scripts(symbols.time, upright(key))
        writer.equate([symbol, EQUALS], expression, (), scope)
    yield from _whole(writer.entry(), where)
    for module in internal.module_tree(macro):
        section = Section.of(module, symbols, pipes)
        section.inputs = {
            key: each for key, each in section.inputs.items() if each.units or each.doc or module is not macro
        }
        yield from section.blocks(where if module is macro else f"{_title(module)} in {where}")


def _whole(entry: Entry, where: str) -> Iterator[Block]:
    yield from (*entry.blocks, *array_tables(entry.arrays), *curve_blocks(entry.curves, where))


def _functions(symbols: Symbols) -> Iterator[Block]:
    if symbols.functions:
        yield Heading("Functions written in Python", 1)
    for function, called in symbols.functions.items():
        yield Heading(called, 2)
        yield _source(function)


def _source(function: Callable[..., float]) -> Block:
    try:
        return code(textwrap.dedent(inspect.getsource(function)))
    except (OSError, TypeError):
        home = getattr(function, "__module__", None)
        origin = f"It comes from the module {home}. " * (home not in (None, "__main__"))
        return Paragraph((f"{origin}Its source is not available.",))
