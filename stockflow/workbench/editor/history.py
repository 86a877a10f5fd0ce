"""The model after each edit, for undo and redo."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field

from stockflow.errors import StockflowError
from stockflow.model import Model
from stockflow.structure import internal
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Module
from stockflow.structure.views import View
from stockflow.workbench.editor.arches import arch
from stockflow.workbench.editor.clipboard import paste
from stockflow.workbench.editor.edits import EDITS, is_layout
from stockflow.workbench.editor.fields import Json
from stockflow.workbench.editor.sheet import module_named, sheet_of


@dataclass(eq=False)
class Revision:
    """Revisions that differ only in layout share their model, and so its compiled code and its runs."""

    model: Model
    edit: Json = field(default_factory=dict)  # that made it
    selection: list[str] = field(default_factory=list)
    origin: Revision | None = None  # what a paste was copied from
    views: dict[Module, View | None] = field(init=False)

    def __post_init__(self) -> None:
        self.views = {module: internal.contents(module).view for module in internal.module_tree(self.model)}

    def restore(self) -> Model:
        for module, view in self.views.items():
            internal.contents(module).view = view
        return self.model


class History:
    def __init__(self, model: Model) -> None:
        self.past, self.future = [Revision(model)], list[Revision]()

    @property
    def present(self) -> Revision:
        return self.past[-1]

    @property
    def has_new_names(self) -> bool:
        """Whether any edit may have renamed something, which its file would not remember."""
        return any(each.edit.get("do") in ("rename", "dimension") for each in (*self.past, *self.future))

    def apply(self, edit: Json, origin: Revision | None = None) -> None:
        """A paste copies from `origin`, or else from the present."""
        if edit.get("field") == "graphical" and edit["value"] is True:  # the edit holds the curve, for the journal
            edit = edit | {"value": self._last_curve(_name_in(edit["key"])) or True}
        try:
            is_paste = edit["do"] == "paste"
            self.past.append(
                self._pasted(edit, origin or self.present) if is_paste else _edited(self.present.model, edit)
            )
            self.future = []
        finally:
            self.present.restore()

    def undo(self) -> None:
        if len(self.past) > 1:
            self.future.append(self.past.pop())
            self.present.restore()

    def redo(self) -> None:
        if self.future:
            self.past.append(self.future.pop())
            self.present.restore()

    def _pasted(self, edit: Json, origin: Revision) -> Revision:
        sheet_of(module_named(self.present.model, edit.get("module")))  # an automatic layout is fixed before it changes
        draft = copy.deepcopy(self.present.model)
        selection = paste(sheet_of(module_named(draft, edit.get("module"))), edit, origin.restore())
        return Revision(draft, edit, selection, origin)

    def _last_curve(self, name: str) -> Json | None:
        """The one that a variable had most recently, under whatever name."""
        for revision in reversed(self.past):
            if name not in revision.model:
                break
            if isinstance(equation := revision.model[name].equation, Lookup):
                graph = equation.graph
                return {"x": list(map(float, graph.x)), "y": list(map(float, graph.y)), "kind": graph.kind}
            if revision.edit.get("do") == "rename":
                old, new = _name_in(revision.edit["key"]), _name_in(revision.selection[0])
                name = old + name.removeprefix(new) if f"{name}.".startswith(f"{new}.") else name
        return None


def _name_in(key: str) -> str:
    return key.partition(":")[2]


def _edited(model: Model, edit: Json) -> Revision:
    if (change := EDITS.get(edit["do"])) is None:
        raise StockflowError(f"unknown edit {edit['do']!r:.40}")
    sheet = sheet_of(module_named(model, edit.get("module")))
    if is_layout(sheet, edit):
        return Revision(model, edit, change(sheet, edit))
    draft, drawn = copy.deepcopy(model), set(sheet.connector_keys())
    selection = change(sheet := sheet_of(module_named(draft, edit.get("module"))), edit)
    if edit["do"] == "fill_in":
        arch(sheet, [number for number, key in enumerate(sheet.connector_keys()) if key not in drawn])
    return Revision(draft, edit, selection)
