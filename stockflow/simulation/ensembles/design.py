"""Who the members of an ensemble are: lists, grids, samples and scenarios."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from stockflow.errors import StockflowError
from stockflow.formats.tables.layouts import is_table
from stockflow.names import NoiseName
from stockflow.simulation.ensembles.columns import Columns, columns_in_table, columns_of
from stockflow.simulation.ensembles.memory import require_memory
from stockflow.simulation.overrides import Overrides, element_name, locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import shape_of

Sampling = Literal["random", "latin", "sobol"]


@dataclass(frozen=True)
class Members:
    """Some or all of the members of an ensemble."""

    columns: Columns
    streams: NDArray[np.int64]  # of random draws
    scenarios: NDArray[np.int64]  # as positions in the job's list

    def __len__(self) -> int:
        return len(self.streams)

    def __getitem__(self, which: slice | NDArray[Any]) -> Members:
        columns = {name: values[which] for name, values in self.columns.items()}
        return Members(columns, self.streams[which], self.scenarios[which])

    def overrides(self, member: int, scenarios: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """Those of the single run that equals a member."""
        own = {name: values[member] for name, values in self.columns.items()}
        return {name: value for name, value in scenarios[self.scenarios[member]].items() if name not in own} | own

    @classmethod
    def numbered(cls, columns: Columns, count: int) -> Members:
        return cls(columns, np.arange(count), np.broadcast_to(np.int64(0), count))

    def in_scenarios(self, count: int) -> Members:
        """All these members in each scenario, one scenario after another."""
        require_memory(8 * count * (2 * len(self) + sum(c.size for c in self.columns.values())), "the parameters")
        repeated = self[np.tile(np.arange(len(self)), count)]
        return replace(repeated, streams=np.arange(len(repeated)), scenarios=np.arange(count).repeat(len(self)))


@dataclass(frozen=True)
class Design:
    members: Members
    shape: tuple[int, ...]
    common: dict[str, Any]  # parameters that were given one value for all
    is_sampled: bool


def design(
    model: Blueprint,
    parameters: Overrides | None,
    overrides: Overrides,
    count: int | None,
    grid: bool,
    sampling: Sampling,
    seed: int,
) -> Design:
    """On a grid, `count` is the number of members at each point."""
    if sampling not in get_args(Sampling):
        raise StockflowError(f'unknown sampling "{sampling}". Choose from {", ".join(get_args(Sampling))}')
    count = None if count is None else positive_whole("members", count)
    lists, distributions, common = _sorted_by_kind(model, parameters, overrides)
    if distributions and count is None:
        raise StockflowError(f'"{next(iter(distributions))}" is a distribution, so say how many members to draw')
    lengths = {name: len(values) for name, values in lists.items()}
    if grid:
        shape = (*lengths.values(), *([count] if count else [])) or (1,)
    else:
        shape = (_common_length(model, lengths, count),)
    total = math.prod(shape)
    width = 1 + len(distributions) + sum(values[0].size if values.ndim > 1 else 1 for values in lists.values())
    require_memory(8 * total * width, f"{internal.label(model)}: the parameters of {total:,} members")
    drawn = _sample(model, distributions, shape[-1], sampling, seed) if distributions else {}
    if grid:
        places = np.unravel_index(np.arange(total), shape)
        lists = {name: values[place] for (name, values), place in zip(lists.items(), places, strict=False)}
        drawn = {name: values[places[-1]] for name, values in drawn.items()}
    members = Members.numbered(_arrays_before_elements(model, lists | drawn), total)
    return Design(members, shape, common, bool(distributions))


def full_name(model: Blueprint, key: Any) -> str:
    """The display name of a variable or of one element."""
    return element_name(*locate(model, key))


def positive_whole(name: str, value: Any) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < 1:
        raise StockflowError(f"{name} must be a whole number, 1 or more, not {value!r}")
    return int(value)


def is_distribution(value: Any) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def quantiles(name: str, distribution: Any, chances: NDArray[np.float64]) -> NDArray[np.float64]:
    try:
        values = np.asarray((getattr(distribution, "ppf", None) or distribution.icdf)(chances), dtype=float)
    except (TypeError, ValueError) as error:
        raise StockflowError(f'cannot draw "{name}" from its distribution: {error}') from None
    if values.shape != chances.shape or np.isnan(values).any():
        raise StockflowError(f'cannot draw "{name}": its distribution has invalid parameters')
    return values


def with_set_elements(model: Blueprint, members: Members, scenarios: Sequence[dict[str, Any]]) -> Members:
    """An element that a scenario or an override sets keeps that value while the rest of its array is varied."""
    columns = dict(members.columns)
    for number, overrides in enumerate(scenarios):
        for name, value in overrides.items():
            variable, position = locate(model, name)
            if position is None or (values := columns.get(variable.full_name)) is None:
                continue
            if values.dtype == object or not isinstance(value, numbers.Real):
                cause = f'"{variable.full_name}" is varied, so "{name}" can be set only where both are numbers'
                raise StockflowError(f"{internal.label(model)}: {cause}. Vary its other elements by name")
            if values is members.columns[variable.full_name]:
                shape = (len(members), *shape_of(variable.dims))
                values = np.broadcast_to(values.reshape(values.shape + (1,) * (len(shape) - values.ndim)), shape).copy()
            values[members.scenarios == number, *position] = value
            columns[variable.full_name] = values
    return replace(members, columns=columns)


def _sorted_by_kind(
    model: Blueprint, parameters: Any, overrides: Overrides
) -> tuple[Columns, dict[str, Any], dict[str, Any]]:
    parameters = _without_noise(parameters)
    if parameters is not None and not isinstance(parameters, dict) and is_table(parameters):
        return columns_in_table(model, parameters, overrides), {}, {}
    if parameters is not None and not hasattr(parameters, "items"):
        example = '{"contact rate": [0.2, 0.4]}'
        raise StockflowError(f"parameters must be a dict such as {example}, not {parameters!r:.80}")
    given: dict[str, Any] = {}
    for key, value in parameters.items() if parameters is not None else ():
        if (name := full_name(model, key)) in given:
            raise StockflowError(f'{internal.label(model)}: "{name}" is given twice')
        given[name] = value
    distributions = {name: value for name, value in given.items() if is_distribution(value)}
    lists, common = columns_of(model, {name: given[name] for name in given if name not in distributions}, overrides)
    return lists, distributions, common


def _without_noise(parameters: Any) -> Any:
    """A table of draws has columns for noise parameters, which are no part of a run."""
    noise = [name for name in getattr(parameters, "columns", ()) if isinstance(name, NoiseName)]
    return parameters.drop(columns=noise) if noise else parameters


def _arrays_before_elements(model: Blueprint, columns: Columns) -> Columns:
    """An array that came after one of its own elements would overwrite it."""
    places = {name: locate(model, name) for name in columns}
    late = {name for name, (variable, at) in places.items() if at is not None and variable.full_name in columns}
    return {name: columns[name] for name in sorted(columns, key=late.__contains__)}


def _common_length(model: Blueprint, lengths: dict[str, int], count: int | None) -> int:
    wanted = {f'"{name}" has': length for name, length in lengths.items()} | ({"members is": count} if count else {})
    if len(set(wanted.values())) > 1:
        listing = ", ".join(f"{subject} {length:,}" for subject, length in wanted.items())
        raise StockflowError(
            f"{internal.label(model)}: the lists must have one value for each member, but {listing}. "
            "For every combination, use a grid"
        )
    return next(iter(wanted.values()), 1)


def _sample(model: Blueprint, distributions: dict[str, Any], count: int, sampling: Sampling, seed: int) -> Columns:
    generator = np.random.default_rng(seed)
    if sampling == "random":
        chances = generator.random((count, len(distributions)))
    else:
        from scipy.stats import qmc

        with warnings.catch_warnings(action="ignore"):  # that Sobol points are best in powers of 2
            engine = qmc.Sobol if sampling == "sobol" else qmc.LatinHypercube
            chances = engine(len(distributions), seed=generator).random(count)
    try:
        return {name: quantiles(name, d, p) for (name, d), p in zip(distributions.items(), chances.T, strict=True)}
    except StockflowError as error:
        raise StockflowError(f"{internal.label(model)}: {error}") from None
