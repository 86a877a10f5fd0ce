"""Pickling an equation that calls Python. A loaded file cannot be imported by name, so its functions go by value."""

from __future__ import annotations

import copyreg
import io
from collections.abc import Callable
from typing import Any

from stockflow.structure.expressions import PythonCall


class _Function:
    """Unpickles as the function that it holds. The `copy` module, which reduces objects too, keeps the function."""

    def __init__(self, function: Callable[..., float]) -> None:
        self.function = function

    def __reduce__(self) -> tuple[Any, ...]:
        import pickle

        import cloudpickle

        class Packer(cloudpickle.Pickler):  # type: ignore[misc]
            def reducer_override(self, item: object) -> Any:
                """The function may lead back to its own call, through a module that it reads."""
                return item.__reduce_ex__(self.proto) if type(item) is PythonCall else super().reducer_override(item)

        Packer(stream := io.BytesIO()).dump(self.function)
        return pickle.loads, (stream.getvalue(),)

    def __deepcopy__(self, memo: object) -> _Function:
        return self


def _python_call(function: _Function | Callable[..., float]) -> PythonCall:
    return PythonCall(function.function if isinstance(function, _Function) else function, ())


def _reduce(call: PythonCall) -> tuple[Any, ...]:
    return (
        _python_call,
        (_Function(call.function),),
        {key: value for key, value in vars(call).items() if key != "function"},
    )


def pickle_functions_by_value() -> None:
    copyreg.pickle(PythonCall, _reduce)
