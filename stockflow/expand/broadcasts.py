"""Checking how a Python expression is broadcast to its variable, where either has a dimension twice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from stockflow.data.scope import describe
from stockflow.errors import EquationError
from stockflow.structure import internal
from stockflow.structure.axes import ambiguity
from stockflow.structure.broadcasting import repeated_dims, whole_dims
from stockflow.structure.core import Call, Dimension, Expression, walk
from stockflow.structure.expressions import PythonCall
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Flow, Variable
from stockflow.structure.searches import Search


def check_axes(variable: Variable, equation: Expression, warn: Callable[[str], None]) -> None:
    """A vector beside a matrix is refused, unless `dims=` gave the variable both axes. It then lies along the first."""
    own = repeated_dims(variable.dims)
    if (unplaced := internal.unplaced_axes(equation)) is not None and unplaced not in own:
        hint = _both_axes(variable, unplaced) if isinstance(variable, Flow) else ""
        raise EquationError(f"ambiguous dimensions: {ambiguity(unplaced)}", hint=hint)
    for dim, axes in repeated_dims(equation.dims).items():
        if own.get(dim) != axes:
            cause = f"it has {describe(variable.dims)}, but its equation has {describe(equation.dims)}"
            hint = f"{_both_axes(variable, dim)} Or sum over one of them, as in x.sum(axis=0), or take np.diag(x)."
            raise EquationError(f"mismatched dimensions: {cause}", hint=hint)
    for dim in own:
        source = variable.source if isinstance(variable, Flow) else None  # such a flow leaves along its first axis
        leaves = (node for node in walk(equation, _elementwise) if not _elementwise(node))
        if any(Counter(whole_dims(leaf.dims))[dim] == 1 and leaf is not source for leaf in leaves):
            warn(f"{ambiguity(dim)}. As it stands, it lies along the first")


def _both_axes(variable: Variable, dim: Dimension) -> str:
    meaning = ": it then runs from the element of the first to that of the second" if isinstance(variable, Flow) else ""
    return f'Give this {variable.kind} "{dim.name}" twice with dims={meaning}.'


def _elementwise(node: Expression) -> Sequence[Expression]:
    return internal.children(node) if node.dims and isinstance(node, Call | Lookup | PythonCall | Search) else ()
