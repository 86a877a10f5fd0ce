"""What the editor adds to the server's API."""

from __future__ import annotations

from stockflow.errors import StockflowError
from stockflow.formats import layout_path
from stockflow.model import Model
from stockflow.presentation.outline import small_graphs
from stockflow.presentation.pages import DRAWING
from stockflow.structure import internal
from stockflow.structure.modules import Event
from stockflow.workbench.editor.catching_up import renamed_elements
from stockflow.workbench.editor.clipboard import uncopyable
from stockflow.workbench.editor.fields import Json
from stockflow.workbench.editor.history import Revision
from stockflow.workbench.editor.picture import form, model_form, picture, problem
from stockflow.workbench.editor.sheet import module_named, sheet_of
from stockflow.workbench.editor.workspace import Workspace
from stockflow.workbench.server.api import Api
from stockflow.workbench.server.notices import gathering


class EditorApi(Api):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._clipboard: tuple[Revision, Json] | None = None  # what was copied from, and the page and the keys
        self._copied_in = workspace.history

    def status(self, asked: Json) -> Json:
        with (workspace := self._workspace).lock:
            return super().status(asked) | {
                "file": {
                    "version": workspace.version,
                    "name": workspace.file.path.name,
                    "isSaved": workspace.is_saved,
                    "isNew": workspace.file.known is None,
                    "isChangedOnDisk": workspace.is_changed_on_disk,
                    "canUndo": len(workspace.history.past) > 1,
                    "canRedo": bool(workspace.history.future),
                    "news": workspace.news,
                    "graphs": small_graphs(workspace.model),
                    "settings": model_form(workspace.model),
                }
            }

    def edit(self, asked: Json) -> Json:
        """Make, undo or redo an edit. The answer is the status, with the edit, what to select, and new labels."""
        with (workspace := self._workspace).lock, gathering([]) as notices:
            history, edit = workspace.history, asked["edit"]
            undone, origin = history.present, None
            if edit["do"] == "paste" and "keys" not in edit:
                if self._clipboard is None:
                    raise StockflowError("select something and copy it first")
                if self._copied_in is not history and self._copied_in.has_new_names:
                    raise StockflowError("the file has been opened again, and its names may have changed. Copy afresh")
                origin, edit = self._clipboard[0], edit | self._clipboard[1]
            with DRAWING:
                {"undo": history.undo, "redo": history.redo}.get(edit["do"], lambda: history.apply(edit, origin))()
            workspace.note_change()
            concerned = undone if edit["do"] == "undo" else history.present
            answer = {"edit": concerned.edit, "selection": concerned.selection, "notices": notices}
            return self.status(asked) | answer | {"elements": _new_labels(undone.model, workspace.model)}

    def copy(self, asked: Json) -> Json:
        """Keep the things as they are now, for a paste that has no `keys` of its own."""
        with self._workspace.lock, DRAWING:
            sheet = sheet_of(module_named(self._workspace.model, asked["module"]))
            for each in sheet.originals(sheet.chosen(asked["keys"])[0]):
                if isinstance(each, Event):  # or a cut would lose it
                    raise uncopyable(each)
            self._clipboard = self._workspace.history.present, {"from": asked["module"], "keys": asked["keys"]}
            self._copied_in = self._workspace.history
            return {}

    def sheet(self, asked: Json) -> Json:
        with self._workspace.lock, DRAWING:
            return picture(module_named(self._workspace.model, asked["module"]))

    def form(self, asked: Json) -> Json:
        with self._workspace.lock, DRAWING:
            return form(module_named(self._workspace.model, asked["module"]), asked["key"])

    def problems(self, asked: Json) -> Json:
        model = self._workspace[asked["edition"]].model
        with gathering([]):
            return {"problems": [problem(finding, model) for finding in model.check()]}

    def save(self, asked: Json) -> Json:
        """Where it would destroy something, it writes nothing, and answers with a `question` for the user."""
        with (workspace := self._workspace).lock, gathering([]) as notices:
            file = workspace.file.sibling(asked["name"]) if "name" in asked else workspace.file
            is_own = file is workspace.file
            if workspace.needs_new_name if is_own else file.is_handwritten:
                if "name" not in asked:
                    return {"question": "name"}
                raise StockflowError(f"{file.path.name} was written by hand, so it is never rewritten. Use a new name")
            if file.has_changed and asked.get("overwrite") is not True:
                return {"question": "changed" if is_own else "exists", "name": file.path.name}
            with DRAWING:
                workspace.save(file)
            written = layout_path(file.path) if file.is_handwritten else file.path
            return self.status(asked) | {"notices": notices, "written": written.name}

    def revert(self, asked: Json) -> Json:
        with self._workspace.lock:
            self._workspace.revert()
            return self.status(asked)


def _new_labels(before: Model, after: Model) -> dict[str, list[tuple[str, str | None]]]:
    """For each dimension that has changed, every old label with the new one, or None if its element has gone."""
    found, known = {}, {dim.name: dim for dim in after.dimensions}
    for was in before.dimensions:
        now = known.get(was.name, was)
        if internal.elements(was).generation != internal.elements(now).generation:
            renamed = renamed_elements(was, now)
            found[was.name] = [(str(old), str(renamed[old]) if old in renamed else None) for old in was.elements]
    return found
