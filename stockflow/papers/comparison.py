"""One published result beside the value that the model gives."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Status = Literal["within tolerance", "outside tolerance", "equal without tolerance", "not reproduced", "not computable"]
Role = Literal["result", "fit", "input"]
_ROUNDING = 1e-12  # relative: the error of floating point, and no more


@dataclass(frozen=True)
class NotComputable:
    """Stands for a result that needs something the paper does not print."""

    reason: str


Value: TypeAlias = float | bool | str | NotComputable


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One published result beside the value that the model gives. It is a row of a `Reproduction`.

    Attributes:
        key: The name of the result.
        published: The value in the paper.
        computed: The value from the model, or None if it needs something that the paper does not print.
        tolerance: The greatest difference allowed, "exact", or None where the paper's text does not fix the result.
        role: "result", or "fit" if the row was used to choose a parameter, or "input" if it only echoes one. The last
            two are not evidence for the model.
        source: Where the paper gives the value.
        note: Any remark on the row, such as why it is not reproduced.

    Examples:
        >>> row = next(iter(sf.reproduce("prey_switching")))
        >>> row.status
        'within tolerance'
    """

    key: str
    published: float | str
    computed: float | str | None
    tolerance: float | Literal["exact"] | None
    role: Role
    source: str
    note: str

    @property
    def status(self) -> Status:
        """How the two values compare, in words, such as "within tolerance", "not reproduced" or "not computable"."""
        if self.computed is None:
            return "not computable"
        if self.tolerance is None:
            return "equal without tolerance" if self._is_within(0) else "not reproduced"
        allowed = 0 if self.tolerance == "exact" else self.tolerance
        return "within tolerance" if self._is_within(allowed) else "outside tolerance"

    def _is_within(self, allowed: float) -> bool:
        if isinstance(self.published, str) or not isinstance(self.computed, float | int):
            return self.computed == self.published
        return math.fabs(self.computed - self.published) <= allowed + _ROUNDING * abs(self.published)


def sheet(comparisons: Iterable[Comparison]) -> tuple[list[str], list[tuple[float | str | None, ...]]]:
    """The header and the rows of the table that is printed and saved."""
    return ["key", "published", "computed", "tolerance", "status"], [
        (c.key, c.published, c.computed, c.tolerance, c.status + ("" if c.role == "result" else f" ({c.role})"))
        for c in comparisons
    ]
