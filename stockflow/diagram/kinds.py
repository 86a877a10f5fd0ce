"""Which picture to make: a module's page, the neighbours of a variable, the overview or the causal loops."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, get_args

from stockflow.diagram.appearance import is_unreadable
from stockflow.diagram.authored import authored_page
from stockflow.diagram.drawing import Drawing
from stockflow.diagram.extraction import focus_graph, modules_to_expand, remainder_graph
from stockflow.diagram.legend import add_caption, add_legend
from stockflow.diagram.pages import automatic_page, lay_out
from stockflow.diagram.relays import with_ends_of_relays
from stockflow.diagram.scene import ACCENT, Scene, Shape, Text
from stockflow.diagram.sectors import cut_out, find_sector, variables_in
from stockflow.diagram.sheets import authored_scene
from stockflow.errors import StockflowError, UnknownNameError
from stockflow.names import canonical, suggestion
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Module, Variable

if TYPE_CHECKING:
    from stockflow.simulation.results import Results
    from stockflow.simulation.stepping import Simulation

Kind = Literal["stock-flow", "causal", "overview"]
Expand = bool | Module | str | Iterable[Module | str] | None


def make_scene(
    model: Blueprint,
    kind: Kind = "stock-flow",
    *,
    module: Module | str | None = None,
    focus: Variable | str | None = None,
    depth: int = 1,
    automatic: bool = False,
    expand: Expand = None,
    fresh: bool = False,
    legend: bool = False,
    state: Results | Simulation | None = None,
    time: float | None = None,
    sector: str | None = None,
    graphs: bool = True,
) -> Scene:
    _check(kind, focus, depth, state, time)
    page, frame = _module(model, module), None
    if sector is not None:
        if kind == "overview" or focus is not None:
            raise StockflowError("a sector is a part of a page, so it goes with neither an overview nor a focus")
        page, frame = find_sector(page, sector, in_submodules=module is None)
    center = None if focus is None else internal.origin(_variable(model, page, focus))
    expanded = _expanded(model, page, expand)
    if expand is not None and expanded:
        if kind != "stock-flow" or center is not None or frame is not None:
            raise StockflowError("only a whole stock-flow page can expand its modules")
        automatic = True
    if kind == "causal":
        from stockflow.diagram.causal import causal_scene

        near = [] if center is None else [node.subject for node in focus_graph(center, depth).nodes]
        variables = page.variables if center is None else [v for v in near if isinstance(v, Variable)]
        variables = variables if frame is None else variables_in(page, frame)
        scene = causal_scene(model, page if center is None else center.module, variables)
    elif kind == "overview":
        from stockflow.diagram.overview import overview_scene

        scene = overview_scene(page)
    elif center is not None:
        scene = Scene(center.full_name, Drawing(lay_out(focus_graph(center, depth)), model).items())
    elif not automatic and (view := internal.contents(page).view) is not None:
        layout = authored_page(page, view if graphs else replace(view, pads=()), is_picture=True)
        layout = with_ends_of_relays(replace(layout, view=replace(layout.view, pads=view.pads)), page)
        scene = authored_scene(model, page, layout if frame is None else cut_out(layout, page, frame), graphs, state)
        scene.title = scene.title if frame is None else frame.text
    else:
        if frame is None:
            layout = automatic_page(page, expanded, fresh=fresh)
        else:
            layout = lay_out(remainder_graph(page, [*variables_in(page, frame)]))
        scene = Scene(page.full_name, Drawing(layout, page).items())
        add_caption(scene, layout.remark)
    add_caption(scene, _unreadable(scene, model))
    if state is not None:
        from stockflow.diagram.state import show_state

        show_state(scene, state, time)
    if legend:
        add_legend(scene)
    if center is not None:
        _highlight(scene, center)
    return scene


def _check(kind: str, focus: object, depth: int, state: object, time: float | None) -> None:
    if kind not in get_args(Kind):
        raise StockflowError(f'unknown kind of diagram "{kind}". Use {", ".join(get_args(Kind))}')
    if not isinstance(depth, int) or depth < 1:
        raise StockflowError(f"the depth of a focus must be a whole number of links, 1 or more, not {depth!r}")
    if kind == "overview" and focus is not None:
        raise StockflowError("an overview shows modules, so it cannot focus on a variable")
    if state is not None and kind != "stock-flow":
        raise StockflowError(f"the state of a run shows on a stock-flow diagram, not on one of kind {kind}")
    if state is None and time is not None:
        raise StockflowError("to draw a model at some time, give its run too: diagram(state=results, time=...)")


def _module(model: Blueprint, wanted: Module | str | None) -> Module:
    if wanted is None or wanted is model:
        return model
    name = wanted.full_name if isinstance(wanted, Module) else str(wanted)
    modules = list(internal.module_tree(model))
    known = {canonical(module.full_name): module for module in modules}
    known |= {canonical(internal.contents(module).path[:-1]): module for module in modules if module is not model}
    if canonical(name) not in known:
        hint = suggestion(name, (module.full_name for module in known.values()))
        raise UnknownNameError(f'{internal.label(model)} has no module "{name}". {hint}'.strip())
    return known[canonical(name)]


def _expanded(model: Blueprint, page: Module, wanted: Expand) -> list[Module]:
    """The modules whose stocks and flows the page draws in place. Each one that is named brings those within it."""
    within = list(internal.module_tree(page))[1:]
    if wanted is None or isinstance(wanted, bool):
        return modules_to_expand(page) if wanted is None else within * wanted
    names = wanted if isinstance(wanted, Iterable) and not isinstance(wanted, Module | str) else [wanted]
    local = {canonical(module.name): module for module in page.modules}
    named = [_module(model, local.get(canonical(name), name) if isinstance(name, str) else name) for name in names]
    for module in named:
        if module not in within:
            raise StockflowError(f"cannot expand {internal.title(module)}: it is not inside {internal.title(page)}")
    return [module for module in within if any(outer in named for outer in internal.ancestry(module))]


def _variable(model: Blueprint, page: Module, wanted: Variable | str) -> Variable:
    name = wanted.full_name if isinstance(wanted, Variable) else wanted
    return page[name] if isinstance(wanted, str) and name in page else model[name]


def _unreadable(scene: Scene, model: Blueprint) -> str:
    drawn = {item.name for item in scene.items}
    names = ", ".join(f'"{v.full_name}"' for v in model.variables if v.full_name in drawn and is_unreadable(v))
    return names and f"There is a syntax error in {names}, so its arrows come from the names in its text."


def _highlight(scene: Scene, center: Variable) -> None:
    for item in scene.items:
        if item.name == center.full_name and item.kind in ("stock", "flow", "converter", "variable"):
            for place, part in enumerate(item.parts):
                if isinstance(part, Text) and part.role == "label":
                    item.parts[place] = replace(part, colour=ACCENT)
                elif isinstance(part, Shape) and part.role in ("stock", "valve", "converter"):
                    item.parts[place] = replace(part, stroke=ACCENT, width=part.width + 0.8)
