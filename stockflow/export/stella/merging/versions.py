"""A model as it was read and as it is now, with what became of each of its parts."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from stockflow.errors import EquationError
from stockflow.expand.constants import constant_value
from stockflow.export.inspection import equations_of, modules_of, variables_of
from stockflow.export.stella.document import Document
from stockflow.export.stella.translation import translate
from stockflow.formats.equations import parsed
from stockflow.formats.references import causes
from stockflow.formats.xmile.reader import read_source
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Call, Dimension, Expression, Text, walk
from stockflow.structure.modules import Module, Variable
from stockflow.structure.source import Source


class Versions:
    """`modules` and `variables` lead from the parts as they were read to those of `model`, which is today's draft."""

    def __init__(self, current: Blueprint, source: Source, notes: list[str]) -> None:
        self.current, self.reading = current, read_source(source, type(current), constant_value)
        self.old = self.reading.model
        by_path = {(_is_in(m, current), internal.contents(m).first_path): m for m in modules_of(current)}
        keys = {m: (_is_in(m, self.old), internal.contents(m).path) for m in modules_of(self.old)}
        modules = {old: by_path[key] for old, key in keys.items() if key in by_path}
        variables = {old: new for pair in modules.items() for old, new in _matched(*pair)}
        old_notes: list[str] = []
        new_notes: list[str] = []
        old_texts = {text for equation in equations_of(self.old) for text in _texts(equation)}
        self._old_draft = translate(self.old, old_notes, old_texts)
        self.draft = translate(current, new_notes, _texts_from_file(self.old, current, variables))
        self.model = self.draft.model
        self._before, self.document = (Document(draft, stands_alone=False) for draft in (self._old_draft, self.draft))
        self.before_root, self.after_root = self._before.build(), self.document.build()
        notes += [note for note in new_notes if note not in old_notes]
        self.modules = {old: self.draft.modules[new] for old, new in modules.items()}
        self.variables = {old: self.draft.variables[new] for old, new in variables.items()}
        self.dimensions = dict(_relabelled(self.old, current))  # only those whose elements have changed
        self.kept_names = (
            not self.dimensions
            and all(old in self.modules and (old is self.old or old.name == self.modules[old].name) for old in keys)
            and all(old in variables and old.name == variables[old].name for old in variables_of(self.old))
        )

    def before(self, old: Variable | Module) -> Element:
        draft = self._old_draft
        return self._before.elements[draft.modules[old] if isinstance(old, Module) else draft.variables[old]]

    def after(self, old: Variable | Module) -> Element:
        return self.document.elements[self.modules[old] if isinstance(old, Module) else self.variables[old]]

    def position_now(self, old: Variable, position: tuple[int, ...]) -> tuple[int, ...] | None:
        """Where an element has gone, unless it has been removed."""
        pairs = ((internal.elements(dim), internal.elements(self.dimensions.get(dim, dim))) for dim in old.dims)
        moved = [was.moves_to(now).get(at) for (was, now), at in zip(pairs, position, strict=True)]
        return None if None in moved else tuple(at or 0 for at in moved)

    def declared_before(self, old: Module) -> Element:
        return self._before.declarations[self._old_draft.modules[old]]


def _relabelled(old: Blueprint, current: Blueprint) -> Iterator[tuple[Dimension, Dimension]]:
    for key, was in internal.contents(old).dimensions.items():
        if (now := internal.contents(current).dimensions.get(key)) is not None:
            before, after = internal.elements(was), internal.elements(now)
            if (before.elements, before.identities) != (after.elements, after.identities):
                yield was, now


def _is_in(module: Module, model: Blueprint) -> bool:
    """As opposed to in one of its macros."""
    return internal.ancestry(module)[0] is model


def _matched(old: Module, new: Module) -> Iterator[tuple[Variable, Variable]]:
    """A variable that was removed and added again, perhaps as another kind, keeps its place in graphs."""
    waiting = {internal.identity(variable): variable for variable in internal.contents(new).variables.values()}
    lost = []
    for variable in internal.contents(old).variables.values():
        if (identity := internal.identity(variable)) in waiting:
            yield variable, waiting.pop(identity)
        else:
            lost.append(variable)
    by_name = {canonical(variable.name): variable for variable in waiting.values()}
    yield from ((variable, by_name[key]) for variable in lost if (key := canonical(variable.name)) in by_name)


def _texts(equation: Expression) -> list[Text]:
    return [node for node in walk(equation) if isinstance(node, Text)]


def _texts_from_file(old: Blueprint, current: Blueprint, variables: dict[Variable, Variable]) -> set[Expression]:
    """The equations that are still the file's, but for names and numbers."""
    found: set[Expression] = set()
    has_numbers = not all(internal.elements(dim).counts_from_one for dim in current.dimensions)  # which STELLA lacks
    for was, now in variables.items():
        read = (dim for variable in (now, *causes(now)) for dim in variable.dims) if has_numbers else ()
        if [dim.name for dim in was.dims] == [dim.name for dim in now.dims] and all(
            internal.elements(dim).counts_from_one for dim in read
        ):
            first, second = ([t for _, part in internal.equations(v) for t in _texts(part)] for v in (was, now))
            sources = {text.source for text in first}
            found.update(t for t in second if t.source in sources or _form(t) in map(_form, first))
    for key, macro in internal.settings(current).macros.items():
        if key in internal.settings(old).macros:
            found.update(t for part in (macro.equation, *internal.own_run(macro).timing.values()) for t in _texts(part))
    return found


def _form(text: Text) -> list[object]:
    try:
        return [(n.function, len(n.arguments)) if isinstance(n, Call) else type(n) for n in walk(parsed(text))]
    except EquationError:
        return []
