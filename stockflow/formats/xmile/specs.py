"""The run specifications from <sim_specs>."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from xml.etree.ElementTree import Element

from stockflow.errors import StockflowError
from stockflow.formats.equations import parse
from stockflow.formats.xmile import schema
from stockflow.formats.xmile.document import attribute, is_true, text_of
from stockflow.formats.xmile.findings import Findings
from stockflow.formats.xmile.modules import find
from stockflow.formats.xmile.unsupported import report_unsupported
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Expression, Number
from stockflow.structure.modules import Variable
from stockflow.structure.specs import Specs

Evaluate = Callable[[Blueprint, Expression], tuple[float, set[Variable]]]  # a constant, and the variables read

_SUBJECT = "<sim_specs>"
_NUMBER = re.compile(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?")  # even if a variable has that name
_TITLES = {"start": "the start time", "stop": "the stop time", "dt": "DT", "save_interval": "the save interval"}


def read_specs(model: Blueprint, specs: Element | None, findings: Findings, evaluate: Evaluate) -> None:
    if specs is None:
        findings.warn(_SUBJECT, f"there are none, so the run is from {model.start:g} to {model.stop:g} with DT 1")
        return
    report_unsupported(specs, _SUBJECT, findings)
    model.time_unit = specs.get("time_units", "")
    model.mean_flows = (attribute(specs, "instantaneous_flows") or "true").strip().lower() == "false"
    with findings.about(_SUBJECT):
        value = partial(_value, model, evaluate)
        start, stop = (value(text_of(specs, tag), tag) for tag in ("start", "stop"))
        dt = value(text_of(specs, "dt") or "1", "dt", is_reciprocal=_has_reciprocal_dt(specs))
        interval = attribute(specs, "save_interval") or text_of(specs, "savestep") or "0"
        every = 0 if interval.strip().lower() == "dt" else value(interval, "save_interval")
        internal.settings(model).specs = Specs(start, stop, dt, _method(specs, findings), every or None)


def read_own_run(macro: Macro, specs: Element, findings: Findings) -> None:
    report_unsupported(specs, internal.title(macro), findings)
    start, stop, dt = text_of(specs, "start"), text_of(specs, "stop"), text_of(specs, "dt") or "1"
    if not (start and stop):
        raise StockflowError(f"{_TITLES['stop' if start else 'start']} is missing from its {_SUBJECT}")
    dt = f"1 / ({dt})" if _has_reciprocal_dt(specs) else dt
    macro.own_run(start=start, stop=stop, dt=dt, method=_method(specs, findings))


def timing(specs: Element) -> list[str]:
    """Equal for two <sim_specs> that say the same."""
    return [*(text_of(specs, tag) for tag in ("start", "stop", "dt")), specs.get("method", "euler").lower()]


def _has_reciprocal_dt(specs: Element) -> bool:
    return any(is_true(element.get("reciprocal")) for element in specs.iterfind("dt"))


def _method(specs: Element, findings: Findings) -> str:
    """XMILE allows a list, in which later methods are fallbacks."""
    given = specs.get("method") or text_of(specs, "method") or "euler"
    keys = ["".join(letter for letter in name if letter not in " _-") for name in given.lower().split(",")]
    if known := [schema.METHODS[key] for key in keys if key in schema.METHODS]:
        return known[0]
    if near := [schema.SUBSTITUTE_METHODS[key] for key in keys if key in schema.SUBSTITUTE_METHODS]:
        findings.warn(_SUBJECT, f'the method "{given}" is not available, so {near[0]} is used')
        return near[0]
    return given  # for `Specs` to refuse by name


def _value(model: Blueprint, evaluate: Evaluate, text: str, field: str, *, is_reciprocal: bool = False) -> float:
    """STELLA lets a variable give the start or the stop."""
    if not text:
        raise StockflowError(f"{_TITLES[field]} is missing")
    try:
        named = None if _NUMBER.fullmatch(text) else find(model, text)
        equation = parse(text) if named is None else named
        value, read = (equation.value, set()) if isinstance(equation, Number) else evaluate(model, equation)
    except StockflowError as error:
        raise StockflowError(f'{_TITLES[field]}, "{text:.60}", is not a constant: {error}') from None
    if is_reciprocal and value:
        value, equation = 1 / value, 1 / equation
    if read:
        internal.settings(model).timing[field] = equation
    return value
