"""Writing the changes to what belongs to the whole model: its header, run, dimensions, units and saved controls."""

from __future__ import annotations

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from stockflow.export.readable import expression_text
from stockflow.export.stella.merging import trees
from stockflow.export.stella.merging.trees import child_of, discard, insert, same
from stockflow.export.stella.merging.variables import has_new_values
from stockflow.export.stella.merging.versions import Versions
from stockflow.formats.references import mentioned
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import name_of
from stockflow.formats.xmile.modules import find
from stockflow.formats.xmile.specs import timing
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.core import Expression
from stockflow.structure.dimensions import positions_of, split_subscript
from stockflow.structure.modules import Variable

_LISTS = ("dimensions", "model_units")
_INTERVAL = "isee:save_interval"


def merge_header(root: Element, versions: Versions, stem: str) -> None:
    """A model that the file does not name has the file's name, which may be about to change."""
    before, after = (child_of(top, "header") for top in (versions.before_root, versions.after_root))
    tags = [tag for tag in trees.changed_tags(before, after) if tag not in ("smile", "options", schema.NESTED_NAMES)]
    if not root.findtext("header/name", "").strip() and versions.model.name != stem:
        tags.append("name")
    for tag in dict.fromkeys(tags):
        trees.replace_children(child_of(root, "header", 0), after, [tag])
    for smile in root.iterfind("header/smile"):
        trees.merge_attributes(smile, child_of(before, "smile"), child_of(after, "smile"))
    for option in after.iterfind("options/*"):
        if (old := before.find(f"options/{option.tag}")) is None or not same([old], [option]):
            child_of(child_of(child_of(root, "header", 0), "options"), option.tag).attrib.update(option.attrib)


def merge_lists(root: Element, versions: Versions) -> None:
    for tag in _LISTS:
        before, after = (top.findall(f"{tag}/*") for top in (versions.before_root, versions.after_root))
        if not same(before, after):
            trees.merge_named(_section(root, tag), before, after, _key)


def adopt_definitions(root: Element, others: Iterable[Element]) -> None:
    """Copy from linked files the dimensions and units that the main file lacks."""
    for other in others:
        for tag in _LISTS:
            known = set(map(_key, root.iterfind(f"{tag}/*")))
            for element in (element for element in other.iterfind(f"{tag}/*") if _key(element) not in known):
                insert(_section(root, tag), element)


def merge_specs(root: Element, main: Element, versions: Versions) -> None:
    """`main` is the top <model>, which may have its own. A module's that repeat them change with them."""
    before, after = (child_of(top, "sim_specs") for top in (versions.before_root, versions.after_root))
    specs = next((s for s in (main.find("sim_specs"), root.find("sim_specs")) if s is not None), None)
    if specs is None:
        if not same([before], [after]):
            insert(root, after, len(root.findall("header")))
        return
    stale, timed = set(trees.changed_tags(before, after)), internal.settings(versions.current).timing
    interval = after.get(_INTERVAL) if before.get(_INTERVAL) != after.get(_INTERVAL) else None
    for field, equation in internal.settings(versions.old).timing.items():  # those that variables give
        if field in timed and _keeps_its_names(equation, versions):
            stale.discard(field)
            continue
        text = expression_text(timed[field], versions.current) if field in timed else None
        if field == "save_interval":
            interval = text or after.get(_INTERVAL, "DT")
            continue
        stale.add(field)
        if text is not None:
            given = child_of(after, field)
            given.text, given.attrib = text, {}
    every = (*root.iterfind("sim_specs"), *root.iterfind("model/sim_specs"))
    for kept in [other for other in every if timing(other) == timing(specs)]:
        trees.merge_attributes(kept, before, after)
        for tag in sorted(stale):
            trees.replace_children(kept, after, [tag])
        if interval is not None:
            kept.attrib.pop("save_interval", None)
            kept.set(_INTERVAL, interval)
        if interval is not None or before.get(_INTERVAL) != after.get(_INTERVAL):
            discard(kept, kept.findall("savestep"))


def _keeps_its_names(equation: Expression, versions: Versions) -> bool:
    now = versions.variables
    return all(old in now and now[old].full_name == old.full_name for old in mentioned(equation, versions.old))


def drop_stale_controls(root: Element, versions: Versions, rewritten: set[Variable]) -> set[Variable]:
    """The saved position of a control would undo a change to its variable. Returns the variables to write afresh."""
    freed = set()
    for saved in trees.tagged(root, ["controls"]):
        for control in list(saved):
            found = (find(versions.old, text) for text in (name_of(control), split_subscript(name_of(control))[0]))
            old = next((variable for variable in found if variable is not None), None)
            if old is not None and old in versions.variables and (old in rewritten or not _is_as_read(old, versions)):
                if old in rewritten or not _is_only_relabelled(old, versions):
                    discard(saved, [control])
                freed.add(old)
    return freed


def _is_as_read(old: Variable, versions: Versions) -> bool:
    return old in versions.variables and not has_new_values(versions.before(old), versions.after(old))


def _is_only_relabelled(old: Variable, versions: Versions) -> bool:
    """Whether each element that it still has holds what it did."""
    new, before, after = versions.variables[old], versions.before(old), versions.after(old)
    if [dim.name for dim in old.dims] != [dim.name for dim in new.dims] or before.tag != after.tag:
        return False
    was, now = before.findall("element"), after.findall("element")
    if not (was and now) or not same(before.findall("eqn"), after.findall("eqn")):
        return False
    parts = dict(zip(positions_of(new.dims), now, strict=True))
    moved = (versions.position_now(old, position) for position in positions_of(old.dims))
    return all(at is None or same(part, parts[at]) for part, at in zip(was, moved, strict=True))


def _section(root: Element, tag: str) -> Element:
    return child_of(root, tag, next((place for place, part in enumerate(root) if part.tag in ("model", "macro")), None))


def _key(element: Element) -> str:
    return canonical(name_of(element))
