"""How the user says that a series was observed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, TypeAlias

from stockflow.analysis.fitting.distributions import DISTRIBUTIONS, Distribution
from stockflow.analysis.trials.evaluation import elements_of
from stockflow.errors import StockflowError
from stockflow.names import canonical
from stockflow.simulation.overrides import locate
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable


@dataclass(frozen=True)
class Likelihood:
    """How the observations of a series scatter about its variable, for when a name such as "poisson" is not enough.

    Each noise parameter is a number, which fixes it, or a name, under which several series can share it.

    Args:
        distribution: "normal", "lognormal", "student", "poisson", "negative binomial" or "binomial". The variable is
            the mean, but the median of a lognormal and the probability of a binomial.
        sigma: The scale of normal or Student errors, or the standard deviation of a lognormal's logarithm.
        dispersion: Of a negative binomial, whose variance is mean + mean**2 / dispersion.
        df: The degrees of freedom of Student's t. They are 4 unless they are named, here or among the parameters.
        trials: Of a binomial: a number, the heading of a column of the observations, a variable, or data by time.
        total: True if each value is the total of a flow since the previous observation. A number is the length of
            the period that ends at each observation.
        detection_limit: Values below it, and cells such as "ND", are known only to be below it. It is a number, or
            text with units such as "2 ng/L".

    Examples:
        >>> weekly = {"infection": {7: 37, 14: 145, 21: 290, 28: 210}}
        >>> fit = sf.load("epidemic").fit("contact rate", weekly, likelihood=sf.Likelihood("poisson", total=True))
        >>> fit.converged
        True
    """

    distribution: str
    _: KW_ONLY
    sigma: float | str | None = None
    dispersion: float | str | None = None
    df: float | str | None = None
    trials: Any = None
    total: bool | float = False
    detection_limit: float | str | None = None

    def __post_init__(self) -> None:
        name = canonical(str(self.distribution).replace("-", " "))
        if name not in DISTRIBUTIONS:
            choices = ", ".join(f'"{known}"' for known in DISTRIBUTIONS)
            raise StockflowError(f'unknown likelihood "{self.distribution!s:.60}". Choose one of {choices}')
        object.__setattr__(self, "distribution", name)
        if isinstance(self.trials, Variable):  # a fit keeps its likelihoods, but not the user's model
            object.__setattr__(self, "trials", self.trials.full_name)
        for noise in ("sigma", "dispersion", "df"):
            if (value := getattr(self, noise)) is not None and noise not in DISTRIBUTIONS[name].noise:
                raise StockflowError(f"a {name} likelihood has no {noise}")
            if not (value is None or (isinstance(value, str) and value.strip()) or _is_positive(value)):
                raise StockflowError(f"the {noise} of a likelihood must be a positive number or a name, not {value!r}")
        if self.trials is not None and name != "binomial":
            raise StockflowError(f"a {name} likelihood has no trials")
        if not (isinstance(self.total, bool) or _is_positive(self.total)):
            raise StockflowError(f"total must be True, or the length of a period in time units, not {self.total!r}")
        if self.total and name == "binomial":
            raise StockflowError("a binomial likelihood takes a probability, which has no total")
        if not ((limit := self.detection_limit) is None or _is_positive(limit) or _is_positive_with_units(limit)):
            raise StockflowError(f'detection_limit must be a positive number, or text such as "2 ng/L", not {limit!r}')


Likelihoods: TypeAlias = str | Likelihood | Mapping[Any, str | Likelihood]


def distribution_of(likelihood: Likelihood) -> Distribution:
    return DISTRIBUTIONS[likelihood.distribution]


class Choices:
    """The likelihood of each series. An element's own overrides that of its array."""

    def __init__(self, model: Blueprint, given: Likelihoods) -> None:
        self._label = internal.label(model)
        self._for_all = None if isinstance(given, Mapping) else _likelihood(given)
        self._by_series: dict[str, Likelihood] = {}
        self._named: list[list[str]] = []
        entries = given.items() if isinstance(given, Mapping) else ()
        for key, value in sorted(entries, key=lambda entry: locate(model, entry[0])[1] is not None):
            self._named.append(elements_of(model, key))
            self._by_series |= dict.fromkeys(self._named[-1], _likelihood(value))

    @property
    def has_totals(self) -> bool:
        return any(each.total for each in (self._for_all, *self._by_series.values()) if each)

    def find(self, series: str) -> Likelihood | None:
        return self._by_series.get(series, self._for_all)

    def of(self, series: str) -> Likelihood:
        if (found := self.find(series)) is None:
            raise StockflowError(f'{self._label}: "{series}" is observed, but has no likelihood. Give each series one')
        return found

    def require_used(self, observed: set[str]) -> None:
        for names in filter(observed.isdisjoint, self._named):
            raise StockflowError(f'{self._label}: there is a likelihood for "{names[0]}", which is not observed')


def _likelihood(given: Any) -> Likelihood:
    return given if isinstance(given, Likelihood) else Likelihood(given)


def _is_positive_with_units(value: object) -> bool:
    try:
        return isinstance(value, str) and len(words := value.split()) > 1 and _is_positive(float(words[0]))
    except ValueError:
        return False


def _is_positive(value: object) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf
