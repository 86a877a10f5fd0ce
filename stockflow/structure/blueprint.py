"""A whole model as data: the root module and what belongs to the model at large."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from stockflow.data.calendar import Calendar
from stockflow.data.clock import Clock, Moment
from stockflow.data.dates import is_date, read_date
from stockflow.data.scope import UnitDefinition
from stockflow.errors import Finding, StockflowError
from stockflow.structure.expressions import Expression, Operand, as_expression
from stockflow.structure.functions import builtin
from stockflow.structure.modules import Equation, Module
from stockflow.structure.specs import FIXED_STEP_METHODS, Specs
from stockflow.structure.variables import Variable

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class StopCondition:
    condition: Expression
    reason: str


class Macro(Module):
    """A function with variables of its own. Every call gets its own copy of them."""

    def __init__(self, name: str, parameters: Mapping[str, Equation], equation: Equation, doc: str) -> None:
        super().__init__(name, doc=doc)
        self._prefix = self._path = f"{self.name}."
        self.parameters: list[Variable] = [self.input(key, default) for key, default in parameters.items()]
        self.equation = as_expression(equation)
        self._timing: dict[str, Expression] = {}  # the start, stop and DT of its own run, if it has one
        self._method = "euler"

    def own_run(self, *, start: float | str = 0, stop: float | str, dt: float | str = 1, method: str = "euler") -> None:
        """Make each call a whole run of the macro's variables, whose value is that of its equation at the end.

        The times may be equation text that names parameters.
        """
        timing = {"start": start, "stop": stop, "dt": dt}
        for key, time in timing.items():
            if not isinstance(time, Real | str):
                raise StockflowError(f"{self._title}: {key} must be a number or equation text, not {time!r:.80}")
        if str(method).lower() not in FIXED_STEP_METHODS:
            raise StockflowError(f'{self._title}: its method must be euler, rk2 or rk4, not "{method}"')
        self._timing, self._method = {key: as_expression(time) for key, time in timing.items()}, method.lower()
        self._touch()

    @property
    def _title(self) -> str:
        return f'macro "{self.name}"'

    def __call__(self, *arguments: Operand) -> Expression:
        return builtin(self.name, *arguments)


def _names(given: Iterable[str]) -> tuple[str, ...]:
    """One name is not a list of letters."""
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


@lru_cache(maxsize=64)
def _clock(unit: str, origin: float | None, dayfirst: bool | None, start: float, stop: float) -> Clock:
    """Cached, since every run asks for it."""
    return Clock(unit, None if origin is None else Calendar.counting(unit, origin), dayfirst, (start, stop))


class _Spec(Generic[T]):
    """One field of the run specifications, checked when it is set."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, model: Blueprint, owner: type) -> T:
        return self if model is None else getattr(model._specs, self.name)  # type: ignore[no-any-return]

    def __set__(self, model: Blueprint, value: T | Moment) -> None:
        change: dict[str, Any] = {self.name: value}
        if self.name == "start" and is_date(value):
            model._restart(value)
        elif self.name == "method":
            model._specs = dataclasses.replace(model._specs, **change)
        else:
            model._specs = dataclasses.replace(model._specs, **model._clock.in_numbers(change))
        model._timing = {field: text for field, text in model._timing.items() if field != self.name}


