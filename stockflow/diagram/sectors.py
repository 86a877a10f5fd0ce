"""One sector of an author's page, cut out to be drawn alone."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

from stockflow.diagram import text
from stockflow.diagram.extraction import ends_of_flows
from stockflow.diagram.geometry import Box, xy
from stockflow.diagram.markings import frame_of
from stockflow.diagram.pages import Page
from stockflow.diagram.tidying import stock_at
from stockflow.errors import UnknownNameError
from stockflow.names import canonical, suggestion
from stockflow.structure import internal
from stockflow.structure.modules import Flow, Module, Variable
from stockflow.structure.views import CIRCLE_SIZE, Note, Side, Symbol, View

_OUTSIDE = 36.0  # how far from the frame a ghost is put
_PLACES_TRIED = 60
_SIDES: dict[complex, Side] = {1: "right", -1: "left", 1j: "bottom", -1j: "top"}


def find_sector(page: Module, name: str, *, in_submodules: bool) -> tuple[Module, Note]:
    """The first sector of that name, and the module on whose page it is."""
    views = ((module, internal.contents(module).view) for module in internal.module_tree(page))
    sectors = [
        (module, note)
        for module, view in views
        if view is not None and (in_submodules or module is page)
        for note in view.notes
        if note.is_sector
    ]
    for module, note in sectors:
        if canonical(note.text) == canonical(str(name)):
            return module, note
    names = list(dict.fromkeys(note.text for _, note in sectors))
    listing = "Its sectors are " + ", ".join(f'"{each}"' for each in names) if names else "It has no sectors"
    raise UnknownNameError(f'{internal.title(page)} has no sector "{name}". {suggestion(str(name), names) or listing}')


def variables_in(module: Module, sector: Note) -> list[Variable]:
    frame, view = frame_of(sector), internal.contents(module).view or View()
    inside = (symbol for symbol in view.symbols if not symbol.ghost and frame.holds(complex(*symbol.center)))
    found: list[Variable] = []
    for subject in (internal.subject_of(symbol, module) for symbol in inside):
        found += (
            subject.variables if isinstance(subject, Module) else [subject] if isinstance(subject, Variable) else []
        )
    return found


def cut_out(page: Page, module: Module, sector: Note) -> Page:
    """What lies in the frame, with its pipes whole. What it uses from the rest of the page becomes ghosts around it."""
    view, frame = page.view, frame_of(sector)
    inside = {number for number, symbol in enumerate(view.symbols) if frame.holds(complex(*symbol.center))}
    piped, symbols = _piped_to(inside, page, module) - inside, list(view.symbols)
    for number in piped:
        symbols[number] = replace(symbols[number], ghost=True)
    connectors = [connector for connector in view.connectors if connector.target in inside]
    users = dict.fromkeys(c.source for c in connectors if c.source not in inside | piped)
    taken = [_room(symbols[number], page.font_size) for number in piped]
    bodies = [
        Box(complex(*symbols[n].center), complex(*(symbols[n].size or CIRCLE_SIZE)) / 2).padded(5) for n in inside
    ]
    for number in users:
        ends = [complex(*symbols[c.target].center) for c in connectors if c.source == number]
        symbols[number] = _brought_near(symbols[number], ends, frame, taken, bodies, page.font_size)
        taken.append(_room(symbols[number], page.font_size))
    kept = inside | piped | users.keys()
    cut = replace(
        view,
        symbols=symbols,
        connectors=[replace(c, angle=None, points=()) if c.source in users else c for c in connectors],
        notes=[note for note in view.notes if note == sector or _lies_in(frame_of(note), frame)],
        pads=tuple(pad for pad in view.pads if frame.holds(complex(*pad.corner) + complex(*pad.size) / 2)),
    ).without(set(range(len(symbols))) - kept)
    return replace(page, view=cut, subjects=[page.subjects[number] for number in sorted(kept)])


def _lies_in(box: Box, frame: Box) -> bool:
    return frame.holds(box.center) and abs(box.half) < abs(frame.half)


def _piped_to(inside: set[int], page: Page, module: Module) -> set[int]:
    """The flows that are inside or that meet a stock inside, and the stocks at their ends."""
    found, (sources, targets) = set(), ends_of_flows(module)
    for number, (symbol, flow) in enumerate(zip(page.view.symbols, page.subjects, strict=True)):
        if isinstance(flow, Flow) and symbol.pipe:
            joined = {number}
            for stock, end in ((sources.get(flow), symbol.pipe[0]), (targets.get(flow), symbol.pipe[-1])):
                drawn = (place for place, subject in enumerate(page.subjects) if stock is not None and subject is stock)
                joined |= set() if (met := stock_at(end, page.view, drawn)) is None else {met}
            found |= joined if joined & inside else set()
    return found


def _brought_near(
    symbol: Symbol, users: list[complex], frame: Box, taken: list[Box], bodies: list[Box], font_size: float
) -> Symbol:
    """A ghost at the nearest free place outside the frame from which its arrows pass clear of the symbols' `bodies`."""
    middle = sum(users) / len(users)
    offset, steps = middle - frame.center, 12 + len(taken) * 4
    ghosts = []
    for way, side in _SIDES.items():
        reach = abs((frame.half * way).real) + _OUTSIDE
        edge = frame.center + way * complex(reach, (offset / way).imag)
        for step in range(-steps, steps + 1):
            ghosts.append(
                replace(
                    symbol, center=xy(edge + way * 15j * step), ghost=True, pipe=(), label_side=side, label_angle=None
                )
            )
    ghosts.sort(key=lambda ghost: abs(complex(*ghost.center) - middle))
    free = (g for g in ghosts if all(_room(g, font_size).gap(box) > 0 for box in taken))

    def hits(ghost: Symbol) -> int:
        return sum(_passes(complex(*ghost.center), user, body) for user in users for body in bodies)

    return min(islice(free, _PLACES_TRIED), key=hits, default=ghosts[0])


def _passes(start: complex, end: complex, body: Box) -> bool:
    """Whether a straight arrow runs over a symbol on its way to another."""
    place = (body.center - start) / (end - start)
    return 0 < place.real < 1 and not body.holds(end) and body.holds(start + place.real * (end - start))


def _room(symbol: Symbol, font_size: float) -> Box:
    words = text.extent(text.wrap(symbol.label or symbol.name, 15 * font_size, font_size), font_size) / 2
    return Box(complex(*symbol.center), complex(max(words.real, 25) + 4, max(words.imag, 18) + 3))
