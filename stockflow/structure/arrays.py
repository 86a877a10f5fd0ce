"""Array operations as Python writes them: by dimension name."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from stockflow.data.scope import describe, occurrences
from stockflow.errors import StockflowError, warn
from stockflow.structure.axes import (
    AS_GIVEN,
    AxisLike,
    Operation,
    axes_named,
    axis_of,
    in_numpy_order,
    rearranged,
    require_array,
    require_unambiguous,
    with_distinct_axes,
    with_own_axes,
)
from stockflow.structure.axis_order import numpy_order, refuse_order
from stockflow.structure.broadcasting import repeated_dims, whole_dims
from stockflow.structure.core import Call, Dimension, Expression, Number, Operand, Phrases, as_expression, joint_dims
from stockflow.structure.dimensions import Key
from stockflow.structure.notation import COMPARISONS, TIGHTEST, Notation, Phrase
from stockflow.structure.numbering import computed_ordinal, ordinal


class Select(Expression):
    """`base` with `dim` fixed at an element's ordinal. If `index` is a dimension, elements are matched by label."""

    def __init__(self, base: Expression, dim: Dimension, index: Expression) -> None:
        self.base, self.dim, self.index = base, dim, index
        spliced = (new for old in base.dims for new in (occurrences(index.dims) if old is dim else [(old, 0)]))
        self.dims = tuple(new for new, _ in dict.fromkeys(spliced))

    def _children(self) -> Sequence[Expression]:
        return (self.base, self.index)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Select(children[0], self.dim, children[1])

    def _moved_axes(self, source: Expression) -> Mapping[int, int]:
        if source is not self.base or not self.index.dims:
            return {}
        place = next(place for place, dim in enumerate(self.dims) if dim is self.index.dims[0])
        return {own: place for own, dim in enumerate(source.dims) if dim is self.dim}

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(_subscripted(self, (), notation, phrases))

    def _picked(self) -> tuple[Expression, Dimension, int] | None:
        return None if self.position is None else (self.base, self.dim, self.position)

    @property
    def position(self) -> int | None:
        """The zero-based position of the element, if the index is a constant."""
        return self.dim._elements.counted(self.index.value) if isinstance(self.index, Number) else None


class Reduce(Expression):
    """The builtin `function` (sum, prod, mean, stddev, min or max) of `base` over some of its dimensions."""

    def __init__(self, function: str, base: Expression, over: tuple[Dimension, ...]) -> None:
        self.function, self.base, self.over = function, base, over
        self.dims = tuple(dim for dim in base.dims if dim not in set(over))

    def _children(self) -> Sequence[Expression]:
        return (self.base,)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Reduce(self.function, children[0], self.over)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        is_whole = not self.dims and not isinstance(self.base, Select)
        inside = phrases[self.base].text if is_whole else _subscripted(self.base, self.over, notation, phrases)
        return Phrase(f"{self.function.upper()}({inside})")


class Accumulate(Expression):
    """The total of `base` along `dim`, from its first element to the current one."""

    def __init__(self, base: Expression, dim: Dimension) -> None:
        self.base, self.dim, self.dims = base, dim, base.dims

    def _children(self) -> Sequence[Expression]:
        return (self.base,)

    def _with_children(self, children: Sequence[Expression]) -> Expression:
        return Accumulate(children[0], self.dim)

    def _phrase(self, notation: Notation, phrases: Phrases) -> Phrase:
        return Phrase(f'{phrases[self.base].above(TIGHTEST - 1)}.cumsum("{self.dim.name}")')


def reduce(function: str, base: Expression, dims: Sequence[Any]) -> Expression:
    array = with_distinct_axes(base)
    listed = [dim for given in dims for dim in (given if isinstance(given, list | tuple) else [given])]
    names = [dim.name if isinstance(dim, Dimension) else dim for dim in listed if dim is not None]
    found: list[Dimension] = []
    for name, count in Counter(names).items():  # a dimension that is named twice means both its axes
        both = axes_named(array, name) if count > 1 and isinstance(name, str) else []
        found += both if len(both) == count else [axis_of(array, name)]
    over = tuple(dict.fromkeys(found))
    if array is base or len(over) in (0, len(array.dims)):
        return Reduce(function, base, over if array is base and over else base.dims)
    form = f"{{}}.{function.replace('stddev', 'std')}({', '.join(['{}'] * len(over))})"
    return Operation(form, [base, *(dim.name for dim in over)], with_own_axes(Reduce(function, array, over)))


def select(base: Expression, choices: Mapping[Any, Any], *, by_place: bool = False) -> Expression:
    """Pick elements along some axes. With `by_place`, the keys are places in `dims`, as subscripts are written."""
    result = array = with_distinct_axes(base) if choices else base
    chosen = {array.dims[key] if by_place else axis_of(array, key): choice for key, choice in choices.items()}
    for dim, choice in chosen.items():
        index = dim if choice is dim._original else _index(dim, choice)
        if index is not dim:
            _require_alignable(index, base, result, dim)
            result = Select(result, dim, index)
    if array is base:
        return result
    forms, parts = zip(*(_as_subscript(dim, chosen.get(dim, slice(None))) for dim in array.dims), strict=True)
    return Operation(
        f"{{}}[{', '.join(forms)}]", [base, *(part for own in parts for part in own)], with_own_axes(result)
    )


