"""Non-negative stocks. They are never clipped: each hands out what it has, to its flows in order.

The budget for a step is the stock at the start of the step over DT, plus what flows in. Every stage of
a solver keeps to that budget, so their weighted mean does too. An inflow that itself depends on the
flow being limited is left out of the budget. Under an adaptive solver, only an empty stock has a budget.

A flow into a conveyor, queue or oven keeps one rate through a solver's stages. It can therefore count only on
inflows that do the same, and it is served before the flows that do not.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from stockflow import limits
from stockflow.network.ordering import reachable
from stockflow.network.site import Site
from stockflow.program.arithmetic import safe_divide
from stockflow.program.clock import CHATTERING, DT, FINEST
from stockflow.program.terms import Buffer, Const, IfReady, Read, Role, Term, Value, maximum, select, substitute, term
from stockflow.stocks.junctions import Junction
from stockflow.stocks.pipes import Connections, Pipe
from stockflow.structure import internal
from stockflow.structure.dimensions import shape_of
from stockflow.structure.modules import Stock


class _Claim(NamedTuple):
    pipe: Pipe
    junction: Junction
    wanted: Term
    taken: Term
    ceilings: list[Term]
    scale: Term  # what the stock loses for each unit of the flow


def ration_flows(connections: Connections) -> None:
    stocks = [stock for stock in connections.inflows if stock.non_negative and type(stock) is Stock]
    claims = {stock: _claims(connections, stock) for stock in stocks}
    contested = any(len(listed) > 1 for listed in claims.values())
    dependencies = _dependencies(connections) if contested else nx.DiGraph()
    has_stages = connections.scope.compilation.network.has_stages
    for stock, listed in claims.items():
        if has_stages:
            listed.sort(key=lambda claim: not claim.pipe.held)
        claims[stock] = ordered = _in_priority(listed, dependencies)
        for claim, earlier in itertools.pairwise(reversed(ordered)):
            earlier.pipe.held |= has_stages and claim.pipe.held
    for stock, listed in claims.items():
        if not listed:
            continue
        site = connections.scope.site(stock)
        sides = [(pipe, True, pipe.forward * pipe.multiplier) for pipe in connections.inflows[stock]]
        sides += [(pipe, False, pipe.backward) for pipe in connections.outflows[stock]]
        supplies = [
            (
                pipe,
                Junction(pipe, stock, is_inflow=is_inflow).total(supply),
                _unhindered(pipe, stock, is_inflow, claims),
            )
            for pipe, is_inflow, supply in sides
            if not isinstance(supply, Const)
        ]
        on_hand, spent = _on_hand(site, connections.scope.cells[stock], listed), list[Term]()
        if isinstance(guarded := guarded_elements(stock), np.ndarray):
            on_hand = select(site.table(guarded)[site.indices[-guarded.ndim :]], on_hand, math.inf)
        for claim in listed:
            room = on_hand
            for pipe, supply, unhindered in supplies:
                if (pipe.held or not (has_stages and claim.pipe.held)) and pipe is not claim.pipe:
                    room += IfReady(supply, unhindered)
            for amount in spent:
                room -= amount
            share = claim.junction.share_of(room, claim.wanted * claim.scale)
            claim.ceilings.append(safe_divide(share, claim.scale, math.inf))
            spent.append(claim.junction.total(claim.taken * claim.scale))


def _on_hand(site: Site, stock: Read, claims: list[_Claim]) -> Term:
    """The rate that a stock's own contents can supply. An adaptive solver needs no limit until they run out."""
    if not site.network.is_adaptive or any(claim.pipe.held for claim in claims):
        site.network.rationed_by_step.add(stock.buffer)
        return site.hold(stock) / DT
    # Where a solver cannot follow the stock as it runs out, it gets a budget again. SciPy's trials stray just below 0.
    settled, step = (stock, FINEST) if site.network.is_continuous else (site.hold(stock), DT)
    exact = select(stock > 0, math.inf, select(settled < 0, -math.inf, 0))
    return site.formula(select(CHATTERING, settled / step, exact))


