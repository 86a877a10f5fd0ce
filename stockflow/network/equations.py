"""The flat form of a model: buffers, and equations that give their cells. No modules or builtins remain."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from stockflow import limits
from stockflow.data.clock import Clock
from stockflow.errors import Finding
from stockflow.program.clock import STEP
from stockflow.program.terms import (
    Buffer,
    Const,
    Extent,
    Fold,
    IfReady,
    Index,
    Read,
    Role,
    Term,
    Value,
    free_indices,
    term,
)
from stockflow.structure.variables import Variable

if TYPE_CHECKING:
    from stockflow.macros.routines import Routine

TRACED = ":traced:"  # begins the name of each buffer that only follows time stamps or attributes


@dataclass(eq=False)
class Equation:
    """`target = value`, for every value of the indices in the target."""

    target: Read
    value: Term
    held: bool = False  # computed on the DT grid only, and kept through a solver's stages
    initial: Term | None = None  # stands in for `value` while initial values are worked out

    @property
    def loops(self) -> list[Index]:
        return [index for index in self.target.operands if isinstance(index, Index)]

    @property
    def reads_state(self) -> bool:
        """Whether its value can move while all that it reads of other formulas stands still."""
        return self.initial is not None or any(
            read.buffer.role is not Role.INPUT and read.buffer.role is not Role.COMPUTED for read, _ in self.reads
        )

    @cached_property
    def reads(self) -> list[tuple[Read, IfReady | None]]:
        """Each read, with the `IfReady` that can do without it, if there is one."""
        found = []
        pending: list[tuple[Term, IfReady | None]] = [(self.value, None)]
        while pending:
            root, optional = pending.pop()
            seen, stack = {root}, [root]
            while stack:
                node = stack.pop()
                if type(node) is IfReady:
                    pending += [(node.operands[0], node), (node.operands[1], optional)]
                    continue
                if type(node) is Read:
                    found.append((node, optional))
                for operand in node.operands:
                    if operand not in seen:
                        seen.add(operand)
                        stack.append(operand)
        return found


@dataclass(eq=False)
class Check:
    """A warning that rests on a run's numbers. It is no part of the program, so it costs a step nothing."""

    site: Site
    fails: Term
    message: str  # with a place in braces for each of `numbers`
    numbers: dict[str, Term]
    result: Term | None = None  # the builtin's value: no warning is due where an IF passes it over
    fixed_step_only: bool = False
    if_throughout: bool = False  # whether it counts only if it fails for every element, on numbers that stand still


@dataclass(eq=False)
class Past:
    """A tape that began during a run, and that the run's results may fill in."""

    tape: Read
    value: Term
    is_known: Read  # set to 1 once they have


@dataclass(eq=False)
class Network:
    has_stages: bool  # whether the solver evaluates between grid points
    buffers: list[Buffer] = field(default_factory=list)
    extents: list[Extent] = field(default_factory=list)
    formulas: list[Equation] = field(default_factory=list)  # of computed buffers
    starts: list[Equation] = field(default_factory=list)  # first values of levels and memories
    rates: list[Equation] = field(default_factory=list)  # derivatives of levels
    updates: list[Equation] = field(default_factory=list)  # next values of memories, all taken at once
    recordings: list[Equation] = field(default_factory=list)  # single cells of memories, written once a step
    non_negative: dict[Buffer, ArrayLike] = field(default_factory=dict)  # each with a mask of its cells, or True
    step_totals: list[Buffer] = field(default_factory=list)  # levels that restart from 0 at every step
    stop_reasons: list[str] = field(default_factory=list)
    values: dict[Variable, Buffer] = field(default_factory=dict)  # what equations read
    outputs: dict[Variable, Buffer] = field(default_factory=dict)  # what results show
    inputs: dict[Variable, Buffer] = field(default_factory=dict)  # where a new number for a variable goes
    pins: dict[Variable, Buffer] = field(default_factory=dict)  # 1 where that number replaces the equation
    options: dict[str, Buffer] = field(default_factory=dict)  # those of the run that equations read
    curves: dict[Buffer, bool] = field(default_factory=dict)  # the x of graphical functions, and whether y jumps
    structural: set[Variable] = field(default_factory=set)  # constants whose values shaped the network
    cautions: dict[Finding, None] = field(default_factory=dict)  # warnings, in order and each once
    checks: list[Check] = field(default_factory=list)
    pasts: list[Past] = field(default_factory=list)
    uses_dt: set[Variable | None] = field(default_factory=set)  # those whose equations name it
    routines: list[Routine] = field(default_factory=list)  # a model's, with those that they call
    continuing: set[str] | None = None  # when an equation is set during a run: the sites that keep their buffers
    late: set[str] = field(default_factory=set)  # the sites that began during the run, and so keep their first step
    clock: Clock = field(default_factory=Clock)
    calls_python: bool = False
    is_random: bool = False
    draw_names: dict[str, str] = field(default_factory=dict)  # of the variables that draw under another name
    hidden: int = 0  # buffers that builtins and stocks have made for themselves
    _names: Counter[str] = field(default_factory=Counter)

    def unique(self, name: str) -> str:
        """Buffers keep their names from one compilation of a model to the next, so state can be carried over."""
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name}#{self._names[name]}"

    def option(self, name: str) -> Read:
        """The cell for a run option that few models read, and so only those have."""
        if name not in self.options:
            self.options[name] = Site(self, f":{name}", None).cell(Role.INPUT).buffer
        return self.options[name].scalar


