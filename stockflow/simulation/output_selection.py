"""Reading the `outputs` that a run or an ensemble is to keep."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from stockflow.errors import StockflowError
from stockflow.network.pruning import Selection
from stockflow.simulation.catalog import Key
from stockflow.simulation.overrides import element_name, locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable

Outputs: TypeAlias = Key | Iterable[Key] | None


def output_names(model: Blueprint, outputs: Outputs) -> list[str]:
    """An empty list stands for every variable."""
    if outputs is None:
        return []
    keys = [outputs] if isinstance(outputs, str | Variable) or not np.iterable(outputs) else list(outputs)
    if not keys:
        raise StockflowError(f"{internal.label(model)}: outputs must name at least one variable")
    return list(dict.fromkeys(element_name(*locate(model, key)) for key in keys))


def selection_of(model: Blueprint, outputs: Outputs, *, skips: bool = True) -> Selection | None:
    names = output_names(model, outputs)
    return Selection(tuple(locate(model, name) for name in names), skips) if names else None


def names_in(selection: Selection | None) -> Sequence[str] | None:
    return None if selection is None else [element_name(*each) for each in selection.wanted]
