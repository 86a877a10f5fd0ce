"""Putting the points of graphical functions into buffers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stockflow.builtins.registry import Curve
from stockflow.errors import EquationError
from stockflow.expand.instances import Instance
from stockflow.formats.subscript_rules import Reference
from stockflow.network.compilation import Compilation
from stockflow.network.site import Site
from stockflow.program.terms import Const, Term, term
from stockflow.structure import internal
from stockflow.structure.dimensions import positions_of
from stockflow.structure.expressions import ByElement
from stockflow.structure.graphical import GraphicalFunction, Lookup


def of_lookups(compilation: Compilation, site: Site, lookups: Sequence[Lookup], which: Term | None = None) -> Curve:
    """The curve at position `which` among `graphs`. Shorter ones are padded by repeating a point."""
    graphs = [lookup.graph for lookup in lookups]
    key = tuple(id(lookup) if id(lookup) in compilation.movable else lookup.graph for lookup in lookups)
    size, kind = max(len(graph.x) for graph in graphs), graphs[0].kind
    if any(graph.kind != kind for graph in graphs):
        raise EquationError("looking up an array of graphical functions of different kinds is not supported")
    if key not in compilation.curves:
        points = np.array([_padded(graph, size) for graph in graphs])
        x, y = compilation.curves[key] = site.table(points[..., 0]), site.table(points[..., 1])
        for row, lookup in enumerate(lookups):
            if id(lookup) in compilation.movable:
                cells = enumerate(_sources(lookup.graph, size), row * size)
                site.network.points.setdefault(id(lookup), []).extend((y, place, pair) for place, pair in cells)
        has_jumps = kind == "discrete" or any(len(set(graph.x)) < len(graph.x) for graph in graphs)
        site.network.curves[x] = has_jumps
    x, y = compilation.curves[key]
    corner = (term(0) if which is None else which, term(0))
    return Curve(x[corner], y[corner], size, kind)


def of_variable(instance: Instance, site: Site, reference: Reference, positions: tuple[Term, ...]) -> Curve:
    variable = reference.variable
    if not isinstance(instance.equation_of(variable), Lookup | ByElement):
        variable = internal.origin(variable)
    equation = instance.equation_of(variable)
    if not isinstance(equation, Lookup | ByElement):
        equation = variable.equation  # a number in place of the variable's value leaves its curve alone
    parts = [equation]
    if isinstance(equation, ByElement):
        parts = [equation.equations.get(position) for position in positions_of(variable.dims)]
    lookups = [part for part in parts if isinstance(part, Lookup)]
    if len(lookups) < len(parts):
        raise EquationError(f'"{variable.full_name}" is not a graphical function', reference.span)
    if len(lookups) == 1:
        return of_lookups(instance.compilation, site, lookups)
    which = positions[0]
    for dim, position in zip(variable.dims[1:], positions[1:], strict=True):
        which = which * dim.size + position
    if isinstance(which, Const) and 0 <= which.value < len(lookups):
        return of_lookups(instance.compilation, site, [lookups[int(which.value)]])
    return of_lookups(instance.compilation, site, lookups, which)


def _padded(graph: GraphicalFunction, size: int) -> list[tuple[float, float]]:
    x, y = graph.x, graph.y
    return [(x[a], y[a]) if a == b else ((x[a] + x[b]) / 2, (y[a] + y[b]) / 2) for a, b in _sources(graph, size)]


def _sources(graph: GraphicalFunction, size: int) -> list[tuple[int, int]]:
    """The same curve with more points, each midway between two. Repeating an inner one keeps both end segments."""
    pairs = [(point, point) for point in range(len(graph.x))]
    if graph.kind == "extrapolate" and len(pairs) == 2 < size:
        pairs.insert(1, (0, 1))
    return pairs[:-1] + pairs[-2:][:1] * (size - len(pairs)) + pairs[-1:]
