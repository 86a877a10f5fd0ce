"""The link and loop scores of the Loops That Matter method, for use inside equations.

They are worked out once every variable has its equations. A link's score is the part of the change in an equation over
the last step that one of its inputs alone would have made. A stock's equation, here, is its net rate.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import cache, reduce

import networkx as nx

from stockflow.builtins.registry import Named, builtin
from stockflow.errors import EquationError
from stockflow.network.equations import Network
from stockflow.network.site import Site
from stockflow.program.arithmetic import added, safe_divide
from stockflow.program.terms import Buffer, Index, Read, Role, Term, select, transform

_MOST_LOOPS = 1000


@builtin("pathscore")
def path_score(site: Site, first: Named, second: Named, *more: Named) -> Term:
    return _deferred(site, (first, second, *more), _Scores.path)


@builtin("loopscore")
def loop_score(site: Site, first: Named, *more: Named) -> Term:
    """A percentage of the scores of all loops that are coupled to this one."""
    return _deferred(site, (first, *more), _Scores.loop)


def _deferred(site: Site, names: Sequence[Named], score: Callable[[_Scores, list[Buffer]], Term]) -> Term:
    if any(name.variable.dims or name.scope.call is not None for name in names):
        raise EquationError("scores are not supported for arrays, or for a macro's own variables")
    compilation, path = names[0].scope.compilation, [name.scope.cells[name.variable].buffer for name in names]
    has_past = site.age > 0
    return compilation.defer(site, "score", lambda: select(has_past, score(_Scores(site.over(())), path), 0))


class _Scores:
    def __init__(self, site: Site) -> None:
        self.site, network = site, site.network
        self.named = {buffer for variable, buffer in network.values.items() if variable.connected_to is None}
        self.equations = {equation.target.buffer: equation for equation in network.formulas + network.rates}
        self.graph = _causes(network)
        self.number = {buffer: number for number, buffer in enumerate(self.graph)}
        self.before, self.link, self.direct = cache(self._before), cache(self._link), cache(self._direct)

    def path(self, buffers: Sequence[Buffer]) -> Term:
        return reduce(lambda a, b: a * b, itertools.starmap(self.link, itertools.pairwise(buffers)))

    def loop(self, buffers: list[Buffer]) -> Term:
        own = self.path(buffers if len(buffers) > 1 and buffers[-1] is buffers[0] else [*buffers, buffers[0]])
        coupled = nx.descendants(self.graph, buffers[0]) & nx.ancestors(self.graph, buffers[0]) | {buffers[0]}
        between: nx.DiGraph[Buffer] = nx.DiGraph()
        for cause in (buffer for buffer in self.graph if buffer in coupled and buffer in self.named):
            between.add_edges_from((cause, effect) for effect in self._reach(cause) if effect in self.named)
        loops = list(itertools.islice(nx.simple_cycles(between), _MOST_LOOPS + 1))
        if len(loops) > _MOST_LOOPS:
            raise EquationError(f"LOOPSCORE is not supported among more than {_MOST_LOOPS:,} loops")
        # NetworkX's order follows memory addresses, and a model must compile to the same network every time.
        ordered = sorted(map(self._closed, loops), key=self._numbers)
        return 100 * safe_divide(own, added(abs(self.path(loop)) for loop in ordered))

    def _closed(self, loop: list[Buffer]) -> list[Buffer]:
        """A loop from its earliest buffer back to the same."""
        first = loop.index(min(loop, key=self.number.__getitem__))
        return loop[first:] + loop[: first + 1]

    def _numbers(self, path: list[Buffer]) -> list[int]:
        return [self.number[buffer] for buffer in path]

    def _reach(self, cause: Buffer) -> list[Buffer]:
        """What a variable affects without going through another."""
        found = list(self.graph.successors(cause))
        for buffer in found:
            if buffer not in self.named:
                found += [effect for effect in self.graph.successors(buffer) if effect not in found]
        return found

    def _link(self, cause: Buffer, effect: Buffer) -> Term:
        """The sum over the ways from one variable to another through hidden buffers."""
        hidden = [buffer for buffer in self._reach(cause) if buffer not in self.named]
        ways: nx.DiGraph[Buffer] = self.graph.subgraph([cause, effect, *hidden])
        routes = [
            [cause, *rest]
            for first in ways.successors(cause)
            for rest in ([[effect]] if first is effect else nx.all_simple_paths(ways, first, effect))
            if cause not in rest[:-1]
        ]
        if not routes:
            raise EquationError(f'there is no link from "{cause.name}" to "{effect.name}"')
        if any(buffer.shape or buffer.role is Role.MEMORY for route in routes for buffer in route):
            obstacle = "an array, DELAY, PREVIOUS, a conveyor, a queue or an oven"
            raise EquationError(f'the link from "{cause.name}" to "{effect.name}" cannot be scored: it has {obstacle}')
        steps = (
            itertools.starmap(self.direct, itertools.pairwise(route)) for route in sorted(routes, key=self._numbers)
        )
        return self.site.formula(added(reduce(lambda a, b: a * b, scores) for scores in steps), held=True)

    def _direct(self, cause: Buffer, effect: Buffer) -> Term:
        value = self.equations[effect].value

        def as_it_was(_: Term, node: Term) -> Term:
            is_other = isinstance(node, Read) and node.buffer is not cause and node.buffer.role is not Role.INPUT
            return self.before(node.buffer)[node.operands] if isinstance(node, Read) and is_other else node

        self.site.update(earlier := self.site.memory(0), value)
        partial, moved = transform(value, as_it_was) - earlier, cause.scalar - self.before(cause).scalar
        return abs(safe_divide(partial, value - earlier)) * ((partial * moved > 0) - (partial * moved < 0))

    def _before(self, buffer: Buffer) -> Buffer:
        site = self.site.over(tuple(map(Index, buffer.shape)))
        site.update(memory := site.memory(0), buffer[site.indices])
        return memory.buffer


def _causes(network: Network) -> nx.DiGraph[Buffer]:
    graph: nx.DiGraph[Buffer] = nx.DiGraph()
    graph.add_nodes_from(network.buffers)
    for equation in network.formulas + network.rates + network.updates + network.records:
        graph.add_edges_from((read.buffer, equation.target.buffer) for read, _ in equation.reads)
    return graph
