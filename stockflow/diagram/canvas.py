"""Reading and changing what one page of a model shows.

    canvas = Canvas(model)                      # or any module. An automatic layout becomes a view of its own
    canvas.view                                 # a `View` (structure/views.py): symbols, connectors and notes
    canvas.page                                 # the same, with what each symbol stands for; `Drawing` draws it
    stock = canvas.place(model.stock("fish", 100), (200, 120))          # the number of its symbol
    canvas.place(model.flow("births", target=model["fish"]), (110, 120), pipe=[(40, 120), (160, 120)])
    canvas.move([stock], (0, 40))               # pipes and connectors follow
    canvas.change(stock, label_side="bottom")   # any field of `Symbol`; a `pipe` has the bends, and clouds at its ends
    ghost = canvas.add_ghost(model["fish"], (400, 60))
    arrow = canvas.connect(ghost, canvas.number(model["births"]))       # the number of the connector
    canvas.curve(arrow, through=(260, 20))
    canvas.add_note("Lake", (20, 20), (500, 300), is_sector=True)
    canvas.tidy([ghost])                        # or `tidy()` for the page
    canvas.erase(ghosts=[ghost])                # a variable's own symbol goes with `model.remove`

Symbols, connectors and notes are known by their places in the lists of `canvas.view`. Erasing or removing renumbers
them. A view is never changed in place, so one that was read earlier is a snapshot, and `canvas.view = earlier` undoes.
For what no method does, assign `dataclasses.replace(canvas.view, ...)`; keep each part's `origin`, which ties it to its
colours in a STELLA file. Nothing here makes the model compile again or raises its revision.

The view follows the model. A variable that it lacks is put at its `position`, or else near what it is linked to, so
call `place` before reading the view to save that work. Connectors come and go with the equations, except that one drawn
with `connect` stays until an equation has used it (`is_used`). A pipe that no longer reaches its stocks is laid again.
Renaming, removing, copying a module, `copy.deepcopy` and pickling all keep the view.

`model.save` writes views into a STELLA file, or for Python into a layout file beside it. To leave the Python alone,
call `write_layout(model, layout_path(source))`, from `formats/layout_file.py` and `formats`. `sf.load` reads that file.
`is_unchanged_export(source)`, in `export/python/seal.py`, tells whether Python is just as `model.save` wrote it.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from stockflow.diagram.authored import authored_page
from stockflow.diagram.extraction import Builder
from stockflow.diagram.geometry import xy
from stockflow.diagram.graph import Subject
from stockflow.diagram.pages import Page, automatic_page, symbol_of
from stockflow.diagram.tidying import graph_of, tidied
from stockflow.errors import StockflowError
from stockflow.structure import internal
from stockflow.structure.modules import Module
from stockflow.structure.views import Connector, Note, Point, Symbol, View

_FARTHEST = 1e6


class Canvas:
    def __init__(self, module: Module) -> None:
        self.module, self._contents = module, internal.contents(module)
        self._current: tuple[int, Page] | None = None
        if self._contents.view is None:
            self._contents.view = automatic_page(module).view
        self._update()  # so that connectors are known to be in use before any equation changes

    @property
    def page(self) -> Page:
        return self._update()

    @property
    def view(self) -> View:
        return self.page.view

    @view.setter
    def view(self, view: View) -> None:
        self._contents.view = view

    def number(self, subject: Subject) -> int:
        """The number of its own symbol, as opposed to a ghost."""
        if (number := self._own(subject, self.view)) is None:
            raise StockflowError(f"{internal.title(subject)} is not on the page of {internal.title(self.module)}")
        return number

    def place(self, subject: Subject, at: Point, *, pipe: Sequence[Point] = ()) -> int:
        """Put a variable, module or event at a point. A flow without `pipe` gets one that passes through the point."""
        view = self._stored
        if (number := self._own(subject, view)) is not None:
            number = self.number(subject)
            self.move([number], xy(_checked(at) - complex(*self.view.symbols[number].center)))
            if pipe:
                self.change(number, center=at, pipe=pipe)
            return number
        symbol = symbol_of(Builder(self.module).node(subject), _checked(at))
        if symbol.ghost:
            raise StockflowError(f"{internal.title(subject)} belongs to another page, so it can only be a ghost here")
        symbol = replace(symbol, pipe=tuple(xy(_checked(point)) for point in pipe))
        self.view = replace(view, symbols=[*view.symbols, symbol])
        return len(view.symbols)

    def place_copies(self, copies: Mapping[Subject, Subject], offset: Point, original: Canvas | None = None) -> None:
        """Draw each copy as its original (the key) is drawn, here or on another page, with their connectors."""
        source = original or self
        old, view, shift = source._stored, self._stored, _checked(offset)
        view = view.without({n for copy in copies.values() if (n := self._own(copy, view)) is not None})
        symbols, place = list(view.symbols), {}
        for subject, copy in copies.items():
            if (number := source._own(subject, old)) is not None:
                place[number] = len(symbols)
                symbols.append(replace(_shifted(old.symbols[number], shift), name=copy.name, label="", origin=None))
        connectors = [
            replace(c, source=place[c.source], target=place[c.target], points=_along(c.points, shift), origin=None)
            for c in old.connectors
            if c.source in place and c.target in place
        ]
        self.view = replace(view, symbols=symbols, connectors=view.connectors + connectors)

    def move(self, symbols: Iterable[int], offset: Point) -> None:
        """A flow whose stocks all move goes with them. Any other pipe at a moved stock or valve is laid again."""
        view, chosen, shift = self.view, self._known(symbols), _checked(offset)
        whole, stretched = set(chosen), set()
        for number, node in enumerate(graph_of(self.module, view).nodes):
            ends = [end.number in chosen for end in (node.source, node.target) if end is not None]
            if ends and all(ends):
                whole.add(number)
            elif any(ends) or (ends and number in chosen):
                stretched.add(number)
        moved = [_shifted(symbol, shift) if number in whole else symbol for number, symbol in enumerate(view.symbols)]
        after = replace(view, symbols=moved)
        if stretched:
            after = tidied(self.module, after, stretched, valves=chosen)
        self.view = replace(after, connectors=[_following(c, view.symbols, after.symbols) for c in view.connectors])

    def change(self, symbol: int, **fields: Any) -> None:
        """Set fields of one symbol, such as `label_side`, `size`, or a flow's `pipe` and the `center` of its valve."""
        view, (number,) = self.view, self._known([symbol])
        if "label_side" in fields:
            fields.setdefault("label_angle", None)
        if "pipe" in fields:
            fields["pipe"] = tuple(xy(_checked(point)) for point in fields["pipe"])
        fields |= {key: xy(_checked(fields[key])) for key in ("center", "size") if fields.get(key) is not None}
        symbols = [replace(old, **fields) if place == number else old for place, old in enumerate(view.symbols)]
        connectors = [_following(connector, view.symbols, symbols) for connector in view.connectors]
        self.view = replace(view, symbols=symbols, connectors=connectors)

    def add_ghost(self, subject: Subject, at: Point) -> int:
        view = self.view
        ghost = symbol_of(Builder(self.module).node(subject).copy_as_ghost(), _checked(at))
        self.view = replace(view, symbols=[*view.symbols, ghost])
        return len(view.symbols)

    def connect(self, source: int, target: int) -> int:
        """Draw a connector. It takes the place of one to the same target from another picture of the same variable."""
        view, subjects = self.view, self.page.subjects
        if len(self._known([source, target])) == 1:
            raise StockflowError("a connector needs two different symbols")
        twins = (
            n for n, c in enumerate(view.connectors) if c.target == target and subjects[c.source] is subjects[source]
        )
        connectors = list(view.connectors)
        if (number := next(twins, len(connectors))) == len(connectors):
            connectors.append(Connector(source, target))
        elif connectors[number].source != source:
            connectors[number] = replace(connectors[number], source=source, angle=None, points=())
        self.view = replace(view, connectors=connectors)
        return number

    def curve(self, connector: int, through: Point | None) -> None:
        """Make a connector the arc through a point, or straight."""
        view, angle = self.view, None
        connectors = list(view.connectors)
        start, end = (
            complex(*view.symbols[n].center) for n in (connectors[connector].source, connectors[connector].target)
        )
        if through is not None and (point := _checked(through)) not in (start, end):
            angle = -math.degrees(cmath.phase((point - start) * (end - start) / (end - point))) % 360
        connectors[connector] = replace(connectors[connector], angle=angle, points=())
        self.view = replace(view, connectors=connectors)

    def add_note(
        self, text: str, corner: Point, size: tuple[float, float] = (160, 60), *, is_sector: bool = False
    ) -> int:
        view = self.view
        self.view = replace(view, notes=[*view.notes, Note(text, xy(_checked(corner)), xy(_checked(size)), is_sector)])
        return len(view.notes)

    def change_note(self, note: int, **fields: Any) -> None:
        """Set its `text`, `corner` or `size`."""
        notes = list(self.view.notes)
        fields |= {key: xy(_checked(fields[key])) for key in ("corner", "size") if key in fields}
        notes[note] = replace(notes[note], **fields)
        self.view = replace(self.view, notes=notes)

    def erase(
        self, *, ghosts: Iterable[int] = (), connectors: Collection[int] = (), notes: Collection[int] = ()
    ) -> None:
        """A connector that an equation uses comes back, from the nearest picture of its variable."""
        view, gone = self.view, self._known(ghosts)
        if own := [view.symbols[number].name for number in gone if not view.symbols[number].ghost]:
            raise StockflowError(f'"{own[0]}" is not a ghost. To erase it, remove it from the model')
        self.view = replace(
            view,
            connectors=[connector for number, connector in enumerate(view.connectors) if number not in connectors],
            notes=[note for number, note in enumerate(view.notes) if number not in notes],
        ).without(gone)

    def tidy(self, symbols: Iterable[int] | None = None) -> None:
        """Lay out these symbols, or all. The rest stay, but for the flows of a stock that moves."""
        if chosen := self._known(range(len(self.view.symbols)) if symbols is None else symbols):
            self.view = tidied(self.module, self.view, chosen)

    @property
    def _stored(self) -> View:
        """The view as it was left, without places for what is new."""
        return self._contents.view or View()

    def _update(self) -> Page:
        revision = internal.contents(self._contents.root).revision
        if self._current is None or self._current[0] != revision or self._current[1].view is not self._contents.view:
            self._current = revision, authored_page(self.module, self._stored)
            self._contents.view = self._current[1].view
        return self._current[1]

    def _own(self, subject: Subject, view: View) -> int | None:
        symbols = enumerate(view.symbols)
        return next((n for n, s in symbols if not s.ghost and internal.subject_of(s, self.module) is subject), None)

    def _known(self, symbols: Iterable[int]) -> set[int]:
        if unknown := (numbers := set(symbols)).difference(range(len(self.view.symbols))):
            raise StockflowError(f"the page of {internal.title(self.module)} has no symbol {unknown.pop()!r}")
        return numbers


def _checked(point: Point) -> complex:
    try:
        x, y = point
        if abs(at := complex(float(x), float(y))) < _FARTHEST:
            return at
    except (TypeError, ValueError):
        pass
    raise StockflowError(f"a point on a page must be two numbers (x, y), not {point!r:.80}")


def _along(points: Iterable[Point], shift: complex) -> tuple[Point, ...]:
    return tuple(xy(complex(*point) + shift) for point in points)


def _shifted(symbol: Symbol, shift: complex) -> Symbol:
    return replace(symbol, center=xy(complex(*symbol.center) + shift), pipe=_along(symbol.pipe, shift))


def _following(connector: Connector, before: Sequence[Symbol], after: Sequence[Symbol]) -> Connector:
    """The connector with the same shape between its symbols' new places."""
    a, b, c, d = (
        complex(*view[end].center) for view in (before, after) for end in (connector.source, connector.target)
    )
    if (a, b) == (c, d) or a == b:
        return connector
    turn = (d - c) / (b - a)
    angle = None if connector.angle is None else (connector.angle - math.degrees(cmath.phase(turn))) % 360
    return replace(connector, angle=angle, points=tuple(xy(c + (complex(*p) - a) * turn) for p in connector.points))
