"""Random draws are keyed by the name of their variable. One that is renamed keeps the name that it drew under."""

from __future__ import annotations

from collections.abc import Mapping

from stockflow.structure import internal
from stockflow.structure.modules import Module


def draw_names(model: Module) -> dict[str, str]:
    """The key of each variable whose key is not its own name. Keys are unique, or two variables would draw alike."""
    variables = model.variables
    kept = [variable for variable in variables if internal.former_names(variable).draws_as is not None]
    names: dict[str, str] = {}
    taken: set[str] = set()
    for variable in dict.fromkeys([*kept, *variables] if kept else ()):
        name = internal.former_names(variable).draws_as or variable.full_name
        while name in taken:
            name += "'"
        taken.add(name)
        if name != variable.full_name:
            names[variable.full_name] = name
    return names


def draw_key(site: str, names: Mapping[str, str]) -> str:
    """A call site's name begins with its variable's, and goes on with an element or a function."""
    own = max((name for name in names if site.startswith((f"{name}:", f"{name}["))), key=len, default=None)
    return site if own is None else names[own] + site.removeprefix(own)
