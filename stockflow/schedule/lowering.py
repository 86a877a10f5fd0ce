"""Ordering the equations of a network, and lowering them to the procedures of a program."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from stockflow.errors import ModelError
from stockflow.network.equations import Equation, Network
from stockflow.network.ordering import CycleError, Graph, Step, Sweep, dependency_graph, equations_of, order, reachable
from stockflow.program.clock import CHATTERING, GRID, HALT, ON_GRID, STEP, TIME
from stockflow.program.layout import Layout
from stockflow.program.operations import TESTS
from stockflow.program.procedures import Program
from stockflow.program.statements import Run, Statement, Store, When, looped
from stockflow.program.terms import Buffer, Index, Op, Role, Term, postorder, term, widest
from stockflow.schedule import algebraic_loops
from stockflow.schedule.continuous.dynamics import Dynamics
from stockflow.schedule.continuous.solver import Solver
from stockflow.schedule.events import reaction
from stockflow.schedule.guards import guarded, guarded_loop
from stockflow.schedule.notes import note_taking
from stockflow.schedule.sensitivities import Sensitivities
from stockflow.schedule.solvers import TABLEAUS, integration
from stockflow.schedule.time_comparisons import TimeComparisons

_Values = Callable[[Equation], Term]


@dataclass(eq=False)
class ScheduledProgram(Program):
    """A program, with the network that it came from and what scheduling found out about it."""

    network: Network
    rates: slice  # where `derive` leaves the derivative of each level
    stage_inputs: set[Buffer]  # what the rates read between grid points, besides levels and constants
    stages_branch: bool  # whether they make a choice there, as IF and MAX do
    sequence: list[Buffer]  # computed buffers, causes before effects
    moving: set[Buffer]  # all that a step can change
    solver: Solver | None  # under the auto method
    twins: dict[Buffer, Buffer]  # where the tangents lie, if it has any


def lower(network: Network, method: str, label: str, varied: Collection[Buffer] | None = None) -> ScheduledProgram:
    """Raises a `ModelError` that lists every algebraic loop. With `varied` inputs, it also gives tangents."""
    graph = dependency_graph(network.formulas)
    changing = set(reachable(graph.succ, [formula for formula in network.formulas if formula.reads_state]))
    fixed = [equation for equation in network.formulas if equation not in changing]
    constants, evaluation = _orders(label, [dependency_graph(fixed), _without(graph, fixed)], at_start=False)
    (initial,) = _orders(label, [_initial_graph(network, changing)], at_start=True)

    varying = {equation.target.buffer for equation in changing}
    varying |= {buffer for buffer in network.buffers if buffer.role in (Role.LEVEL, Role.MEMORY)}
    saved = [*network.outputs.values(), *network.elements.values(), *network.logged]
    layout = Layout(network.buffers, network.extents, saved, varying, network.unshown.values())
    # An adaptive solver's trial times are its own, and it finds a switch between grid points to its own tolerance.
    comparisons = TimeComparisons(
        network, varying, equations_of(evaluation), term(1) if method in TABLEAUS else ON_GRID
    )

    def value_of(equation: Equation) -> Term:
        return widest(comparisons.tolerant(equation)) if network.is_random else comparisons.tolerant(equation)

    rates = Buffer(":rates", Role.CLOCK, (layout.levels.stop - layout.levels.start,))
    rate_cells = layout.place([rates])
    layout.place([CHATTERING.buffer] if network.is_adaptive and network.non_negative else [])
    is_staged = network.has_stages and not network.is_continuous
    staged, stage_inputs = _needed_in_stages(network, evaluation) if is_staged else (None, set())
    derivatives = {rate: _rate_buffer(rate, layout, rate_cells)[rate.target.operands] for rate in network.rates}
    prepare, commit = _memory_updates(network, layout, value_of)
    on_grid: list[Statement] = [Store(TIME, GRID.time_at(STEP)), Store(ON_GRID, term(1))]
    procedures: dict[str, list[Statement]] = {
        "constants": _statements(constants, value_of),
        "evaluate": _statements(evaluation, value_of, staged) + note_taking(network, staged, method in TABLEAUS),
        "rates": [_store(rate, value_of(rate), cell.buffer) for rate, cell in derivatives.items()],
        "start": [*on_grid, Run("constants"), *_statements(initial, value_of), Run("evaluate")],
        "refresh": [*on_grid, Run("constants"), Run("evaluate")],
        "derive": [Store(ON_GRID, term(0)), Run("evaluate"), Run("rates")],
        "depart": prepare,
        "arrive": [*commit, Store(STEP, STEP + 1), *on_grid, Run("evaluate")],
        "step": [],
    }
    if method in TABLEAUS:
        stages = integration(TABLEAUS[method], network, layout, rates)
        procedures["step"] = [Run("rates"), Run("depart"), *stages, Run("arrive")]
    solver, tangents = None, None if varied is None else Sensitivities(network, varied)
    if network.is_continuous:
        equations = [Equation(cell, rate.value) for rate, cell in derivatives.items()]
        dynamics = Dynamics(network, layout, evaluation, equations, keeps_gaps=tangents is not None)
        solver = Solver(network, layout, dynamics, rates, tangents)
        procedures |= solver.procedures
        del procedures["rates"]
    elif network.events:
        procedures["react"] = reaction(network, layout, value_of, [Run("evaluate")])
    if "react" in procedures:
        procedures["start"].append(Run("react"))
        procedures["arrive"].append(Run("react"))
    layout.finish()
    procedures, twins = (tangents.added_to(procedures, layout), tangents.twins) if tangents else (procedures, {})
    branches = network.is_adaptive and any(_branches(equation.value) for equation in staged or ())
    sequence = list(dict.fromkeys(equation.target.buffer for equation in equations_of([*constants, *evaluation])))
    moving = _moving(network, evaluation)
    return ScheduledProgram(
        layout, procedures, network, rate_cells, stage_inputs, branches, sequence, moving, solver, twins
    )


def _branches(value: Term) -> bool:
    return any(
        isinstance(node, Op) and node.name in (*TESTS, "min", "max", "abs", "floor", "fmod")
        for node in postorder(value)
    )


def _moving(network: Network, evaluation: list[Step]) -> set[Buffer]:
    """A memory that nothing updates, as INIT's, stands still, and so does all that rests only on such."""
    moving = {TIME.buffer, STEP.buffer}
    changes = network.rates + network.updates + network.records + network.jumps
    moving.update(change.target.buffer for change in changes)
    for equation in equations_of(evaluation):
        if equation.initial is not None or not moving.isdisjoint(equation.sources):
            moving.add(equation.target.buffer)
    return moving


