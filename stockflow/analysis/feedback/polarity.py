"""The links and loops between a model's variables, with their polarity: what a causal-loop diagram shows.

Polarity is measured, not read from the form of an equation: each input is nudged at states along the model's run.
"""

from __future__ import annotations

import contextlib
import operator
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

import networkx as nx
import numpy as np

from stockflow.analysis.feedback.graphs import all_cycles, bypass, connect, links_of, part_of, partitions, rotated
from stockflow.analysis.feedback.perturbation import Evaluator, Input, Table
from stockflow.analysis.feedback.recording import record
from stockflow.analysis.feedback.relations import Relation, relations_of
from stockflow.errors import StockflowError, StockflowWarning
from stockflow.formats.references import causes, event_links
from stockflow.program.terms import Buffer, Role
from stockflow.simulation.compiled import Compiled
from stockflow.simulation.run import Run
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Stock, Variable

Sign = Literal["+", "-", "?"]
Signs = frozenset[int]  # the directions in which a link has been seen to act
Pair = tuple[Variable, Variable]

STATES_PROBED = 24
_LARGE_MOVES = (-1.0, -0.5, 1.0, 10.0)  # in units of an input's size, for links that a nudge does not move


class Link(NamedTuple):
    sign: Sign  # "?" if it acts both ways, or was never seen to act
    delayed: bool  # through a smooth, a delay or a past value


class CausalLoop(NamedTuple):
    name: str  # R1, B2 or U1
    variables: tuple[Variable, ...]  # in order, from a stock if it has one
    sign: Sign


def causal_links(model: Blueprint) -> dict[Pair, Link]:
    """Each link (cause, effect), flows to stocks included. A model that cannot run gets signs for its flows only."""
    with contextlib.suppress(StockflowError), warnings.catch_warnings():
        warnings.simplefilter("ignore", StockflowWarning)
        run = Run(model, None, {"seed": 0})
        recordings = record(run, run.last_step, STATES_PROBED, lambda _: None)
        states = recordings[0].before if recordings else run.state[:, None]
        return measured_links(model, run.compiled, states)
    return {pair: Link(sign, False) for pair, sign in written_links(model).items()}


def causal_loops(links: Mapping[Pair, Link], *, most: int = 100) -> list[CausalLoop]:
    """The loops among `links`, shortest first. If there are more than `most`: the shortest through each link."""
    variables = internal.contents(next(iter(links))[0].module).root.variables if links else []
    variables = list(dict.fromkeys([*variables, *(end for pair in links for end in pair)]))  # a diagram adds events
    order = {variable: place for place, variable in enumerate(variables)}
    # networkx compares nodes with ==, which between variables builds an equation.
    numbered: nx.DiGraph[int] = nx.DiGraph([(order[cause], order[effect]) for cause, effect in links])
    cycles: set[tuple[int, ...]] = set()
    for group in partitions(numbered):
        part = part_of(numbered, group)
        found = all_cycles(part, most) or [nx.shortest_path(part, effect, cause) for cause, effect in part.edges]
        cycles.update(tuple(rotated(cycle, lambda place: isinstance(variables[place], Stock))) for cycle in found)
    listed = [[variables[place] for place in cycle] for cycle in sorted(cycles, key=lambda c: (len(c), c))[:most]]
    signs = [sign_of(links[pair].sign for pair in links_of(cycle)) for cycle in listed]
    return list(map(CausalLoop, loop_names(signs), map(tuple, listed), signs))


def sign_of(links: Iterable[Sign]) -> Sign:
    signs = list(links)
    return "?" if "?" in signs else "-" if signs.count("-") % 2 else "+"


def loop_names(signs: Iterable[Sign]) -> Iterator[str]:
    counts = Counter[str]()
    for sign in signs:
        counts[sign] += 1
        yield {"+": "R", "-": "B", "?": "U"}[sign] + str(counts[sign])


def written_links(model: Blueprint) -> dict[Pair, Sign]:
    """The links that equations, flows and events spell out. Initial values and the limiting of flows make none."""
    links: dict[Pair, Sign] = {}
    for variable in model.variables:
        if variable.connected_to is not None:
            links[variable.connected_to, variable] = "+"
        elif not isinstance(variable, Stock):
            links |= {(cause, variable): "?" for cause in causes(variable)}
        if isinstance(variable, Stock):
            links |= {(flow, internal.origin(variable)): "+" for flow in variable.inflows}
            links |= {(flow, internal.origin(variable)): "-" for flow in variable.outflows}
    for stock in internal.stocks(model):
        for flow in () if type(stock) is Stock else stock.outflows:
            links[stock, flow] = "+"
    for event in model.events.values():
        for cause, effect in event_links(event):
            links.setdefault((cause, internal.origin(effect)), "?")
    return links


def measured_links(model: Blueprint, compiled: Compiled, states: Table) -> dict[Pair, Link]:
    graph: nx.DiGraph[Buffer] = nx.DiGraph()
    values = compiled.network.values
    shown = {buffer: variable for variable, buffer in values.items()}
    with np.errstate(all="ignore"):
        for relation in relations_of(compiled.program, compiled.label, limited=False):
            for source, signs in _signs(relation, compiled, states, shown).items():
                connect(graph, source, relation.target.buffer, signs, relation.lags, operator.or_)
    bypass(graph, [buffer for buffer in graph if buffer not in shown], _chained, operator.or_)
    links = {pair: Link(sign, False) for pair, sign in written_links(model).items()}
    for source, target, link in graph.edges(data=True):
        cause, effect = shown[source], shown[target]
        if not isinstance(effect, Stock) and links.get((cause, effect), Link("?", False)).sign == "?":
            sign: Sign = "?" if len(link["value"]) != 1 else "+" if 1 in link["value"] else "-"
            links[cause, effect] = Link(sign, link["lags"])
    return links


def _signs(
    relation: Relation, compiled: Compiled, states: Table, shown: Mapping[Buffer, Variable]
) -> dict[Buffer, Signs]:
    sources = [b for b in relation.sources if b in shown or (b.owner is not None and b.role is not Role.INPUT)]
    found = dict.fromkeys(sources, Signs())
    if sources:
        evaluator = Evaluator(relation, compiled.layout, states)
        inputs = list(evaluator.inputs(found))
        for moves in ((1e-6,), _LARGE_MOVES):
            for input in [input for input in inputs if not found[input.buffer]]:
                found[input.buffer] = found[input.buffer].union(*(_responses(evaluator, input, move) for move in moves))
    return found


def _responses(evaluator: Evaluator, input: Input, move: float) -> Signs:
    values, results = evaluator.states[input.cells], evaluator.result[input.rows]
    change = evaluator.with_changed(input, values + move * np.where(values, np.abs(values), 1)) - results
    moved = change[np.isfinite(change) & (np.abs(change) > 1e-12 * np.abs(results))] * move
    return frozenset(sign for sign in (1, -1) if (moved * sign > 0).any())


def _chained(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second)
