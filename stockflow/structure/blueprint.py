"""A whole model as data: the root module and what belongs to the model at large."""

from __future__ import annotations

import copy
import dataclasses
import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any, Generic, TypeVar, cast, get_args

from stockflow.data.calendar import Calendar
from stockflow.data.clock import Clock, Moment
from stockflow.data.dates import is_date, read_date
from stockflow.data.scope import Scope, UnitDefinition
from stockflow.errors import Finding, StockflowError
from stockflow.structure.charts import Chart, ChartKind
from stockflow.structure.core import Expression, Operand, as_expression
from stockflow.structure.functions import builtin
from stockflow.structure.modules import Equation, Module, Variable
from stockflow.structure.source import Source
from stockflow.structure.specs import FIXED_STEP_METHODS, Specs

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class StopCondition:
    condition: Expression
    reason: str


class OwnRun:
    """How a macro runs, if each call is a whole run of its variables."""

    def __init__(self, timing: dict[str, Expression], method: str) -> None:
        self.timing = timing  # start, stop and DT; empty for an ordinary macro
        self.method = method


class Macro(Module):
    """A function that equations call by name. `model.macro` makes one.

    Add variables to it as to a module, and every call gets its own copy of them. In Python, call the macro itself.

    Attributes:
        parameters: The variables that take the arguments of a call, in order.
        equation: What gives the value of a call.

    Examples:
        >>> model = sf.Model(stop=2)
        >>> lagged = model.macro("lagged", ["input"], "level")
        >>> change = lagged.flow("change", "(input - level) / 2", target=lagged.stock("level", 0))
        >>> felt = model.converter("felt", lagged(8))
        >>> model.run()["felt"].tolist()
        [0.0, 4.0, 6.0]
    """

    def __init__(self, name: str, parameters: Mapping[str, Equation], equation: Equation, doc: str) -> None:
        super().__init__(name, doc=doc)
        self._contents.prefix = self._contents.path = f"{self.name}."
        self.parameters: list[Variable] = [self.input(key, default) for key, default in parameters.items()]
        self.equation = as_expression(equation)
        self._own_run = OwnRun({}, "euler")

    def own_run(self, *, start: float | str = 0, stop: float | str, dt: float | str = 1, method: str = "euler") -> None:
        """Make each call a whole run of the macro's variables. Its value is that of the macro's equation at the end.

        Args:
            start: The time at which that run starts: a number, or equation text that may name parameters.
            stop: The time at which it ends, given in the same way.
            dt: Its time step, given in the same way.
            method: "euler", "rk2" or "rk4".

        Examples:
            >>> model = sf.Model()
            >>> doubled = model.macro("doubled", ["years"], "size")
            >>> gain = doubled.flow("gain", "size", target=doubled.stock("size", 1))
            >>> doubled.own_run(stop="years")
            >>> later = model.converter("later", "DOUBLED(3)")
            >>> float(model.run()["later"][0])
            8.0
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


class Settings:
    """What belongs to a model as a whole rather than to one of its modules."""

    source: Source | None = None  # the STELLA file that it was read from

    def __init__(self) -> None:
        self.specs = Specs(0, 0, 1)
        self.timing: dict[str, Expression] = {}  # those of the specs that a file gives as equations
        self.time_unit = ""
        self.origin: float | None = None  # the instant at time 0, in a model with dates
        self.is_origin_fixed = False  # a STELLA file has its dates as numbers, counted from the origin
        self.stop_conditions: list[StopCondition] = []
        self.macros: dict[str, Macro] = {}  # by canonical name
        self.units: list[UnitDefinition] = []
        self.charts: list[Chart] = []
        self.controls: set[Variable] = set()  # those that a file's author gave a slider or another input device
        self.invalid_index_value = 0.0  # what a subscript that is out of range reads
        self.file: Path | None = None
        self.absent_data = ""  # a sentence naming the linked data files that were not found, for errors they may cause
        self.findings: list[Finding] = []  # from reading the file; an error among them stops a run

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        """An earlier release pickled each chart as a title and names, and had no controls."""
        vars(self).update({"controls": set()} | pickled, charts=[Chart(*chart) for chart in pickled["charts"]])


class Caches:
    """Room for the simulation layer to keep its work between runs. Copies and pickles start without it."""

    compiled: Any = None
    initial_state: Any = None


def _names(given: Iterable[str]) -> tuple[str, ...]:
    """A single name as a tuple of one, so that it is not read letter by letter."""
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


@lru_cache(maxsize=64)
def _cached_clock(unit: str, origin: float | None, dayfirst: bool | None, start: float, stop: float) -> Clock:
    """Every run asks for the clock, so it is made once for each setting."""
    return Clock(unit, None if origin is None else Calendar.counting(unit, origin), dayfirst, (start, stop))


class _Spec(Generic[T]):
    """One field of the run specifications, checked when it is set."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, model: Blueprint, owner: type) -> T:
        return self if model is None else getattr(model._settings.specs, self.name)  # type: ignore[no-any-return]

    def __set__(self, model: Blueprint, value: T | Moment) -> None:
        change: dict[str, Any] = {self.name: value}
        if self.name == "start" and is_date(value) and not model._settings.is_origin_fixed:
            model._restart(value)
        elif self.name == "method":
            model._settings.specs = dataclasses.replace(model._settings.specs, **change)
        else:
            model._settings.specs = dataclasses.replace(model._settings.specs, **clock(model).in_numbers(change))
        model._settings.timing = {key: text for key, text in model._settings.timing.items() if key != self.name}


