"""Events in a causal-loop diagram. Each is drawn like a flow: its causes act on its size, and that on its stocks.

The signs are measured on a copy of the model, in which converters hold each event's change and its condition.
"""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from stockflow.analysis.feedback.polarity import Link, Pair, Sign, causal_links, sign_of
from stockflow.diagram.appearance import delayed_causes
from stockflow.errors import StockflowError, StockflowWarning
from stockflow.formats.equations import parsed
from stockflow.formats.references import causes, event_links, mentioned, variable_of
from stockflow.simulation.serialization import copy_sharing_functions
from stockflow.simulation.stepping import Simulation
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Call, Dims, Expression, Number, Text
from stockflow.structure.expressions import ByElement, Name, rewrite
from stockflow.structure.modules import Converter, Flow, Module, Stock, Variable
from stockflow.structure.subscripts import Subscript

_AHEAD = re.compile(
    r" (?:next|at start)(?: after .+| \d+)?$"
)  # as export/stella/events.py names another moment's value


class _Setting(NamedTuple):
    """What one event does to one stock, or to some of its elements."""

    event: str
    module: Module
    stock: Variable
    old: Expression
    new: Expression
    dims: Dims
    condition: Expression | None
    times: Sequence[Variable] = ()
    flow: Flow | None = None  # that stands for it in a STELLA file


class _Effect(NamedTuple):
    stock: Variable
    sign: Sign
    causes: dict[Variable, Link]


def with_events(model: Blueprint, links: dict[Pair, Link]) -> tuple[dict[Pair, Link], tuple[Variable, ...]]:
    """The links with each event as a variable of its own, which is no part of the model, and those variables."""
    helpers = _helpers(model)
    if not model.events and not helpers:
        return links, ()
    direct = {
        (internal.origin(a), internal.origin(b)) for event in model.events.values() for a, b in event_links(event)
    }
    links = {
        (cause, effect): link
        for (cause, effect), link in links.items()
        if helpers.isdisjoint((cause, effect)) and ((cause, effect) not in direct or link.sign != "?")
    }
    events: list[Variable] = []
    for (name, module), effects in _effects(model).items():
        is_one = all(effect.causes == effects[0].causes for effect in effects)
        for place, effect in enumerate(effects):
            if not (is_one and place):
                events.append(
                    Converter(module, f"{name} (event)" if is_one else f"{name} (event on {effect.stock.name})", ())
                )
            links |= {(cause, events[-1]): link for cause, link in effect.causes.items()}
            links[events[-1], effect.stock] = Link(effect.sign, False)
    return links, tuple(events)


def _effects(model: Blueprint) -> dict[tuple[str, Module], list[_Effect]]:
    """If a change always goes one way, the event's size is how far it goes. Otherwise it is the change itself."""
    with warnings.catch_warnings(action="ignore", category=StockflowWarning):
        probe = copy_sharing_functions(model)
        real = dict(zip(probe.variables, model.variables, strict=True))
        modules = dict[Module, Module](zip(internal.module_tree(probe), internal.module_tree(model), strict=True))
        settings = [*_settings(probe), *_written_settings(probe)]
        gauges = [_gauges(setting, number) for number, setting in enumerate(settings)]
        links, ways = causal_links(probe), _directions(probe, settings, [change for change, _ in gauges])
    found: dict[tuple[str, Module], dict[Variable, _Effect]] = {}
    for setting, (change, condition), way in zip(settings, gauges, ways or "?" * len(gauges), strict=True):
        sign: Sign = "-" if way == "-" else "+" if ways else "?"
        read = [(cause, Link("?", False)) for cause in setting.times]
        factors: dict[Variable, Sign] = {change: sign}
        if condition is not None:
            factors[condition] = "?" if way == "?" else "+"
        for gauge, factor in factors.items():
            for cause in causes(gauge):
                slope = links.get((cause, gauge), Link("?", False)).sign
                read.append((cause, Link(sign_of((slope, factor)), cause in delayed_causes(gauge))))
        stock, effects = (
            real[internal.origin(setting.stock)],
            found.setdefault((setting.event, modules[setting.module]), {}),
        )
        effect = effects.setdefault(stock, _Effect(stock, sign, {}))
        for cause, link in read:
            link = link if effect.sign == sign else link._replace(sign=sign_of((link.sign, "-")))
            known = effect.causes.setdefault(cause := real[internal.origin(cause)], link)
            effect.causes[cause] = link if known.sign == link.sign else Link("?", known.delayed or link.delayed)
    return {event: list(effects.values()) for event, effects in found.items()}


def _settings(model: Blueprint) -> Iterator[_Setting]:
    for event in model.events.values():
        trigger = internal.trigger(event)
        times = [v for field, time in trigger.equations() if field != "when" for v in mentioned(time, event.module)]
        for each in internal.assignments(event):
            picks = {
                dim.name: dim.elements[at]
                for dim, at in zip(each.stock.dims, each.picks, strict=True)
                if at is not None
            }
            old = each.stock.sel(picks) if picks else each.stock
            yield _Setting(event.name, event.module, each.stock, old, each.value, each.dims, trigger.when, times)


