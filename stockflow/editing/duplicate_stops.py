"""Warning of a stop condition that an earlier one hides, as when a notebook cell is edited and run again."""

from __future__ import annotations

from stockflow.errors import EquationError, warn
from stockflow.formats.equations import parsed
from stockflow.formats.references import variable_of
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Call, Expression, Number, walk
from stockflow.structure.expressions import Name

_DIRECTIONS = {">": 1, ">=": 1, "<": -1, "<=": -1}


def warn_of_hidden_stop(model: Blueprint) -> None:
    """The last stop condition can never act if an earlier one has the same test and a nearer threshold."""
    *earlier, last = internal.settings(model).stop_conditions
    if (new := _threshold(last.condition, model)) is None:
        return
    for stop in earlier:
        old = _threshold(stop.condition, model) if stop.reason == last.reason else None
        if old is not None and old[0] == new[0] and old[1] < new[1]:
            warn(
                f'stop condition "{last.reason}" has no effect, since an earlier one with that reason always holds '
                f'first. To replace it, call model.remove(stop_when="{last.reason}") and add this one again'
            )
            return


def _threshold(condition: Expression, model: Blueprint) -> tuple[list[object], float] | None:
    """For a comparison with a number: a key for what is compared, and the threshold, signed so that less is sooner."""
    try:
        test = parsed(condition)
    except EquationError:
        return None
    if not (isinstance(test, Call) and test.function in _DIRECTIONS and isinstance(level := test.arguments[1], Number)):
        return None
    direction = _DIRECTIONS[test.function]
    return [direction, *(_token(node, model) for node in walk(test.arguments[0]))], direction * level.value


def _token(node: Expression, model: Blueprint) -> object:
    if (variable := variable_of(node, model)) is not None:
        return id(variable)
    if isinstance(node, Name | Call):
        return canonical(str(node) if isinstance(node, Name) else node.function)
    return node.value if isinstance(node, Number) else id(node)
