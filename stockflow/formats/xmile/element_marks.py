"""How a saved file shows what was worked out from a dimension's elements, and so would go stale if they changed.

The marks are comments and docs, since those survive STELLA, renaming and pasting, and go when an equation is retyped.
"""

from __future__ import annotations

from stockflow.structure.core import Dimension

NUMBERS_DOC = "The number of each element, which STELLA cannot take from its name."  # of the helper that holds them


def counted_from_first(dim: Dimension) -> str:
    """For an equation that adds the number of the first element to a position."""
    return _comment(f"counts from the first element of {dim.name}")


def fitted_to(dim: Dimension) -> str:
    """For an equation that holds the positions or the count of the elements."""
    return _comment(f"written for these elements of {dim.name}")


def _comment(words: str) -> str:
    return "{" + words.replace("{", "(").replace("}", ")").replace('"', "'") + "}"
