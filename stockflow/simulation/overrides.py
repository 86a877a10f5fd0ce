"""Values that stand in for a model's equations during one run."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from stockflow.data.dates import ISO_DATE, WRITTEN_DATE, is_date
from stockflow.data.scope import Position
from stockflow.errors import EquationError, StockflowError, warn
from stockflow.expand.edits import literal
from stockflow.names import NoiseName
from stockflow.simulation.catalog import Key
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Call, Expression, Number, Text, as_expression
from stockflow.structure.dimensions import element_label, position_in, positions_of, split_subscript
from stockflow.structure.expressions import ByElement, part_at
from stockflow.structure.graphical import Lookup
from stockflow.structure.modules import Flow, Stock, Variable

Overrides = Mapping[Any, Any]  # keyed by name or by variable
_PLAIN = (float, int, str, Expression)


class Override(NamedTuple):
    variable: Variable
    position: tuple[int, ...] | None  # of one element, or None for all
    equation: Expression
    numbers: np.ndarray | float | None  # if the equation is only numbers

    @property
    def name(self) -> str:
        return element_name(self.variable, self.position)

    @property
    def value(self) -> np.ndarray | float | str | Expression:
        """A value that, when assigned, gives this override again."""
        if self.numbers is not None:
            return self.numbers
        return self.equation.source if isinstance(self.equation, Text) else self.equation


def element_name(variable: Variable, position: Position | None) -> str:
    """The display name of a variable, or of one element of it."""
    return variable.full_name + ("" if position is None else element_label(variable.dims, position))


def locate(model: Blueprint, key: Key) -> tuple[Variable, tuple[int, ...] | None]:
    """The variable that a key names, and the element if it names one."""
    name = key.full_name if isinstance(key, Variable) else str(key)
    if (variable := internal.find(model, name)) is not None:
        return variable, None
    base, subscript = split_subscript(name)
    variable = internal.find(model, base.replace('"', ""))
    variable = model[base] if variable is None else variable
    try:
        return variable, None if subscript is None else position_in(variable.dims, subscript)
    except StockflowError as error:
        raise StockflowError(f"{internal.label(model)}: {internal.title(variable)}: {error}") from None


def read_override(model: Blueprint, key: Key, value: Any, earlier: Iterable[Override]) -> list[Override]:
    """One override, or one for each element that has a value if some are gaps.

    An equation for one element becomes one for the whole array, which keeps what `earlier` did to the rest.
    """
    variable, position = locate(model, key)
    try:
        if isinstance(variable, Flow) and internal.driver(variable) is not None:
            raise StockflowError("its rate is set by the stock that it leaves")
        found: list[Override] = []
        for at, equation in _equations(model, variable, position, value).items():
            numbers = literal(equation, variable)
            if at is not None and numbers is None:
                earlier = list(earlier)
                equation, at = _with_element(variable, at, equation, _current_equation(variable, earlier + found)), None
            found.append(Override(variable, at, _on_own_input(equation, variable.equation), numbers))
        return found
    except StockflowError as error:
        raise _refusal(model, variable, error) from None


def read_overrides(model: Blueprint, overrides: Overrides | None) -> list[Override]:
    found: list[Override] = []
    seen: set[Variable] = set()
    for key, value in _items(model, overrides):
        for override in read_override(model, key, value, found):
            if override.position is None and override.variable in seen:
                found = [earlier for earlier in found if earlier.variable is not override.variable]
            seen.add(override.variable)
            found.append(override)
    return found


def resolved(model: Blueprint, overrides: Overrides | None) -> dict[str, Any]:
    """Overrides by display name, checked, and with their data copied so that later edits of it have no effect."""
    found: dict[str, Any] = {}
    for key, value in _items(model, overrides):
        variable, position = locate(model, key)
        parts = {position: value}
        if not isinstance(value, _PLAIN):
            try:
                equations = _equations(model, variable, position, value)
            except StockflowError as error:
                raise _refusal(model, variable, error) from None
            parts = {
                at: part if (numbers := literal(part, variable)) is None else numbers for at, part in equations.items()
            }
        for at, part in parts.items():
            name = element_name(variable, at)
            found.pop(name, None)  # order matters between an array and its elements
            found[name] = part
    read_overrides(model, found)
    return found


def layered(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """The later overrides win, even where one is for a whole array and an earlier one for an element."""
    elements = {split_subscript(name)[0] for name in (*earlier, *later) if name.endswith("]")}
    moved = {name for name in later if split_subscript(name)[0] in elements}
    return {name: value for name, value in earlier.items() if name not in moved} | dict(later)


def _refusal(model: Blueprint, variable: Variable, error: StockflowError) -> StockflowError:
    return StockflowError(f"{internal.label(model)}: cannot override {internal.title(variable)}: {error}")


def _items(model: Blueprint, overrides: Any) -> Iterable[tuple[Any, Any]]:
    if overrides is None:
        return ()
    if not isinstance(overrides, dict):
        from stockflow.formats.tables import layouts
        from stockflow.formats.tables import read_overrides as read_table

        is_by_name = getattr(overrides, "ndim", 0) == 1 and str(getattr(overrides, "name", "")) not in model
        if layouts.is_table(overrides) and not is_by_name:
            return read_table(model, overrides).items()
    if not hasattr(overrides, "items"):
        raise StockflowError(f'overrides must be a dict such as {{"contact rate": 0.4}}, not {overrides!r:.80}')
    return [(key, value) for key, value in overrides.items() if not isinstance(key, NoiseName)]


def _spells_a_date(model: Blueprint, text: str) -> bool:
    """Without a calendar, 1/2/2000 may well be a division."""
    if ISO_DATE.fullmatch(text) or WRITTEN_DATE.fullmatch(text.strip()):
        return is_date(text) or bool(ISO_DATE.fullmatch(text))
    has_year = len(text) > 7 and bool(re.search(r"\b(19|20)\d\d\b", text))
    return internal.settings(model).origin is not None and has_year and is_date(text)


def _equations(
    model: Blueprint, variable: Variable, position: Position | None, value: Any
) -> dict[Position | None, Expression]:
    """By element, or under None for the whole variable."""
    if isinstance(value, _PLAIN) and not (isinstance(value, str) and _spells_a_date(model, value)):
        return {position: as_expression(value)}
    from stockflow.structure.data import read_value
    from stockflow.structure.targets import scope_of, target_of

    if is_date(value):
        return {position: Number(internal.clock(model).time_of(value, "its value"))}
    target = target_of(variable, position)
    found = read_value(value, variable.dims if position is None else (), target, scope_of(model))
    if isinstance(found, Expression):
        if isinstance(variable, Stock) and isinstance(found, Lookup) and len(found.graph.x) > 1:
            warn(f'{internal.label(model)}: "{target.name}" is a stock, so its time series sets only its initial value')
        return {position: found}
    kept = "those elements keep their own equations" if found else "it keeps its own equation"
    warn(f'{internal.label(model)}: the values for "{target.name}" have gaps, so {kept}')
    return dict(found.items())


def equations_under(overrides: Iterable[Override]) -> dict[Variable, Expression]:
    """The whole equation that each overridden variable ends with."""
    equations: dict[Variable, Expression] = {}
    for variable, position, equation, _ in overrides:
        before = equations.get(variable, internal.definition(variable))
        equations[variable] = equation if position is None else _with_element(variable, position, equation, before)
    return equations


def is_data(variable: Variable) -> bool:
    """Whether the model as written holds this variable's equation as numbers."""
    if variable.connected_to is not None or getattr(variable, "initial", None) is not None:
        return False
    try:
        return literal(variable.equation, variable) is not None
    except EquationError:
        return False


