"""Giving a dimension other elements. What belongs to an element follows its label, and nothing changes on a refusal."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stockflow.editing.references import (
    Place,
    chart_variable,
    element_title,
    meanings,
    modules_of,
    places,
    syntax_tree,
)
from stockflow.editing.saved_numbers import holds_numbers, numbers_equation, require_still_true
from stockflow.errors import StockflowError, warn
from stockflow.export.notation import identifier
from stockflow.export.subscripts import followed_subscript
from stockflow.formats.references import variable_of
from stockflow.formats.xmile.interface import plotted
from stockflow.names import canonical
from stockflow.structure import internal
from stockflow.structure.arrays import Select
from stockflow.structure.axes import Operation, Rearrange
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.core import Dimension, Dims, Expression, Number, Text, walk
from stockflow.structure.dimensions import element_label, label_of, position_in, same_dims, split_subscript
from stockflow.structure.expressions import ByElement, Name, Values
from stockflow.structure.modules import Event, Module, Variable
from stockflow.structure.subscripts import Subscript, Transpose
from stockflow.structure.views import Plot

Position = tuple[int, ...]


def set_elements(
    model: Blueprint, dimension: Dimension | str, elements: int | Iterable[str | float], renamed: Mapping[Any, Any]
) -> Dimension:
    """The dimension is replaced and not changed, since templates and earlier results may share it."""
    old = internal.adopt_dimension(model, dimension.name if isinstance(dimension, Dimension) else dimension)
    try:
        new, was = Dimension(old.name, elements), internal.elements(old)
        if was.is_from_stella and was.are_numerals and not internal.elements(new).counts_from_one:
            new = Dimension(old.name, list(map(str, new.elements)))  # since its equations take it for a position
        change = _Relabelling(model, old, new, renamed)
        change.apply()
    except StockflowError as error:
        raise StockflowError(f'cannot change the elements of dimension "{old.name}": {error}') from None
    return change.new


class _Relabelling:
    def __init__(self, model: Blueprint, old: Dimension, new: Dimension, renamed: Mapping[Any, Any]) -> None:
        self.model, self.old, self.new = model, old, new
        self.moves = _moves(old, new, renamed)  # the new position of each element that stays, by its old one
        self.added = [label for place, label in enumerate(new.elements) if place not in self.moves.values()]
        self.copies: dict[Expression, Expression] = {old: new}
        was, now = internal.elements(old), internal.elements(new)
        now.is_from_stella, now.generation = was.is_from_stella and now.counts_from_one, was.generation + 1
        for before, after in self.moves.items():
            now.identities[after] = was.identities[before]

    def apply(self) -> None:
        model, settings = self.model, internal.settings(self.model)
        variables = (each for module in modules_of(model) for each in internal.contents(module).variables.values())
        arrays = {variable: self._options(variable) for variable in variables if self._is_along(variable, variable)}
        equations = [(place, self._equation(place)) for place in places(model)]
        picks = {event: list(self._picks(event)) for event in model.events.values()}
        entries = {entry: self._entry(entry) for chart in settings.charts for entry in chart.mentions}
        self._warn_of_shared_labels()
        for module in modules_of(model):
            self._follow_in_pads(module)
        for variable, options in arrays.items():
            vars(variable).update(options, dims=self._swapped(variable.dims))
        for place, equation in equations:
            if equation is not place.equation:
                place.put(equation)
        for event, own in picks.items():
            pairs = zip(internal.assignments(event), own, strict=True)
            vars(event)["_sets"] = tuple(replace(assignment, picks=picked) for assignment, picked in pairs)
        charts = (chart.keeping(lambda entry: bool(entries[entry])) for chart in settings.charts)
        settings.charts = [chart.renamed(entries.__getitem__) for chart in charts if chart is not None]
        internal.contents(model).dimensions[canonical(self.old.name)] = self.new
        internal.note_edit(model)

    def _is_along(self, node: Expression, owner: Variable | Place) -> bool:
        kin = [dim for dim in node.dims if self.old is internal.unaliased(dim if dim.parent is None else dim.parent)]
        if any(dim is not self.old for dim in kin):
            raise _built_on_old(internal.title(owner) if isinstance(owner, Variable) else owner.title)
        return bool(kin)

    def _moved(self, dims: Dims, position: Position) -> Position | None:
        moved = [self.moves.get(at) if dim is self.old else at for dim, at in zip(dims, position, strict=True)]
        return None if None in moved else tuple(at or 0 for at in moved)

    def _by_position(self, dims: Dims, values: Mapping[Position, Any]) -> dict[Position, Any]:
        moved = {new: value for old, value in values.items() if (new := self._moved(dims, old)) is not None}
        return {position: moved[position] for position in sorted(moved)}

    def _options(self, variable: Variable) -> dict[str, Any]:
        """Those that are given by element, such as a conveyor's contents."""
        options, dims = {}, self._swapped(variable.dims)
        for name, blank in (("contents", ()), ("non_negative", False)):
            if isinstance(given := getattr(variable, name, None), Mapping):
                moved = self._by_position(variable.dims, internal.by_position(variable, given))
                options[name] = {label_of(dims, position): value for position, value in moved.items()} or blank
        return options

    def _picks(self, event: Event) -> Iterator[tuple[int | None, ...]]:
        for each in internal.assignments(event):
            pairs = list(zip(each.stock.dims, each.picks, strict=True))
            if any(dim is self.old and pick is not None and pick not in self.moves for dim, pick in pairs):
                raise StockflowError(f"{internal.title(event)} sets {each.stock.name}{each.subscript}. Remove it first")
            yield tuple(self.moves[pick] if dim is self.old and pick is not None else pick for dim, pick in pairs)

    def _entry(self, entry: str) -> str:
        """What a chart should draw instead, if anything."""
        variable, subscript = chart_variable(self.model, entry)
        if variable is None or not subscript or not self._is_along(variable, variable):
            return entry
        try:
            moved = self._moved(variable.dims, position_in(variable.dims, subscript[1:-1]))
        except StockflowError:  # it is a slice
            return entry
        return "" if moved is None else variable.full_name + element_label(self._swapped(variable.dims), moved)

    def _follow_in_pads(self, module: Module) -> None:
        def followed(plot: Plot) -> Iterator[Plot]:
            variable, subscript = plotted(module, plot.entity) or (None, None)
            if variable is None or subscript is None:
                yield plot
            elif (now := followed_subscript(subscript, variable.dims, {self.old: self.new})) is not None:
                yield plot._replace(entity=f"{split_subscript(plot.entity)[0]}[{now}]")

        if (view := (contents := internal.contents(module)).view) is not None:
            pads = tuple(
                pad._replace(plots=tuple(new for old in pad.plots for new in followed(old))) for pad in view.pads
            )
            contents.view = view if pads == view.pads else replace(view, pads=pads)

    def _equation(self, place: Place) -> Expression:
        equation, owner = place.equation, place.owner
        if holds_numbers(place, self.old):
            return numbers_equation(self.new)
        require_still_true(place, self.old, self.new, self.moves)
        is_own = place.event is None and owner is not None and same_dims(equation.dims, owner.dims)
        if is_own and self.added and isinstance(equation, Values) and self._is_along(equation, place):
            equation = ByElement({at: Number(float(n)) for at, n in np.ndenumerate(equation.array)}, equation.dims)
        for node in walk(equation):
            if node not in self.copies:
                self.copies[node] = self._node(node, place, may_lack_values=is_own and node is equation)
        return self.copies[equation]

    def _node(self, node: Expression, place: Place, *, may_lack_values: bool) -> Expression:
        if isinstance(node, Text):
            return self._text(node, place)
        children = internal.children(node)
        is_along = any(self._is_along(part, place) for part in (node, *children))
        if isinstance(node, Variable) or not (is_along or any(self.copies[child] is not child for child in children)):
            return node
        if isinstance(node, Operation | Rearrange):
            raise _built_on_old(place.title)
        if isinstance(node, Values | ByElement) and self.added and not may_lack_values and self._is_along(node, place):
            raise StockflowError(
                f"{place.title} holds a list of values, which would lack one for {self.added[0]}. "
                "Give the list a converter of its own first"
            )
        copy = object.__new__(type(node))
        vars(copy).update(self._swapped(vars(node)))
        if isinstance(copy, ByElement):
            copy.equations = self._by_position(node.dims, copy.equations)
        elif isinstance(copy, Values):
            order = sorted(self.moves, key=self.moves.__getitem__)
            for axis in (axis for axis, dim in enumerate(node.dims) if dim is self.old):
                copy.array = copy.array.take(order, axis)
        elif isinstance(node, Select) and node.dim is self.old:
            if node.position is None:
                raise _built_on_old(place.title)
            if node.position not in self.moves:
                return Text(str(node))  # which names the element that has gone, and so is an error until it is mended
            vars(copy)["index"] = Number(internal.elements(self.new).start + self.moves[node.position])
        return copy

    def _swapped(self, value: Any) -> Any:
        if isinstance(value, Expression):
            return self.copies.get(value, value)
        if isinstance(value, dict):
            return {key: self._swapped(each) for key, each in value.items()}
        return type(value)(map(self._swapped, value)) if type(value) in (tuple, list) else value

    def _text(self, text: Text, place: Place) -> Text:
        found, nodes, source = meanings(text, place), list(walk(syntax_tree(text))), text.source
        for subscript in (node for node in nodes if isinstance(node, Subscript)):
            array = found.get(subscript.array)
            array = place.owner if isinstance(array, str) else array  # SELF
            dims = (
                array.dims[:: -1 if isinstance(subscript.base, Transpose) else 1] if isinstance(array, Variable) else ()
            )
            for dim, index in zip(dims, subscript.indices, strict=False):
                if dim is self.old:
                    self._require_same_element(index, found.get(index), place)
        names = [
            n
            for n in nodes
            if isinstance(n, Name) and isinstance(meant := found.get(n), str) and meant == element_title(self.old)
        ]
        for name in sorted(names, key=lambda name: name.span or (0, 0), reverse=True):
            moved = self.moves.get(internal.elements(self.old).position(name.path[-1]))
            label = name.path[-1] if moved is None else str(self.new.elements[moved])
            if moved is not None and canonical(label) == canonical(name.path[-1]):
                continue
            if len(name.path) == 1 and variable_of(Name((label,)), place.module) is not None:
                raise _ambiguous(place, label)
            if moved is not None and name.span is not None:
                spelled = identifier(label) if isinstance(self.new.elements[moved], str) else label
                spelled = ".".join([*map(identifier, name.path[:-1]), spelled])
                source = source[: name.span[0]] + spelled + source[name.span[1] :]
        return text if source == text.source else Text(source)

    def _require_same_element(self, index: Expression, meant: object, place: Place) -> None:
        old, new = internal.elements(self.old), internal.elements(self.new)
        if isinstance(index, Name) and isinstance(meant, Variable) and new.find(str(index)) is not None:
            raise _ambiguous(place, str(index))
        if (
            isinstance(index, Number)
            and (was := old.find(index.value)) is not None
            and new.find(index.value) != self.moves.get(was)
        ):
            raise StockflowError(
                f"{place.title} picks {old.elements[was]} by the number {index.value:g}, which would then mean "
                "something else. Change that equation first"
            )

    def _warn_of_shared_labels(self) -> None:
        """Dimensions that share names are matched by them, as a subrange is with its whole."""
        lost = _names(self.old) - _names(self.new)
        for other in self.model.dimensions:
            if other is not self.old and (shared := lost & _names(other)):
                warn(
                    f'dimension "{other.name}" still has the element "{min(shared)}", which "{self.old.name}" has '
                    "lost. If the two are matched by their elements, change it too"
                )


