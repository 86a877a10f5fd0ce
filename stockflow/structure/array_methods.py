"""The array methods of `Expression`.

Their results are nodes that derive from `Expression`, so the code that builds them lies above it. This file declares
what the methods need, as `Operations`, and the package's `__init__` supplies it from `operations.py`.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, Protocol, TypeAlias, TypeVar

from stockflow.errors import StockflowError

Expr = TypeVar("Expr")  # Expression and Dimension, which derive from the class below
Dim = TypeVar("Dim")
AxisLike: TypeAlias = Dim | str | int | None  # a dimension, its name, or its place from 0
Offsets: TypeAlias = Mapping[Any, int] | int | None


class Operations(Protocol[Expr]):
    def subscript(self, base: Any, key: Any) -> Expr: ...
    def select(self, base: Any, choices: Mapping[Any, Any]) -> Expr: ...
    def shift(self, base: Any, offsets: Mapping[Any, int], fill: Expr | float | str) -> Expr: ...
    def roll(self, base: Any, offsets: Mapping[Any, int]) -> Expr: ...
    def reduce(self, function: str, base: Any, dims: Sequence[Any]) -> Expr: ...
    def cumsum(self, base: Any, along: Any) -> Expr: ...
    def diff(self, base: Any, along: Any, prepend: Expr | float | str | None) -> Expr: ...
    def arg_extreme(self, function: str, base: Any, along: Any) -> Expr: ...
    def product(self, left: Any, right: Any) -> Expr: ...
    def transpose(self, base: Any) -> Expr: ...
    def apply_ufunc(self, ufunc: Any, method: str, inputs: Any, options: Any, beside: Any) -> Expr: ...
    def apply_function(self, function: Any, arguments: Any, options: Any) -> Expr: ...
    def operand_from_data(self, value: Any, dims: Any, beside: Expr | None) -> Expr: ...
    def confirm_order(self, operands: Sequence[Expr]) -> None: ...


class ArrayMethods(Generic[Expr, Dim]):
    _load_operations: ClassVar[Callable[[], Operations[Any]]]

    @classmethod
    def _operations(cls) -> Operations[Expr]:
        return ArrayMethods._load_operations()

    def __matmul__(self, other: Any) -> Expr:
        return self._operations().product(self, other)

    def __rmatmul__(self, other: Any) -> Expr:
        return self._operations().product(other, self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Expr:
        return self._operations().apply_ufunc(ufunc, method, inputs, options, self)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Expr:
        return self._operations().apply_function(function, arguments, options)

    def __getitem__(self, key: Any) -> Expr:
        """Pick elements in the order of the dimensions: `seals["female", 3]`, `seals[:, 4:10]`."""
        return self._operations().subscript(self, key)

    def sel(self, choices: Mapping[Any, Any] | None = None, /, **named: Any) -> Expr:
        """Pick elements of an array by the names of their dimensions.

        Args:
            choices: For each dimension, an element, an expression that computes one, or a slice that includes its ends.
            **named: The same, as keywords.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.sel(age=slice(2, 3)))
            >>> model.run()["y"][0].tolist()
            [4.0, 2.0]
        """
        return self._operations().select(self, _by_dimension(choices, named))

    def shift(self, offsets: Offsets = None, /, *, fill: Expr | float | str = 0, **named: int) -> Expr:
        """Move values up a dimension, so that each element has the value of an earlier one.

        Args:
            offsets: For each dimension, how many elements to move by. A negative number moves them down.
            fill: The value of the elements that are left empty.
            **named: The offsets, as keywords.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.shift(age=1))
            >>> model.run()["y"][0].tolist()
            [0.0, 1.0, 4.0]
        """
        return self._operations().shift(self, (_offsets if named else _by_dimension)(offsets, named), fill)

    def roll(self, offsets: Offsets = None, /, **named: int) -> Expr:
        """Move values up a dimension that is a ring, such as months, so that the last come round to the start.

        Args:
            offsets: For each dimension, how many elements to move by. A negative number moves them down.
            **named: The offsets, as keywords.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.roll(age=1))
            >>> model.run()["y"][0].tolist()
            [2.0, 1.0, 4.0]
        """
        return self._operations().roll(self, _offsets(offsets, named))

    def sum(self, *dims: AxisLike[Dim], axis: Any = None, dim: Any = None, **others: Any) -> Expr:
        """The total over some dimensions of an array, or over all of them.

        Args:
            *dims: The dimensions, their names, or their places from 0.
            axis: The same, as NumPy spells it.
            dim: The same, as xarray spells it.
            **others: NumPy's other options are refused.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.sum("age"))
            >>> model.run()["y"][0].tolist()
            7.0
        """
        return self._reduce("sum", _reduced_over(dims, axis, dim, others))

    def prod(self, *dims: AxisLike[Dim], axis: Any = None, dim: Any = None, **others: Any) -> Expr:
        """The product over some dimensions of an array, or over all of them.

        Args:
            *dims: The dimensions, their names, or their places from 0.
            axis: The same, as NumPy spells it.
            dim: The same, as xarray spells it.
            **others: NumPy's other options are refused.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.prod("age"))
            >>> model.run()["y"][0].tolist()
            8.0
        """
        return self._reduce("prod", _reduced_over(dims, axis, dim, others))

    def mean(self, *dims: AxisLike[Dim], axis: Any = None, dim: Any = None, **others: Any) -> Expr:
        """The mean over some dimensions of an array, or over all of them.

        Args:
            *dims: The dimensions, their names, or their places from 0.
            axis: The same, as NumPy spells it.
            dim: The same, as xarray spells it.
            **others: NumPy's other options are refused.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.mean("age"))
            >>> model.run()["y"][0].round(3).tolist()
            2.333
        """
        return self._reduce("mean", _reduced_over(dims, axis, dim, others))

    def std(self, *dims: AxisLike[Dim], axis: Any = None, dim: Any = None, **others: Any) -> Expr:
        """The standard deviation (dividing by n) over some dimensions of an array, or over all of them.

        Args:
            *dims: The dimensions, their names, or their places from 0.
            axis: The same, as NumPy spells it.
            dim: The same, as xarray spells it.
            **others: NumPy's other options are refused.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.std("age"))
            >>> model.run()["y"][0].round(3).tolist()
            1.247
        """
        return self._reduce("stddev", _reduced_over(dims, axis, dim, others))

    def min(self, *dims: AxisLike[Dim], axis: Any = None, dim: Any = None, **others: Any) -> Expr:
        """The least value over some dimensions of an array, or over all of them.

        Args:
            *dims: The dimensions, their names, or their places from 0.
            axis: The same, as NumPy spells it.
            dim: The same, as xarray spells it.
            **others: NumPy's other options are refused.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.min("age"))
            >>> model.run()["y"][0].tolist()
            1.0
        """
        return self._reduce("min", _reduced_over(dims, axis, dim, others))

    def max(self, *dims: AxisLike[Dim], axis: Any = None, dim: Any = None, **others: Any) -> Expr:
        """The greatest value over some dimensions of an array, or over all of them.

        Args:
            *dims: The dimensions, their names, or their places from 0.
            axis: The same, as NumPy spells it.
            dim: The same, as xarray spells it.
            **others: NumPy's other options are refused.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.max("age"))
            >>> model.run()["y"][0].tolist()
            4.0
        """
        return self._reduce("max", _reduced_over(dims, axis, dim, others))

    def _reduce(self, function: str, dims: Sequence[AxisLike[Dim]]) -> Expr:
        return self._operations().reduce(function, self, dims)

    def cumsum(self, dim: AxisLike[Dim] = None, *, axis: AxisLike[Dim] = None) -> Expr:
        """The running total along a dimension.

        Args:
            dim: The dimension or its name. It may be left out if it is the only one.
            axis: Its place from 0, as NumPy takes it.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.cumsum())
            >>> model.run()["y"][0].tolist()
            [1.0, 5.0, 7.0]
        """
        return self._operations().cumsum(self, _one_of(dim, axis))

    def diff(
        self, dim: AxisLike[Dim] = None, *, axis: AxisLike[Dim] = None, prepend: Expr | float | str | None = None
    ) -> Expr:
        """Each element less the one before it, along a dimension.

        Args:
            dim: The dimension or its name. It may be left out if it is the only one.
            axis: Its place from 0, as NumPy takes it.
            prepend: A value to stand before the first element. Without one, the result lacks that element.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.diff(prepend=0))
            >>> model.run()["y"][0].tolist()
            [1.0, 3.0, -2.0]
        """
        if isinstance(dim, numbers.Integral):  # NumPy would read an order, and pandas a lag
            raise StockflowError(f'name the dimension, as in x.diff("age") or x.diff(axis=0); got just {dim!r}')
        return self._operations().diff(self, _one_of(dim, axis), prepend)

    def argmax(self, dim: AxisLike[Dim] = None, *, axis: AxisLike[Dim] = None) -> Expr:
        """The number of the first greatest element along a dimension, as a subscript takes it.

        Args:
            dim: The dimension or its name. It may be left out if it is the only one.
            axis: Its place from 0, as NumPy takes it.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.argmax())
            >>> model.run()["y"][0].tolist()
            2.0
        """
        return self._operations().arg_extreme("max", self, _one_of(dim, axis))

    def argmin(self, dim: AxisLike[Dim] = None, *, axis: AxisLike[Dim] = None) -> Expr:
        """The number of the first least element along a dimension, as a subscript takes it.

        Args:
            dim: The dimension or its name. It may be left out if it is the only one.
            axis: Its place from 0, as NumPy takes it.

        Examples:
            >>> model = sf.Model()
            >>> x = model.converter("x", [1, 4, 2], dims=model.dimension("age", 3))
            >>> y = model.converter("y", x.argmin())
            >>> model.run()["y"][0].tolist()
            1.0
        """
        return self._operations().arg_extreme("min", self, _one_of(dim, axis))

    @property
    def T(self) -> Expr:
        """The array with its axes reversed."""
        return self._operations().transpose(self)


def _reduced_over(dims: Sequence[Any], axis: Any, dim: Any, others: Mapping[str, Any]) -> list[Any]:
    if others:
        raise StockflowError(
            f'a reduction takes no {next(iter(others))}=, only dimensions, as in x.sum("age") or x.sum(axis=0). '
            "The result lines up with other arrays by name, and a deviation divides by n"
        )
    return [*dims, *(given for given in (axis, dim) if given is not None)]


def _one_of(dim: object, axis: object) -> object:
    if dim is not None and axis is not None:
        raise StockflowError("give a dimension or axis=, not both")
    return axis if dim is None else dim


def _by_dimension(given: Any, named: Mapping[str, Any]) -> dict[Any, Any]:
    if not (given is None or isinstance(given, Mapping)):
        raise StockflowError(f"name the dimension, as in x.sel(age=1) or x.shift(age=1); got just {given!r:.80}")
    return {**(given or {}), **named}


def _offsets(given: Any, named: Mapping[str, int]) -> dict[Any, Any]:
    """Offsets may be given as NumPy takes them: `x.roll(1, axis=0)`."""
    if isinstance(given, numbers.Real) and set(named) <= {"axis"}:
        return {named.get("axis"): given}
    return _by_dimension(given, named)
