"""From a model's structure to its network."""

from __future__ import annotations

from functools import partial

from stockflow.errors import ModelError, StockflowError
from stockflow.expand.definitions import Builder
from stockflow.expand.edits import Edits
from stockflow.expand.events import add_events
from stockflow.expand.macro_calls import bind, inline
from stockflow.expand.solver_warnings import misused_steps, stepwise_delays
from stockflow.expand.translate import Translator
from stockflow.expand.year_warnings import years_for_times
from stockflow.macros.signatures import Macros
from stockflow.macros.subroutines import build_routines
from stockflow.network import python_calls
from stockflow.network.compilation import Compilation
from stockflow.network.draw_names import draw_names
from stockflow.network.equations import Network, Routine
from stockflow.network.failed_searches import note_failures
from stockflow.network.pruning import Selection, prune, show_only
from stockflow.network.site import Site
from stockflow.program.clock import DT, FAILED, HALT, OUTGROWN, STEP
from stockflow.program.terms import Role, Term, equal, op, select, term
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint, Macro
from stockflow.structure.core import Dims
from stockflow.structure.modules import Converter, Flow, Module
from stockflow.structure.specs import FIXED_STEP_METHODS


def flatten(model: Blueprint, method: str = "euler", edits: Edits | None = None) -> Network:
    """Expand a model for a method of integration. Raises a `ModelError` that lists every faulty equation."""
    edits = edits or Edits()
    network = Network(has_stages=method != "euler", late=set(edits.late), clock=internal.clock(model))
    network.is_adaptive, network.is_continuous = method not in FIXED_STEP_METHODS, method == "auto"
    if edits.carried is not None:
        network.continuing = {name.rpartition(":")[0] for name in edits.carried}
    compilation = Compilation(model, network, uses_rings=edits.uses_rings, movable=edits.movable)
    compilation.findings += [finding for finding in internal.settings(model).findings if finding.severity == "error"]
    network.draw_names = draw_names(model)
    root = Builder(compilation, model, edits, Macros(model))
    root.build()
    network.values = {variable: cell.buffer for variable, cell in root.cells.items()}
    network.outputs = dict(network.values)
    add_events(root)
    stopping = _stop_number(root)
    compilation.finish("a stop condition")
    network.routines = build_routines(compilation, root.macros, partial(_build_routine, root))
    if compilation.findings:
        raise ModelError(dict.fromkeys(compilation.findings))
    network.cautions |= dict.fromkeys(years_for_times(model))
    if network.has_stages:
        network.cautions |= dict.fromkeys(misused_steps(network, method, internal.label(model)))
    if network.is_adaptive and not network.is_continuous:
        network.cautions |= dict.fromkeys(stepwise_delays(network, internal.label(model)))
    if edits.selection is not None:
        _require_values(root, edits.selection)
        prune(network, edits.selection, stopping)
    _define_halt(network, stopping)
    if network.is_continuous and not network.rates:  # its solver needs something to step
        site = Site(network, ":idle", None)
        site.integrate(site.level(0), 0)
    note_failures(network)
    if model.mean_flows and method in ("rk2", "rk4"):
        _report_mean_flows(root)
    if edits.selection is not None:
        show_only(network, edits.selection)
    for routine in network.routines:
        _define_halt(routine.network, term(0))
    for each in (network, *(routine.network for routine in network.routines)):
        if each.calls_python:
            python_calls.check_results_used(each)
    if edits.carried is not None:
        _start_only_new(network, edits.carried)
    return network


def _build_routine(model: Builder, routine: Routine, macro: Macro, shapes: tuple[Dims, ...]) -> None:
    """A routine's network is one call of its macro, from a module that holds nothing but the arguments."""
    compilation, module = model.compilation.for_routine(routine), Module(macro.name)
    given = zip(macro.parameters, shapes, strict=False)
    arguments = tuple(module.input(parameter.name, dims=dims) for parameter, dims in given)
    root, site = Builder(compilation, module, model.edits, model.macros), Site(routine.network, macro.name, None)
    root.cells = {argument: root.site(argument).cell(Role.INPUT) for argument in arguments}
    routine.arguments = [root.cells[argument].buffer for argument in arguments]
    caller = Translator(root, module, site, ())
    inside = inline(caller, macro, site, bind(caller, macro, arguments))
    timing = internal.own_run(macro).timing
    routine.timing = {key: site.formula(inside.term(time)).buffer for key, time in timing.items()}
    routine.result = site.formula(inside.term(macro.equation)).buffer
    compilation.finish(routine.title)


def _require_values(root: Builder, selection: Selection) -> None:
    for variable, _ in selection.wanted:
        if variable not in root.cells:
            cause = "is a table with no value of its own, so it cannot be among the outputs"
            raise StockflowError(f"{internal.label(root.compilation.model)}: {internal.title(variable)} {cause}")


def _start_only_new(network: Network, carried: frozenset[str]) -> None:
    """The builtins of an equation that is set during a run take their first values from the present."""
    network.starts = [start for start in network.starts if start.target.buffer.name not in carried]
    for formula in network.formulas:
        if formula.target.buffer.name in carried:
            formula.initial = None


def _stop_number(root: Builder) -> Term:
    """The number, from 1, of the first stop condition that holds, or else 0."""
    compilation = root.compilation
    network, conditions = compilation.network, internal.settings(compilation.model).stop_conditions
    network.stop_reasons = [stop.reason for stop in conditions]
    site, halt = Site(network, ":stop", None), term(0)
    for number, stop in reversed(list(enumerate(conditions, 1))):
        with compilation.reporting(f'stop condition "{stop.reason}"'):
            array = Translator(root, compilation.model, site, ()).array(stop.condition)
            holds = op("!=", array.element, 0) & equal(array.element, array.element)  # NaN does not stop a run
            halt = select(site.fold("max", array.indices, holds), number, halt)
    return halt


def _define_halt(network: Network, halt: Term) -> None:
    """A run also pauses when an axis has to grow, and ends at a fault."""
    for extent in network.extents:
        halt = select(extent.need.scalar > extent.length.scalar, OUTGROWN, halt)
    if network.events or network.is_continuous:
        halt = select(network.fault, FAILED, halt)
    Site(network, ":stop", None).define(HALT, halt, held=True)


def _report_mean_flows(root: Builder) -> None:
    """Show each flow as its mean over the step just ended, rather than its rate at that instant."""
    network = root.compilation.network
    selection = root.edits.selection
    for variable in root.cells if selection is None else dict.fromkeys(variable for variable, _ in selection.wanted):
        cell = root.cells[variable]
        if isinstance(variable, Flow) or (isinstance(variable, Converter) and variable.reports_as_flow):
            site = root.site(variable)
            moved = site.level(0)
            site.integrate(moved, cell)
            network.step_totals.append(moved.buffer)
            network.outputs[variable] = site.formula(select(equal(STEP, 0), cell, moved / DT), held=True).buffer
