"""The names of a fit's parameters: the model's, `algae (warm)` for one experiment's, and `sigma hares` for noise."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from stockflow.analysis.trials.evaluation import Parameters
from stockflow.errors import StockflowError
from stockflow.names import NoiseName, canonical, suggestion
from stockflow.simulation.ensembles.design import full_name
from stockflow.simulation.overrides import Overrides, locate, resolved
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.modules import Variable


class ParameterNames:
    """A general name, such as that of an array, stands for each parameter under it, unless a narrower one is given."""

    def __init__(
        self, model: Blueprint, parameters: Parameters, guess: Overrides | None, separate: Iterable[Any] | None
    ) -> None:
        self._model, self._label = model, internal.label(model)
        self.all: list[str] = []
        self._aliases: dict[str, list[str]] = {}  # for each parameter, from the narrowest to the most general
        given: Any = _listed(parameters)
        self.of_model, self._bounds = given, dict[Any, Any]()
        if np.iterable(given) and all(isinstance(key, str | Variable) for key in given):
            self.of_model, self._bounds = self._split(
                dict(given.items()) if hasattr(given, "items") else dict.fromkeys(given)
            )
        self._model_guess, self._guess = self._split(guess) if isinstance(guess, dict) else (guess, {})
        self._separate = dict.fromkeys(_listed(separate or ()), True)
        if self._bounds and not self.of_model:
            self._refuse(next(iter(self._bounds)), ". Name at least one parameter of the model")

    def add_of_model(self, element: str, experiment: str) -> str:
        return self._add([element, locate(self._model, element)[0].full_name], experiment)

    def add_noise(self, names: list[str], experiment: str) -> str:
        if self._is_variable(names[0]):
            advice = 'Give it another name, as in sf.Likelihood("normal", sigma="counting error")'
            raise StockflowError(f'{self._label}: the noise parameter "{names[0]}" is also a variable. {advice}')
        return self._add([NoiseName(names[0]), *names[1:]], experiment)

    def is_asked_for(self, names: list[str]) -> bool:
        return self._find(self._bounds, names) is not None

    def bounds(self, name: str) -> Any:
        return self.pick(self._bounds, name)

    def guess(self, name: str) -> Any:
        return self.pick(self._guess, name)

    def guess_for(self, own: Mapping[str, str], fixed: set[str]) -> Any:
        """For one experiment, whose parameters have these names in the study."""
        narrow = {name: value for name, joint in own.items() if (value := self.guess(joint)) is not None}
        if not (narrow or fixed):
            return self._model_guess
        return {
            name: value for name, value in resolved(self._model, self._model_guess).items() if name not in fixed
        } | narrow

    def pick(self, given: Mapping[Any, Any], name: str) -> Any:
        """What a dict gives for a parameter, under the narrowest name that it has for it, or else None."""
        key = self._find(given, self._aliases[name])
        return None if key is None else given[key]

    def require_all_known(self) -> None:
        known = {canonical(alias) for aliases in self._aliases.values() for alias in aliases}
        for key in (*self._bounds, *self._guess, *self._separate):
            if self._key(key) not in known:
                self._refuse(key, f". {suggestion(str(key), self.all) or 'They are ' + ', '.join(self.all[:12])}")

    def _add(self, names: list[str], experiment: str) -> str:
        if self._find(self._separate, names) is not None:
            if not experiment:
                raise StockflowError(f'{self._label}: "{names[0]}" cannot be separate without a list of experiments')
            names = [type(name)(f"{name} ({experiment})") for name in names] + names
        if names[0] not in self._aliases:
            self.all.append(names[0])
            self._aliases[names[0]] = names
        return names[0]

    def _find(self, given: Mapping[Any, Any], names: list[str]) -> Any:
        keys = {self._key(key): key for key in given}
        return next((keys[canonical(name)] for name in names if canonical(name) in keys), None)

    def _key(self, key: Any) -> str:
        return canonical(full_name(self._model, key) if self._is_variable(key) else str(key))

    def _split(self, given: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[Any, Any]]:
        """What is for the model's variables, and the rest."""
        others = {key: value for key, value in given.items() if not self._is_variable(key)}
        return {key: value for key, value in given.items() if self._is_variable(key)}, others

    def _is_variable(self, key: Any) -> bool:
        try:
            locate(self._model, key)
        except StockflowError:
            return False
        return True

    def _refuse(self, key: Any, advice: str) -> None:
        is_noise = canonical(str(key)).startswith(("sigma", "dispersion", "df "))
        if not (is_noise or str(key).endswith(")")):
            locate(self._model, key)  # it says why this is no variable
        raise StockflowError(f'{self._label}: "{key}" is not one of the parameters{advice}')

    def __getstate__(self) -> dict[str, Any]:
        """Only the names are kept, since the rest is needed only while a problem is set up."""
        return {"all": self.all}


def _listed(given: Any) -> Any:
    if isinstance(given, str | Variable):
        return [given]
    return list(given) if np.iterable(given) and not hasattr(given, "items") else given
