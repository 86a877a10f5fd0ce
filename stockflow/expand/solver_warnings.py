"""Warnings for equations that go by whole steps, when the solver also evaluates the model between them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from enum import Flag, auto
from functools import reduce
from operator import or_

from stockflow.errors import Finding
from stockflow.network.equations import Equation, Network
from stockflow.network.ordering import reachable
from stockflow.program.clock import DT, TIME
from stockflow.program.operations import TESTS
from stockflow.program.terms import Buffer, Op, Read, Role, Term, postorder
from stockflow.structure import internal
from stockflow.structure.modules import Flow
from stockflow.structure.traversal import children_first


class _Trait(Flag):
    NONE = 0
    STOCKS = auto()  # it changes with a stock within a step
    CLOCK = auto()  # it is a sum, multiple or remainder of TIME
    STEP = auto()  # it scales with a DT that the modeller wrote
    DRAINS = auto()  # it has both STOCKS and STEP in one product, as stock / DT has
    INSTANT = auto()  # it depends on TIME = x


_FAULTS = _Trait.DRAINS | _Trait.INSTANT
_CAUSES = {
    _Trait.DRAINS: "it uses DT and depends on a stock, as stock / DT does. Under {method} it is worked out again "
    "within each step, so it does not move the amount written",
    _Trait.INSTANT: "it tests whether TIME equals a value. Under {method} that holds for only a part of a step, "
    "so it does not move the amount written",
}
_STEPWISE = (
    "its DELAY lies on a feedback loop, but under SciPy's solvers it changes only once a DT, which lengthens it by "
    'half a DT. Use method="auto", which follows it continuously'
)
_ADVICE = 'Use method="euler", or write it with PULSE(amount, time, 0), whose rate holds through the step'


def misused_steps(network: Network, method: str, label: str) -> Iterator[Finding]:
    """Held formulas, such as PULSE and random draws, are computed once a step and so may use DT freely."""
    if not (network.uses_dt or any(read is TIME for f in network.formulas for read, _ in f.reads)):
        return
    formulas: dict[Buffer | None, list[Equation]] = defaultdict(list)
    for formula in network.formulas:
        if not formula.held:
            formulas[formula.target.buffer].append(formula)
    flows = {flow: buffer for flow, buffer in network.values.items() if isinstance(flow, Flow)}
    parts = {flow.full_name + part: flow for flow in flows for part in ("", ":request", ":forward", ":backward")}
    named = {buffer.name: buffer for buffer in network.buffers}
    requests = {flow: named.get(f"{flow.full_name}:request", buffer) for flow, buffer in flows.items()}

    def causes(buffer: Buffer | None) -> list[Buffer]:
        return (
            list(flows.values()) if buffer is None else [read.buffer for f in formulas[buffer] for read, _ in f.reads]
        )

    traits: dict[Buffer | None, _Trait] = defaultdict(lambda: _Trait.NONE)
    for buffer in children_first(None, causes):
        own = reduce(or_, (_of_equation(formula, network, traits) for formula in formulas[buffer]), _Trait.NONE)
        if buffer is TIME.buffer or (buffer is not None and buffer.role is Role.LEVEL):
            own = _Trait.CLOCK if buffer is TIME.buffer else _Trait.STOCKS
        if buffer is not None and buffer.name in parts:
            flow = parts[buffer.name]
            for fault in own & _FAULTS if buffer is requests[flow] else ():
                cause = _CAUSES[fault].format(method="an adaptive method" if method == "adaptive" else method)
                yield Finding(f"{label}: {internal.title(flow)}: {cause}. {_ADVICE}", flow.full_name, "warning")
            own &= _Trait.STOCKS  # warn once, and not again for the flows that read it
        traits[buffer] = own


def stepwise_delays(network: Network, label: str) -> Iterator[Finding]:
    """Under SciPy's solvers a DELAY holds through each DT, which can unsettle a loop however small the tolerance."""
    tapes = [
        each.target.buffer for each in network.recordings if re.search(r":delay(#\d+)?:tape$", each.target.buffer.name)
    ]
    causes: dict[Buffer, set[Buffer]] = defaultdict(set)
    for equation in network.formulas + network.rates + network.updates + network.recordings if tapes else ():
        causes[equation.target.buffer].update(read.buffer for read, _ in equation.reads)
    for tape in tapes:
        upstream = set(reachable(causes, causes[tape]))
        if tape in upstream and tape.owner is not None and any(buffer.role is Role.LEVEL for buffer in upstream):
            yield Finding(f"{label}: {internal.title(tape.owner)}: {_STEPWISE}", tape.owner.full_name, "warning")


def _of_equation(equation: Equation, network: Network, known: dict[Buffer | None, _Trait]) -> _Trait:
    is_written = equation.target.buffer.owner in network.uses_dt
    read = reduce(or_, (known[read.buffer] for read, _ in equation.reads), _Trait.NONE)
    if not is_written and read in _Trait.STOCKS:
        return read
    traits: dict[Term, _Trait] = {}
    for node in postorder(equation.value):
        parts = [traits[operand] for operand in node.operands]
        if isinstance(node, Read):
            traits[node] = _Trait.STEP if node is DT and is_written else known[node.buffer]
        else:
            traits[node] = _combined(node.name if isinstance(node, Op) else "", parts)
    return traits[equation.value]


def _combined(operation: str, parts: list[_Trait]) -> _Trait:
    either = reduce(or_, parts, _Trait.NONE)
    if operation in ("*", "/", "pow", "select"):
        first, rest = parts[0], reduce(or_, parts[1:])
        if (_Trait.STOCKS in first and _Trait.STEP in rest) or (_Trait.STEP in first and _Trait.STOCKS in rest):
            either |= _Trait.DRAINS
    if operation == "==" and _Trait.CLOCK in either:
        either |= _Trait.INSTANT
    if operation not in ("+", "-", "*", "/", "fmod"):
        either &= ~_Trait.CLOCK
    is_bound = operation in ("min", "max") and not all(_Trait.STEP in part for part in parts)  # as in MAX(time, DT)
    return either & ~_Trait.STEP if is_bound or operation in TESTS else either
