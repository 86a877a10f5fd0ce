"""Arguments that several commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stockflow.data.dates import is_date
from stockflow.errors import StockflowError
from stockflow.loading import load

if TYPE_CHECKING:
    from stockflow.model import Model
    from stockflow.simulation.options import RunOptions
    from stockflow.structure.blueprint import Blueprint


def _time_step(text: str) -> float:
    try:
        return float(Fraction(text) if "/" in text else text)
    except (ValueError, ArithmeticError):
        raise typer.BadParameter(f'"{text}" is not a number or a fraction') from None


def time_option(help: str) -> Any:
    """It gives a number, or the text of a date."""
    return typer.Option(metavar="TIME", parser=_moment, help=help)


def _moment(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        if is_date(text):
            return text
        raise typer.BadParameter(f'"{text}" is not a number or a date') from None


ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help="A bundled model, a .py file or a STELLA file.")]
_Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Replace a variable by a number, a list or an equation. Repeatable."
    ),
]
_Data = Annotated[
    list[Path] | None,
    typer.Option("--data", metavar="FILE", help="Take values from a CSV, TSV or xlsx file (FILE#SHEET). Repeatable."),
]
_Method = Annotated[
    str | None,
    typer.Option("--method", metavar="METHOD", help="euler, rk2, rk4, auto, RK23, RK45, DOP853, LSODA, BDF or Radau."),
]
_Dt = Annotated[
    float | None, typer.Option("--dt", metavar="DT", parser=_time_step, help="The time step, as 0.25 or 1/4.")
]
_Stop = Annotated[Any, time_option("The stop time, or date.")]
_DayFirst = Annotated[
    bool | None, typer.Option("--dayfirst/--monthfirst", help="How to read a date such as 01/02/2020.")
]
_Seed = Annotated[int | None, typer.Option(metavar="N", help="Makes random draws repeatable.")]
AllowOutsideOption = Annotated[
    bool, typer.Option("--allow-outside", help="Let a STELLA file link to files outside its own folder.")
]


@dataclass(frozen=True)
class Setup:
    """The model, and the options that set up a run of it. A command that takes `setup` gets them all."""

    source: ModelArgument
    settings: _Set = None
    data: _Data = None
    method: _Method = None
    dt: _Dt = None
    stop: _Stop = None
    seed: _Seed = None
    dayfirst: _DayFirst = None
    allow_outside: AllowOutsideOption = False

    @property
    def options(self) -> RunOptions:
        return {"method": self.method, "dt": self.dt, "stop": self.stop, "seed": self.seed}

    @property
    def changes_the_run(self) -> bool:
        return bool(self.settings or self.data) or any(value is not None for value in self.options.values())

    def load(self) -> Model:
        model = load(self.source, allow_outside=self.allow_outside)
        if self.dayfirst is not None:
            model.dayfirst = self.dayfirst
        return model

    def overrides(self, model: Blueprint) -> dict[str, Any]:
        """A later --data file wins over an earlier one, and --set over them all."""
        from stockflow.workbench.typed_input import warn_if_outside_bounds

        overrides: dict[str, Any] = {}
        for given in [*(_data(model, path) for path in self.data or ()), assigned(model, self.settings, "--set")]:
            overrides = {name: value for name, value in overrides.items() if name not in given} | given
        for name, value in overrides.items():
            warn_if_outside_bounds(model, name, value)
        return overrides


def spread_setup(command: Callable[..., None]) -> Callable[..., None]:
    """Typer reads a signature, so show it the fields of `Setup` in place of `setup`, after the command's own."""
    own = dict(inspect.signature(command, eval_str=True).parameters)
    if own.pop("setup", None) is None:
        return command
    shared = inspect.signature(Setup, eval_str=True).parameters

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        command(Setup(**{name: given.pop(name) for name in shared}), **given)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own.values(), *shared.values())]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def assignments(settings: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise StockflowError(f'{flag} takes NAME=VALUE, as in "contact rate=0.4", not "{setting}"')
        pairs[name.strip()] = value.strip()
    return pairs


def assigned(model: Blueprint, settings: list[str] | None, flag: str) -> dict[str, Any]:
    """The value of each NAME=VALUE."""
    from stockflow.workbench.typed_input import typed_value

    return {
        name: typed_value(model, name, text, may_be_scripted=True) for name, text in assignments(settings, flag).items()
    }


def _data(model: Blueprint, path: Path) -> dict[str, Any]:
    from stockflow.formats.tables import read_overrides

    return read_overrides(model, path)
