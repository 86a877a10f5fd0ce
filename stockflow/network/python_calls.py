"""Users' Python functions inside equations.

An exception cannot cross native code, and both branches of an IF are computed. So a function that
raises gives a marker, and the run fails only if an equation goes on to use that result.
"""

from __future__ import annotations

import math
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce

from stockflow.errors import StockflowError
from stockflow.network.equations import Network
from stockflow.program.iteration import Iterate, Solved
from stockflow.program.terms import Const, Fold, IfReady, Invoke, Op, Term, maximum, postorder, select, term

_MARKER = -(2.0**1000)  # the n-th failure gives n times this
_NONE = term(0)


class _Failures(threading.local):
    def __init__(self) -> None:
        self.count = 0
        self.recent: deque[tuple[int, StockflowError]] = deque(maxlen=1000)
        self.fatal: BaseException | None = None


_failures = _Failures()


class Guarded:
    """A user's function at one place in a model, made safe to call from native code."""

    def __init__(self, function: Callable[..., float], place: str) -> None:
        self.function, self.place = function, place

    def __call__(self, *arguments: float) -> float:
        try:
            return math.nan if _failures.fatal else float(self.function(*arguments))
        except Exception as error:
            failure = StockflowError(f"{self.place}: {self.cause(error, arguments)}")
            failure.__cause__ = error
            _failures.count = _failures.count % 1_000_000 + 1
            _failures.recent.append((_failures.count, failure))
            return _failures.count * _MARKER
        except BaseException as error:
            _failures.fatal = error
            return math.nan

    def cause(self, error: Exception, arguments: tuple[float, ...]) -> str:
        call = f"{getattr(self.function, '__name__', 'function')}({', '.join(f'{x:g}' for x in arguments)})"
        return f"{call} raised {type(error).__name__}: {error}"


def check_results_used(network: Network) -> None:
    """Make every equation fail the run when its value depends on a call that raised."""
    for equation in network.equations:
        equation.value = checked(equation.value)
        equation.initial = None if equation.initial is None else checked(equation.initial)
        vars(equation).pop("reads", None)


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Run kernel code that calls Python, and then raise what went wrong inside it. Such calls may nest."""
    outer, _failures.recent = _failures.recent, deque(maxlen=_failures.recent.maxlen)
    previous = signal.getsignal(signal.SIGINT)
    # Raised on entry to a callback, a KeyboardInterrupt would be swallowed by ctypes.
    defer = previous is signal.default_int_handler and threading.current_thread() is threading.main_thread()

    def interrupt(*_: object) -> None:
        _failures.fatal = KeyboardInterrupt()
        signal.signal(signal.SIGINT, previous)

    if defer:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if defer:
            signal.signal(signal.SIGINT, previous)
        fatal, _failures.fatal = _failures.fatal, None
        _failures.recent = outer
        if fatal is not None:  # it is also the cause of whatever a solver made of the NaN
            raise fatal


def checked(value: Term) -> Term:
    """`value`, made to fail the run if it depends on a call that raised. A search checks its own function."""
    failure: dict[Term, Term] = {}  # the number of the failure that a term depends on, or 0
    for node in postorder(value):
        parts = [failure[operand] for operand in node.operands]
        if isinstance(node, Iterate | Solved) or all(isinstance(part, Const) for part in parts):
            parts = []
        elif isinstance(node, Op) and node.name == "select":
            parts = [parts[0], select(node.operands[0], parts[1], parts[2])]
        elif isinstance(node, Fold):
            parts = [Fold("max", node.index, parts[0])]
        elif isinstance(node, IfReady):
            parts = [IfReady(*parts)]
        if isinstance(node, Invoke):
            parts.append(select((node <= _MARKER) & (node > -math.inf), node / _MARKER, 0))
        failure[node] = reduce(maximum, parts) if parts else _NONE
    return value if failure[value] is _NONE else Invoke(_confirm, (failure[value], value), is_check=True)


def _confirm(number: float, value: float) -> float:
    if not number or not _failures.recent:
        return value
    if _failures.fatal is None:
        _failures.fatal = dict(_failures.recent).get(int(number), _failures.recent[-1][1])
    return math.nan
