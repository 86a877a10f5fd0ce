"""Run specifications that a STELLA file gives by variables, and so follow their overrides."""

from __future__ import annotations

from collections.abc import Iterable

from stockflow.errors import StockflowError, warn
from stockflow.expand.constants import constant_value
from stockflow.simulation.overrides import Override, equations_under
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable
from stockflow.structure.specs import Specs


def timing_under(model: Blueprint, overrides: Iterable[Override], fields: Iterable[str]) -> dict[str, float]:
    replaced, values = equations_under(overrides), {}
    for field in fields:
        try:
            values[field] = constant_value(model, internal.settings(model).timing[field], replaced)[0]
        except StockflowError as error:
            raise StockflowError(f"a variable gives the run's {field}, and is not a constant: {error}") from None
    return values


def warn_of_shared_specs(model: Blueprint, specs: Specs, changed: Iterable[Variable]) -> None:
    """The members of an ensemble all run over the same times."""
    timing = internal.settings(model).timing
    changed = set(changed if timing else ())
    for field, equation in timing.items():
        if getattr(specs, field) == getattr(model, field):
            for variable in constant_value(model, equation)[1] & changed:
                cause = f"{internal.title(variable)} gives a single run its {field}, but members share one"
                warn(f"{internal.label(model)}: {cause}. Set it with {field}=")