def subscript(base: Expression, key: Any) -> Expression:
    require_array(base)
    if isinstance(key, Mapping):
        return select(base, key)
    if isinstance(key, str):
        owners = [axis for axis, dim in enumerate(base.dims) if dim._elements.find(key) is not None]
        return select(base, {owners[0] if owners else 0: key}, by_place=True)
    keys = list(key) if isinstance(key, tuple) else [key]
    given = sum(choice is not None and choice is not ... for choice in keys)
    if given > len(base.dims):
        raise StockflowError(f"{given} subscripts for an array with dimensions {describe(base.dims)}")
    if any(choice is None or choice is ... for choice in keys) and (order := numpy_order(base)).differs:
        refuse_order(base, order, "a subscript of None or ...")
    rest = next((place for place, choice in enumerate(keys) if choice is ...), len(keys))
    keys[rest : rest + 1] = [slice(None)] * (len(base.dims) - given)
    if any(choice is None for choice in keys):
        return _padded(base, keys)
    return select(base, dict(enumerate(keys)), by_place=True)


def shift(base: Expression, offsets: Mapping[Any, int], fill: Operand) -> Expression:
    for key, offset in offsets.items():
        array, filler = with_distinct_axes(base), as_expression(fill)
        dim = axis_of(array, key)
        _require_alignable(filler, base, array, dim)
        shifted = _shifted(array, dim, _whole(offset, dim), filler)
        if array is not base or dim._elements.is_valued:
            shifted = Operation(
                "{}.shift({{{}: {}}}, fill={})", [base, dim.name, offset, filler], with_own_axes(shifted)
            )
        base = shifted
    return base


def roll(base: Expression, offsets: Mapping[Any, int]) -> Expression:
    if not offsets:
        raise StockflowError("say how far to roll, as in x.roll(month=1)")
    for key, offset in offsets.items():
        dim = axis_of(array := with_distinct_axes(in_numpy_order(base)), key)
        source = ordinal(dim) - _whole(offset, dim) % dim.size
        rolled = Select(array, dim, Call("if", (source < dim._elements.start, source + dim.size, source)))
        base = Operation("{}.roll({{{}: {}}})", [base, dim.name, offset], with_own_axes(rolled))
    return base


def cumsum(base: Expression, along: AxisLike) -> Expression:
    dim = axis_of(array := with_distinct_axes(in_numpy_order(base)), along)
    return Operation("{}.cumsum({})", [base, dim.name], with_own_axes(Accumulate(array, dim)))


def diff(base: Expression, along: AxisLike, prepend: Operand | None) -> Expression:
    dim = axis_of(array := with_distinct_axes(in_numpy_order(base)), along)
    if prepend is not None:
        _require_alignable(first := as_expression(prepend), base, array, dim)
        meaning = with_own_axes(array - _shifted(array, dim, 1, first))
        return Operation("{}.diff({}, prepend={})", [base, dim.name, first], meaning)
    if dim.size < 2:
        raise StockflowError(f'"{dim.name}" has only one element, so there is no difference along it')
    steps = Select(array - Select(array, dim, ordinal(dim) - 1), dim, dim._part(1, dim.size - 1))
    return Operation("{}.diff({})", [base, dim.name], with_own_axes(steps))


def arg_extreme(function: str, base: Expression, along: AxisLike) -> Expression:
    """The number of the first element that is the "min" or the "max". As in NumPy, a NaN is both."""
    dim = axis_of(array := with_distinct_axes(in_numpy_order(base)), along)
    is_it = (array == Reduce(function, array, (dim,))) | (array != array)
    first = Reduce("min", Call("if", (is_it, ordinal(dim), Number(float(dim._elements.start + dim.size)))), (dim,))
    meaning = with_own_axes(Select(dim, dim, first) if dim._elements.is_valued else first)
    return Operation(f"{{}}.arg{function}({{}})", [base, dim.name], meaning)


def weighted_mean(base: Expression, along: AxisLike, weights: Expression) -> Expression:
    """The mean along one axis, with a vector of weights that lies along the same axis."""
    dim = axis_of(array := with_distinct_axes(base), along)
    if weights.dims[0] is not dim._original:
        raise StockflowError(
            f'mismatched dimensions: the mean is along "{dim._original.name}", but its weights are along '
            f'"{weights.dims[0].name}"'
        )
    total = with_own_axes(Reduce("sum", array * rearranged(weights, [dim], [0]), (dim,)))
    return Operation("np.average({}, axis={}, weights={})", [base, dim.name, weights], total / weights.sum())


