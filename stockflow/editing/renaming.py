"""Renaming a variable or a module. Every reference is rewritten, and all is undone if one would change its meaning."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from stockflow.editing.references import (
    Meaning,
    Place,
    chart_variable,
    locate,
    meanings,
    modules_of,
    places,
    syntax_tree,
    title_of,
)
from stockflow.errors import StockflowError
from stockflow.expand.calls import may_be_random
from stockflow.export.notation import identifier
from stockflow.formats.equations import quoted, split_name
from stockflow.formats.references import path_of
from stockflow.formats.xmile.interface import plotted
from stockflow.names import canonical, display
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Call, Dimension, Expression, Text, walk
from stockflow.structure.expressions import Name
from stockflow.structure.modules import Event, Module, Variable
from stockflow.structure.views import Plot, Symbol

Subject = Variable | Module | Event
_SPELLED_PART = re.compile(r'^(?=\.)|"(?:[^"\\]|\\.)*"|[^.]+', re.DOTALL)  # a leading dot gives an empty part
_LETTER = re.compile(r"[\w$%#&?]|[^\x00-\x7f\s]")


def rename(module: Module, part: object, new: str) -> None:
    target, root = locate(module, part), internal.contents(module).root
    if isinstance(target, Dimension | Macro):
        raise StockflowError(
            f"cannot rename {title_of(target)}: only variables, modules and events can be renamed. "
            "Change the name where it is defined, and build the model again"
        )
    if target is root:
        raise StockflowError(f'to rename {internal.title(root)} itself, write model.name = "{new}"')
    refusal = f'cannot rename {internal.title(target)} to "{new}"'
    try:
        if isinstance(target, Event):
            _rename_event(target, new)
        elif (name := _checked(target, new, module)) != target.name:
            _Renaming(target, name, root).apply()
    except StockflowError as error:
        raise StockflowError(f"{refusal}: {error}") from None


def _rename_event(event: Event, new: str) -> None:
    """No equation mentions an event."""
    if not isinstance(new, str) or not canonical(new):
        raise StockflowError("it needs a name")
    name = display(new).removeprefix(internal.contents(event.module).prefix)
    for spelling, other in event.module.events.items():
        if other is not event and canonical(spelling) == canonical(name):
            raise StockflowError(f"there is already an {internal.title(other)}")
    views = _drawn(internal.contents(event.module).root)
    vars(event)["name"] = name
    _redraw(views, event, ())
    internal.note_edit(event.module)


def _drawn(root: Module) -> dict[Module, list[Subject | None]]:
    """What each symbol of each view stands for."""
    views = ((module, internal.contents(module).view) for module in modules_of(root))
    return {m: [internal.subject_of(symbol, m) for symbol in view.symbols] for m, view in views if view is not None}


def _graphed(root: Module) -> dict[Module, dict[str, tuple[Variable, str | None] | None]]:
    """What each entry of the graphs on each page stands for."""
    views = ((module, internal.contents(module).view) for module in modules_of(root))
    return {
        module: {plot.entity: plotted(module, plot.entity) for pad in view.pads for plot in pad.plots}
        for module, view in views
        if view is not None and view.pads
    }


def _follow_in_pads(graphed: Mapping[Module, Mapping[str, tuple[Variable, str | None] | None]]) -> None:
    def followed(plot: Plot, module: Module) -> Plot:
        was, now = graphed[module][plot.entity], plotted(module, plot.entity)
        if was is None or (now is not None and now[0] is was[0]):
            return plot
        path = "".join(f".{quoted(name)}" for name in path_of(was[0]))
        return plot._replace(entity=path if was[1] is None else f"{path}[{was[1]}]")

    for module in graphed:
        if (view := (contents := internal.contents(module)).view) is not None:
            pads = tuple(pad._replace(plots=tuple(followed(plot, module) for plot in pad.plots)) for pad in view.pads)
            contents.view = view if pads == view.pads else replace(view, pads=pads)


def _redraw(views: Mapping[Module, list[Subject | None]], target: Subject, inside: Iterable[Variable]) -> None:
    renamed = {target, *inside, *(target.events.values() if isinstance(target, Module) else ())}

    def relabelled(symbol: Symbol, subject: Subject | None, module: Module) -> Symbol:
        if subject is None or subject not in renamed or (_holder(subject) is module and subject is not target):
            return symbol
        name = subject.name if _holder(subject) is module else "." * symbol.name.startswith(".") + subject.full_name
        return replace(symbol, name=name, label=name.replace("_", " "))

    for module, subjects in views.items():
        contents = internal.contents(module)
        if (view := contents.view) is not None and not renamed.isdisjoint(subjects):
            pairs = zip(view.symbols, subjects, strict=True)
            contents.view = replace(view, symbols=[relabelled(symbol, subject, module) for symbol, subject in pairs])


def _holder(target: Subject) -> Module:
    holder = internal.contents(target).parent if isinstance(target, Module) else target.module
    assert holder is not None
    return holder


def _checked(target: Variable | Module, new: str, asker: Module) -> str:
    """The new name, which may be given with the modules before it, as the old one may."""
    if not isinstance(new, str):
        raise StockflowError("a name must be text")
    holder, name = _holder(target), display(new)
    root, path, _, last = internal.contents(holder).root, *name.rpartition(".")
    tree, outer = {module: internal.contents(module) for module in internal.module_tree(root)}, internal.contents(asker)
    by_path = {
        canonical(spelling): module
        for module, own in tree.items()
        for spelling in (own.path, own.prefix, own.path.removeprefix(outer.path))
    }
    if path and (named := by_path.get(canonical(f"{path}."))) is not None:
        if named is not holder:
            raise StockflowError(f"renaming does not move it to {internal.title(named)}")
        name = last.strip()
    if not (key := canonical(name)):
        raise StockflowError("it needs a name")
    others: list[Variable | Module | None]
    if isinstance(target, Variable):
        others = [
            internal.find(holder, name),
            internal.find(root, internal.contents(holder).path + name) if not isinstance(holder, Macro) else None,
        ]
    else:
        parents = tree.values() if tree[root].short_names else [internal.contents(holder)]
        others = [parent.modules.get(key) for parent in parents]
        others = [] if key == canonical(target.name) else others
    for other in others:
        if other is not None and other is not target:
            raise StockflowError(
                f"there is already a {internal.title(other)} (case, spaces and underscores do not matter)"
            )
    return name


class _Renaming:
    def __init__(self, target: Variable | Module, new: str, root: Module) -> None:
        self.target, self.old, self.new, self.root = target, target.name, new, root
        variables = [target] if isinstance(target, Variable) else target.variables
        self.old_names = {variable: variable.full_name for variable in variables}
        self._letters = _letters(self.old), _letters(new)
        self._copies: dict[tuple[object, ...], Expression] = {}

    def apply(self) -> None:
        root, old_name = self.root, self.target.full_name
        read = [(place, meanings(place.equation, place)) for place in places(root) if self._may_concern(place)]
        views = _drawn(root)
        graphed = _graphed(root)
        plots = internal.settings(root).charts if isinstance(root, Blueprint) else []
        entries = (entry for chart in plots for entry in chart.mentions)
        charts = {entry: chart_variable(root, entry) for entry in entries if isinstance(root, Blueprint)}
        titles = {part: internal.title(part) for part in (self.target, *self.old_names)}
        _set_name(self.target, self.new)
        try:
            edits = [(place, self._equation(place, before)) for place, before in read]
            self._require_distinct()
        except BaseException:
            _set_name(self.target, self.old)
            raise
        for place, equation in edits:
            if equation is not place.equation:
                place.put(equation)
        _redraw(views, self.target, self.old_names)
        _follow_in_pads(graphed)
        if isinstance(root, Blueprint):
            self._follow_in_charts(root, charts)
            self._follow_in_findings(root, titles)
            self._keep_draws(root, read)
        self._record_old_names(old_name)
        internal.note_edit(root)

    def _record_old_names(self, old_name: str) -> None:
        """Earlier results find a variable by its first name, and an error on an old name says what became of it."""
        for variable, name in self.old_names.items():
            former = internal.former_names(variable)
            former.first_name = former.first_name or name
        renamed = {name: variable.full_name for variable, name in self.old_names.items()}
        renamed[old_name] = self.target.full_name
        fates = {canonical(old): f'It has been renamed to "{new}".' for old, new in renamed.items()}
        contents = internal.contents(self.root)
        contents.fates = {**contents.fates, **fates}

    def _may_concern(self, place: Place) -> bool:
        """A quick test that spares a large model the reading of most of its equations."""
        if place.owner in self.old_names:
            return True
        for node in walk(place.equation):
            if isinstance(node, Text | Name | Call):
                text = (
                    node.source
                    if isinstance(node, Text)
                    else node.function
                    if isinstance(node, Call)
                    else "".join(node.path)
                )
                if any(letters in _letters(text) for letters in self._letters):
                    return True
        return False

    def _equation(self, place: Place, before: Mapping[Expression, Meaning]) -> Expression:
        """The equation respelled. A name that meant nothing may come to mean something, which mends a misspelling."""
        equation = self._respelled(place, before)
        after = meanings(equation, place)
        if _shape(before) != _shape(after):
            raise StockflowError(f"the equation of {place.title} cannot spell that name")
        for old, new in zip(before.values(), after.values(), strict=True):
            if (
                old is not None
                and old is not new
                and not (isinstance(old, str) and isinstance(new, str) and old == new)
            ):
                was, now = ("it" if meaning is self.target else title_of(meaning) for meaning in (old, new))
                raise StockflowError(f"{place.title} would then read {now} where it reads {was}. Choose another name")
        return equation

    def _require_distinct(self) -> None:
        """A dot in a name can make it that of a module's variable."""
        names = {canonical(variable.full_name): variable for variable in self.old_names}
        for other in self.root.variables:
            if other not in self.old_names and canonical(other.full_name) in names:
                raise StockflowError(f"there is already a {internal.title(other)}")

    def _respelled(self, place: Place, before: Mapping[Expression, Meaning]) -> Expression:
        """Only what changes is copied, and once, since a node that two equations share is one random draw."""
        stale = {node: meant for node, meant in before.items() if meant in self.old_names and meant is not node}
        if not stale:
            return place.equation
        copies: dict[Expression, Expression] = {}
        for node in walk(place.equation):
            children = [copies[child] for child in internal.children(node)]
            copy = node
            if any(new is not old for new, old in zip(children, internal.children(node), strict=True)):
                copy = internal.with_children(node, children)
                vars(copy).update(vars(node) | vars(copy), dims=node.dims)  # keep the order of its axes
            copy, spelling = self._with_new_name(copy, stale.get(node), stale, place.module)
            copies[node] = (
                node if copy is node else self._copies.setdefault((id(node), spelling, *map(id, children)), copy)
            )
        return copies[place.equation]

    def _with_new_name(
        self, node: Expression, meant: Meaning, stale: Mapping[Expression, Meaning], module: Module
    ) -> tuple[Expression, object]:
        if isinstance(node, Text) and (source := self._new_source(node, stale, module)) != node.source:
            return Text(source), source
        if isinstance(node, Name) and meant is not None:
            path = self._new_parts(node.path, node.path, self.new, meant, internal.lookup_module(node, module))
            return Name(path, node.span, node.scope, node.dims), path
        if isinstance(node, Call) and meant is not None:
            called = node.function.split(".")
            function = canonical(".".join(self._new_parts(called, called, self.new, meant, module)))
            return Call(function, node.arguments, node.span), function
        return node, None

    def _new_source(self, text: Text, stale: Mapping[Expression, Meaning], module: Module) -> str:
        spans = {
            n.span: stale[n] for n in walk(syntax_tree(text)) if isinstance(n, Name | Call) and n.span and n in stale
        }
        source = text.source
        for start, end in sorted(spans, reverse=True):
            old = source[start:end]
            parts = self._new_parts(
                split_name(old), _SPELLED_PART.findall(old), identifier(self.new), spans[start, end], module
            )
            before, after = source[:start], source[end:]  # without its quotes, it may need a space beside a keyword
            gaps = [" " if _LETTER.match(letter) else "" for letter in (before[-1:], after[:1])]
            source = before + gaps[0] + ".".join(parts) + gaps[1] + after
        return source

    def _new_parts(
        self, path: Sequence[str], spelled: Sequence[str], new: str, meant: Meaning, scope: Module
    ) -> tuple[str, ...]:
        """A dotted name as `spelled`, with `new` for the part that names what is renamed, if any part does."""
        for first, last in self._runs(path):
            if internal.resolve(scope, (*path[:first], self.new, *path[last:])) is meant:
                return (*spelled[:first], new, *spelled[last:])
        return tuple(spelled)

    def _runs(self, path: Sequence[str]) -> Iterator[tuple[int, int]]:
        """Where a path holds the old name, which may have dots of its own. A variable's comes last."""
        for last in (len(path),) if isinstance(self.target, Variable) else range(1, len(path)):
            for first in range(last):
                if canonical(".".join(path[first:last])) == canonical(self.old):
                    yield first, last

    def _follow_in_charts(self, model: Blueprint, charts: Mapping[str, tuple[Variable | None, str]]) -> None:
        new = {
            old: v.full_name + element for old, (v, element) in charts.items() if v is not None and v in self.old_names
        }
        settings = internal.settings(model)
        settings.charts = [chart.renamed(lambda entry: new.get(entry, entry)) for chart in settings.charts]

    def _follow_in_findings(self, model: Blueprint, titles: Mapping[Variable | Module, str]) -> None:
        """What could not be read from a file is still reported, under the new name."""
        settings, label, findings = internal.settings(model), internal.label(model), []
        for finding in settings.findings:
            for part, title in titles.items():
                if finding.message.startswith(subject := f"{label}: {title}: "):
                    message = f"{label}: {internal.title(part)}: {finding.message.removeprefix(subject)}"
                    finding = replace(finding, message=message, variable=finding.variable and part.full_name)
                    break
            findings.append(finding)
        settings.findings = findings

    def _keep_draws(self, model: Blueprint, read: list[tuple[Place, dict[Expression, Meaning]]]) -> None:
        """Random draws are keyed by the name of their variable, so one that may draw keeps its old name as the key."""
        for place, found in read:
            if place.event is None and place.owner is not None and place.owner in self.old_names:
                former = internal.former_names(place.owner)
                draws = (may_be_random(node, model) or isinstance(meant, Macro) for node, meant in found.items())
                if former.draws_as is None and any(draws):
                    former.draws_as = self.old_names[place.owner]
        for variable in self.old_names:
            if (former := internal.former_names(variable)).draws_as == variable.full_name:
                former.draws_as = None