def fingerprint(equation: Expression) -> Hashable:
    """Equal for equations that compile to the same thing."""
    if isinstance(equation, Text):
        return equation.source
    if isinstance(equation, Call) and not equation.arguments:
        return (equation.function,)
    if isinstance(equation, Lookup):
        return (equation.graph, *map(fingerprint, internal.children(equation)))
    return id(equation)  # the cache holds the equation, so its id is not reused


def _on_own_input(new: Expression, old: Expression | None) -> Expression:
    """A bare curve replaces a graphical function's points and keeps its input."""
    if isinstance(new, ByElement):
        return ByElement({at: _on_own_input(part, part_at(old, at)) for at, part in new.equations.items()}, new.dims)
    if isinstance(new, Lookup) and new.input is None:
        if isinstance(old, ByElement):
            return ByElement({at: _on_own_input(new, part) for at, part in old.equations.items()}, old.dims)
        if not isinstance(old, Lookup):
            raise StockflowError("it is not a graphical function")
        return Lookup(new.graph, old.input)
    return new


def _current_equation(variable: Variable, earlier: Iterable[Override]) -> Expression | None:
    own = (override for override in earlier if override.variable is variable)
    return equations_under(own).get(variable, internal.definition(variable))


def _with_element(
    variable: Variable, position: tuple[int, ...], part: Expression, whole: Expression | None
) -> Expression:
    if isinstance(whole, ByElement):
        return ByElement(whole.equations | {position: part}, variable.dims)
    rest = {} if whole is None else dict.fromkeys(positions_of(variable.dims), whole)
    return ByElement(rest | {position: part}, variable.dims)
