"""A flow between modules, which a STELLA file holds as a flow with no stocks that feeds an input flow in each."""

from __future__ import annotations

from dataclasses import replace

from stockflow.diagram.authored import subjects_of
from stockflow.diagram.extraction import Builder, ends_of_flows, holder
from stockflow.diagram.pages import Page, symbol_of
from stockflow.diagram.tidying import tidied
from stockflow.structure import internal
from stockflow.structure.modules import Flow, Module


def with_ends_of_relays(page: Page, module: Module) -> Page:
    """On a page that stockflow wrote, such a flow runs between ghosts of its stocks, as it did before it was saved."""
    if not page.view.is_exported:
        return page
    ends, view = ends_of_flows(module), page.view
    attached, symbols, loose, implied = {*ends[0], *ends[1]}, list(view.symbols), set(), set()
    for number, flow in enumerate(page.subjects):
        if isinstance(flow, Flow) and flow not in attached and not symbols[number].ghost:
            for side in ends:
                for stock in [stock for copy, stock in side.items() if internal.origin(copy) is flow][:1]:
                    side[flow] = stock
                    implied.add((flow, holder(stock, module)))
                    loose.add(number)
                    if stock not in set(subjects_of(module, replace(view, symbols=symbols))):
                        symbols.append(symbol_of(Builder(module).node(stock)))
    if not loose:
        return page
    connectors = [c for c in view.connectors if (page.subjects[c.source], page.subjects[c.target]) not in implied]
    loose |= set(range(len(view.symbols), len(symbols)))
    view = tidied(module, replace(view, symbols=symbols, connectors=connectors), loose, unplaced=loose, ends=ends)
    return replace(page, view=view, subjects=subjects_of(module, view), ends=ends)
