"""The diagrams of a Python model, as JSON in a file beside it, so that arranging them never rewrites its source.

`write_layout(model, layout_path(source))` writes the file, and `sf.load(source)` reads it. It has a page for each
module that has a view, under the module's path. The source may have changed since, so a name that it lacks is passed
over.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any, TypeVar, get_args

from stockflow.data.decoding import decode
from stockflow.errors import StockflowError
from stockflow.files import read_bytes, write_text
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Module
from stockflow.structure.views import UNSTYLED, Alignment, Connector, Note, Point, Side, Style, Styles, Symbol, View

Part = TypeVar("Part", Symbol, Connector, Note)
_FORMAT, _VERSION = "stockflow layout", 1
_FARTHEST = 1e6


def write_layout(model: Blueprint, path: Path) -> None:
    """A model without views needs no file, but an earlier one is emptied. Each part has a line, for version control."""
    views = {key: (module, view) for key, module in _pages(model) if (view := internal.contents(module).view)}
    if views or path.exists():
        pages = ",\n".join(f"  {_json(key)}: {_page_text(*page)}" for key, page in views.items())
        write_text(path, f'{{"format": "{_FORMAT}", "version": {_VERSION}, "pages": {{\n{pages}\n}}}}\n')


def read_layout(model: Blueprint, path: Path) -> None:
    """Give the model's modules their views."""
    modules = {canonical(key): module for key, module in _pages(model)}
    text, is_guessed = decode(read_bytes(path), str(path))
    try:
        if is_guessed:
            raise ValueError("it is not in UTF-8")
        layout = _of_type(dict, json.loads(text))
        if layout.get("format") != _FORMAT:
            raise ValueError("it is not a layout of stockflow's")
        if (version := _of_type(int, layout["version"])) > _VERSION:
            raise StockflowError(f"{path}: this layout has version {version}. Upgrade stockflow, or delete the file")
        pages = {canonical(key): _of_type(dict, page) for key, page in _of_type(dict, layout["pages"]).items()}
        views = {modules[key]: _view(page, modules[key]) for key, page in pages.items() if key in modules}
    except (ValueError, KeyError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise StockflowError(
            f"{path}: the layout is damaged: {cause}. Restore the file, or delete it to get the automatic layout"
        ) from None
    for module, view in views.items():
        internal.contents(module).view = view


def _pages(model: Blueprint) -> Iterator[tuple[str, Module]]:
    for top in (model, *internal.settings(model).macros.values()):
        for module in internal.module_tree(top):
            yield ("" if top is model else "macro ") + internal.contents(module).path.removesuffix("."), module


def _page_text(module: Module, view: View) -> str:
    lists = {
        "symbols": [_record(symbol) | _kind(symbol, module) for symbol in view.symbols],
        "connectors": [_record(connector) for connector in view.connectors],
        "notes": [_record(note) for note in view.notes],
    }
    lines = [f'"font_size": {_json(view.font_size)}', f'"is_from_stella": {_json(view.is_from_stella)}']
    lines += ['"is_exported": true'] * view.is_exported
    lines += [f'"styles": {_json(_rounded(view.styles))}'] * (view.styles != UNSTYLED)
    lines += [f'"{key}": [' + ",".join(f"\n      {_json(row)}" for row in rows) + "]" for key, rows in lists.items()]
    return "{\n    " + ",\n    ".join(lines) + "}"


def _kind(symbol: Symbol, module: Module) -> dict[str, str]:
    kind = getattr(internal.subject_of(symbol, module), "kind", None)
    return {} if kind is None or symbol.ghost else {"kind": kind}


def _record(part: Part) -> dict[str, Any]:
    values = ((field, getattr(part, field.name)) for field in fields(part) if field.name in _READERS)
    return {field.name: _rounded(value) for field, value in values if value != field.default}


def _rounded(value: object) -> object:
    if isinstance(value, Style | Styles):
        return {key: _rounded(each) for key, each in value._asdict().items() if each is not None}
    if isinstance(value, tuple | list):
        return [_rounded(each) for each in value]
    return value if not isinstance(value, float) else int(value) if value.is_integer() else round(value, 3)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode()


def _view(page: dict[str, Any], module: Module) -> View:
    rows = {key: _of_type(list, page.get(key, [])) for key in ("symbols", "connectors", "notes")}
    symbols = [_part(Symbol, row) for row in rows["symbols"]]
    connectors = [_part(Connector, row) for row in rows["connectors"]]
    if any(not 0 <= end < len(symbols) for c in connectors for end in (c.source, c.target)):
        raise ValueError("a connector ends at a symbol that is not listed")
    view = View(
        _following_renames(symbols, [row.get("kind") for row in rows["symbols"]], module),
        connectors,
        [_part(Note, row) for row in rows["notes"]],
        None if page.get("font_size") is None else _number(page["font_size"]),
        _of_type(bool, page.get("is_from_stella", False)),
        Styles(*(_style(_of_type(dict, page.get("styles", {})).get(kind, {})) for kind in Styles._fields)),
        is_exported=_of_type(bool, page.get("is_exported", False)),
    )
    return view.without({n for n, symbol in enumerate(view.symbols) if internal.subject_of(symbol, module) is None})


def _following_renames(symbols: list[Symbol], kinds: list[object], module: Module) -> list[Symbol]:
    """If just one variable of a kind has gone and just one has come, the new one takes the place of the old."""
    variables, drawn = internal.contents(module).variables, {canonical(symbol.name) for symbol in symbols}
    gone = [(kind, key) for s, kind in zip(symbols, kinds, strict=True) if (key := canonical(s.name)) not in variables]
    come = [variable for key, variable in variables.items() if key not in drawn]
    names = {}
    for kind in {variable.kind for variable in come}:
        old, new = [key for was, key in gone if was == kind], [v.name for v in come if v.kind == kind]
        if len(old) == len(new) == 1:
            names[old[0]] = new[0]
    return [replace(s, name=names[key], label="") if (key := canonical(s.name)) in names else s for s in symbols]


def _part(kind: type[Part], row: object) -> Part:
    given = _of_type(dict, row)
    wanted = [f.name for f in fields(kind) if f.name in _READERS and (f.name in given or f.default is MISSING)]
    return kind(**{name: _READERS[name](given[name]) for name in wanted})


def _of_type(kind: type, value: object) -> Any:
    if type(value) is not kind:
        words = {dict: "an object", list: "a list", str: "text", int: "a whole number", bool: "true or false"}
        raise ValueError(f"{_json(value):.60} should be {words[kind]}")
    return value


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < _FARTHEST:
        raise ValueError(f"{_json(value):.60} should be a number below a million")
    return float(value)


def _point(value: object) -> Point:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError(f"{_json(value):.60} should be two numbers")
    return _number(value[0]), _number(value[1])


def _size(value: object) -> Point:
    if min(size := _point(value)) < 0:
        raise ValueError(f"the size {_json(value)} is negative")
    return size


def _one_of(*choices: str) -> Callable[[object], object]:
    def chosen(value: object) -> object:
        if value not in choices:
            raise ValueError(f"{_json(value):.60} should be one of {', '.join(choices)}")
        return value

    return chosen


def _colour(value: object) -> object:
    if not re.fullmatch("#[0-9a-fA-F]{6}", _of_type(str, value)):
        raise ValueError(f'{_json(value):.60} should be a colour such as "#0072b2"')
    return value


def _positive(value: object) -> float:
    if (number := _number(value)) <= 0:
        raise ValueError(f"{_json(value)} should be above zero")
    return number


def _style(value: object) -> Style:
    given = _of_type(dict, value)
    return Style(**{name: _READERS[name](given[name]) for name in Style._fields if name in given})


_FLAGS = (
    "ghost", "is_module", "is_event", "has_graph", "name_only", "is_sector", "is_used", "is_polarity_inside",
    "has_delay_mark", "bold", "italic", "underlined",
)  # fmt: skip
_READERS: dict[str, Callable[[object], Any]] = {
    **dict.fromkeys(("name", "label", "text"), lambda value: _of_type(str, value)),
    **dict.fromkeys(_FLAGS, lambda value: _of_type(bool, value)),
    **dict.fromkeys(("source", "target"), lambda value: _of_type(int, value)),
    **dict.fromkeys(("angle", "label_angle"), _number),
    **dict.fromkeys(("center", "corner"), _point),
    **dict.fromkeys(("pipe", "points"), lambda value: tuple(map(_point, _of_type(list, value)))),
    "marked_form": lambda value: tuple(_of_type(str, word) for word in _of_type(list, value)),
    "size": _size,
    "label_side": _one_of(*get_args(Side)),
    "polarity": _one_of("+", "-"),
    "loop": _one_of("clockwise", "counter_clockwise"),
    "style": _style,
    **dict.fromkeys(("colour", "background", "font_colour"), _colour),
    **dict.fromkeys(("font_size", "thickness"), _positive),
    "align": _one_of(*get_args(Alignment)),
}
