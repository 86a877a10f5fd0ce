"""What Python, NumPy and pandas do to numbers but cannot do to an equation, each with what to write instead."""

from __future__ import annotations

import re
import sys
from typing import Any, NoReturn

from stockflow.errors import StockflowError

_NO_VALUE = "a model variable has no value until the model runs"
_INSTEAD_OF_ATTRIBUTE = {
    name: advice
    for names, advice in {
        "shape ndim size": "x.dims lists its dimensions, and len(dimension) counts the elements of one",
        "value values to_numpy item tolist": 'Its numbers are in the results, as in model.run()["name"]',
        "loc iloc isel at take": 'Pick elements by their labels, as in x["female", 3] or x.sel(age=3)',
        "reshape flatten ravel squeeze expand_dims": "Arrays line up by dimension name, so they need no reshaping",
        "apply map": "Call a NumPy function on it, or wrap a function of numbers with sf.function",
        "where mask fillna": "Write sf.where(condition, a, b)",
        "rolling ewm": "To average over time, write sf.smooth(x, duration)",
        "astype round": "Every value is a float. Write sf.floor(x) or round(x) for a whole number",
        "dot": "Write a @ b",
        "transpose": "Write x.T",
        "idxmax idxmin": "Write x.argmax() or x.argmin()",
        "abs clip var any all diagonal trace": "Write NumPy's function of that name, as in np.abs(x)",
    }.items()
    for name in names.split()
}
_PYTHON_SPELLING = re.compile(
    r"@(?!\s*\d)|\.T\b|\bnp\.\w+\(|\[\s*:|,\s*:|[\[,]\s*None\b"
    r"|\.(?:sum|prod|mean|std|min|max|cumsum|diff|argmax|argmin|roll|shift|sel)\("
)


def python_spelling(text: str) -> str:
    """A hint for equation text that holds one of Python's array operations, or else nothing."""
    if not _PYTHON_SPELLING.search(text):
        return ""
    return (
        "a @ b, x.T, x[:, None], x.cumsum(...) and np.diag(x) are Python's spellings, which equation text does not "
        "read. Write the equation outside quotes, with the variables themselves."
    )


class _WrongType(StockflowError, TypeError):
    """Libraries probe an object for a length or an index, and expect a TypeError if it has none."""


class _NoAttribute(StockflowError, AttributeError):
    pass


class Refusals:
    """The special methods of an expression that only raise an error, which says what to write instead."""

    def __bool__(self) -> NoReturn:
        raise StockflowError(
            f"{_NO_VALUE}, so Python cannot branch on it. Write\n"
            "    sf.where(condition, a, b)             for  a if condition else b\n"
            "    sf.maximum(a, b), sf.minimum(a, b)    for  max(a, b), min(a, b)\n"
            "    (a < x) & (x < b), p | q, ~p          for  a < x < b, p or q, not p\n"
            "Wrap a function of numbers that branches, your own or SciPy's, with sf.function"
        )

    def __float__(self) -> NoReturn:
        raise StockflowError(
            f"{_NO_VALUE}. Write sf.exp(x) or np.exp(x) for math.exp(x), or wrap your own function with sf.function"
        )

    def __int__(self) -> NoReturn:
        raise _WrongType(f"{_NO_VALUE}. Write sf.floor(x) or np.trunc(x) for int(x)")

    __trunc__ = __int__

    def __index__(self) -> NoReturn:
        raise _WrongType(
            f"{_NO_VALUE}, so it cannot be a count or an index of Python's. To look a value up, "
            "put the values in a converter with dims= and write values[x]"
        )

    def __len__(self) -> int:
        raise _WrongType("a model variable has no len(). Write len(dimension), or len(x.dims[0])")

    def __iter__(self) -> NoReturn:
        raise StockflowError("a model variable cannot be looped over. Write x.sum(), x.sel(...) or x.shift(...)")

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise _WrongType(
            "an element of a model variable cannot be assigned to. Give the equation as a dict by element, "
            'write sf.where(age == 0, a, b), or override it for one run: model.run({"x[0]": 5})'
        )

    def __xor__(self, other: Any) -> NoReturn:
        raise _WrongType("in Python, ^ is not a power. Write x ** 2, or np.logical_xor(p, q) for an exclusive or")

    def __lshift__(self, other: Any) -> NoReturn:
        raise _WrongType(
            "<< and >> do not work on model variables. Write x.shift(age=1) to move along a dimension, "
            "or model.flow(name, rate, source=a, target=b) to join two stocks"
        )

    def __divmod__(self, other: Any) -> NoReturn:
        raise _WrongType("divmod does not work on model variables. Write a // b and a % b")

    __rxor__, __rdivmod__ = __xor__, __divmod__
    __rshift__ = __rlshift__ = __rrshift__ = __lshift__

    def __format__(self, specification: str) -> str:
        if specification.endswith(tuple("defgEFGn%")):
            raise _WrongType(f'{_NO_VALUE}. Format a number of the results, such as model.run()["name"][-1]')
        return format(str(self), specification)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        """NumPy and pandas may hold an expression as an object, but cannot make numbers of it."""
        import numpy as np

        if dtype is not None and np.dtype(dtype) != object:
            raise StockflowError(
                f"{_NO_VALUE}, so NumPy cannot make numbers of it. For a random draw at every step, write "
                "sf.poisson(x), sf.normal(x, s), sf.binomial(n, p) or sf.uniform(a, b) in place of np.random's. "
                "Wrap any other function of numbers with sf.function"
            )
        if sys._getframe(1).f_code.co_qualname in ("DataFrame.dot", "Series.dot"):  # these never defer to the right
            raise StockflowError("pandas cannot multiply by a model variable. Write np.dot(table, x) for table @ x")
        holder = np.empty((), dtype=object)
        holder[()] = self
        return holder

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in _INSTEAD_OF_ATTRIBUTE or hasattr(self, name)]


class _Absent:
    """An attribute that only gives advice. A `__getattr__` would slow the reading of every other attribute."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: object = None) -> NoReturn:
        raise _NoAttribute(f"a model variable has no .{self._name}. {_INSTEAD_OF_ATTRIBUTE[self._name]}")


for _name in _INSTEAD_OF_ATTRIBUTE:
    setattr(Refusals, _name, _Absent(_name))
