"""What a model's equations show to stand between a parameter and the exact derivative of an output."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from stockflow.analysis.dependencies import cached_per_network, reachable
from stockflow.analysis.gradients.curve_points import Parameter, constants_at, curves_among
from stockflow.analysis.trials.discontinuities import rounded_buffers
from stockflow.analysis.trials.evaluation import Trials
from stockflow.analysis.trials.parameters import network_under
from stockflow.network.equations import EVENT, Equation, Network
from stockflow.program.clock import TIME
from stockflow.program.derivatives import smooth_reads
from stockflow.program.layout import State
from stockflow.program.terms import Buffer, Const, Invoke, Op, Read, Role, Term, postorder
from stockflow.simulation.overrides import equations_under, locate, read_overrides
from stockflow.structure import internal
from stockflow.structure.core import walk
from stockflow.structure.expressions import ByElement

STRUCTURAL = "it sets the model's structure"


class Survey(NamedTuple):
    """All are by place among the parameters. Only runs can tell whether the last three matter."""

    obstacles: dict[int, str]
    timings: list[int]  # rounded, or compared with the time, as a lag is under a fixed step
    thresholds: list[int]  # acting on some other test whose instant is not located
    leaps: list[int]  # acting on a maximum, which may leap to another hill without the solver locating when


class _Breaks(NamedTuple):
    """Each list has the buffer that an equation computes, with those that reach the break in it."""

    causes: nx.DiGraph[Buffer]  # an edge runs from each buffer to all that act on it, at any time
    calls: list[tuple[Buffer, set[Buffer]]]
    tests: list[tuple[Buffer, set[Buffer]]]
    maxima: list[tuple[Buffer, set[Buffer]]]


def survey(trials: Trials, parameters: Sequence[Parameter], point: State, outputs: Sequence[str]) -> Survey:
    model, specs = trials.model, trials.settings.specs
    network, found = network_under(trials, constants_at(parameters, point)), Survey({}, [], [], [])
    breaks, with_clock = _breaks(network), rounded_buffers(network).with_clock
    wanted = reachable(breaks.causes, [network.outputs[locate(model, name)[0]] for name in outputs])
    called, tested, maximised = (
        reachable(breaks.causes, {cause for target, causes in kind if target in wanted for cause in causes})
        for kind in breaks[1:]
    )
    tables = {buffer for buffer in network.buffers if buffer.role is Role.INPUT and ":table" in buffer.name}
    shared = _shared_curves(trials, parameters)
    for at, name in enumerate(parameters):
        variable = locate(model, name if isinstance(name, str) else name.curve)[0]
        # Any table may hold a curve's points, as equal curves share one.
        own = {network.inputs[variable]} if isinstance(name, str) and variable in network.inputs else tables
        if variable in network.structural:
            found.obstacles[at] = STRUCTURAL
        elif specs.uses_scipy:
            found.obstacles[at] = f"SciPy's {specs.method} has no derivative"
        elif trials.settings.backend != "native":
            found.obstacles[at] = "only the native back end works out derivatives"
        elif not called.isdisjoint(own):
            found.obstacles[at] = "it acts through a Python function, or a macro that is called as one"
        elif not isinstance(name, str) and name.curve in shared:
            found.obstacles[at] = "another variable or element is given the very same curve"
        if not tested.isdisjoint(own) or (not maximised.isdisjoint(own) and not network.is_continuous):
            is_timing = isinstance(name, str) and not with_clock.isdisjoint(own)
            (found.timings if is_timing else found.thresholds).append(at)
        if not maximised.isdisjoint(own) and network.is_continuous:
            found.leaps.append(at)
    return found


def _shared_curves(trials: Trials, parameters: Sequence[Parameter]) -> set[str]:
    if not (curves := curves_among(trials, parameters).values()):
        return set()
    given, uses = equations_under(read_overrides(trials.model, trials.overrides)), Counter[int]()
    for variable in trials.model.variables:
        whole = given.get(variable, internal.definition(variable))
        for part in whole.equations.values() if isinstance(whole, ByElement) else [whole]:
            uses.update(map(id, () if part is None else walk(part)))
    # An element of an array that has one curve shares it with the rest.
    is_element = {name: locate(trials.model, name) for name, _ in curves}
    return {
        name
        for name, curve in curves
        if uses[id(curve)] > 1
        or (is_element[name][1] is not None and curve is internal.definition(is_element[name][0]))
    }


@cached_per_network
def _breaks(network: Network) -> _Breaks:
    found = _Breaks(nx.DiGraph(), [], [], [])
    found.causes.add_nodes_from(network.buffers)
    maxima = {each.solution.buffer for each in network.sought if each.goal != "root"}
    located, moving = _located(network)
    for equation in network.equations:
        target = equation.target.buffer
        sources = {*equation.sources, *(() if equation.initial is None else _reads(equation.initial))}
        found.causes.add_edges_from((target, source) for source in sources)
        for node in postorder(equation.value):
            if isinstance(node, Invoke) and not node.is_check:
                found.calls.append((target, _reads(node)))
        if target in maxima:
            found.maxima.append((target, sources))
        is_event = target.name.startswith(EVENT)
        is_search = target in network.opaque and not (is_event and _reads(equation.value) >= {TIME.buffer})
        if is_search or (is_event and network.is_continuous and target not in network.opaque):
            continue
        for compared in _compared(network, equation):
            if equation not in located or moving.isdisjoint(compared):
                found.tests.append((target, compared))
    return found


def _located(network: Network) -> tuple[set[Equation], set[Buffer]]:
    """The equations in which the solver finds when a test changes, if it reads one of these buffers."""
    if not network.is_continuous:
        return set(), set()
    formulas = [each for each in network.formulas if not each.held and each.target.buffer not in network.opaque]
    effects: nx.DiGraph[Buffer] = nx.DiGraph()
    effects.add_nodes_from(levels := [TIME.buffer, *(rate.target.buffer for rate in network.rates)])
    unheld = (each for each in network.formulas if not each.held)
    effects.add_edges_from((source, each.target.buffer) for each in unheld for source in each.sources)
    return {*formulas, *network.starts, *network.rates, *network.jumps, *network.tracks}, reachable(effects, levels)


def _compared(network: Network, equation: Equation) -> Iterator[set[Buffer]]:
    """For each test, rounding or subscript that may make the equation jump, the buffers that move it."""
    for node in postorder(equation.value):
        if isinstance(node, Read) or (isinstance(node, Op) and _may_jump(node)):
            causes = set[Buffer]().union(*map(smooth_reads, node.operands))
            if causes and not any(network.curves.get(cause) is False for cause in causes):
                yield causes


def _may_jump(node: Op) -> bool:
    first, last = node.operands[0], node.operands[-1]
    if node.name in ("==", "!="):  # a test for NaN, or a guard against 0, holds at one value only
        return first is not last and not (isinstance(last, Const) and not last.value)
    return node.name in ("<", "<=", ">", ">=", "floor", "fmod")


def _reads(root: Term) -> set[Buffer]:
    return {node.buffer for node in postorder(root) if isinstance(node, Read)}
