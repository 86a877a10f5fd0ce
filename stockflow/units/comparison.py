"""Whether two measures agree, and the words for it when they do not."""

from __future__ import annotations

import math

from stockflow.data.units.notation import show
from stockflow.data.units.vocabulary import Vocabulary
from stockflow.errors import EquationError
from stockflow.units.measures import Measure

_CONVERSION_TOLERANCE = 1e-3  # so that 365 converts days to years of 365.25


def mismatch(vocabulary: Vocabulary, found: Measure, expected: Measure, where: str) -> EquationError | None:
    """None if they agree, if either is not known, or if the numbers written in `found` convert it."""
    if found.unit is None or expected.unit is None or found.unit == expected.unit:
        return None
    factor = vocabulary.factor(found.unit, expected.unit)
    have, want = show(found.unit), show(expected.unit)
    cause = f"units {where}: expected {want}, found {have}"
    if factor is None:
        return EquationError(cause)
    if math.isclose(factor, 1) or math.isclose(factor, found.coefficient, rel_tol=_CONVERSION_TOLERANCE):
        return None
    verb, size, ratio = (
        ("Multiply", factor, expected.unit / found.unit)
        if factor > 1
        else ("Divide", 1 / factor, found.unit / expected.unit)
    )
    hint = f"Units never change a number. {verb} by a constant of {size:.6g} in {show(ratio)}."
    return EquationError(f"{cause}, which differ by a factor of {size:.6g}", hint=hint)