def _shifted(array: Expression, dim: Dimension, offset: int, fill: Expression) -> Expression:
    here = ordinal(dim)
    inside = here >= dim._elements.start + offset if offset >= 0 else here < dim._elements.start + dim.size + offset
    moved = Select(array, dim, here - offset if offset >= 0 else here + -offset)
    shifted = Call("if", (inside, moved, fill))
    shifted.dims = joint_dims([moved, fill])  # keep the order of the axes, which the test would disturb
    return shifted


def _whole(offset: Any, dim: Dimension) -> int:
    if not isinstance(offset, numbers.Integral):
        raise StockflowError(f'a shift along "{dim.name}" must be a whole number, not {offset!r}')
    return int(offset)


def _padded(base: Expression, keys: Sequence[Any]) -> Expression:
    """`x[:, None]`. The new axis has the dimension of the axis after it, or else of the last."""
    places = [place for place, choice in enumerate(keys) if choice is not None]
    if not all(isinstance(keys[place], slice) and keys[place] == slice(None) for place in places):
        raise StockflowError("pick the elements first, and add an axis after that, as in x[1:3][:, None]")
    dims = [base.dims[min(sum(own < place for own in places), len(places) - 1)] for place in range(len(keys))]
    form = ", ".join("None" if choice is None else ":" for choice in keys)
    padded = Operation(f"{{}}[{form}]", [base], rearranged(base, dims, places))
    padded._padding = frozenset(axis for place, axis in enumerate(occurrences(dims)) if place not in places)
    return padded


def _require_alignable(operand: Expression, base: Expression, array: Expression, along: Dimension) -> None:
    """A subscript or a fill lines up with the array by name, which it cannot do where either has a dimension twice."""
    require_unambiguous(operand)
    others = {dim for dim in array.dims if dim is not along}
    for dim in whole_dims(operand.dims):
        if dim in repeated_dims(base.dims) or (dim in others and dim in repeated_dims(operand.dims)):
            raise StockflowError(
                f'ambiguous dimensions: this subscript or fill runs along "{dim.name}", of which there are two axes. '
                "Write x.shift(1, axis=0) or np.diag(x), or give one of the axes a dimension of its own"
            )


def _index(dim: Dimension, choice: Any) -> Expression:
    """The ordinal that a subscript picks, or the dimension that a slice does."""
    if isinstance(choice, Dimension):
        return choice
    if isinstance(choice, Expression):
        if isinstance(choice, Call) and choice.dims and choice.function in COMPARISONS:
            raise StockflowError("a test cannot pick elements. For x[x > 0].sum(), write sf.where(x > 0, x, 0).sum()")
        index = computed_ordinal(dim, choice, _axis_of, warn)
        return choice if index is choice else Operation(AS_GIVEN, [choice], index)
    if isinstance(choice, list | tuple) or getattr(choice, "ndim", 0) > 0:
        raise StockflowError(
            f'a list cannot pick elements of "{dim.name}". Make a dimension of those that you want, '
            f'and write x.sel({{"{dim.name}": that}})'
        )
    if not isinstance(choice, slice):
        return Number(float(dim._elements.start + dim._elements.position(choice)))
    first = 0 if choice.start is None else dim._elements.position(choice.start)
    last = dim.size - 1 if choice.stop is None else dim._elements.position(choice.stop)
    if choice.step is not None or last < first:
        raise StockflowError(f'a slice of "{dim.name}" runs upward, without a step, and includes both ends')
    return dim._part(first, last)


def _axis_of(node: Expression) -> Key | None:
    return (node, 0) if isinstance(node, Dimension) else None


def _as_subscript(dim: Dimension, choice: Any) -> tuple[str, list[Any]]:
    """How a choice is written as a subscript: the form and the parts of an `Operation`."""
    if choice is dim._original:
        return ":", []
    if isinstance(choice, Expression):
        return "{}", [choice]
    ends = (choice.start, choice.stop) if isinstance(choice, slice) else (choice,)
    labels = [dim.elements[dim._elements.position(end)] for end in ends if end is not None]
    return ":".join("" if end is None else "{}" for end in ends), labels


def _subscripted(node: Expression, starred: Sequence[Dimension], notation: Notation, phrases: Phrases) -> str:
    """`seals[female, *]`, for a run of selections from one array."""

    def element(dim: Dimension, position: int) -> str:
        label = dim.elements[position]
        return notation.identifier(label) if isinstance(label, str) else str(label)

    chosen: dict[Dimension, str] = {}
    while isinstance(node, Select) and node.dim not in chosen:
        index = node.index
        if node.position is not None:
            chosen[node.dim] = element(node.dim, node.position)
        elif isinstance(index, Dimension) and (index in chosen or index.parent is not None):
            chosen[node.dim] = chosen.get(index) or f"{element(index, 0)}:{element(index, -1)}"
        else:
            chosen[node.dim] = phrases[index].text
        node = node.base
    stars = dict.fromkeys(starred, "*")
    indices = (chosen.get(dim) or stars.get(dim) or notation.identifier(dim.name) for dim in node.dims)
    return f"{phrases[node].above(TIGHTEST - 1)}[{', '.join(indices)}]"