def _unhindered(pipe: Pipe, stock: Stock, is_inflow: bool, claims: Mapping[Stock, list[_Claim]]) -> Value:
    """What a flow is sure to bring, when its rate cannot be waited for: its request, if no stock behind it is empty."""
    behind = [other for other in (pipe.sources if is_inflow else pipe.targets) if other in claims]
    is_stepwise = pipe.held or any(claim.pipe.held for other in behind for claim in claims[other])
    if not pipe.site.network.is_adaptive or is_stepwise or not behind:
        return 0
    rate = maximum(0, pipe.request) * pipe.multiplier if is_inflow else maximum(0, -pipe.request)
    for other in behind:
        contents = substitute(pipe.scope.cells[other], Junction(pipe, other, is_inflow=not is_inflow).flow_index)
        rate = select((contents > 0) & ~CHATTERING, rate, 0)
    return IfReady(Junction(pipe, stock, is_inflow=is_inflow).total(rate), 0)


def guarded_elements(stock: Stock) -> NDArray[np.bool_] | bool:
    """Which elements of a non-negative stock are so, or True for all."""
    if not isinstance(stock.non_negative, Mapping):
        return True
    mask = np.zeros(shape_of(stock.dims), bool)
    for position in internal.by_position(stock, stock.non_negative):
        mask[position] = True
    return bool(mask.all()) or mask


def _claims(connections: Connections, stock: Stock) -> list[_Claim]:
    """Inflows that run backward are served before any outflow."""
    claims = []
    for pipe in (pipe for pipe in connections.inflows[stock] if not pipe.is_one_way):
        junction, wanted = Junction(pipe, stock, is_inflow=True), maximum(0, -pipe.request)
        claims.append(_Claim(pipe, junction, wanted, pipe.backward, pipe.back_ceilings, pipe.multiplier))
    for pipe in connections.outflows[stock]:
        junction, wanted = Junction(pipe, stock, is_inflow=False), maximum(0, pipe.request)
        claims.append(_Claim(pipe, junction, wanted, pipe.forward, pipe.ceilings, term(1)))
    model = connections.scope.compilation.model
    limits.RATIONED_FLOWS.enforce(len(claims), f"{internal.label(model)}: {internal.title(stock)}")
    return claims


def _dependencies(connections: Connections) -> nx.DiGraph[Buffer]:
    """An edge runs from each computed buffer to those that need it in the same instant."""
    graph: nx.DiGraph[Buffer] = nx.DiGraph()
    for equation in connections.scope.compilation.network.formulas + connections.placeholders:
        for read, optional in equation.reads:
            if optional is None and read.buffer.role is Role.COMPUTED:
                graph.add_edge(read.buffer, equation.target.buffer)
    for pipe in connections.pipes.values():
        for part in (pipe.forward, pipe.backward) if pipe.is_limited else ():
            if isinstance(part, Read):
                graph.add_edge(part.buffer, pipe.value.buffer)
                if isinstance(pipe.request, Read):
                    graph.add_edge(pipe.request.buffer, part.buffer)
    return graph


def _in_priority(claims: list[_Claim], graph: nx.DiGraph[Buffer]) -> list[_Claim]:
    """The listed order, except that a flow comes after any that its equation depends on."""
    if len(claims) <= 1:
        return claims
    waiting = {claim.taken.buffer: claim for claim in claims if isinstance(claim.taken, Read)}
    rest = {buffer: _needed_by(buffer, waiting.keys() - {buffer}, graph) for buffer in waiting}
    order: list[Buffer] = []
    while rest:
        order.append(next((buffer for buffer in rest if rest.keys().isdisjoint(rest[buffer])), next(iter(rest))))
        del rest[order[-1]]
    nx.add_path(graph, order)
    return [waiting[buffer] for buffer in order]


def _needed_by(buffer: Buffer, others: set[Buffer], graph: nx.DiGraph[Buffer]) -> set[Buffer]:
    """The buffers among `others` that `buffer` depends on.

    Every path from them lies both upstream of it and downstream of them. Either region may be most of the
    model, so the two are explored in step, and only the smaller is searched.
    """
    upstream, downstream = set[Buffer](), set[Buffer]()
    for cause, effect in itertools.zip_longest(reachable(graph.pred, [buffer]), reachable(graph.succ, others)):
        if cause is None:
            break
        if effect is None:
            return others & nx.ancestors(graph.subgraph(downstream | {buffer}), buffer)
        upstream.add(cause)
        downstream.add(effect)
    return others & upstream