def _without(graph: Graph, equations: Iterable[Equation]) -> Graph:
    graph.remove_nodes_from(equations)
    return graph


def _orders(label: str, graphs: list[Graph], *, at_start: bool) -> list[list[Step]]:
    orders, findings = [], []
    for graph in graphs:
        try:
            orders.append(order(graph))
        except CycleError as error:
            findings += [algebraic_loops.explain(label, path, at_start=at_start) for path in error.paths]
    if findings:
        raise ModelError(findings)
    return orders


def _initial_graph(network: Network, changing: set[Equation]) -> Graph:
    """The first values of levels and memories, and only those formulas that they need."""
    if not network.starts:
        return Graph(())
    formulas = [f if f.initial is None else Equation(f.target, f.initial) for f in network.formulas if f in changing]
    graph = dependency_graph(network.starts + formulas)
    needed = set(reachable(graph.pred, network.starts))
    return _without(graph, [equation for equation in formulas if equation not in needed])


def _needed_in_stages(network: Network, evaluation: list[Step]) -> tuple[set[Equation], set[Buffer]]:
    """The equations that the rates need afresh between grid points, and the grid values and time that they read."""
    equations = list(equations_of(evaluation))
    graph = dependency_graph([*equations, *(rates := [Equation(HALT, rate.value) for rate in network.rates])])
    live = set(reachable(_without(graph, [equation for equation in equations if equation.held]).pred, rates))
    held = {equation.target.buffer for equation in equations if equation.held}
    read = {read.buffer for equation in live for read, _ in equation.reads}
    return live, {buffer for buffer in read if buffer in held or buffer.role in (Role.MEMORY, Role.CLOCK)}


def _statements(
    steps: list[Step], value_of: _Values, staged: set[Equation] | None = None, swept: Collection[Index] = ()
) -> list[Statement]:
    """With `staged`, all other equations are skipped between grid points."""

    def statement(step: Step) -> Statement:
        if isinstance(step, Sweep):
            return guarded_loop(
                step.index, _statements(step.body, value_of, staged, [*swept, step.index]), step.descending
            )
        return guarded(step, Store(step.target, value_of(step)), [index for index in step.loops if index not in swept])

    statements: list[Statement] = []
    for always, run in itertools.groupby(
        steps, lambda step: staged is None or isinstance(step, Sweep) or step in staged
    ):
        body = list(map(statement, run))
        statements += body if always else [When(ON_GRID, body[i : i + 32]) for i in range(0, len(body), 32)]
    return statements


def _store(equation: Equation, value: Term, buffer: Buffer) -> Statement:
    return looped(equation.loops, Store(buffer[equation.target.operands], value))


def _rate_buffer(rate: Equation, layout: Layout, rates: slice) -> Buffer:
    level = rate.target.buffer
    offset = rates.start + layout.offsets[level] - layout.levels.start
    return layout.overlay(Buffer(f"{level.name}:rate", Role.CLOCK, level.shape), offset)


def _memory_updates(network: Network, layout: Layout, value_of: _Values) -> tuple[list[Statement], list[Statement]]:
    """Next values are computed before the solver moves anything, and take effect after it is done."""
    prepare, commit = [], []
    for update in network.updates:
        memory = update.target.buffer
        shape, at = memory.shape, update.target.operands
        if update.only_if is not None:  # it may write one cell of many
            shape, at = tuple(index.size for index in update.loops), tuple(update.loops)
        layout.place([following := Buffer(f"{memory.name}:next", Role.CLOCK, shape, memory.owner)])
        prepare.append(guarded(update, Store(following[at], value_of(update)), update.loops))
        commit.append(guarded(update, Store(update.target, following[at]), update.loops))
    prepare += [_store(recording, value_of(recording), recording.target.buffer) for recording in network.recordings]
    for total in network.step_totals:
        indices = tuple(map(Index, total.shape))
        prepare.append(looped(indices, Store(total[indices], term(0))))
    return prepare, commit