def _names(dim: Dimension) -> set[str]:
    return {canonical(label) for label in itertools.takewhile(lambda label: isinstance(label, str), dim.elements)}


def _moves(old: Dimension, new: Dimension, renamed: Mapping[Any, Any]) -> dict[int, int]:
    def position(dim: Dimension, label: object) -> int | None:
        """By its label alone: 2 is not the second of a list of names."""
        found = internal.elements(dim).find(label)
        is_name = found is not None and isinstance(dim.elements[found], str)
        return internal.elements(dim).positions.get(canonical(str(label))) if is_name else found

    moves: dict[int, int] = {}
    for before, after in renamed.items():
        if (was := position(old, before)) is None:
            raise StockflowError(f'it has no element "{before}" to rename')
        if (now := position(new, after)) is None or now in moves.values():
            raise StockflowError(f'"{after}" must be among the new elements, and be the new name of one element only')
        moves[was] = now
    taken = set(moves.values())
    kept = ((was, position(new, label)) for was, label in enumerate(old.elements) if was not in moves)
    return moves | {was: now for was, now in kept if now is not None and now not in taken}


def _built_on_old(title: str) -> StockflowError:
    return StockflowError(
        f"{title} was built in Python on the positions of the old ones. Replace it, or build the model again"
    )


def _ambiguous(place: Place, label: str) -> StockflowError:
    return StockflowError(f'{place.title} would confuse the element "{label}" with that variable. Rename one first')
