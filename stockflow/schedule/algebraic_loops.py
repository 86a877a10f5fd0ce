"""Explaining an algebraic loop."""

from __future__ import annotations

import itertools

from stockflow.errors import Finding
from stockflow.network.equations import Equation
from stockflow.program.terms import Const
from stockflow.structure.dimensions import element_label

_LONGEST_PATH = 40
_STEP_ADVICE = (
    "Break it with a stock, or lag one link with PREVIOUS, DELAY or SMTH1 (sf.previous, sf.delay, sf.smooth). "
    "If these equations must all hold at once, solve for one of the variables with sf.root."
)
_START_ADVICE = "Break it by giving one of these, or the delay or smooth in it, an initial value from outside the loop."


def explain(label: str, path: list[Equation], *, at_start: bool) -> Finding:
    names = [name for name, _ in itertools.groupby(filter(None, map(_name, path)))]
    if len(names) > 1 and names[0] == names[-1]:
        names.pop()
    shown = names if len(names) <= _LONGEST_PATH else [*names[:_LONGEST_PATH], f"({len(names) - _LONGEST_PATH} more)"]
    kind, advice = ("algebraic loop in initial values", _START_ADVICE) if at_start else ("algebraic loop", _STEP_ADVICE)
    first = next((equation.target.buffer.owner for equation in path if equation.target.buffer.owner is not None), None)
    return Finding(
        f"{label}: {kind}: {' -> '.join(shown + names[:1])}\n{advice}", None if first is None else first.full_name
    )


def _name(equation: Equation) -> str:
    owner = equation.target.buffer.owner
    if owner is None:
        return ""
    position = [int(index.value) for index in equation.target.operands if isinstance(index, Const)]
    is_element = len(position) == len(owner.dims) and equation.target.buffer.shape == tuple(map(len, owner.dims))
    return owner.full_name + (element_label(owner.dims, position) if is_element else "")