@dataclass(frozen=True)
class Site:
    """Where in the model a builtin or a stock is being expanded. It makes the hidden buffers they need.

    Each has one cell for every value of `indices`, so each call and each array element has its own state.
    """

    network: Network
    name: str
    owner: Variable | None
    indices: tuple[Index, ...] = ()

    @property
    def function(self) -> str:
        """The name of the builtin that is called here."""
        return self.name.rpartition(":")[2].partition("#")[0].upper()

    def along(self, *more: Index) -> Site:
        """Extents come last."""
        return self.over(tuple(sorted(self.indices + more, key=lambda index: isinstance(index.size, Extent))))

    def over(self, indices: tuple[Index, ...]) -> Site:
        return Site(self.network, self.name, self.owner, indices)

    def cell(self, role: Role, purpose: str = "") -> Read:
        shape = tuple([index.size for index in self.indices])
        if shape:
            limits.ARRAY_CELLS.enforce(math.prod(n for n in shape if isinstance(n, int)), "an array")
        if purpose:
            self.network.hidden += 1
            limits.HIDDEN_VARIABLES.enforce(self.network.hidden, "the model")
        name = self.network.unique(f"{self.name}:{purpose}" if purpose else self.name)
        self.network.buffers.append(buffer := Buffer(name, role, shape, self.owner))
        return buffer[self.indices]

    def table(self, data: ArrayLike) -> Buffer:
        """A buffer of data, shared by all elements."""
        array = np.asarray(data, dtype=float)
        buffer = self.over(tuple(map(Index, array.shape))).cell(Role.INPUT, "table").buffer
        buffer.data = array
        return buffer

    def define(self, cell: Read, value: Value, *, held: bool = False, initial: Term | None = None) -> Read:
        self.network.formulas.append(Equation(cell, term(value), held, initial))
        return cell

    def formula(self, value: Value, *, held: bool = False, initial: Term | None = None) -> Read:
        return self.define(self.cell(Role.COMPUTED, "formula"), value, held=held, initial=initial)

    def shared(self, value: Term) -> Read:
        """A formula over just the indices that `value` depends on."""
        free = tuple(free_indices(value))
        _require_finishing(free + ((value.index,) if isinstance(value, Fold) else ()))
        return self.over(free).formula(value)

    def hold(self, value: Term) -> Term:
        """`value` as it was at the start of the step."""
        if not self.network.has_stages or isinstance(value, Const):
            return value
        return self.define(self.cell(Role.COMPUTED, "held"), value, held=True)

    def start(self, cell: Read, initial: Value) -> Read:
        initial = term(initial)
        if isinstance(initial, Const) and cell.operands == self.indices and not cell.buffer.extents:
            cell.buffer.data = initial.value
        else:
            self.network.starts.append(Equation(cell, initial))
        return cell

    def level(self, initial: Value) -> Read:
        """A hidden stock. Give it a rate with `integrate`."""
        return self.start(self.cell(Role.LEVEL, "level"), initial)

    def integrate(self, level: Read, rate: Value) -> None:
        self.network.rates.append(Equation(level, term(rate)))

    def memory(self, initial: Value) -> Read:
        """A value that keeps until `update` says otherwise."""
        return self.start(self.cell(Role.MEMORY, "memory"), initial)

    def update(self, memory: Read, following: Value) -> None:
        """Say what a memory holds one step later, in terms of values on the grid now."""
        self.network.updates.append(Equation(memory, term(following)))

    def at_start(self, value: Term) -> Term:
        return value if isinstance(value, Const) else self.memory(value)

    @cached_property
    def first_step(self) -> Term:
        """The step at which this builtin began to remember: 0, unless its equation was set during the run."""
        network = self.network
        if network.continuing is not None and self.name not in network.continuing:
            network.late.add(self.name)
        if self.name not in network.late:
            return term(0)
        whole = self.over(())
        return whole.start(whole.cell(Role.MEMORY, "first step"), STEP)

    @property
    def age(self) -> Term:
        """The steps that it has seen before this one."""
        return STEP if isinstance(self.first_step, Const) else STEP - self.first_step

    def extent(self, need: Term) -> Extent:
        """An axis at least as long as the greatest `need` of any element."""
        extent = Extent(self.network.unique(f"{self.name}:extent"), self.owner)
        for index in free_indices(need):
            need = Fold("max", index, need)
        self.define(extent.need.scalar, need, held=True)
        self.network.buffers += [extent.length, extent.need]
        self.network.extents.append(extent)
        return extent

    def tape(self, value: Term, position: Term, extent: Extent) -> Read:
        """A buffer into which every step writes `value` at `position`. Read it with `at`, inside `hold`."""
        tape = self.along(Index(extent)).cell(Role.MEMORY, "tape")
        self.network.recordings.append(Equation(tape.at(position), value))
        return tape

    def fold(self, name: str, indices: tuple[Index, ...], body: Term) -> Term:
        """The "+", "*", "min" or "max" of `body` over `indices`, computed once if no element differs."""
        for index in reversed(indices):
            body = Fold(name, index, body)
        free = free_indices(body) if self.indices else []
        _require_finishing((*indices, *free))
        return body if set(self.indices) <= set(free) else self.over(tuple(free)).formula(body)


def _require_finishing(loops: tuple[Index, ...]) -> None:
    """Ctrl-C is noticed only between steps, so one step must not take hours."""
    limits.REDUCED_TERMS.enforce(math.prod(i.size for i in loops if isinstance(i.size, int)), "its equation")
