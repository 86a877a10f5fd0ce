"""How the result of an analysis shows itself, at a prompt and in a notebook."""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 30


def _digits(number: float) -> str:
    return f"{number:.6g}"


class Tabular(ABC):
    """A result that is a heading over a table."""

    @abstractmethod
    def to_pandas(self) -> pd.DataFrame: ...

    @property
    @abstractmethod
    def _heading(self) -> str: ...

    def _table(self) -> pd.DataFrame:
        return self.to_pandas()

    def __repr__(self) -> str:
        return f"{self._heading}\n{self._table().to_string(max_rows=_MOST_ROWS, float_format=_digits)}"

    def _repr_html_(self) -> str:
        return as_html(self._heading, self._table())


def as_html(heading: str, *tables: pd.DataFrame) -> str:
    """The classes keep a notebook from reading a $ in a name as maths."""
    shown = "".join(table.to_html(max_rows=_MOST_ROWS, float_format=_digits, max_cols=12) for table in tables)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(heading)}</p>{shown}</div>'
