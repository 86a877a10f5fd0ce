"""Every page of a model, as files in one folder."""

from __future__ import annotations

import re
from pathlib import Path

from stockflow.diagram.kinds import Kind
from stockflow.files import folded_name, make_folder, portable_name
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

Request = tuple[Kind, str | None]  # a kind of diagram, and a module's full name


def pages_of(model: Blueprint) -> dict[str, Request]:
    """The top page, the causal loops, the overview if there are modules, and a page for each; by name of file."""
    pages: dict[str, Request] = {"model": ("stock-flow", None), "causal": ("causal", None)}
    if model.modules:
        pages["overview"] = ("overview", None)
    taken = set(pages)
    for module in list(internal.module_tree(model))[1:]:
        stem = base = portable_name(re.sub(r"[^\w.]+", "-", module.full_name.casefold()).strip("-.")[:60] or "module")
        copies = 1
        while folded_name(stem) in taken:
            stem = f"{base}-{(copies := copies + 1)}"
        taken.add(folded_name(stem))
        pages[stem] = ("stock-flow", module.full_name)
    return pages


def page_paths(model: Blueprint, pattern: Path) -> dict[Path, Request]:
    """The pages' files, in a folder that this makes: `lake.pdf` stands for `lake/model.pdf` and so on."""
    folder = pattern.with_suffix("")
    make_folder(folder)
    return {folder / f"{stem}{pattern.suffix}": request for stem, request in pages_of(model).items()}
