"""Saved runs. A run is a function of its model, settings and changes, and a file holds just those and checks."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from stockflow.errors import StockflowError, warn
from stockflow.files import PathLike, read_bytes, write_text
from stockflow.network.equations import EVENT
from stockflow.program.terms import Role
from stockflow.simulation.fingerprints import engine_digest, functions_digest, variable_digests
from stockflow.simulation.output_selection import names_in, selection_of
from stockflow.simulation.overrides import Override, locate
from stockflow.simulation.run import Run
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import ARITHMETIC, INSTANT
from stockflow.structure.core import Call, Expression, Number, Text, as_expression
from stockflow.structure.dimensions import element_label, position_in
from stockflow.structure.expressions import ByElement, Values, part_at
from stockflow.structure.functions import TIME
from stockflow.structure.graphical import GraphicalFunction, Lookup
from stockflow.structure.modules import Stock, Variable

FORMAT, VERSION = "stockflow run", 1
Document = dict[str, Any]
_OPTIONS = ("start", "stop", "dt", "method", "save_interval", "rtol", "atol", "seed", "member")
_OPTIONS_IF_READ = ("ensemble_size", "clock_time")  # saved only where an equation reads them
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def save_run(run: Run, path: PathLike) -> None:
    write_text(path, json.dumps(to_document(run), indent=1, allow_nan=False) + "\n")


def open_run(model: Blueprint, path: PathLike) -> Run:
    return from_document(model, _read(path), str(path))


def extends_saved(run: Run, path: PathLike) -> bool:
    """Whether a run that was resumed from a file still has every step and change that the file holds."""
    saved, now = _read(path), to_document(run)
    return bool(saved["step"] <= now["step"] and saved["changes"] == now["changes"][: len(saved["changes"])])


def _read(path: PathLike) -> Any:
    try:
        return json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise StockflowError(f"{path}: not a saved run: {error}") from None


def to_document(run: Run) -> Document:
    options: Document = dict(run.settings.as_options())
    programs = [run.initial.compiled, *(change.compiled for change in run.interventions)]
    read = [name for compiled in programs for name in compiled.network.options]
    return {
        "format": FORMAT,
        "version": VERSION,
        "model": run.model.name,
        "options": {name: options[name] for name in (*_OPTIONS, *read)},
        **({} if (outputs := names_in(run.compiled.edits.selection)) is None else {"outputs": outputs}),
        "overrides": [_entry(override) for override in run.overrides],
        "changes": [{"step": step} | _entry(override) for step, override, _ in run.interventions],
        "step": run.step,
        "stocks": {name: _numbers(total) for name, total in _stock_totals(run).items()},
        "checks": {
            "values": {name: _numbers(total) for name, total in _weighted_totals(run).items()},
            "engine": engine_digest(),
            "python": _PYTHON,
            "equations": _equation_digests(run),
            "functions": functions_digest([run.initial.compiled.network]),
        },
    }


def from_document(model: Blueprint, document: Any, label: str) -> Run:
    """Warns if the model is not the one that the run was saved from."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise StockflowError(f"{label}: not a saved run")
    if document.get("version") != VERSION:
        raise StockflowError(f"{label}: unknown version {document.get('version')!r:.20}; it needs a later stockflow")
    try:
        options: Any = {name: document["options"][name] for name in _OPTIONS}
        options |= {name: document["options"].get(name) for name in _OPTIONS_IF_READ}
        overrides = {entry["name"]: decoded_value(model, entry) for entry in document["overrides"]}
        run = Run(model, overrides, options, selection_of(model, document.get("outputs")))
        for entry in document["changes"]:
            run.advance(entry["step"] - run.step)
            run.assign(entry["name"], decoded_value(model, entry))
        run.advance(document["step"] - run.step)
        is_same_engine = document.get("checks", {}).get("engine") == engine_digest()
        changed = next(_differences(run, document, is_same_engine), None)
        is_doubtful = changed is None and is_same_engine and _functions_differ(run, document["checks"])
    except StockflowError as error:
        raise StockflowError(f"{label}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise StockflowError(f"{label}: the saved run is damaged ({type(error).__name__}: {error})") from None
    if changed is not None:
        otherwise = "" if is_same_engine else ", or this version of stockflow runs it otherwise"
        warn(f"{label}: {changed} is not as it was saved, so the model has changed{otherwise}")
    elif is_doubtful:
        cause = "a Python function, or data that it refers to, is not as it was saved"
        warn(f"{label}: {cause}. The stocks agree so far, but the rest of the run may differ")
    return run


def _differences(run: Run, document: Document, is_same_engine: bool) -> Iterator[str]:
    """Causes come before their effects. A variable that was added, and that nothing reads, changes no run."""
    checks = document.get("checks", {})
    if is_same_engine:
        digests = _equation_digests(run)
        if digests.get(EVENT) != checks["equations"].get(EVENT):
            yield "an event"
        for name, saved in checks["equations"].items():
            if digests.get(name) != saved:
                yield f'"{name}"' if name else "a stop condition"
        if "" in digests and "" not in checks["equations"]:
            yield "a stop condition"
    totals = (document["stocks"], _stock_totals(run)), (checks.get("values", {}), _weighted_totals(run))
    for then, now in totals:
        for name, total in then.items():
            if not np.isclose(now.get(name, math.inf), float(total), 1e-6, equal_nan=True):
                yield f'"{name}"'
    if run.step != document["step"]:
        yield "the time"


def _functions_differ(run: Run, checks: Document) -> bool:
    if checks["python"] != _PYTHON or checks["functions"] is None:
        return False
    return bool(checks["functions"] != functions_digest([run.initial.compiled.network]))


def _equation_digests(run: Run) -> dict[str, str]:
    """Of the model as the run began, so an edit counts even if it acts only later, and not if it was overridden."""
    compiled = run.initial.compiled
    return variable_digests(compiled, compiled.blank_state(run.settings, run.overrides))


def _weighted_totals(run: Run) -> dict[str, float]:
    """Of stocks and constants. Each element has its own weight, so moving an amount between elements shows."""
    totals = {}
    for variable, buffer in run.compiled.network.outputs.items():
        if isinstance(variable, Stock) or buffer.role is Role.INPUT:
            cells = np.ravel(run.value(variable))
            with np.errstate(all="ignore"):
                totals[variable.full_name] = float(np.sum(cells * (1 + np.arange(len(cells)) * math.sqrt(2) % 1)))
    return totals


def _stock_totals(run: Run) -> dict[str, float]:
    stocks = (variable for variable in run.compiled.network.outputs if isinstance(variable, Stock))
    return {stock.full_name: float(np.sum(run.value(stock))) for stock in stocks}


def _entry(override: Override) -> Document:
    try:
        return {"name": override.name, "value": _encode(override.equation, internal.definition(override.variable))}
    except StockflowError as error:
        raise StockflowError(f"cannot save the override of {internal.title(override.variable)}: {error}") from None


def decoded_value(model: Blueprint, entry: Document) -> Any:
    variable, _ = locate(model, entry["name"])
    return _decode(entry["value"], variable, internal.definition(variable))


def _encode(equation: Expression | None, own: Expression | None) -> Any:
    """None stands for the matching part of the model's own equation."""
    if equation is own:
        return None
    match equation:
        case Number():
            return _numbers(equation.value)
        case Values():
            return _numbers(equation.array.tolist())
        case Text():
            return equation.source
        case Call(function="time"):
            return "TIME"
        case Call(function=function, arguments=arguments) if function in ARITHMETIC and all(
            isinstance(a, Number) for a in arguments
        ):
            return str(equation)
        case Lookup(graph=graph, input=input):
            encoded = _encode(input, own.input if isinstance(own, Lookup) else None)
            return {"x": list(graph.x), "y": _numbers(list(graph.y)), "kind": graph.kind, "input": encoded}
        case ByElement(dims=dims):
            parts = equation.equations.items()
            return {"elements": {element_label(dims, at)[1:-1]: _encode(part, part_at(own, at)) for at, part in parts}}
    raise StockflowError("it is a Python expression. Give it as equation text")


def _decode(value: Any, variable: Variable, own: Expression | None) -> Any:
    if value is None:
        return own
    if isinstance(value, list):
        return as_expression(np.array(value, dtype=float), variable.dims)
    if not isinstance(value, dict):
        clocks = {"TIME": TIME, str(INSTANT): INSTANT}
        return clocks.get(value, as_expression(float(value) if value in ("nan", "inf", "-inf") else value))
    if "elements" in value:
        parts = {position_in(variable.dims, label): part for label, part in value["elements"].items()}
        return ByElement({at: _decode(part, variable, part_at(own, at)) for at, part in parts.items()}, variable.dims)
    input = _decode(value["input"], variable, own.input if isinstance(own, Lookup) else None)
    return Lookup(GraphicalFunction(value["x"], value["y"], value["kind"]), input)


def _numbers(values: Any) -> Any:
    """JSON has no NaN or infinity, so they go as text."""
    if isinstance(values, list):
        return [_numbers(value) for value in values]
    return values if math.isfinite(values) else str(values)
