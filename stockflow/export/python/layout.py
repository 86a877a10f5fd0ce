"""The positions of an author's diagram, which a Python model keeps as `position=` on each variable."""

from __future__ import annotations

from stockflow.export.inspection import modules_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable
from stockflow.structure.views import Point

_MOST_POSITIONS = 30  # in a module; more would bury the equations
_BESIDE = "and written to the layout file beside it. Keep the two files together"


def kept_positions(model: Blueprint, notes: list[str]) -> dict[Variable, Point]:
    """The layout file has the whole diagram. These serve where the source travels without it."""
    views = {module: view for module in modules_of(model) if (view := internal.contents(module).view) is not None}
    if any(len(internal.contents(module).variables) > _MOST_POSITIONS for module in views):
        notes.append(f"the layout is left out of the source, where it would bury the equations, {_BESIDE}")
        return {}
    if any(view.notes or any(symbol.ghost for symbol in view.symbols) for view in views.values()):
        notes.append(f"the diagram's ghosts, sectors and text boxes are left out of the source, {_BESIDE}")
    positions: dict[Variable, Point] = {}
    for module, view in views.items():
        for symbol in view.symbols:
            variable = internal.contents(module).variables.get(canonical(symbol.name))
            if variable is not None and not (symbol.ghost or symbol.is_module or symbol.is_event):
                positions[variable] = round(symbol.center[0]), round(symbol.center[1])
    return positions
