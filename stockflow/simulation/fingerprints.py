"""Digests of a compiled model that are the same in every process, by which saved runs and stores notice an edit.

They follow how a model is compiled, so a difference proves an edit only where `engine_digest` agrees.
"""

from __future__ import annotations

import hashlib
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType

import numpy as np

from stockflow.network.equations import EVENT, Equation, Network, Routine
from stockflow.program.layout import State
from stockflow.program.terms import Buffer, Const, Fold, Index, Invoke, Op, Position, Read, Term, postorder
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.function_contents import contents_of

_STAGES = (
    "data", "structure", "formats", "expand", "builtins", "macros", "stocks", "marks", "network",
    "schedule", "program", "backends", "simulation",
)  # fmt: skip


def digest(parts: Iterable[object]) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else ascii(part).encode())
        total.update(b"\0")
    return total.hexdigest()


@cache
def engine_digest() -> str:
    """Of the code that turns a model into numbers. Unlike a version number, it cannot be left unchanged by mistake."""
    package = Path(__file__).parents[1]
    sources = (file.read_bytes().replace(b"\r", b"") for stage in _STAGES for file in (package / stage).rglob("*.py"))
    return digest(sorted(hashlib.sha256(source).hexdigest() for source in sources))[:16]


def network_digest(network: Network) -> str:
    return digest(_network(network))


def functions_digest(networks: Iterable[Network]) -> str | None:
    """Of the wrapped Python functions and all that they refer to, if there are any."""
    calling = [each for top in networks if top.calls_python for each in (top, *(r.network for r in top.routines))]
    functions = [called for each in calling for equation in each.equations for called in _called(equation)]
    functions = [called for called in functions if not isinstance(called, Routine)]
    return digest([sys.version_info[:2], digest(contents_of(functions))]) if functions else None


def variable_digests(compiled: Compiled, blank: State) -> dict[str, str]:
    """Of each variable's equations and data, by name. "" stands for the stop conditions, and EVENT for events."""
    network = compiled.network
    parts: dict[str, list[object]] = defaultdict(list)
    for equation in network.equations:
        routines = [_routine(called) for called in _called(equation) if isinstance(called, Routine)]
        parts[_owner(equation.target.buffer)] += [*_equation(equation, {}), *map(digest, routines)]
    for buffer in network.buffers:
        if _owner(buffer):
            parts[_owner(buffer)] += [compiled.layout.view(blank, buffer), network.non_negative.get(buffer)]
    return {name: digest(own)[:12] for name, own in parts.items()}


def _owner(buffer: Buffer) -> str:
    return EVENT * buffer.name.startswith(EVENT) if buffer.owner is None else buffer.owner.full_name


def _roots(equation: Equation) -> list[Term]:
    return [equation.target, equation.value, *([] if equation.initial is None else [equation.initial])]


def _called(equation: Equation) -> Iterator[object]:
    for node in (node for root in _roots(equation) for node in postorder(root)):
        if isinstance(node, Invoke) and (called := getattr(node.function, "function", None)) is not None:
            yield called


def _network(network: Network) -> Iterator[object]:
    yield network.stop_reasons, [buffer.name for buffer in network.non_negative]
    indices: dict[Index, int] = {}
    for equation in network.equations:
        yield from _equation(equation, indices)
    for routine in network.routines:
        yield from _routine(routine)


def _routine(routine: Routine) -> Iterator[object]:
    yield from (routine.method, *_network(routine.network))
    yield from (buffer.data for buffer in routine.network.buffers)


def _equation(equation: Equation, indices: dict[Index, int]) -> Iterator[object]:
    numbers: dict[Term, int] = {}
    for root in _roots(equation):
        for node in postorder(root):
            numbers.setdefault(node, len(numbers))
            yield type(node).__name__, [numbers[operand] for operand in node.operands]
            if isinstance(node, Op | Fold):
                yield node.name
            if isinstance(node, Position | Fold):
                yield indices.setdefault(node.index, len(indices)), getattr(node, "offset", 0)
            elif isinstance(node, Const | Read):
                yield node.value if isinstance(node, Const) else node.buffer.name
            elif isinstance(node, Invoke):
                called = getattr(node.function, "function", None)
                yield type(called).__name__, "" if isinstance(called, FunctionType) else getattr(called, "__name__", "")
