"""When a run starts and stops, and how it steps."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

from stockflow import limits
from stockflow.errors import StockflowError
from stockflow.structure.time_grid import Grid, grid_of

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

FIXED_STEP_METHODS = ("euler", "rk2", "rk4")
SCIPY_METHODS = ("RK23", "RK45", "DOP853", "LSODA", "BDF", "Radau")
ADAPTIVE_METHODS = ("auto", *SCIPY_METHODS)
_METHODS = {method.lower(): method for method in FIXED_STEP_METHODS + ADAPTIVE_METHODS}


@dataclass(frozen=True)
class Specs:
    start: float
    stop: float
    dt: float
    method: str = "euler"
    save_interval: float | None = None
    rtol: float = 1e-8  # the tolerances are for the adaptive methods
    atol: float = 1e-10

    def __post_init__(self) -> None:
        for field in ("start", "stop", "dt", "save_interval", "rtol", "atol"):
            value = getattr(self, field)
            if value is None and field == "save_interval":
                continue
            label = "DT" if field == "dt" else field
            if not isinstance(value, numbers.Real) or not _is_finite(value):
                raise StockflowError(f"{label} must be a finite number, not {value!r:.80}")
            if field not in ("start", "stop") and value <= 0:
                raise StockflowError(f"{label} must be positive, not {float(value):g}")
            object.__setattr__(self, field, float(value))
        if self.stop < self.start:
            raise StockflowError(f"the stop time, {self.stop:g}, is before the start time, {self.start:g}")
        if str(self.method).lower() not in _METHODS:
            raise StockflowError(f'unknown method "{self.method}". Choose from {", ".join(_METHODS.values())}')
        object.__setattr__(self, "method", _METHODS[self.method.lower()])
        run = f"a run from {self.start:g} to {self.stop:g} with DT {self.dt:g}"
        limits.STEPS.enforce((self.stop - self.start) / self.dt, run)

    @cached_property
    def steps(self) -> int:
        """A length that DT does not divide goes to the nearest whole step, as in STELLA."""
        return math.floor((self.stop - self.start) / self.dt + 0.5)

    @property
    def grid(self) -> Grid[float]:
        return grid_of(self.start, self.dt)

    @overload
    def time_at(self, step: float) -> float: ...

    @overload
    def time_at(self, step: NDArray[Any]) -> NDArray[np.float64]: ...

    def time_at(self, step: Any) -> Any:
        """The time after so many steps, or after each of an array of them: to the bit what equations see as TIME."""
        return self.grid.time_at(step)

    @cached_property
    def steps_per_save(self) -> int:
        if self.save_interval is None:
            return 1
        return max(1, round(min(self.save_interval / self.dt, limits.STEPS.most)))

    @cached_property
    def is_adaptive(self) -> bool:
        return self.method in ADAPTIVE_METHODS

    @cached_property
    def uses_scipy(self) -> bool:
        return self.method in SCIPY_METHODS


def _is_finite(value: numbers.Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False
