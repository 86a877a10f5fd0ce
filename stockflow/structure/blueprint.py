"""A whole model as data: the root module and what belongs to the model at large."""

from __future__ import annotations

import copy
import dataclasses
import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from stockflow.data.calendar import Calendar
from stockflow.data.clock import Clock, Moment
from stockflow.data.dates import is_date, read_date
from stockflow.data.scope import Scope, UnitDefinition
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


@dataclass
class OwnRun:
    """How a macro runs, if each call is a whole run of its variables."""

    timing: dict[str, Expression] = field(default_factory=dict)  # start, stop and DT; empty for an ordinary macro
    method: str = "euler"


class Macro(Module):
    """A function with variables of its own. Every call gets its own copy of them."""

    def __init__(self, name: str, parameters: Mapping[str, Equation], equation: Equation, doc: str) -> None:
        super().__init__(name, doc=doc)
        self._contents.prefix = self._contents.path = f"{self.name}."
        self.parameters: list[Variable] = [self.input(key, default) for key, default in parameters.items()]
        self.equation = as_expression(equation)
        self._own_run = OwnRun()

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
        self._own_run = OwnRun({key: as_expression(time) for key, time in timing.items()}, method.lower())
        self._contents.note_edit()

    @property
    def _title(self) -> str:
        return f'macro "{self.name}"'

    def __call__(self, *arguments: Operand) -> Expression:
        return builtin(self.name, *arguments)


@dataclass(eq=False)
class Settings:
    """What belongs to a model as a whole rather than to one of its modules."""

    specs: Specs
    timing: dict[str, Expression] = field(default_factory=dict)  # those of the specs that a file gives as equations
    time_unit: str = ""
    origin: float | None = None  # the instant at time 0, in a model with dates
    stop_conditions: list[StopCondition] = field(default_factory=list)
    macros: dict[str, Macro] = field(default_factory=dict)  # by canonical name
    units: list[UnitDefinition] = field(default_factory=list)
    charts: list[tuple[str, tuple[str, ...]]] = field(default_factory=list)  # each a title and the names to plot
    invalid_index_value: float = 0.0  # what a subscript that is out of range reads
    file: Path | None = None
    absent_data: str = ""  # a sentence naming the linked data files that were not found, for errors they may cause
    findings: list[Finding] = field(default_factory=list)  # from reading the file; an error among them stops a run


@dataclass(eq=False)
class Caches:
    """Room for the simulation layer to keep its work between runs. Copies and pickles start without it."""

    compiled: Any = None
    opening: Any = None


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
        return self if model is None else getattr(model._settings.specs, self.name)  # type: ignore[no-any-return]

    def __set__(self, model: Blueprint, value: T | Moment) -> None:
        change: dict[str, Any] = {self.name: value}
        if self.name == "start" and is_date(value):
            model._restart(value)
        elif self.name == "method":
            model._settings.specs = dataclasses.replace(model._settings.specs, **change)
        else:
            model._settings.specs = dataclasses.replace(model._settings.specs, **model._clock.in_numbers(change))
        model._settings.timing = {key: text for key, text in model._settings.timing.items() if key != self.name}


class Blueprint(Module):
    start = _Spec[float]()
    stop = _Spec[float]()
    dt = _Spec[float]()
    method = _Spec[str]()
    save_interval = _Spec[float | None]()
    dayfirst: bool | None = None  # how to read a date such as 01/02/2020, where no other shows the order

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
        self._contents.short_names = short_names
        self._settings, self._caches = Settings(Specs(0, 0, 1)), Caches()
        self.time_unit, self.discrete, self.mean_flows = time_unit, discrete, mean_flows
        self.dayfirst = dayfirst
        if is_date(start):
            self._settings.origin, start = read_date(start, dayfirst=dayfirst), 0
        timing: Any = self._clock.in_numbers({"start": start, "stop": stop, "dt": dt, "save_interval": save_interval})
        self._settings.specs = Specs(method=method, **timing)

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets records of its own, so that setting one of their fields leaves the original alone."""
        own = {"_contents": copy.copy(self._contents), "_settings": copy.copy(self._settings), "_caches": Caches()}
        return vars(self) | own

    @property
    def time_unit(self) -> str:
        return self._settings.time_unit

    @time_unit.setter
    def time_unit(self, unit: str) -> None:
        if self._settings.origin is not None:
            Calendar.counting(unit, self._settings.origin)
        self._settings.time_unit = unit
        self._contents.note_edit()

    def time_of(self, date: Moment) -> float:
        """The TIME of a date, in a model whose start is one."""
        return self._clock.time_of(date, "the date")

    def date_at(self, time: float) -> datetime.datetime:
        """The date at a TIME, in a model whose start is one."""
        return cast(datetime.datetime, self._clock.dated("date_at gives a date").dates_at(time).item())

    @property
    def _clock(self) -> Clock:
        own = self._settings
        return _clock(own.time_unit, own.origin, self.dayfirst, own.specs.start, own.specs.stop)

    def _restart(self, date: Any) -> None:
        """Time 0 moves to the date. A run that had dates keeps its last one, and another keeps its length."""
        old, calendar = self._clock.calendar, Calendar.counting(self.time_unit, read_date(date, dayfirst=self.dayfirst))
        stop = self.stop - self.start if old is None else float(calendar.time_at(old.instant_at(self.stop)))
        if stop < 0:
            raise StockflowError(
                f"the start, {date}, is after the stop, {self._clock.spelled(self.stop)}. Set stop first"
            )
        self._settings.specs, self._settings.origin = (
            dataclasses.replace(self._settings.specs, start=0, stop=stop),
            calendar.origin,
        )
        self._contents.note_edit()

    def stop_when(self, condition: Operand, reason: str = "stop condition") -> None:
        """End a run at the first step where `condition` holds (for an array, in any element)."""
        self._settings.stop_conditions.append(StopCondition(as_expression(condition), str(reason)))
        self._contents.note_edit()

    def macro(
        self, name: str, parameters: Iterable[str] | Mapping[str, Equation], equation: Equation, *, doc: str = ""
    ) -> Macro:
        """Define a function for equation text. A dict of parameters gives their defaults (None for none)."""
        key = self._free_key("macro", name, self._settings.macros)
        defaults = parameters if isinstance(parameters, Mapping) else dict.fromkeys(_names(parameters))
        macro = self._settings.macros[key] = Macro(name, defaults, equation, doc)
        macro._contents.root = self
        self._contents.note_edit()
        return macro

    def unit(self, name: str, equation: str = "", *, aliases: Iterable[str] = ()) -> None:
        """Define a unit of the model's own, or other names for one."""
        self._settings.units.append(UnitDefinition(name, equation, _names(aliases)))

    def chart(self, title: str, *variables: Variable | str) -> None:
        """Add a panel to the model's default plot."""
        if not variables:
            raise StockflowError(f'chart "{title}" needs at least one variable')
        self._settings.charts.append((title, tuple(v.full_name if isinstance(v, Variable) else v for v in variables)))

    def _scope(self) -> Scope:
        own = self._settings
        return dataclasses.replace(super()._scope(), label=label(self), clock=self._clock, unit_definitions=own.units)


def label(model: Blueprint) -> str:
    """How errors name the model: by its file, if it has one."""
    return model.name if model._settings.file is None else model._settings.file.name