def _gauges(setting: _Setting, number: int) -> tuple[Variable, Variable | None]:
    """Converters for the change and the condition."""

    def change(new: Expression, old: Expression) -> Expression:
        with contextlib.suppress(StockflowError):
            new = parsed(new)
        if is_old(new):
            return Number(0)
        if isinstance(new, Call) and new.function == "if":
            return Call("if", (new.arguments[0], *(change(branch, old) for branch in new.arguments[1:])))
        if isinstance(new, Call) and new.function in ("+", "-") and len(new.arguments) == 2:
            first, second = new.arguments
            if is_old(first):  # so that the stock is not taken for a cause of what is simply added to it
                return second if new.function == "+" else -second
            if is_old(second) and new.function == "+":
                return first
            return Call(new.function, (change(first, old), second)) if isinstance(first, Call) else new - old
        return new - old

    def is_old(part: Expression) -> bool:
        return variable_of(part, module) is setting.old or str(part) == str(setting.old)

    module, new = setting.module, setting.new
    if isinstance(new, ByElement):
        parts = {
            at: change(part, setting.old.sel({dim.name: dim.elements[i] for dim, i in zip(new.dims, at, strict=True)}))
            for at, part in new.equations.items()
        }
        size = module.converter(f"change by event {number}", ByElement(parts, new.dims), dims=setting.dims)
    else:
        size = module.converter(f"change by event {number}", change(new, setting.old), dims=setting.dims)
    if setting.condition is None:
        return size, None
    return size, module.converter(f"condition of event {number}", setting.condition, dims=setting.dims)


def _directions(probe: Blueprint, settings: Sequence[_Setting], changes: Sequence[Variable]) -> list[Sign]:
    """Which way each change goes in the steps before its event fires, or all through the run if it never does."""
    try:
        run = Simulation(probe, None, {"seed": 0}).run()
    except StockflowError:
        return []
    ways: list[Sign] = []
    for number, (setting, change) in enumerate(zip(settings, changes, strict=True)):
        values = run[change.full_name]
        if setting.flow is not None and run[setting.flow.full_name].any():
            values = run[setting.flow.full_name]
        elif setting.condition is not None:
            holds = run[setting.module[f"condition of event {number}"].full_name] != 0
            fired = run.events["event"] == f"{internal.contents(setting.module).prefix}{setting.event}"
            rows = internal.clock(probe).labels(run.time).searchsorted(run.events["time"][fired]) - 1
            values = values[holds] if holds.any() else values[rows.clip(0)] if len(rows) else values
        rises, falls = bool((values > 0).any()), bool((values < 0).any())
        ways.append("?" if rises == falls else "+" if rises else "-")
    return ways


def _written_events(model: Blueprint) -> Iterator[tuple[str, Stock, Flow, Variable]]:
    """The flows that stand for events in a STELLA file that we wrote, each with the converter for its new value."""
    for stock in internal.stocks(model):
        if (view := internal.contents(stock.module).view) is not None and view.is_exported:
            for flow in stock.inflows:
                event = flow.name.removesuffix(f" of {stock.name}")
                for after in (v for v in causes(flow) if v.name == f"{stock.name} next after {event}"):
                    yield event, stock, flow, after


def _helpers(model: Blueprint) -> set[Variable]:
    """Those flows, and the converters that look a step ahead for them."""
    found: set[Variable] = set()
    for event, stock, flow, _ in _written_events(model):
        pending = [flow, *(v for v in causes(stock) if _is_helper(v, event))]
        while pending:
            found.add(each := pending.pop())
            pending += [v for v in map(internal.origin, causes(each)) if v not in found and _is_helper(v, event)]
    return found


def _is_helper(variable: Variable, event: str) -> bool:
    name = variable.name
    is_named = name.startswith((f"{event} due", f"{event} condition")) or _is_new_value(variable, event)
    return isinstance(variable, Converter) and (is_named or _AHEAD.search(name) is not None)


def _is_new_value(variable: Variable, event: str) -> bool:
    return re.fullmatch(rf"new .+ in {re.escape(event)}(?: \d+)?", variable.name) is not None


def _written_settings(model: Blueprint) -> Iterator[_Setting]:
    for event, stock, flow, after in list(_written_events(model)):
        own = next((v for v in map(internal.origin, causes(after)) if v.name == f"{event} due"), after).module
        condition = getattr(internal.find(own, f"{event} condition"), "equation", None)
        when = None if condition is None else _in_the_present(condition, own, event)
        new = stock if after.equation is None else _in_the_present(after.equation, after.module, event)
        if isinstance(new, Call) and new.function == "if" and isinstance(new.arguments[0], Number):
            new = new.arguments[1]
        yield _Setting(event, own, stock, stock, new, stock.dims, when, flow=flow)


def _in_the_present(equation: Expression, module: Module, event: str) -> Expression:
    """The equation as the event fires, with each variable in place of the converter that looks ahead for it."""

    def change(node: Expression) -> Expression:
        if isinstance(node, Text):
            return rewrite(parsed(node), change)
        if isinstance(node, Subscript) and isinstance(node.base, Number | ByElement):
            return node.base
        if isinstance(node, Call) or (named := variable_of(node, module)) is None:
            return node
        named = internal.origin(named)
        if named.name == f"{event} due":
            return Number(1)
        if _is_new_value(named, event) and named.equation is not None:
            return _in_the_present(named.equation, named.module, event)
        present = internal.find(named.module, _AHEAD.sub("", named.name))
        present = named if present is None else present
        return Name((present.name,), scope=present.module)

    return rewrite(equation, change)
