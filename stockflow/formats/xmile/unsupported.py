"""Reporting the tags and attributes that the reader does not support, since they might change a result.

Each table lists what the reader either honours or knows to concern only display. The rest is reported by name.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from xml.etree.ElementTree import Element

from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import is_true, name_of
from stockflow.formats.xmile.findings import Findings


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_DESCRIPTION = "doc units range scale format display event_poster dimensions element mathml eqn gf dependencies "
_POINTS = "xscale yscale xpts ypts "
_IDENTITY = "name access autoexport autocreated throughput derived_units display_name label uid subscript "
_CONVERTER = _DESCRIPTION + "init_eqn loopscore pathscore " + " ".join(schema.STYLES.values())
_FLOW = _DESCRIPTION + "init_eqn non_negative multiplier leak leak_integers overflow distrib_eq"
_KNOWN: dict[str, tuple[Collection[str], Collection[str]]] = {  # children and attributes, without `isee:`
    "aux": (_words(_CONVERTER), _words(_IDENTITY + "flow_concept")),
    "placeholder": (_words(_CONVERTER), _words(_IDENTITY)),
    "flow": (_words(_FLOW), _words(_IDENTITY + "leak_start leak_end spreadflow")),
    "stock": (_words(_DESCRIPTION + "inflow outflow non_negative " + " ".join(schema.CONTAINERS)), _words(_IDENTITY)),
    "gf": (_words(_DESCRIPTION + _POINTS), _words(_IDENTITY + "type discrete")),
    "module": (
        _words("connect connect2 doc units format display dimensions image icon"),
        _words(_IDENTITY + "url resource model_name simlin:model_name run"),
    ),
    "import": ((), _words("resource type enabled frequency orientation worksheet overwrite timevarying")),
    "sim_specs": (
        _words("start stop dt method run savestep"),
        _words(
            "method time_units save_interval instantaneous_flows pause pause_interval pause_after_rates sim_duration "
            "simulation_delay restore_on_start run_prefix ignore_module_errors strict_units loop_scores "
            "loop_exhaustive_allowed analyze_mode"
        ),
    ),
} | {kind: (schema.SETTINGS[kind], schema.FLAGS[kind]) for kind in schema.CONTAINERS}
_IN_FILE = _words(
    "header sim_specs model_units dimensions behavior style data model macro includes views prefs equation_prefs "
    "default_format time_formats number_format_extenders multiplayer_settings ai_information controls data_manager "
    "optimizer_specs_list payoff_specs_list sensi_specs_list"
)
_IN_MODEL = _words(
    "module group views view display interface style sim_specs behavior doc dependencies extra_collection_variables "
    "eqn parm format"
)
_DEFAULTS = _words("stock flow aux non_negative")
_NESTED = frozenset({"element", "gf", *schema.CONTAINERS})
# Known to change results.
_REFUSED = re.compile("purge|round_?robin|prioriti|split_?batch|cook_?time|data_source|time_?stamp|attrib")


def report_unsupported(element: Element, subject: str, findings: Findings, kind: str | None = None) -> None:
    """Check a variable, a module, an import link or the run specifications."""
    kind = kind or element.tag.removeprefix("isee:")
    children, attributes = _KNOWN[kind]
    is_strict = kind in schema.CONTAINERS
    for name in element.attrib:
        if name.removeprefix("isee:") not in attributes and not (kind == "flow" and schema.is_mark(name)):
            _report(name, f'{name}="{element.get(name):.40}"', subject, findings, is_strict)
    for part in element:
        tag = part.tag.removeprefix("isee:")
        if tag not in children:
            if not (kind == "flow" and schema.is_mark(tag)):
                _report(part.tag, f"<{part.tag}>", subject, findings, is_strict)
            elif len(part):
                _report(tag, f"<{part[0].tag}> inside <{part.tag}>", subject, findings, is_refused=True)
        elif tag in _NESTED:
            if element.tag == tag or (element.tag == "gf" and tag == "element" and not element.get("name")):
                _report(tag, f"<{tag}> inside <{element.tag}>", subject, findings, is_refused=True)
            else:
                report_unsupported(part, subject, findings, kind if tag == "element" else tag)
        elif tag == "eqn" and len(part):
            _report(tag, f"<{part[0].tag}> inside <eqn>", subject, findings, is_refused=True)
        elif element.tag == "element" and tag in ("inflow", "outflow", "event_poster"):
            _report(tag, f"<{tag}> on one element of an array", subject, findings, is_refused=True)


def report_in_file(root: Element, subject: str, findings: Findings) -> None:
    _report_unknown_tags(root, _IN_FILE, subject, findings)


def report_in_model(members: Iterable[Element], subject: str, findings: Findings) -> None:
    _report_unknown_tags(
        (member for member in members if member.tag not in schema.VARIABLE_TAGS), _IN_MODEL, subject, findings
    )


def report_partial_run(specs: Element, models: Iterable[Element], findings: Findings) -> None:
    """XMILE can run only the marked groups or modules, holding the rest still."""
    by = next((run.get("by", "all").lower() for run in specs.iterfind("run")), "all")
    if by != "all":
        marked = [name_of(part) for model in models for part in model.iter() if is_true(part.get("run"))]
        findings.warn(f'<run by="{by}">', f"the whole model is run, not only {', '.join(marked) or 'a part'}")


def _report_unknown_tags(elements: Iterable[Element], known: Collection[str], subject: str, findings: Findings) -> None:
    for element in elements:
        if element.tag == "behavior":
            defaults = (part for part in element.iter() if part is not element)
            _report_unknown_tags(
                (part for part in defaults if part.tag != "behavior"), _DEFAULTS, "<behavior>", findings
            )
        elif element.tag.removeprefix("isee:") not in known:
            _report(element.tag, f"<{element.tag}>", subject, findings, is_refused=False)


def _report(name: str, shown: str, subject: str, findings: Findings, is_refused: bool) -> None:
    if name.startswith(("xmlns", "xml:", "stockflow:")):
        return
    if is_refused or _REFUSED.search(name.lower()):
        findings.add(subject, f"{shown} is not supported")
    else:
        findings.warn(subject, f"{shown} is not understood, and has no effect here")