@lru_cache(maxsize=1 << 16)
def _letters(text: str) -> str:
    """What all spellings of a name have in common."""
    return "".join(filter(str.isalnum, canonical(text)))


def _shape(found: Mapping[Expression, Meaning]) -> list[type]:
    return [type(node) for node in found]


def _set_name(target: Variable | Module, name: str) -> None:
    """Change the name in place, since the order of definition is the order of results and breaks ties in a run."""
    holder, old, new = internal.contents(_holder(target)), canonical(target.name), canonical(name)
    vars(target)["name"] = name
    if isinstance(target, Variable):
        holder.variables = {new if key == old else key: variable for key, variable in holder.variables.items()}
        return
    holder.modules = {new if key == old else key: module for key, module in holder.modules.items()}
    root = internal.contents(holder.root)
    root.by_short_name = {new if module is target else key: module for key, module in root.by_short_name.items()}
    for module in internal.module_tree(target):
        own, parent = internal.contents(module), internal.contents(_holder(module))
        has_whole_path = own.prefix == own.path
        own.path = f"{parent.path}{module.name}."
        if root.by_short_name.get(canonical(module.name)) is module:
            own.prefix = f"{module.name}."
        else:
            own.prefix = own.path if has_whole_path else f"{parent.prefix}{module.name}."
