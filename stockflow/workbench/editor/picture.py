"""What the editor shows of a page: its drawing, with a key on each thing, and the forms of those things."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from stockflow.diagram.drawing import Drawing
from stockflow.diagram.geometry import xy
from stockflow.diagram.scene import Item, Scene
from stockflow.diagram.tidying import graph_of
from stockflow.errors import Finding
from stockflow.expand.library import BUILTINS
from stockflow.formats.references import causes
from stockflow.presentation.pages import elements_of
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Event, Flow, Module, Variable
from stockflow.workbench.editor.fields import Json, described, spelling
from stockflow.workbench.editor.sheet import sheet_of

_EXCERPT = re.compile(r"\n    (?P<line>.*)\n    (?P<before> *)(?P<carets>\^+)")


def picture(module: Module) -> Json:
    """`things` are in the order of the drawing's groups."""
    sheet = sheet_of(module)
    drawing, keys, in_use = Drawing(sheet.page, module), sheet.symbol_keys(), sheet.links_in_use()
    items = drawing.items()
    notes = zip(items, sheet.note_keys(), sheet.view.notes, strict=False)
    things: dict[Item, Json] = {item: {"key": key, "box": [*note.corner, *note.size]} for item, key, note in notes}
    for item, each in zip(items[len(things) :], drawing.connectors(), strict=False):
        ends, link = [keys[each.source], keys[each.target]], sheet.ends(each)
        is_offer = link not in in_use and all(isinstance(end, Variable) for end in link)
        things[item] = {"key": f"link:{'>'.join(ends)}", "ends": ends, "isOffer": is_offer}
    for number, placed in drawing.placed.items():
        things[placed.item] = {"key": keys[number], "at": placed.symbol.center, "pipe": placed.symbol.pipe}
    for number, node in enumerate(graph_of(module, sheet.view).nodes):
        if node.form == "stock":
            things[drawing.placed[number].item]["box"] = [*xy(node.at - node.half), *xy(2 * node.half)]
        stocks = (None if end is None else end.number for end in (node.source, node.target))
        things[drawing.placed[number].item]["stocks"] = [None if each is None else keys[each] for each in stocks]
    return {"svg": elements_of(Scene(module.full_name, items)), "things": [things[item] for item in items]}


def form(module: Module, key: str) -> Json:
    sheet = sheet_of(module)
    if notes := sheet.chosen([key])[2]:
        note = sheet.view.notes[notes[0]]
        return {"kind": "sector" if note.is_sector else "note", "text": note.text}
    place, subject = sheet.find(key)
    common = {"name": subject.name, "fullName": subject.full_name, "doc": subject.doc}
    common["side"] = sheet.view.symbols[place].label_side or ""
    if isinstance(subject, Module):
        return common | {"kind": "module"}
    if isinstance(subject, Event):
        lines = [f"{field}: {equation}" for field, equation in internal.trigger(subject).equations()]
        lines += [f"{each.stock.name}{each.subscript} becomes {each.value}" for each in internal.assignments(subject)]
        return common | {"kind": "event", "text": "\n".join(lines)}
    home, root = subject.module, internal.contents(module).root
    drawn = (cause for cause, effect in map(sheet.ends, sheet.view.connectors) if effect is subject)
    used = set(causes(subject))
    others = sorted((each for each in root.variables if each is not subject), key=lambda v: v.module is not home)
    return {
        **common,
        **described(subject),
        "kind": "leak" if isinstance(subject, Flow) and subject.leak is not None else subject.kind,
        "inputs": [{"text": spelling(c, home), "isUsed": c in used} for c in drawn if isinstance(c, Variable)],
        "names": [spelling(each, home) for each in others],
        "functions": _functions(),
    }


def model_form(model: Blueprint) -> Json:
    clock = internal.clock(model)
    times = {field: clock.spelled(getattr(model, field)) if clock.calendar else "" for field in ("start", "stop")}
    numbers = {field: f"{getattr(model, field):.15g}" for field in ("start", "stop", "dt")}
    return {
        **{field: getattr(model, field) for field in ("name", "doc", "time_unit", "method")},
        **{field: times.get(field) or number for field, number in numbers.items()},
        "dimensions": [[dim.name, _elements(dim.elements)] for dim in model.dimensions],
    }


def problem(finding: Finding, model: Blueprint) -> Json:
    """A finding, less the names that its place on the page makes plain, and with the words that it points at."""
    message = finding.message.removeprefix(f"{internal.label(model)}: ")
    if finding.variable is not None and finding.variable in model:
        message = message.removeprefix(f"{internal.title(model[finding.variable])}: ")
    excerpt = _EXCERPT.search(message)
    if excerpt is not None:
        cause, advice = message[: excerpt.start()], message[excerpt.end() :]
        message = f"{cause}.{_quoting_advice(model, excerpt['line'], len(excerpt['before'])) or advice}"
    return {
        "variable": finding.variable,
        "severity": finding.severity,
        "message": message,
        "mark": excerpt and [excerpt["line"], len(excerpt["before"]), len(excerpt["carets"])],
    }


def _quoting_advice(model: Blueprint, line: str, fault: int) -> str:
    """If the fault lies in a name such as Voles (N/ha), typed without its quotes."""
    for name in sorted({each.name for each in model.variables}, key=len, reverse=True):
        if not re.fullmatch(r"[^\W\d][\w ]*", name):
            for found in re.finditer(rf'(?<![\w"]){re.escape(name)}', line, re.IGNORECASE):
                if found.start() <= fault < found.end():
                    return f' To use the variable of that name, put it in quotes: "{name}"'
    return ""


def _elements(elements: Any) -> str:
    """As they are typed."""
    if elements == range(1, len(elements) + 1):
        return str(len(elements))
    return ", ".join('"{}"'.format(label.replace('"', '""')) if "," in label else label for label in map(str, elements))


@cache
def _functions() -> list[str]:
    return sorted(name.upper().replace(" ", "_") for name in BUILTINS if re.fullmatch(r"[a-z][\w ]*", name))
