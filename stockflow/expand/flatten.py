"""From a model's structure to its network."""

from __future__ import annotations

from stockflow.errors import ModelError
from stockflow.expand.edits import Edits
from stockflow.expand.euler_flows import misused_steps
from stockflow.expand.instances import Compilation, Instance
from stockflow.expand.translate import Translator
from stockflow.macros.signatures import Macros
from stockflow.macros.subroutines import build_routines
from stockflow.network import python_calls as callbacks
from stockflow.network.draw_names import draw_names
from stockflow.network.equations import Network
from stockflow.network.site import Site
from stockflow.program.clock import DT, HALT, OUTGROWN, STEP
from stockflow.program.terms import Term, equal, op, select, term
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.variables import Converter, Flow


def flatten(model: Blueprint, method: str = "euler", edits: Edits | None = None) -> Network:
    """Raises a `ModelError` that lists every faulty equation."""
    edits = edits or Edits()
    network = Network(has_stages=method != "euler", late=set(edits.late), clock=internal.clock(model))
    if edits.carried is not None:
        network.continuing = {name.rpartition(":")[0] for name in edits.carried}
    compilation = Compilation(model, network, edits, Macros(model))
    compilation.findings += [finding for finding in internal.settings(model).findings if finding.severity == "error"]
    network.draw_names = draw_names(model)
    root = Instance(compilation, model)
    root.build()
    network.values = {variable: cell.buffer for variable, cell in root.cells.items()}
    network.outputs = dict(network.values)
    stopping = _stop_number(root)
    compilation.finish("a stop condition")
    network.routines = build_routines(compilation)
    if compilation.findings:
        raise ModelError(dict.fromkeys(compilation.findings))
    if network.has_stages:
        network.cautions |= dict.fromkeys(misused_steps(network, method, internal.label(model)))
    _define_halt(network, stopping)
    if model.mean_flows and method in ("rk2", "rk4"):
        _report_mean_flows(root)
    for routine in network.routines:
        _define_halt(routine.network, term(0))
    for each in (network, *(routine.network for routine in network.routines)):
        if each.calls_python:
            callbacks.check_results_used(each)
    if edits.carried is not None:
        _start_only_new(network, edits.carried)
    return network


def _start_only_new(network: Network, carried: frozenset[str]) -> None:
    """The builtins of an equation that is set during a run take their first values from the present."""
    network.starts = [start for start in network.starts if start.target.buffer.name not in carried]
    for formula in network.formulas:
        if formula.target.buffer.name in carried:
            formula.initial = None


def _stop_number(root: Instance) -> Term:
    compilation = root.compilation
    network, conditions = compilation.network, internal.settings(compilation.model).stop_conditions
    network.stop_reasons = [stop.reason for stop in conditions]
    site, halt = Site(network, ":stop", None), term(0)
    for number, stop in reversed(list(enumerate(conditions, 1))):
        with compilation.blaming(f'stop condition "{stop.reason}"', None):
            array = Translator(root, compilation.model, site, ()).array(stop.condition)
            halt = select(
                site.fold("max", array.indices, op("!=", array.element, 0) & equal(array.element, array.element)),
                number,
                halt,
            )
    return halt


def _define_halt(network: Network, halt: Term) -> None:
    for extent in network.extents:
        halt = select(extent.need.scalar > extent.length.scalar, OUTGROWN, halt)
    Site(network, ":stop", None).define(HALT, halt, held=True)


def _report_mean_flows(root: Instance) -> None:
    network = root.compilation.network
    for variable, cell in root.cells.items():
        if isinstance(variable, Flow) or (isinstance(variable, Converter) and variable.reports_as_flow):
            site = root.site(variable)
            moved = site.level(0)
            site.integrate(moved, cell)
            network.step_totals.append(moved.buffer)
            network.outputs[variable] = site.formula(select(equal(STEP, 0), cell, moved / DT), held=True).buffer