class Blueprint(Module):
    """A model's structure and settings, without the means to run it. `Model` adds those."""

    start = _Spec[float]()
    """The time at which a run starts. Assigning a date moves time 0 to that date."""
    stop = _Spec[float]()
    """The time at which a run ends. A model with dates may be assigned a date."""
    dt = _Spec[float]()
    """The time step."""
    method = _Spec[str]()
    """The solver, such as "euler", "rk4" or "LSODA"."""
    save_interval = _Spec[float | None]()
    """The time between rows of the results, or None to keep every step."""
    dayfirst: bool | None = None
    """Whether a date such as 01/02/2020 begins with the day, where no other date shows the order."""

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
        """Make an empty model.

        Args:
            name: The model's name.
            start: The time at which a run starts. A date gives the model a calendar, and TIME counts from it.
            stop: The time or date at which a run ends.
            dt: The time step.
            time_unit: The unit of time, such as "day" or "year".
            dayfirst: Whether a date such as 01/02/2020 begins with the day, where no other date shows the order.
            method: The solver: "euler", "rk2", "rk4", "auto" for differential equations, or SciPy's, such as "LSODA".
            save_interval: The time between rows of the results. By default every step is kept.
            discrete: Whether the model holds only for Euler steps of its own DT, as age classes do. If so, other
                solvers and steps are refused.
            mean_flows: Whether RK2 and RK4 report each flow's mean over the step just ended, as STELLA does.
            short_names: Whether a nested module's variables are `inner.x`, as in STELLA, and not `outer.inner.x`.
            doc: What the model represents.
        """
        super().__init__(name, doc=doc)
        self._contents.short_names = short_names
        self._settings, self._caches = Settings(), Caches()
        self.time_unit, self.discrete, self.mean_flows = time_unit, discrete, mean_flows
        self.dayfirst = dayfirst
        if is_date(start):
            self._settings.origin, start = read_date(start, dayfirst=dayfirst), 0
        timing: Any = clock(self).in_numbers({"start": start, "stop": stop, "dt": dt, "save_interval": save_interval})
        self._settings.specs = Specs(method=method, **timing)

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets records of its own, so that setting one of their fields leaves the original alone."""
        own = {"_contents": copy.copy(self._contents), "_settings": copy.copy(self._settings), "_caches": Caches()}
        return vars(self) | own

    @property
    def time_unit(self) -> str:
        """The unit of TIME, such as "day" or "year". It may be assigned to."""
        return self._settings.time_unit

    @time_unit.setter
    def time_unit(self, unit: str) -> None:
        if self._settings.origin is not None:
            Calendar.counting(unit, self._settings.origin)
        self._settings.time_unit = unit
        self._contents.note_edit()

    def time_of(self, date: Moment) -> float:
        """The TIME of a date, in a model whose start is a date.

        Args:
            date: Text such as "2020-03-01", or a date of Python, NumPy or pandas.

        Examples:
            >>> sf.Model(start="2020-01-01", time_unit="day").time_of("2020-02-01")
            31.0
        """
        return clock(self).time_of(date, "the date")

    def date_at(self, time: float) -> datetime.datetime:
        """The date at a TIME, in a model whose start is a date.

        Args:
            time: The time since the start date, in the model's time unit.

        Examples:
            >>> sf.Model(start="2020-01-01", time_unit="day").date_at(31.5)
            datetime.datetime(2020, 2, 1, 12, 0)
        """
        return cast(datetime.datetime, clock(self).dated("date_at gives a date").dates_at(time).item())

    def _restart(self, date: Any) -> None:
        """Move time 0 to a date. A model that had dates keeps its stop date, and any other keeps its length."""
        old, calendar = clock(self).calendar, Calendar.counting(self.time_unit, read_date(date, dayfirst=self.dayfirst))
        stop = self.stop - self.start if old is None else float(calendar.time_at(old.instant_at(self.stop)))
        if stop < 0:
            raise StockflowError(
                f"the start, {date}, is after the stop, {clock(self).spelled(self.stop)}. Set stop first"
            )
        self._settings.specs = dataclasses.replace(self._settings.specs, start=0, stop=stop)
        self._settings.origin = calendar.origin
        self._contents.note_edit()

    def stop_when(self, condition: Operand, reason: str = "stop condition") -> None:
        """End a run at the first step where a condition holds. That step is the last row of the results.

        Args:
            condition: An expression or equation text. An array stops the run when any element is true.
            reason: What the results give as their `stop_reason`.

        Examples:
            >>> model = sf.Model()
            >>> water = model.stock("water", 3)
            >>> pumping = model.flow("pumping", 1, source=water)
            >>> model.stop_when(water < 1, "dry")
            >>> results = model.run()
            >>> results.stop_reason, float(results.time[-1])
            ('dry', 3.0)
        """
        self._settings.stop_conditions.append(StopCondition(as_expression(condition), str(reason)))
        self._contents.note_edit()

    def macro(
        self, name: str, parameters: Iterable[str] | Mapping[str, Equation], equation: Equation, *, doc: str = ""
    ) -> Macro:
        """Define a function that equations can call by name. The `Macro` that is returned may be given variables.

        Args:
            name: The function's name. It hides a builtin of the same name.
            parameters: Their names, or a dict of their defaults with None for a parameter that has none.
            equation: What gives the value of a call.
            doc: What the function is for.

        Examples:
            >>> model = sf.Model()
            >>> saturating = model.macro("saturating", {"x": None, "half": 1}, "x / (half + x)")
            >>> uptake = model.converter("uptake", "SATURATING(3)")
            >>> float(model.run()["uptake"][0])
            0.75
        """
        key = self._free_key("macro", name, self._settings.macros)
        defaults = parameters if isinstance(parameters, Mapping) else dict.fromkeys(_names(parameters))
        macro = self._settings.macros[key] = Macro(name, defaults, equation, doc)
        macro._contents.root = self
        self._contents.note_edit()
        return macro

    def unit(self, name: str, equation: str = "", *, aliases: Iterable[str] = ()) -> None:
        """Define a unit of the model's own, or other names for one. It replaces any built-in meaning of its name.

        Args:
            name: The unit's name.
            equation: What it equals in other units. Without one it is a new base unit.
            aliases: Other names for it.

        Examples:
            >>> model = sf.Model()
            >>> model.unit("cattle", aliases=["cow", "head"])
            >>> model.unit("acre foot", "acre*ft")
        """
        self._settings.units.append(UnitDefinition(name, equation, _names(aliases)))

    def chart(
        self,
        title: str,
        *variables: Variable | str,
        right: Variable | str | Iterable[Variable | str] = (),
        x: Variable | str | None = None,
        kind: ChartKind = "line",
    ) -> None:
        """Add a panel to the plot that `results.plot()` draws, and to the workbench.

        Args:
            title: The panel's title.
            *variables: The variables to draw in it, or their names.
            right: One or more variables to draw against a second axis, on the right.
            x: A variable to draw the others against, in place of time. It must not be a whole array.
            kind: "line", or "bar" for a bar for each variable or element, at the end of the run. A "table" of
                numbers is shown by the workbench only.

        Examples:
            >>> model = sf.load("epidemic")
            >>> model.chart("Outcome", "recovered", right="recovery")
            >>> model.chart("Phase plane", "infected", x="susceptible")
        """

        def name_of(variable: Variable | str) -> str:
            return variable.full_name if isinstance(variable, Variable) else variable

        second = tuple(map(name_of, [right] if isinstance(right, Variable | str) else right))
        names = tuple(dict.fromkeys((*map(name_of, variables), *second)))
        along = None if x is None else name_of(x)
        if not names:
            raise StockflowError(f'chart "{title}" needs at least one variable')
        if kind not in get_args(ChartKind):
            raise StockflowError(f'chart "{title}": its kind is "line", "bar" or "table", not {kind!r:.40}')
        if kind == "bar" and (second or along):
            raise StockflowError(f'chart "{title}": bars have one axis, so leave out right and x')
        if kind == "table" and (second or along):
            raise StockflowError(f'chart "{title}": a table has no axes, so leave out right and x')
        if along is not None and along in self and any(dim.size > 1 for dim in self[along].dims):
            raise StockflowError(f'chart "{title}": x is the array "{along}". Name one of its elements')
        self._settings.charts.append(Chart(title, names, () if len(second) == len(names) else second, along, kind))

    def _scope(self) -> Scope:
        own = self._settings
        return dataclasses.replace(super()._scope(), label=label(self), clock=clock(self), unit_definitions=own.units)


def clock(model: Blueprint) -> Clock:
    """What converts between the model's TIME, dates and durations."""
    own = model._settings
    return _cached_clock(own.time_unit, own.origin, model.dayfirst, own.specs.start, own.specs.stop)


def label(model: Blueprint) -> str:
    """How errors name the model: by its file, if it has one."""
    return model.name if model._settings.file is None else model._settings.file.name