class Blueprint(Module):
    start = _Spec[float]()
    stop = _Spec[float]()
    dt = _Spec[float]()
    method = _Spec[str]()
    save_interval = _Spec[float | None]()
    dayfirst: bool | None = None  # how to read a date such as 01/02/2020, where no other shows the order
    _origin: float | None = None  # the instant at time 0, in a model with dates

    def __init__(
        self,
        name: str = "Model",
        *,
        start: Moment = 0,
        stop: Moment = 100,
        dt: float = 1,
        time_unit: str = "",
        dayfirst: bool | None = None,
        method: str = "euler",
        save_interval: float | None = None,
        discrete: bool = False,
        mean_flows: bool = False,
        short_names: bool = False,
        doc: str = "",
    ) -> None:
        """A `discrete` model holds only for Euler steps of its own DT, as age classes do, so others are refused.

        With a date as its `start`, a model has a calendar: TIME counts from that date, and data may be dated.

        Two options follow STELLA's habits. With `mean_flows`, RK2 and RK4 report each flow's mean over the step
        just ended. With `short_names`, a nested module's variables are `inner.x`, not `outer.inner.x`.
        """
        super().__init__(name, doc=doc)
        self._short_names = short_names
        self.time_unit, self.discrete, self.mean_flows = time_unit, discrete, mean_flows
        self.dayfirst, self._specs = dayfirst, Specs(0, 0, 1)
        if is_date(start):
            self._origin, start = read_date(start, dayfirst=dayfirst), 0
        timing: Any = self._clock.in_numbers({"start": start, "stop": stop, "dt": dt, "save_interval": save_interval})
        self._specs = Specs(method=method, **timing)
        self._timing: dict[str, Expression] = {}  # those of the specs that a file gives by variables
        self._stop_conditions: list[StopCondition] = []
        self._macros: dict[str, Macro] = {}
        self._units: list[UnitDefinition] = []
        self._plots: list[tuple[str, tuple[str, ...]]] = []
        self._invalid_index_value = 0.0
        self._file: Path | None = None
        self._absent_data = ""  # a sentence naming the linked data files that were not found, for faults they may cause
        self._findings: list[Finding] = []  # from reading the file; an error among them stops a run
        self._compiled: Any = None  # two caches that belong to the simulation layer
        self._opening: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": None, "_opening": None}

    @property
    def time_unit(self) -> str:
        return self._time_unit

    @time_unit.setter
    def time_unit(self, unit: str) -> None:
        if self._origin is not None:
            Calendar.counting(unit, self._origin)
        self._time_unit = unit
        self._touch()

    def time_of(self, date: Moment) -> float:
        """The TIME of a date, in a model whose start is one."""
        return self._clock.time_of(date, "the date")

    def date_at(self, time: float) -> datetime.datetime:
        """The date at a TIME, in a model whose start is one."""
        return cast(datetime.datetime, self._clock.dated("date_at gives a date").dates_at(time).item())

    @property
    def _clock(self) -> Clock:
        return _clock(self._time_unit, self._origin, self.dayfirst, self._specs.start, self._specs.stop)

    def _restart(self, date: Any) -> None:
        """Time 0 moves to the date. A run that had dates keeps its last one, and another keeps its length."""
        old, calendar = self._clock.calendar, Calendar.counting(self.time_unit, read_date(date, dayfirst=self.dayfirst))
        stop = self.stop - self.start if old is None else float(calendar.time_at(old.instant_at(self.stop)))
        if stop < 0:
            raise StockflowError(
                f"the start, {date}, is after the stop, {self._clock.spelled(self.stop)}. Set stop first"
            )
        self._specs, self._origin = dataclasses.replace(self._specs, start=0, stop=stop), calendar.origin
        self._touch()

    def stop_when(self, condition: Operand, reason: str = "stop condition") -> None:
        """End a run at the first step where `condition` holds (for an array, in any element)."""
        self._stop_conditions.append(StopCondition(as_expression(condition), str(reason)))
        self._touch()

    def macro(
        self, name: str, parameters: Iterable[str] | Mapping[str, Equation], equation: Equation, *, doc: str = ""
    ) -> Macro:
        """Define a function for equation text. A dict of parameters gives their defaults (None for none)."""
        key = self._free_key("macro", name, self._macros)
        defaults = parameters if isinstance(parameters, Mapping) else dict.fromkeys(_names(parameters))
        macro = self._macros[key] = Macro(name, defaults, equation, doc)
        macro._root = self
        self._touch()
        return macro

    def unit(self, name: str, equation: str = "", *, aliases: Iterable[str] = ()) -> None:
        """Define a unit of the model's own, or other names for one."""
        self._units.append(UnitDefinition(name, equation, _names(aliases)))

    def chart(self, title: str, *variables: Variable | str) -> None:
        """Add a panel to the model's default plot."""
        if not variables:
            raise StockflowError(f'chart "{title}" needs at least one variable')
        self._plots.append((title, tuple(v.full_name if isinstance(v, Variable) else v for v in variables)))

    @property
    def _label(self) -> str:
        """How errors name the model."""
        return self.name if self._file is None else self._file.name
