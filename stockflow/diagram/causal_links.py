"""What a causal-loop diagram chooses from: a model's signed links, and the strength of its loops over a run."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import NamedTuple

from stockflow.analysis.feedback.discovery import analyse_loops
from stockflow.analysis.feedback.graphs import links_of
from stockflow.analysis.feedback.loops import Loops
from stockflow.analysis.feedback.perturbation import Table
from stockflow.analysis.feedback.polarity import Link, Pair, Sign, causal_links, written_links
from stockflow.analysis.feedback.written_signs import written_sign
from stockflow.diagram.causal_events import with_events
from stockflow.errors import StockflowError, StockflowWarning
from stockflow.simulation.run import Run
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Stock, Variable

Route = frozenset[Pair]  # the links of a loop between whole variables
_LARGEST_STATE = 100_000  # cells; scoring the loops of a model twice this size takes half a minute
_MOST_SAMPLES, _LEAST_SAMPLES, _CELLS_SCORED = 300, 20, 300_000
_LOOPS_KEPT = 1000
_ONE_SIDED = 0.99


class Strength(NamedTuple):
    weight: float
    sign: Sign


class Feedback(NamedTuple):
    links: dict[Pair, Link]
    strengths: dict[Route, Strength]
    obstacle: str = ""  # why there are no strengths
    is_measured: bool = True  # whether the signs come from a run
    events: tuple[Variable, ...] = ()  # what stands for them among the links


def feedback_of(model: Blueprint) -> Feedback:
    feedback = _of_equations(model)
    links, events = with_events(model, feedback.links)
    return feedback._replace(links=links, events=events)


def _of_equations(model: Blueprint) -> Feedback:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StockflowWarning)
        try:
            run = Run(model, None, {"seed": 0}, saves_rows=False)
        except StockflowError:
            return Feedback(_between_origins(_unmeasured_links(model)), {}, "the model does not run", False)
        links, size = _between_origins(causal_links(model)), run.compiled.layout.size
        if size > _LARGEST_STATE:
            return Feedback(links, {}, "the model is too large to score quickly")
        samples = min(max(_CELLS_SCORED // size, _LEAST_SAMPLES), _MOST_SAMPLES)
        try:
            loops = analyse_loops(run, so_far=False, most=_LOOPS_KEPT, samples=samples, progress=None)
        except StockflowError:
            return Feedback(links, {}, "its run cannot be scored")
    catalog = run.compiled.catalog
    variables = {label: v for v in run.compiled.network.values for label in catalog.find(v).columns}
    return Feedback(
        _settled(links, loops, variables), _strengths(loops, variables), "the run is at rest or has no numbers for them"
    )


def _between_origins(links: dict[Pair, Link]) -> dict[Pair, Link]:
    every = (((internal.origin(cause), effect), link) for (cause, effect), link in links.items())
    return {ends: link for ends, link in every if ends[0] is not ends[1]}


def _unmeasured_links(model: Blueprint) -> dict[Pair, Link]:
    """An author's connector counts where there is no equation yet, and its mark where the equation gives no sign."""
    signs = written_links(model)
    for (cause, effect), sign in signs.items():
        if sign == "?" and not isinstance(effect, Stock) and (slope := written_sign(cause, effect)):
            signs[cause, effect] = "+" if slope > 0 else "-"
    for module in internal.module_tree(model):
        if (view := internal.contents(module).view) is not None:
            for connector in view.connectors:
                a, b = (internal.subject_of(view.symbols[end], module) for end in (connector.source, connector.target))
                if isinstance(a, Variable) and isinstance(b, Variable):
                    is_sketch = b.equation is None and b.connected_to is None and not isinstance(b, Stock)
                    if signs.get((a, b), "?" if is_sketch else None) == "?":
                        signs[a, b] = connector.polarity or "?"
    return {pair: Link(sign, False) for pair, sign in signs.items()}


def _settled(links: dict[Pair, Link], loops: Loops, variables: dict[str, Variable]) -> dict[Pair, Link]:
    """A link that can act both ways has the sign that it nearly always has in the run, if there is one."""
    balance: dict[Pair, complex] = {}
    for cause, effect in dict.fromkeys(ends for loop in loops for ends in links_of(list(loop.variables))):
        if (pair := (variables[cause], variables[effect])) in links and links[pair].sign == "?":
            balance[pair] = balance.get(pair, 0) + _both_ways(loops.link_score(cause, effect))
    return links | {pair: links[pair]._replace(sign=_prevailing(both)) for pair, both in balance.items()}


def _strengths(loops: Loops, variables: dict[str, Variable]) -> dict[Route, Strength]:
    """The loops of an array's elements add up. A share of a partition counts for more if that has more stocks."""
    stocks = [frozenset(variables[label] for label in partition.stocks) for partition in loops.partitions]
    alike, totals = Counter(stocks), dict[Route, complex]()
    for loop in (loop for loop in loops if loop.share):
        own = stocks[loop.partition]
        weight = max(1, len(own) * len(loops.partitions[loop.partition].stocks)) ** 0.5 / alike[own]
        route = _route([variables[label] for label in loop.variables])
        totals[route] = totals.get(route, 0) + weight * _both_ways(loop.score)
    return {route: Strength(both.real + both.imag, _prevailing(both)) for route, both in totals.items()}


def _both_ways(scores: Table) -> complex:
    """The mean of the positive scores, and as the imaginary part that of the negative."""
    return complex(scores.clip(0, 1).mean(), -scores.clip(-1, 0).mean())


def _prevailing(both: complex) -> Sign:
    return (
        "?"
        if max(both.real, both.imag) <= _ONE_SIDED * (both.real + both.imag)
        else "+"
        if both.real > both.imag
        else "-"
    )


def _route(walk: list[Variable]) -> Route:
    """A loop through several elements passes some variables again and again, as in ageing. This is its way round."""
    laps, path = Counter[Route](), dict[Variable, None]()
    for variable in (*walk, walk[0]):
        if variable in path:
            lap = list(path)[[each is variable for each in path].index(True) :]
            laps[frozenset(links_of(lap))] += 1
            path = dict.fromkeys(list(path)[: -len(lap)])
        path[variable] = None
    return max(laps, key=lambda route: (-laps[route], len(route)))
