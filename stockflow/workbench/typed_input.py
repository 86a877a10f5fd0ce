"""Values as someone types them, after --set or at the prompt."""

from __future__ import annotations

import math
import re

import numpy as np

from stockflow.data.dates import is_date
from stockflow.errors import StockflowError, warn
from stockflow.simulation.overrides import locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.calendar_functions import date

_DATE = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"
_DATE_OR_NAME = re.compile(rf'(?<![\w.])(?P<quote>"?)(?P<date>{_DATE})(?P=quote)(?![\w.])|"[^"]*"|\[[^\]]*\]')
_NUMBERS = re.compile(r"[-+.\deE\s]+(,[-+.\deE\s]*)+")
_GROUPED = re.compile(r"(?<![\d.eE])[1-9]\d{0,2}(,\d\d)*(,\d{3})+(?!\d)")


def require_plain_commas(text: str, *, may_be_scripted: bool = False) -> None:
    """Refuse a list of numbers in which a comma could mark thousands.

    Shell scripts write lists such as 100,200,300, so an option is only warned of, unless it is surely no plain list.
    """
    if not _NUMBERS.fullmatch(text.strip().strip("[]")) or not (found := _GROUPED.search(text)):
        return
    one, several = found[0].replace(",", ""), found[0].replace(",", ", ")
    doubt = f'"{found[0]}" could be one number or several'
    if may_be_scripted and not re.search(r",(0\d|\s)", text):
        warn(f'{doubt}, and is read as several. For one, write {one}. To say several, write "{several}"')
    else:
        raise StockflowError(f"{doubt}. Write {one} without commas, or put a space after each comma of a list")


def typed_time(model: Blueprint, text: str) -> float:
    """A number is TIME itself, and anything else must be a date."""
    try:
        time = float(text)
    except ValueError:
        time = model.time_of(text) if is_date(text) else math.nan
    if math.isnan(time):
        dated = "" if internal.clock(model).calendar is None else " or a date such as 2019-03-31"
        raise StockflowError(f'"{text}" is not a time{dated}')
    return time


def with_dates(model: Blueprint, equation: str) -> str:
    """With a calendar, a typed 2020-03-01 is a date, not a subtraction. Names and subscripts are left alone."""
    if internal.clock(model).calendar is None:
        return equation
    return _DATE_OR_NAME.sub(lambda found: str(date(found["date"])) if found["date"] else found[0], equation)


def typed_value(model: Blueprint, name: str, text: str, *, may_be_scripted: bool = False) -> float | list[float] | str:
    """A number, a list of them for an array, or else the text of an equation."""
    try:
        numbers = [float(part) for part in text.strip("[]").split(",")]
    except ValueError:
        return text
    if len(numbers) == 1:
        return numbers[0]
    variable, position = locate(model, name)
    require_plain_commas(text, may_be_scripted=may_be_scripted and position is None and bool(variable.dims))
    if position is not None or not variable.dims:
        raise StockflowError(
            f'{internal.label(model)}: "{name}" takes one number, not the list {text}. '
            "Write decimals with a point, and try several values with `stockflow sweep`"
        )
    return numbers


def warn_if_outside_bounds(model: Blueprint, name: str, value: object) -> None:
    """Bounds clamp nothing, but a number beyond them is often a slip."""
    variable = locate(model, name)[0]
    if variable.bounds is None or not isinstance(value, float | list | np.ndarray):
        return
    (low, high), numbers = variable.bounds, np.ravel(value)
    if numbers.dtype.kind in "fi" and len(outside := numbers[(numbers < low) | (numbers > high)]):
        cause = f'{outside[0]:g} is outside the bounds of "{variable.full_name}", {low:g} to {high:g}'
        warn(f"{internal.label(model)}: {cause}")
