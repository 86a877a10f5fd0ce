"""`Site`: how a builtin or a stock adds hidden state and equations to the network.

Most builtins need only these:

- a stock that the solver integrates: `level`, then `integrate`
- a value that is carried from one step to the next: `memory`, then `update`
- a value that stays fixed through a solver's intermediate stages: `hold`
- a value from the start of the run: `at_start`
- a result that is computed once and read several times: `formula`
- a warning about the arguments: `warn_if`
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stockflow import limits
from stockflow.network.equations import Check, Equation, Network
from stockflow.program.clock import STEP
from stockflow.program.terms import Buffer, Const, Extent, Fold, Index, Read, Role, Term, Value, free_indices, term
from stockflow.structure.modules import Variable


@dataclass
class Site:
    """The place in a model where one call, or one stock, is being expanded.

    Each buffer made here has a cell for every value of `indices`, so each call and array element has its own state.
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
        """The same site with more axes. Those whose length is set at run time come last."""
        return self.over(tuple(sorted(self.indices + more, key=lambda index: isinstance(index.size, Extent))))

    def over(self, indices: tuple[Index, ...]) -> Site:
        """The same site with just these axes."""
        return Site(self.network, self.name, self.owner, indices)

    def cell(self, role: Role, purpose: str = "") -> Read:
        """A new buffer, read at this site's indices. One with a `purpose` is hidden, and has that in its name."""
        shape = tuple([index.size for index in self.indices]) if self.indices else ()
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

    def define(
        self, cell: Read, value: Value, *, held: bool = False, initial: Term | None = None, only_if: Read | None = None
    ) -> Read:
        """Give a computed cell its formula. The options are those of `Equation`."""
        self.network.formulas.append(Equation(cell, term(value), held, initial, only_if))
        return cell

    def formula(
        self, value: Value, *, held: bool = False, initial: Term | None = None, only_if: Read | None = None
    ) -> Read:
        """A new cell that holds `value`."""
        return self.define(self.cell(Role.COMPUTED, "formula"), value, held=held, initial=initial, only_if=only_if)

    def shared(self, value: Term) -> Read:
        """A formula over just the indices that `value` depends on."""
        free = tuple(free_indices(value))
        _limit_work(free + ((value.index,) if isinstance(value, Fold) else ()))
        return self.over(free).formula(value)

    def hold(self, value: Term) -> Term:
        """`value` as it was at the start of the step."""
        if not self.network.has_stages or isinstance(value, Const):
            return value
        return self.define(self.cell(Role.COMPUTED, "held"), value, held=True)

    def start(self, cell: Read, initial: Value) -> Read:
        """Give a level or a memory its initial value."""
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
        """Give a level its rate of change."""
        self.network.rates.append(Equation(level, term(rate)))

    def memory(self, initial: Value) -> Read:
        """A hidden value that changes only between steps. Give it its next value with `update`."""
        return self.start(self.cell(Role.MEMORY, "memory"), initial)

    def update(self, memory: Read, following: Value, *, only_if: Read | None = None) -> None:
        """Say what a memory holds one step later, in terms of the values at this step."""
        self.network.updates.append(Equation(memory, term(following), only_if=only_if))

    def at_start(self, value: Term) -> Term:
        """`value` as it was at the start of the run."""
        return value if isinstance(value, Const) else self.memory(value)

    @cached_property
    def first_step(self) -> Term:
        """The step at which this call's state began: 0, unless its equation was set during the run."""
        network = self.network
        if network.continuing is not None and self.name not in network.continuing:
            network.late.add(self.name)
        if self.name not in network.late:
            return term(0)
        whole = self.over(())
        return whole.start(whole.cell(Role.MEMORY, "first step"), STEP)

    @property
    def age(self) -> Term:
        """The number of steps since `first_step`."""
        return STEP if isinstance(self.first_step, Const) else STEP - self.first_step

    def extent(self, need: Term) -> Extent:
        """An axis that grows during the run, to be at least as long as the greatest `need` of any element."""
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

    def option(self, name: str) -> Read:
        """The cell for a run option. Only the models that read an option have a cell for it."""
        options = self.network.options
        if name not in options:
            options[name] = Site(self.network, f":{name}", None).cell(Role.INPUT).buffer
        return options[name].scalar

    def warn_if(
        self, fails: Term, message: str, numbers: dict[str, Term], result: Term | None = None, **when: bool
    ) -> None:
        """Warn after a run in which `fails` held. The arguments are the fields of `Check`."""
        self.network.checks.append(Check(self.owner, self.indices, fails, message, numbers, result, **when))

    def fold(self, name: str, indices: tuple[Index, ...], body: Term) -> Term:
        """The "+", "*", "min" or "max" of `body` over `indices`, computed once if no element differs."""
        for index in reversed(indices):
            body = Fold(name, index, body)
        free = free_indices(body) if self.indices else []
        _limit_work((*indices, *free))
        return body if set(self.indices) <= set(free) else self.over(tuple(free)).formula(body)


def _limit_work(loops: tuple[Index, ...]) -> None:
    """Ctrl-C is noticed only between steps, so one step must not take hours."""
    limits.REDUCED_TERMS.enforce(math.prod(i.size for i in loops if isinstance(i.size, int)), "its equation")
