"""Every edit that the page can ask for. Each takes a module's sheet and the edit, and gives the keys to select."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from stockflow.data.dates import is_date
from stockflow.diagram.geometry import Box
from stockflow.diagram.graph import Subject
from stockflow.diagram.tidying import graph_of
from stockflow.editing.duplicating import free_name
from stockflow.errors import StockflowError
from stockflow.model import Model
from stockflow.names import canonical
from stockflow.simulation.overrides import locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Dimension
from stockflow.structure.modules import Event, Flow, Module, Stock, Variable
from stockflow.structure.views import STOCK_SIZE, Point
from stockflow.workbench.editor.arches import arch
from stockflow.workbench.editor.clipboard import shifted
from stockflow.workbench.editor.fields import Json, set_field, set_value
from stockflow.workbench.editor.notes import covered_notes, move_aside
from stockflow.workbench.editor.pipes import course
from stockflow.workbench.editor.sheet import Sheet
from stockflow.workbench.typed_input import require_plain_commas

_VALVE_ROOM = 30
_SMALLEST = (30, 20)  # of a stock, a note or a sector


def is_layout(sheet: Sheet, edit: Json) -> bool:
    """Whether an edit leaves the equations alone, so that the model need not run again."""
    if edit["do"] == "delete":
        return not sheet.originals(sheet.chosen(edit["keys"])[0])
    if edit["do"] == "link":
        return not isinstance(sheet.find(edit["target"])[1], Module)
    if edit["do"] == "attach":  # a cloud that is only moved
        moved = sheet.find(edit["key"])[1]
        return not isinstance(edit["to"], str) and getattr(moved, _side(edit), None) is None
    return edit["do"] in ("move", "bend", "tidy", "ghost", "note", "label", "resize", "small_graph")


def add(sheet: Sheet, edit: Json) -> list[str]:
    module, kind = sheet.module, edit["kind"]
    own = internal.contents(module)
    makers: dict[str, Callable[[str], Subject]] = {
        "stock": module.stock,
        "converter": module.converter,
        "conveyor": lambda name: module.conveyor(name, transit_time=None),
        "module": module.module,
    }
    made = makers[kind](edit.get("name") or free_name(f"{kind} 1", own.modules if kind == "module" else own.variables))
    return sheet.keys_of([sheet.place(made, edit["at"]) if "at" in edit else sheet.number(made)])


def flow(sheet: Sheet, edit: Json) -> list[str]:
    (source, start), (target, end) = _end(sheet, edit["source"]), _end(sheet, edit["target"])
    if source is not None and source is target:
        raise StockflowError("drag a flow out of the stock, to another stock or to an empty place")
    valve, pipe = course(start, end)
    is_taken = _is_taken(sheet, valve)
    name = free_name("flow 1", internal.contents(sheet.module).variables)
    made = sheet.module.flow(name, source=source, target=target)
    if not is_taken:  # or else the layout finds it a way round
        _lay(sheet, sheet.place(made, valve, pipe=pipe), valve, pipe)
    return sheet.keys_of([sheet.number(made)])


def attach(sheet: Sheet, edit: Json) -> list[str]:
    """Put one end of a flow on a stock, or in a cloud."""
    (number, moved), (stock, box) = sheet.find(edit["key"]), _end(sheet, edit["to"])
    if not isinstance(moved, Flow) or not (pipe := sheet.view.symbols[number].pipe):
        raise StockflowError("only a flow has ends to attach")
    is_source = _side(edit) == "source"
    other, tip = (moved.target, pipe[-1]) if is_source else (moved.source, pipe[0])
    if stock is not None and stock is other:
        raise StockflowError("a flow cannot drain and fill the same stock")
    is_here = other is not None and other.module is sheet.module
    fixed = _box(sheet, sheet.number(other)) if other is not None and is_here else Box(complex(*tip), 0)
    if getattr(moved, _side(edit)) is not stock:
        if is_source and moved.leak is not None and (stock is None or stock.kind != "conveyor"):
            raise StockflowError(f'"{moved.name}" is a leak, so it must leave a conveyor')
        setattr(moved, _side(edit), stock)
    valve, corners = course(box, fixed) if is_source else course(fixed, box)
    _lay(sheet, number, valve, corners)
    if _is_taken(sheet, valve, number):
        sheet.tidy([number])
    return [edit["key"]]


def link(sheet: Sheet, edit: Json) -> list[str]:
    """One that is drawn to a module gives it an input."""
    (source, cause), (target, effect) = sheet.find(edit["source"]), sheet.find(edit["target"])
    if isinstance(cause, Module):
        raise StockflowError(f'to use a variable of a module, type "{cause.name}." in the equation, and choose one')
    if isinstance(cause, Event) or isinstance(effect, Event):
        raise StockflowError("the connectors of an event follow from its definition in Python")
    if sheet.view.symbols[target].ghost or cause is effect:
        raise StockflowError("a connector must end on another variable, and not on a ghost")
    count = len(sheet.view.connectors)
    if sheet.connect(source, target) == count:
        arch(sheet, [count])
    if isinstance(effect, Module) and not any(each.connected_to is cause for each in effect.variables):
        effect.input(free_name(cause.name, internal.contents(effect).variables), cause)
    return [edit["target"]]


def ghost(sheet: Sheet, edit: Json) -> list[str]:
    return sheet.keys_of([sheet.add_ghost(internal.contents(sheet.module).root[edit["name"]], edit["at"])])


def note(sheet: Sheet, edit: Json) -> list[str]:
    if "size" in edit:
        title = free_name("Sector 1", {canonical(each.text) for each in sheet.view.notes})
        return [f"note:{sheet.add_note(title, edit['at'], _size(edit), is_sector=True)}"]
    if "key" not in edit:
        return [f"note:{sheet.add_note('Note', edit['at'])}"]
    (number,) = sheet.chosen([edit["key"]])[2]
    sheet.change_note(number, text=str(edit["text"]).strip() or "Note")
    return [edit["key"]]


def move(sheet: Sheet, edit: Json) -> list[str]:
    symbols, _, notes = sheet.chosen(edit["keys"])
    straight = [number for number, symbol in enumerate(sheet.view.symbols) if len(symbol.pipe) == 2]
    sheet.move(symbols, edit["by"])
    for number in straight:
        if number not in symbols and len(sheet.view.symbols[number].pipe) > 2:
            _straighten(sheet, number)
    for number in notes:
        sheet.change_note(number, corner=shifted(sheet.view.notes[number].corner, edit["by"]))
    return list(edit["keys"])


def resize(sheet: Sheet, edit: Json) -> list[str]:
    """A note or a sector keeps its top left corner, and a stock its middle."""
    if notes := sheet.chosen([edit["key"]])[2]:
        sheet.change_note(notes[0], size=_size(edit))
        return [edit["key"]]
    number, stock = sheet.find(edit["key"])
    if not isinstance(stock, Stock):
        raise StockflowError("only a stock, a note or a sector can be resized")
    nodes, symbols = graph_of(sheet.module, sheet.view).nodes, sheet.view.symbols
    sheet.change(number, size=_size(edit))
    for place, node in enumerate(nodes):
        if (pipe := symbols[place].pipe) and nodes[number] in (node.source, node.target):
            source, target = (
                Box(complex(*tip), 0) if end is None else _box(sheet, nodes.index(end))
                for end, tip in ((node.source, pipe[0]), (node.target, pipe[-1]))
            )
            _lay(sheet, place, *course(source, target))
            if _is_taken(sheet, sheet.view.symbols[place].center, place):
                sheet.tidy([place])
    return [edit["key"]]


def small_graph(sheet: Sheet, edit: Json) -> list[str]:
    sheet.change(sheet.find(edit["key"])[0], has_graph=bool(edit["value"]))
    return [edit["key"]]


def bend(sheet: Sheet, edit: Json) -> list[str]:
    for number in sheet.chosen([edit["key"]])[1]:
        sheet.curve(number, edit["through"])
    return [edit["key"]]


def label(sheet: Sheet, edit: Json) -> list[str]:
    if edit["side"] not in ("top", "bottom", "left", "right", "center", None):
        raise StockflowError(f"a name cannot lie at the {edit['side']}")
    sheet.change(sheet.find(edit["key"])[0], label_side=edit["side"])
    return [edit["key"]]


def tidy(sheet: Sheet, edit: Json) -> list[str]:
    covered = covered_notes(sheet)  # these lay there by the user's choice
    sheet.tidy(sheet.chosen(edit["keys"])[0] or None)
    move_aside(sheet, covered_notes(sheet) - (covered if edit["keys"] else set()))
    return list(edit["keys"])


def delete(sheet: Sheet, edit: Json) -> list[str]:
    """An equation that used a deleted variable keeps its name, and is marked until it is mended."""
    symbols, connectors, notes = sheet.chosen(edit["keys"])
    gone, in_use = sheet.originals(symbols), sheet.links_in_use()
    for cause, effect in () if symbols else (sheet.ends(sheet.view.connectors[number]) for number in connectors):
        if cause is not None and effect is not None and (cause, effect) in in_use:
            raise StockflowError(
                f'"{effect.name}" uses "{cause.name}". Take it out of the equation, and the connector goes too'
            )
    sheet.erase(ghosts=[n for n in symbols if sheet.view.symbols[n].ghost], connectors=connectors, notes=notes)
    if gone:
        _remove(sheet.module, gone)
    return []


def rename(sheet: Sheet, edit: Json) -> list[str]:
    number, subject = sheet.find(edit["key"])
    sheet.module.rename(subject, edit["name"])
    return sheet.keys_of([number if sheet.page.subjects[number] is subject else sheet.number(subject)])


def fill_in(sheet: Sheet, edit: Json) -> list[str]:
    _, subject = sheet.find(edit["key"])
    if edit["field"] == "doc":
        subject.doc = str(edit["value"]).strip()
    elif isinstance(subject, Variable):
        set_field(subject, edit["field"], edit["value"])
    else:
        raise StockflowError(f'{internal.title(subject)} has no setting "{edit["field"]}"')
    return [edit["key"]]


def values(sheet: Sheet, edit: Json) -> list[str]:
    """Write into the model what the controls have set at the start of the run."""
    model = internal.contents(sheet.module).root
    assert isinstance(model, Blueprint)
    for setting in edit["values"]:
        set_value(*locate(model, setting["name"]), setting["value"])
    return []


def settings(sheet: Sheet, edit: Json) -> list[str]:
    model, field, text = internal.contents(sheet.module).root, edit["field"], str(edit["value"]).strip()
    assert isinstance(model, Blueprint)
    if field in ("start", "stop", "dt"):
        setattr(model, field, _time(text))
    elif field == "time_unit":
        _set_time_unit(model, text)
    elif field in ("name", "doc", "method"):
        setattr(model, field, text)
    else:
        raise StockflowError(f'the model has no setting "{field}"')
    return []


def charts(sheet: Sheet, edit: Json) -> list[str]:
    """Replace them all."""
    model = internal.contents(sheet.module).root
    assert isinstance(model, Blueprint)
    internal.settings(model).charts = []
    for chart in edit["charts"]:
        model.chart(str(chart["title"]), *chart["names"], right=chart["right"], x=chart["x"], kind=chart["kind"])
    return []


def dimension(sheet: Sheet, edit: Json) -> list[str]:
    """Add one or change its elements, from a count or a list in which `old -> new` renames. With neither, remove it."""
    model = internal.contents(sheet.module).root
    assert isinstance(model, Model)
    if "elements" not in edit:
        _remove(model, [internal.adopt_dimension(model, edit["name"])])
        return []
    require_plain_commas(edit["elements"])
    typed = next(csv.reader([" ".join(edit["elements"].split())], skipinitialspace=True), [])
    entries = [[label.strip() for label in entry.split("->", 1)] for entry in typed if entry.strip()]
    if not all(label for entry in entries for label in entry):
        raise StockflowError("to rename an element, write its old name, then ->, and then its new name")
    elements: Any = [entry[-1] for entry in entries]
    old = internal.contents(model).dimensions.get(canonical(edit["name"]))
    is_count = list(map(len, entries)) == [1]
    if is_count or old is None or not internal.elements(old).are_numerals:  # text stays text, as equations expect
        with suppress(ValueError):
            elements = [int(each) if each.isdecimal() else float(each) for each in elements]
    renamed = {entry[0]: label for entry, label in zip(entries, elements, strict=True) if len(entry) > 1}
    elements = elements[0] if len(elements) == 1 and isinstance(elements[0], int) else elements
    if old is not None:
        model.set_elements(edit["name"], elements, renamed=renamed)
    else:
        model.dimension(edit["name"], elements)
    return []


_ALL = (
    add,
    charts,
    flow,
    attach,
    link,
    ghost,
    note,
    move,
    bend,
    label,
    tidy,
    delete,
    resize,
    small_graph,
    rename,
    fill_in,
    values,
    settings,
    dimension,
)
EDITS: dict[str, Callable[[Sheet, Json], list[str]]] = {edit.__name__: edit for edit in _ALL}


def _remove(module: Module, parts: Sequence[Subject | Dimension]) -> None:
    """A refusal gives advice that can be followed in the page."""
    is_dimension = isinstance(parts[0], Dimension)
    try:
        module.remove(parts, force=not is_dimension)
    except StockflowError as error:
        cause, is_used, advice = str(error).partition(". Change that first")
        if is_used and is_dimension:
            raise StockflowError(f"{cause}. First take it out of their equations and their Dimensions boxes") from None
        if "model.remove(" in advice and "stop_when=" not in advice:
            raise StockflowError(f"{cause}. Delete that first, or select them all with Shift and delete them") from None
        if is_used:
            raise StockflowError(f"{cause}. That must be changed first, in Python or in STELLA") from None
        raise


def _size(edit: Json) -> Point:
    width, height = map(max, edit["size"], _SMALLEST)
    return width, height


def _side(edit: Json) -> str:
    return "source" if edit["end"] == "source" else "target"


def _straighten(sheet: Sheet, number: int) -> None:
    """If its stocks still face each other."""
    moved = sheet.page.subjects[number]
    assert isinstance(moved, Flow)
    stocks = [end for end in (moved.source, moved.target) if end is not None and end.module is sheet.module]
    if len(stocks) == 2:
        valve, pipe = course(*(_box(sheet, sheet.number(stock)) for stock in stocks))
        if len(pipe) == 2 and not _is_taken(sheet, valve, number):
            sheet.change(number, center=valve, pipe=pipe)


def _is_taken(sheet: Sheet, spot: Point, own: int | None = None) -> bool:
    others = (symbol.center for number, symbol in enumerate(sheet.view.symbols) if number != own)
    return any(math.dist(center, spot) < _VALVE_ROOM for center in others)


def _lay(sheet: Sheet, number: int, valve: Point, pipe: list[Point]) -> None:
    is_upright = pipe[0][0] == pipe[1][0]
    sheet.change(number, center=valve, pipe=pipe, label_side="right" if is_upright else "bottom")


def _end(sheet: Sheet, given: str | Point) -> tuple[Stock | None, Box]:
    """The key of a stock, or the place of a cloud."""
    if not isinstance(given, str):
        return None, Box(complex(*given), 0)
    number, stock = sheet.find(given)
    if not isinstance(stock, Stock):
        raise StockflowError("a flow joins stocks")
    return stock, _box(sheet, number)


def _box(sheet: Sheet, stock: int) -> Box:
    symbol = sheet.view.symbols[stock]
    return Box(complex(*symbol.center), complex(*(symbol.size or STOCK_SIZE)) / 2)


def _set_time_unit(model: Blueprint, unit: str) -> None:
    """A model with dates keeps them."""
    old = internal.clock(model).calendar
    model.time_unit = unit
    if old is not None and (new := internal.clock(model).calendar) is not None:
        start, stop = (float(new.time_at(old.instant_at(time))) for time in (model.start, model.stop))
        internal.settings(model).specs = replace(internal.settings(model).specs, start=start, stop=stop)


def _time(text: str) -> float | str:
    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        if is_date(text):
            return text
        raise StockflowError(f'"{text}" is not a number, a fraction or a date') from None
