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


def of_graphs(
    compilation: Compilation, site: Site, graphs: Sequence[GraphicalFunction], which: Term | None = None
) -> Curve:
    """The curve at position `which` among `graphs`. Shorter ones are padded by repeating a point."""
    key, size, kind = tuple(graphs), max(len(graph.x) for graph in graphs), graphs[0].kind
    if any(graph.kind != kind for graph in graphs):
        raise EquationError("looking up an array of graphical functions of different kinds is not supported")
    if key not in compilation.curves:
        points = np.array([_padded(graph, size) for graph in graphs])
        compilation.curves[key] = site.table(points[..., 0]), site.table(points[..., 1])
        has_jumps = kind == "discrete" or any(len(set(graph.x)) < len(graph.x) for graph in graphs)
        site.network.curves[compilation.curves[key][0]] = has_jumps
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
    graphs = [part.graph for part in parts if isinstance(part, Lookup)]
    if len(graphs) < len(parts):
        raise EquationError(f'"{variable.full_name}" is not a graphical function', reference.span)
    if len(graphs) == 1:
        return of_graphs(instance.compilation, site, graphs)
    which = positions[0]
    for dim, position in zip(variable.dims[1:], positions[1:], strict=True):
        which = which * dim.size + position
    if isinstance(which, Const) and 0 <= which.value < len(graphs):
        return of_graphs(instance.compilation, site, [graphs[int(which.value)]])
    return of_graphs(instance.compilation, site, graphs, which)


def _padded(graph: GraphicalFunction, size: int) -> list[tuple[float, float]]:
    """The same curve with more points. Repeating an inner point leaves both end segments as they were."""
    points = list(zip(graph.x, graph.y, strict=True))
    if graph.kind == "extrapolate" and len(points) == 2 < size:
        points.insert(1, (sum(graph.x) / 2, sum(graph.y) / 2))
    return points[:-1] + points[-2:][:1] * (size - len(points)) + points[-1:]
