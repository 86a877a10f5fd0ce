"""What one cell holds: a number, a gap, a word, or something that must not pass for a number."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

from stockflow.data.dates import is_date
from stockflow.errors import StockflowError

Cell: TypeAlias = Any  # a float, text or a date, and "" if blank. One from Python may also be an equation
_DASHES = ("-", "\u2013", "\u2014", ".")
_GAPS = frozenset({"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "none", *_DASHES})
_TRUTHS = {"true": 1.0, "false": 0.0}
_NUMBER = r"[-+]?[0-9.,]+(?:e[-+]?[0-9]+)?\s*%?"
UNDETECTED = re.compile(r"n\.?\s?/?d\.?|b\.?d\.?l\.?|lod|loq|(?:not detected|below detection).*")
_CENSORED = re.compile(rf"[<>≤≥]=?\s*\S+|trace|{UNDETECTED.pattern}")
_RANGE = re.compile(rf"{_NUMBER}\s*(?:[-\u2013\u2014~±]|\+/?-|\.\.+|to)\s*{_NUMBER}")


def is_gap(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _GAPS


def is_words(cell: Cell) -> bool:
    """Text that is neither a gap, a truth value, a spreadsheet's error nor a mistyped number."""
    if not isinstance(cell, str) or is_gap(cell) or cell.lower() in _TRUTHS or _CENSORED.fullmatch(cell.lower()):
        return False
    return cell.startswith(("1/", "/", "%", "°", "$", "€", "£", "‰")) or cell.lstrip("([*°%")[:1].isalpha()


def has_numbers(cells: Iterable[Cell]) -> bool:
    return any(isinstance(cell, float) for cell in cells)


def as_text(cell: Cell) -> str:
    if isinstance(cell, dt.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def number_in(cell: Cell) -> float | None:
    """NaN for a gap, and None for what is neither a gap nor a number."""
    if isinstance(cell, float):
        return cell
    if is_gap(cell):
        return math.nan
    return _TRUTHS.get(cell.lower()) if isinstance(cell, str) else None


def may_be_equation(cell: Cell) -> bool:
    """`5-10` would parse as one, but nobody means -5 by it."""
    return not isinstance(cell, str) or not (
        _CENSORED.fullmatch(cell.lower()) or _RANGE.fullmatch(cell.lower()) or cell.startswith(("#", "="))
    )


def not_a_number(place: str, cell: Cell) -> StockflowError:
    text, advice = as_text(cell), ""
    if _CENSORED.fullmatch(text.lower()):
        advice = (
            ", which marks a value beyond a limit of detection. Write the number that should stand for it, "
            "such as half the limit, or leave the cell empty to pass it over. A fit with a likelihood reads such limits"
        )
    elif is_date(cell):
        advice = ", which is a date"
    elif _RANGE.fullmatch(text.lower()):
        advice = ", which is a range. Write one number, or give each value a row of its own"
    elif re.fullmatch(rf"{_NUMBER}\s*[^\W\d].*", text.lower()):
        advice = ". Units belong in the heading, as in mass (kg)"
    return StockflowError(f'{place}: expected a number, but found "{text:.60}"{advice}')
