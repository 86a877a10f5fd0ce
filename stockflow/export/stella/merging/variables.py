"""Writing the changes to a variable into the element that it was read from."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from stockflow.export.stella.merging import trees
from stockflow.export.stella.merging.trees import discard, insert, plain, same, tagged
from stockflow.formats.xmile import schema
from stockflow.names import canonical

# The tags that together give a variable its values. A file can say the same with them in several ways.
_VALUES = frozenset({
    "dimensions", "element", "eqn", "init_eqn", "mathml", "gf", "non_negative", "leak", "leak_integers", "multiplier",
    "overflow", "xscale", "yscale", "xpts", "ypts", *schema.CONTAINERS,
})  # fmt: skip
_OF_A_CURVE = frozenset({"xscale", "yscale", "xpts"})


def has_new_values(before: Element, after: Element) -> bool:
    return before.tag != after.tag or not same(tagged(before, _VALUES), tagged(after, _VALUES))


def merge_variable(kept: Element, before: Element, after: Element, *, rewrite: bool, is_clamped: bool) -> None:
    """With `rewrite`, its values are written even if unchanged. `is_clamped` is the file's default for its kind."""
    trees.merge_attributes(kept, before, after, but=["name"])
    tags = trees.changed_tags(before, after)
    if rewrite or has_new_values(before, after):
        if not rewrite and _form(kept) == _form(before) and _form(before).keys() == _form(after).keys():
            _merge_values(kept, before, after)
        else:
            _replace_values(kept, after, is_new_kind=before.tag != after.tag)
        if is_clamped:
            mark_unclamped(kept)
    if "event_poster" in tags:
        _merge_stops(kept, before, after)
    trees.merge_children(kept, before, after, [tag for tag in tags if tag not in _VALUES and tag != "event_poster"])


def mark_unclamped(element: Element) -> None:
    """Where <behavior> makes every stock or flow non-negative, the others have to say that they are not."""
    if not tagged(element, ["non_negative", *schema.CONTAINERS]):
        insert(element, Element("non_negative")).text = "false"


def _form(element: Element) -> dict[str, object]:
    """Which part of an element says what. Where two agree in this, they can be merged part by part."""
    parts = {"": element} | {_subscript(part): part for part in element.findall("element")}
    return {
        f"{element.tag} {key}": sorted(
            (
                plain(child.tag),
                child.tag in ("leak", "non_negative") and bool((child.text or "").strip()),
                _has_points(child),
            )
            for child in tagged(part, _VALUES - _OF_A_CURVE)
        )
        for key, part in parts.items()
    }


def _has_points(element: Element) -> bool:
    return element.find("ypts") is not None


def _subscript(part: Element) -> str:
    return ",".join(map(canonical, part.get("subscript", "").split(",")))


def _merge_values(kept: Element, before: Element, after: Element) -> None:
    tags = [tag for tag in trees.changed_tags(before, after) if tag in _VALUES]
    if kept.tag == "gf":
        _merge_curve(kept, before, after)
        tags = [tag for tag in tags if tag not in (*_OF_A_CURVE, "ypts")]
    curves = [parent.find("gf") for parent in (kept, before, after)]
    if "gf" in tags and curves[0] is not None and curves[1] is not None and curves[2] is not None:
        _merge_curve(curves[0], curves[1], curves[2])
        tags.remove("gf")
    old, new = ({_subscript(part): part for part in parent.findall("element")} for parent in (before, after))
    for part in kept.findall("element"):
        _merge_values(part, old[_subscript(part)], new[_subscript(part)])
    trees.merge_children(kept, before, after, [tag for tag in tags if tag != "element"])


def _merge_curve(kept: Element, before: Element, after: Element) -> None:
    """The author's scale for y stays, and is widened if it has to be."""
    if before.get("type") != after.get("type"):
        kept.attrib.pop("discrete", None)
        kept.set("type", after.get("type", "continuous"))
    tags = [tag for tag in trees.changed_tags(before, after) if tag in ("xpts", "ypts")]
    if "xpts" in tags:
        discard(kept, kept.findall("xscale"))
    for tag in tags:
        trees.replace_children(kept, after, [tag])
    scale, needed = kept.find("yscale"), after.find("yscale")
    for end, widest in (("min", min), ("max", max)) if tags else ():
        if scale is not None and needed is not None:
            try:
                scale.set(end, widest(scale.get(end, ""), needed.get(end, ""), key=float))
            except ValueError:
                scale.set(end, needed.get(end, ""))


def _replace_values(kept: Element, after: Element, *, is_new_kind: bool) -> None:
    trees.replace_children(kept, after, _VALUES)
    if is_new_kind or kept.tag == "gf":
        kept.tag = after.tag
        for key in ("type", "discrete"):
            kept.attrib.pop(key, None)
        kept.attrib.update({key: after.attrib[key] for key in ["type"] if key in after.attrib})


def _merge_stops(kept: Element, before: Element, after: Element) -> None:
    """Events that only show a message are not in the model, and stay."""

    def crossing(threshold: Element) -> tuple[float | None, str]:
        try:
            return float(threshold.get("value", "")), threshold.get("direction", "increasing").lower()
        except ValueError:
            return None, ""

    old, new = (parent.findall("event_poster/threshold") for parent in (before, after))
    gone = {crossing(stop) for stop in old if not any(same([stop], [other]) for other in new)}
    poster = trees.child_of(kept, "event_poster")
    stops = (t for t in poster if any(event.get("sim_action", "").lower() == "stop" for event in t))
    discard(poster, [stop for stop in stops if crossing(stop) in gone])
    for stop in (stop for stop in new if not any(same([stop], [other]) for other in old)):
        insert(poster, stop)
