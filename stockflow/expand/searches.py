"""Expanding `sf.root`, `sf.argmax` and `sf.argmin`.

The function is translated once, with a placeholder for the unknown. What depends on that becomes one term, which the
search's loop computes again and again. What does not is computed beforehand, in cells of its own.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import partial

from stockflow.builtins import residuals
from stockflow.builtins.maxima import advantage, argmax
from stockflow.builtins.roots import root
from stockflow.errors import EquationError
from stockflow.expand.environment import Environment
from stockflow.expand.library import BUILTINS
from stockflow.network.equations import Equation, Implicit, Network, Sought
from stockflow.network.ordering import dependency_graph, reachable
from stockflow.network.python_calls import checked
from stockflow.network.site import Site
from stockflow.program.arithmetic import all_of
from stockflow.program.iteration import Carried, Solved, all_replaced, replaced
from stockflow.program.operations import TESTS
from stockflow.program.terms import (
    Buffer,
    Const,
    Index,
    Op,
    Position,
    Read,
    Role,
    Term,
    equal,
    free_indices,
    maximum,
    minimum,
    op,
    postorder,
    select,
    substitute,
    term,
    transform,
)
from stockflow.structure import internal
from stockflow.structure.core import Call, Expression, walk
from stockflow.structure.searches import Search

_MOST_CELLS = 100_000  # of a part of the function that is computed beforehand


def expand_search(env: Environment, search: Search) -> Term:
    network, unknown = env.site.network, Carried()
    site = Site(network, network.unique(f"{env.site.name}:{search.goal}"), env.site.owner)
    given = env.term(search.low), env.term(search.high), _function(env, search, unknown)
    count = len(network.formulas)
    first, second, value = (_beforehand(site, part) for part in given)
    low, high, value, parts = minimum(first, second), maximum(first, second), checked(value), network.formulas[count:]
    at = partial(replaced, value, unknown)
    site = site.over(tuple(free_indices(Op("all", (value, low, high)))))
    solution = site.cell(Role.COMPUTED, "solution")
    if search.goal == "root":
        found, residual = root(at, low, high), residuals.of_root(value, unknown, solution)
    else:
        gain = value if search.goal == "argmax" else -value
        profile = partial(all_replaced, (gain, residuals.slope_along(gain, unknown)), unknown)
        found = argmax(profile, low, high)
        if network.is_continuous and not env.unknowns:
            # An all-or-nothing rule leaps between its bounds. With that as a test of its own, the solver finds when.
            lead = site.formula(advantage(profile, low, high))
            network.opaque.add(lead.buffer)
            found = select(equal(found, low) | equal(found, high), select(site.formula(lead > 0), high, low), found)
        residual = residuals.of_maximum(gain, unknown, solution, low, high)
    site.define(solution, found)
    network.opaque.add(solution.buffer)
    network.implicit.append(Implicit(solution, residual))
    own = set(site.indices)
    element = [(dim, place) for (dim, _), place in env.axes.bound.items() if own.issuperset(free_indices(place))]
    numbers = {"low": low, "high": high, "at_low": at(low), "at_high": at(high)}
    network.sought.append(Sought(search.goal, solution, numbers, tuple(element), parts))
    return solution


def _function(env: Environment, search: Search, unknown: Carried) -> Term:
    """The function as one term, with no formula of the network left depending on the unknown."""
    _refuse_state(search)
    network, inner = env.site.network, env.within(env.axes)
    inner.unknowns = {**env.unknowns, search.unknown: unknown}
    kinds = network.formulas, network.starts, network.rates, network.updates, network.records
    counts = [len(kind) for kind in kinds]
    value = inner.term(search.body)
    added = [equation for kind, count in zip(kinds, counts, strict=True) for equation in kind[count:]]
    roots = ((each, part) for each in added for part in (each.value, each.initial) if part is not None)
    direct = [equation for equation, part in roots if unknown in postorder(part)]
    dependent = {each.target.buffer for each in reachable(dependency_graph(added).succ, direct)}
    formulas: dict[Buffer, list[Equation]] = defaultdict(list)
    for equation in (each for each in added if each.target.buffer in dependent):
        if equation.held or equation.initial is not None or equation.target.buffer.role is not Role.COMPUTED:
            raise _refusal(search, _builtin_of(equation.target.buffer))
        formulas[equation.target.buffer].append(equation)
    value = _Inliner(network, search, formulas).inlined(value)
    _forget(network, dependent, unknown)
    return value


def _refuse_state(search: Search) -> None:
    dependent: set[Expression] = {search.unknown}
    for node in walk(search.body):
        if not dependent.isdisjoint(internal.children(node)):
            dependent.add(node)
            definition = BUILTINS.get(node.function) if isinstance(node, Call) else None
            if definition is not None and definition.takes_site and definition.kinds[:1] == ("Term",):
                assert isinstance(node, Call)
                raise _refusal(search, node.function.upper())


def _refusal(search: Search, name: str) -> EquationError:
    return EquationError(
        f"{name} cannot be applied to {search.unknown}, the unknown of sf.{search.goal}: the search tries many values "
        "in one step, and this has a memory, a random draw or a search of its own",
        hint=f"Apply it to the result of sf.{search.goal}, or to a part of the function without {search.unknown}.",
    )


def _builtin_of(buffer: Buffer) -> str:
    """The last builtin or macro in the name of a hidden buffer."""
    words = [word.partition("#")[0].partition("/")[0] for word in buffer.name.split(":")[1:]]
    return next((word for word in reversed(words) if word in BUILTINS), words[0]).upper()


class _Inliner:
    """Writes formulas into the terms that read them. Sums, macros and other searches make such formulas."""

    def __init__(self, network: Network, search: Search, formulas: dict[Buffer, list[Equation]]) -> None:
        self._search, self._formulas = search, formulas
        self._residuals = {each.solution.buffer: each.residual for each in network.implicit}
        self._open: set[Buffer] = set()
        self._done: dict[tuple[Buffer, tuple[Term, ...]], Term] = {}

    def inlined(self, value: Term) -> Term:
        def change(_: Term, node: Term) -> Term:
            return self._read(node) if isinstance(node, Read) and node.buffer in self._formulas else node

        return transform(value, change)

    def _read(self, read: Read) -> Term:
        if (key := (read.buffer, read.operands)) not in self._done:
            if read.buffer in self._open:
                raise _refusal(self._search, _builtin_of(read.buffer))
            self._open.add(read.buffer)
            value = term(math.nan)
            for formula in self._formulas[read.buffer]:
                pairs = list(zip(formula.target.operands, read.operands, strict=True))
                is_this = all_of([term(1), *(equal(own, at) for own, at in pairs if not isinstance(own, Index))])
                places = {own: at for own, at in pairs if isinstance(own, Index) and own is not at}
                value = select(is_this, self.inlined(substitute(self._value(formula), places)), value)
            self._open.remove(read.buffer)
            self._done[key] = value
        return self._done[key]

    def _value(self, formula: Equation) -> Term:
        if (residual := self._residuals.get(formula.target.buffer)) is None:
            return formula.value
        return Solved(formula.value, replaced(residual, formula.target, formula.value))


def _forget(network: Network, buffers: set[Buffer], unknown: Term) -> None:
    def is_gone(node: Term) -> bool:
        return node is unknown or (isinstance(node, Read) and node.buffer in buffers)

    if buffers:
        network.formulas[:] = [each for each in network.formulas if each.target.buffer not in buffers]
        network.buffers[:] = [buffer for buffer in network.buffers if buffer not in buffers]
        network.implicit[:] = [each for each in network.implicit if each.solution.buffer not in buffers]
        network.sought[:] = [each for each in network.sought if each.solution.buffer not in buffers]
        network.checks[:] = [each for each in network.checks if not any(map(is_gone, postorder(each.fails)))]
        network.opaque -= buffers


def _beforehand(site: Site, value: Term) -> Term:
    """Give a cell to each largest part that no search varies. A solver then sees its switches, as it does any other."""
    varying: set[Term] = set()
    fixed = {value}
    for node in postorder(value):
        if isinstance(node, Carried) or not varying.isdisjoint(node.operands):
            varying.add(node)
            fixed.update(node.operands)

    def change(node: Term, copy: Term) -> Term:
        if node in varying or node not in fixed or isinstance(copy, Const | Read | Position):
            return copy
        sizes = [index.size if isinstance(index.size, int) else math.inf for index in free_indices(copy)]
        if math.prod(sizes) > _MOST_CELLS:
            return copy
        copy = op("number", copy) if isinstance(copy, Op) and copy.name in TESTS else copy
        cells = site.over(tuple(free_indices(copy)))
        return cells.define(cells.cell(Role.COMPUTED, "part"), copy)

    return transform(value, change)
