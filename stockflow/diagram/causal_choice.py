"""Which loops and variables a causal-loop diagram has room for."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx

from stockflow.analysis.feedback.graphs import links_of, partitions
from stockflow.analysis.feedback.polarity import CausalLoop, Link, Pair, causal_loops, loop_names, sign_of
from stockflow.diagram.appearance import is_constant
from stockflow.diagram.causal_links import Route, Strength
from stockflow.structure import internal
from stockflow.structure.modules import Flow, Module, Stock, Variable

MOST_VARIABLES, MOST_LOOPS = 26, 10
_MOST_LINKS, _MOST_IDLE, _FOR_SURROUNDINGS = 30, 3, 4
_MOST_LISTED, _FEW_LOOPS = 2000, 6
_MOST_EVENTS, _SURE = 3, 5  # so many events get a loop, and so many of the strongest loops are marked if all is drawn
_UNSCORED = 1e-6  # the weight of a loop that never acts, beside those that do
_AGAIN = {"+": 0.8, "-": 0.8, "?": 0.6, "drain": 0.3}  # what each loop already chosen leaves of the next of its sort
_NEGLIGIBLE = 0.003  # of the strongest loop's weight
_LONGEST_WAY = 9  # in links, between loops or from a driver


class Choice(NamedTuple):
    loops: list[CausalLoop]  # the strongest first
    is_complete: bool
    is_by_dominance: bool
    idle: list[str]  # the names of those that barely act in the run


def route_of(loop: CausalLoop) -> Route:
    return frozenset(links_of(list(loop.variables)))


def choose_loops(
    links: Mapping[Pair, Link],
    strengths: Mapping[Route, Strength],
    events: Sequence[Variable] = (),
    *,
    is_abridged: bool,
) -> Choice:
    """With `is_abridged` the loops are all that will be drawn, so they must fit on a page."""
    found = {route_of(loop): loop for loop in causal_loops(links, most=_MOST_LISTED)}
    strengths = {route: strength for route, strength in strengths.items() if route <= links.keys()}
    for route, strength in strengths.items():
        (loop,) = [found[route]] if route in found else causal_loops({pair: links[pair] for pair in route})
        found[route] = loop._replace(sign=strength.sign) if loop.sign == "?" else loop
    scored = {route: strength.weight for route, strength in strengths.items()}
    routes, idle = list(found), list[Route]()
    if is_abridged or len(found) > MOST_LOOPS:
        # Without a run, a loop counts for the stocks that it ties together.
        weights = {route: _UNSCORED * (1 + _stocks(loop)) / len(route) ** 0.5 for route, loop in found.items()}
        routes = _Selection(found, weights | scored, must_fit=is_abridged).choose(events)
        scorable = (route for route in routes if {cause for cause, _ in route}.isdisjoint(events))
        idle = [route for route in scorable if scored and scored.get(route, 0) < _NEGLIGIBLE * max(scored.values())]
    names = dict(zip(routes, loop_names(found[route].sign for route in routes), strict=True))
    loops = [found[route]._replace(name=names[route]) for route in routes]
    return Choice(loops, len(loops) == len(found), bool(scored), [names[route] for route in idle])


def _stocks(loop: CausalLoop) -> int:
    return sum(isinstance(variable, Stock) for variable in loop.variables)


def _sort(loop: CausalLoop) -> str:
    return "drain" if len(loop.variables) == 2 and loop.sign != "+" else loop.sign


class _Selection:
    """One mechanism, such as contagion, is often many loops that share links and each score little. So each loop
    lends its weight to its links, and is worth both its own weight and that of the links that it would bring in.
    """

    def __init__(self, found: Mapping[Route, CausalLoop], weights: Mapping[Route, float], *, must_fit: bool) -> None:
        self._found, self._weights, self._must_fit = found, weights, must_fit
        self._carried: dict[Pair, float] = {}
        for route, weight in weights.items():
            for pair in route:
                self._carried[pair] = self._carried.get(pair, 0) + weight / len(route)
        self._chosen: list[Route] = []
        self._drawn: set[Pair] = set()
        self._sorts = Counter[str]()

    def choose(self, events: Sequence[Variable]) -> list[Route]:
        """The strongest, one of each sign and event, those that add most, some that show new flows, then any drawn."""
        found, least = self._found, _NEGLIGIBLE * max(self._weights.values(), default=0)
        self._take(found, self._weights.__getitem__)
        for sort in ("+", "-"):
            if not self._sorts[sort]:
                self._take((route for route in found if _sort(found[route]) == sort), self._worth)
        for event in events[:_MOST_EVENTS]:
            self._take((route for route in found if event in dict(route)), self._weight_if_new)
        for route in () if self._must_fit else sorted(found, key=self._weights.__getitem__)[: -_SURE - 1 : -1]:
            self._take([route] * (self._weights[route] > least), self._weight_if_new)
        while self._take((route for route in found if self._worth(route) > least), self._worth):
            pass
        for _ in range(_MOST_IDLE):
            self._take((route for route in found if _sort(found[route]) in ("+", "-")), self._news)
        drawn = [
            route for route in found if self._weights[route] > least and (route <= self._drawn or not self._must_fit)
        ]
        while self._take(drawn, self._weight_if_new):
            pass
        while len(found) <= _FEW_LOOPS and self._take(found, lambda route: route not in self._chosen):
            pass
        return sorted(self._chosen, key=self._weights.__getitem__, reverse=True)

    def _take(self, routes: Iterable[Route], merit: Callable[[Route], float]) -> bool:
        """Add the best that there is room for, if any."""
        ranked = sorted(routes, key=merit, reverse=True) if len(self._chosen) < MOST_LOOPS else []
        if (best := next((route for route in ranked if merit(route) > 0 and self._fits(route)), None)) is None:
            return False
        self._chosen.append(best)
        self._drawn |= best
        self._sorts[_sort(self._found[best])] += 1
        return True

    def _weight_if_new(self, route: Route) -> float:
        return 0 if route in self._chosen else self._weights[route]

    def _worth(self, route: Route) -> float:
        new, sort = route - self._drawn, _sort(self._found[route])
        added = math.fsum(self._carried[pair] for pair in new) * len(new) / len(route)
        return math.sqrt(self._weights[route] * added) * _AGAIN[sort] ** self._sorts[sort]

    def _news(self, route: Route) -> float:
        """How many stocks and flows it would bring in, for the links that they take."""
        seen, loop = {cause for cause, _ in self._drawn}, self._found[route]
        count = sum(isinstance(variable, Stock | Flow) and variable not in seen for variable in loop.variables)
        return count * (2 if loop.sign == "+" else 1) / math.sqrt(1 + len(route - self._drawn))

    def _fits(self, route: Route) -> bool:
        kept = self._drawn | route
        spare, count = len(_passed_through(kept)), len({cause for cause, _ in kept})
        has_room = count - spare <= MOST_VARIABLES - _FOR_SURROUNDINGS and len(kept) - spare <= _MOST_LINKS
        return has_room or not (self._must_fit and self._chosen)


def _passed_through(links: Collection[Pair]) -> set[Variable]:
    """The converters that only hand one link on to the next."""
    causes, effects = Counter(cause for cause, _ in links), Counter(effect for _, effect in links)
    return {each for each in causes if causes[each] == effects[each] == 1 and not isinstance(each, Stock | Flow)}


def outline(links: Mapping[Pair, Link], loops: Sequence[CausalLoop]) -> dict[Pair, tuple[Link, list[Variable]]]:
    """The arrows that show some loops and what acts on them, each with the variables that it passes unseen.

    Every link between two variables that are shown is among them.
    """
    kept = [pair for loop in loops for pair in links_of(list(loop.variables))]
    surroundings = _Surroundings(links, kept)
    surroundings.add_bridges()
    surroundings.add_meetings()
    surroundings.add_drivers()
    surroundings.add_outcomes()
    arrows = {pair: (links[pair], list[Variable]()) for pair in surroundings.kept}
    looped = {cause for cause, _ in kept}
    while True:
        spare = _passed_through(arrows)
        into, out = {b: a for a, b in arrows if b in spare}, {a: b for a, b in arrows if a in spare}
        free = [v for v in into if into[v] is not out[v] and (into[v], out[v]) not in arrows]
        free = [v for v in free if (into[v], out[v]) not in links]
        if len({end for pair in arrows for end in pair}) <= MOST_VARIABLES:  # a long way between loops still shrinks
            free = [v for v in free if v not in looped and {into[v], out[v]} <= spare]
        if not free:
            break
        # The middle of a long chain goes first, and no arrow stands for more than it must.
        gone = min(
            free,
            key=lambda v: len(arrows[into[v], v][1]) + len(arrows[v, out[v]][1]) - 2 * len(spare & {into[v], out[v]}),
        )
        (first, before), (second, after) = arrows.pop((into[gone], gone)), arrows.pop((gone, out[gone]))
        link = Link(sign_of((first.sign, second.sign)), first.delayed or second.delayed)
        arrows[into[gone], out[gone]] = link, [*before, gone, *after]
    shown = {end for pair in arrows for end in pair}
    return arrows | {pair: (link, []) for pair, link in links.items() if shown.issuperset(pair)}


class _Surroundings:
    """The links of some loops, to which the shortest ways into them are added as far as there is room."""

    def __init__(self, links: Mapping[Pair, Link], kept: Sequence[Pair]) -> None:
        self.kept = list(dict.fromkeys(kept))
        self._variables = list(dict.fromkeys(end for pair in links for end in pair))
        # networkx compares nodes with ==, which between variables builds an equation.
        self._number = {variable: place for place, variable in enumerate(self._variables)}
        self._causes: nx.DiGraph[int] = nx.DiGraph([(self._number[b], self._number[a]) for a, b in links])
        self._looped = set(self._drawn())

    def add_bridges(self) -> None:
        """Join loops that share no variable but act on each other."""
        while True:
            drawn = self._drawn()
            ways = [
                way
                for part in nx.connected_components(drawn)
                for way in self._ways_into(part)
                if way[0] in drawn and way[0] not in part
            ]
            if not ways or not self._add(min(ways, key=lambda way: (len(way), way)), counts_chains=False):
                return

    def add_meetings(self) -> None:
        """Join loops that do not act on each other at the nearest variable that both act on."""
        effects = self._causes.reverse(copy=False)
        while True:
            parts = (sorted(part) for part in nx.connected_components(self._drawn()))
            onward = [nx.multi_source_dijkstra_path(effects, part, _LONGEST_WAY) for part in parts]
            pairs = [(a[end], b[end]) for a, b in combinations(onward, 2) for end in a if end in b]
            nearest = min(pairs, key=lambda ways: (len(ways[0]) + len(ways[1]), ways), default=())
            if not nearest or not self._add(*nearest, counts_chains=False):
                return

    def add_drivers(self) -> None:
        """Bring in what drives the loops from outside: each input that varies, and each module not yet seen."""
        passed: set[int] = set()
        for group in partitions(self._causes):  # what the loops act on in turn does not lie outside them
            passed |= set() if group.isdisjoint(self._looped) else group
        while True:
            drawn = self._drawn()
            seen = {_top_module(self._variables[place]) for place in drawn}
            ways = [
                way
                for way in self._ways_into(set(drawn))
                if way[0] not in drawn and way[0] not in passed and self._is_driver(way[0], seen)
            ]
            if not ways:
                return
            way = min(ways, key=lambda way: (is_constant(self._variables[way[0]]), len(way), way))
            passed.add(way[0])
            self._add(way, counts_chains=True)

    def add_outcomes(self) -> None:
        """While the picture is small, lead on to each module that the loops act on."""
        effects = self._causes.reverse(copy=False)
        while len(drawn := self._drawn()) < MOST_VARIABLES - _LONGEST_WAY:
            seen = {_top_module(self._variables[place]) for place in drawn}
            ways = nx.multi_source_dijkstra_path(effects, sorted(self._looped), _LONGEST_WAY).values()
            onward = [way for way in ways if _top_module(self._variables[way[-1]]) not in seen]
            if not onward or not self._add(min(onward, key=lambda way: (len(way), way)), counts_chains=True):
                return

    def _is_driver(self, place: int, seen: Collection[Module]) -> bool:
        variable = self._variables[place]
        is_varying_input = not self._causes.out_degree(place) and not is_constant(variable) and not variable.is_input
        return (is_varying_input and not isinstance(variable, Stock)) or _top_module(variable) not in seen

    def _drawn(self) -> nx.Graph[int]:
        return nx.Graph([(self._number[cause], self._number[effect]) for cause, effect in self.kept])

    def _ways_into(self, places: set[int]) -> list[list[int]]:
        return [way[::-1] for way in nx.multi_source_dijkstra_path(self._causes, sorted(places), _LONGEST_WAY).values()]

    def _add(self, *ways: list[int], counts_chains: bool) -> bool:
        kept = [*self.kept, *(pair for way in ways for pair in pairwise(self._variables[place] for place in way))]
        spare = 0 if counts_chains else len(_passed_through(kept))
        if has_room := len({end for pair in kept for end in pair}) - spare <= MOST_VARIABLES:
            self.kept = kept
        return has_room


def _top_module(variable: Variable) -> Module:
    return internal.ancestry(variable.module)[:2][-1]
