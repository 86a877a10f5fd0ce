"""Copying a template's contents into a module, so that the two share nothing that can change."""

from __future__ import annotations

from collections.abc import Iterator

from stockflow.errors import StockflowError
from stockflow.structure.expressions import Expression, Name, rewrite
from stockflow.structure.modules import Module
from stockflow.structure.variables import Stock, Variable


def copy_into(target: Module, template: Module) -> None:
    if not isinstance(template, Module):
        raise StockflowError(f'module "{target.full_name}": a template must be an sf.Module, not {template!r}')
    for dim in template.dimensions:
        target._contents.adopt(dim)
    modules = dict(_mirror(template, target))
    twins: dict[Expression, Variable] = {}
    for original, module in modules.items():
        module.doc, module._contents.view = module.doc or original.doc, original._contents.view
        for key, variable in original._contents.variables.items():
            twin = twins[variable] = module._contents.variables[key] = type(variable)(
                module, variable.name, variable.dims
            )
            vars(twin).update(vars(variable), module=module, _former_names=twin._former_names, _added_at=twin._added_at)

    def redirect(node: Expression) -> Expression:
        if isinstance(node, Name) and node.scope in modules:
            return Name(node.path, node.span, modules[node.scope], node.dims)
        return twins.get(node, node)

    for twin in twins.values():
        for field, equation in twin._equations():
            setattr(twin, field, rewrite(equation, redirect))
        if twin.connected_to is not None:
            twin.connected_to = twins.get(twin.connected_to, twin.connected_to)
        if isinstance(twin, Stock):
            for side in ("inflows", "outflows"):
                setattr(twin, side, tuple(twins[flow] for flow in getattr(twin, side) if flow in twins))


def _mirror(template: Module, target: Module) -> Iterator[tuple[Module, Module]]:
    yield template, target
    for child in template.modules:
        yield from _mirror(child, target.module(child.name))
