"""Values that are known only to lie beyond a limit, as `<0.05`, `>300` or `ND`."""

from __future__ import annotations

import re
from dataclasses import replace
from enum import IntEnum

import numpy as np

from stockflow.data.cells import UNDETECTED
from stockflow.data.numerals import decimal_mark, is_numeral, read_numeral
from stockflow.data.table import Column, Rows

_SIGNED = re.compile(r"([<>]=?|[≤≥])\s*(.+)")


class Side(IntEnum):
    """Where the true value lies, from the number that was read."""

    UNDETECTED = -3  # below a limit that the cell does not state. It is read as 0
    BELOW = -2
    AT_MOST = -1
    EXACT = 0
    AT_LEAST = 1
    ABOVE = 2


_SIDES = {"<": Side.BELOW, ">": Side.ABOVE}
_SIDES |= dict.fromkeys(("<=", "≤"), Side.AT_MOST) | dict.fromkeys((">=", "≥"), Side.AT_LEAST)


def split_limits(column: Column) -> tuple[Column, Rows]:
    """The column with each limit as a plain number, and the `Side` of each row."""
    sides = np.zeros(len(column.cells), np.intp)
    if column.is_numeric:
        return column, sides
    cells, limits = list(column.cells), []
    for row, cell in enumerate(cells):
        if not isinstance(cell, str):
            continue
        if (signed := _SIGNED.fullmatch(cell)) and is_numeral(signed[2]):
            sides[row] = _SIDES[signed[1]]
            limits.append((row, signed[2]))
        elif UNDETECTED.fullmatch(cell.lower().lstrip("< ")):
            sides[row], cells[row] = Side.UNDETECTED, 0.0
    mark = decimal_mark(limits, column.place_of)
    for row, text in limits:
        cells[row] = read_numeral(text, mark)
    return replace(column, cells=cells), sides
