"""Giving an earlier model the names and elements of the present one, so that what is pasted from it means the same."""

from __future__ import annotations

import copy
from collections.abc import Set

from stockflow.diagram.graph import Subject
from stockflow.editing.duplicating import free_name
from stockflow.errors import StockflowError
from stockflow.model import Model
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Dimension
from stockflow.structure.modules import Module, Variable


def renamed_elements(then: Dimension, now: Dimension) -> dict[object, object]:
    """The present label of each element that is still there, by its earlier one."""
    moves = internal.elements(then).moves_to(internal.elements(now))
    return {then.elements[before]: now.elements[after] for before, after in moves.items()}


def with_dimensions_of(root: Module, then: Model) -> Model:
    """A copy of the earlier model that shares the dimensions of the present one."""
    known = internal.contents(root).dimensions
    shared = {dim.name: known[canonical(dim.name)] for dim in then.dimensions if canonical(dim.name) in known}
    for name, dim in shared.items():
        renamed = renamed_elements(was := internal.adopt_dimension(then, name), dim)
        if list(was.elements) != list(dim.elements) or any(old != new for old, new in renamed.items()):
            (then := copy.deepcopy(then)).set_elements(name, dim.elements, renamed=renamed)
    return copy.deepcopy(then, {id(internal.adopt_dimension(then, name)): dim for name, dim in shared.items()})


def survivors(then: Model, root: Module) -> dict[Variable | Module, Variable | Module]:
    """What each variable and module has become, if it is still there. A module is known by its variables."""
    present = {internal.identity(variable): variable for variable in root.variables}
    found: dict[Variable | Module, Variable | Module] = {}
    for old in then.variables:
        if (new := present.get(internal.identity(old))) is not None:
            found[old] = new
            found.update(zip(internal.ancestry(old.module)[1:], internal.ancestry(new.module)[1:], strict=False))
    return found


def follow_renames(then: Model, root: Module, copied: Set[Subject]) -> None:
    """The copied things keep their names, unless another has taken them."""
    now = survivors(then, root)
    names = {old: new.name for old, new in now.items() if old.name != new.name and old not in copied}
    taken = {canonical(variable.name) for variable in (*then.variables, *root.variables)}
    taken |= {canonical(module.name) for model in (then, root) for module in internal.module_tree(model)}
    for part, name in names.items():
        holder = part.module if isinstance(part, Variable) else internal.ancestry(part)[-2]
        own = internal.contents(holder)
        try:
            rival = (own.variables if isinstance(part, Variable) else own.modules).get(canonical(name))
            if rival is not None and rival is not part:  # as when two names have been swapped
                then.rename(rival, spare := free_name(rival.name, taken))
                taken.add(canonical(spare))
            then.rename(part, name)
        except StockflowError as error:
            raise StockflowError(
                f"cannot paste, since what was copied cannot follow a later renaming: {error}"
            ) from None


def namesake(subject: Subject | None, root: Module) -> Subject | None:
    if isinstance(subject, Variable):
        return internal.find(root, subject.full_name)
    if isinstance(subject, Module):
        path = internal.contents(subject).path
        return next((each for each in internal.module_tree(root) if internal.contents(each).path == path), None)
    return None
