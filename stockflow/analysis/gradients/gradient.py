"""The slopes of one output with respect to many parameters, as users get them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from stockflow.analysis.display import Tabular
from stockflow.analysis.gradients.curve_points import CurvePoint, Parameter, parameters_in, present_values
from stockflow.analysis.gradients.obstacles import survey
from stockflow.analysis.gradients.slopes import END, Slopes
from stockflow.analysis.trials.evaluation import TrialOptions, Trials, by_element, elements_of, is_key
from stockflow.analysis.trials.event_times import round_present_times
from stockflow.analysis.trials.parameters import changing, constants, independent_groups
from stockflow.errors import StockflowError, UnknownNameError, warn
from stockflow.names import canonical, suggestion
from stockflow.program.layout import State
from stockflow.simulation.catalog import Key
from stockflow.simulation.overrides import locate
from stockflow.structure.blueprint import Blueprint
from stockflow.structure.dimensions import shape_of
from stockflow.structure.modules import Variable

if TYPE_CHECKING:
    import pandas as pd

_MISLEADING = 0.25  # of a slope: a wider difference that is so far off is worth a warning


class Gradient(Tabular, dict[str, float]):
    """The slope of an output with respect to each parameter, as a dict. `model.gradient` makes it.

    It has an entry for each element of an array, such as "rate[young]", and for each point of a graphical function,
    such as "habitat point 1". The name of the whole array or graphical function gives its slopes as a NumPy array.

    Attributes:
        output: What was measured, in words, such as "final recovered".
        value: The output itself.
        differenced: For each parameter whose slope is a difference between runs, why it has no exact one.
        misleading: For each parameter whose slope leaves out that it moves a threshold from one step to another, the
            slope over a move that is wide enough to include that. It has those that differ by more than a quarter.

    Examples:
        >>> slopes = sf.load("epidemic").gradient("recovered", ["contact rate", "duration"])
        >>> round(slopes["duration"], 1), slopes.differenced
        (68.6, {})
    """

    def __init__(
        self,
        output: str,
        value: float,
        table: Mapping[str, tuple[float, float]],
        differenced: dict[str, str],
        misleading: dict[str, float],
        wholes: Mapping[str, Any],
    ) -> None:
        dict.__init__(self, {name: slope for name, (_, slope) in table.items()})
        self.output, self.value, self.differenced, self.misleading = output, value, differenced, misleading
        self._values, self._wholes = {name: value for name, (value, _) in table.items()}, wholes

    def __missing__(self, key: Key) -> Any:
        name = key.full_name if isinstance(key, Variable) else str(key)
        known = {_spelling(each): slope for each, slope in (*self._wholes.items(), *self.items())}
        if _spelling(name) not in known:
            raise UnknownNameError(f'there is no slope for "{name}". {suggestion(name, self)}'.strip())
        return known[_spelling(name)]

    def to_pandas(self) -> pd.DataFrame:
        """Make a table with a row for each parameter: its value, its slope, and whether that is exact.

        A slope that is in `differenced` or in `misleading` does not count as exact.

        Examples:
            >>> list(sf.load("epidemic").gradient("recovered").to_pandas())
            ['value', 'slope', 'exact']
        """
        import pandas as pd

        table = pd.DataFrame({"value": self._values, "slope": dict(self)}).rename_axis("parameter")
        return table.assign(exact=[name not in self.differenced and name not in self.misleading for name in self])

    @property
    def _heading(self) -> str:
        reasons: dict[str, list[str]] = {}
        for name, why in self.differenced.items():
            reasons.setdefault(why, []).append(name)
        notes = [
            f'"{first}"{f" (and {len(rest)} more)" * bool(rest)} is a difference, as {why}'
            for why, (first, *rest) in reasons.items()
        ]
        notes += [
            f'"{name}" is {wide:.3g} over a move that shifts a threshold' for name, wide in self.misleading.items()
        ]
        return "; the slope for ".join([f"{self.output} is {self.value:.6g}", *notes])


def gradient(
    model: Blueprint, output: Key, parameters: Key | Iterable[Key] | None, at: Any, options: TrialOptions
) -> Gradient:
    if not is_key(output):
        raise StockflowError("a gradient is of a variable, not of a function. Add a converter or a stock for it")
    if np.ndim(at):
        raise StockflowError(f"at must be one time, not {at!r:.80}")
    trials = Trials(model, options)
    name, step, title = trials.scalar(output), END if at is None else trials.step_at(at), trials.title(output, at)
    wanted = _parameters(trials, parameters)
    needed = _with_whole_curves(trials, wanted)
    values = dict(zip(needed, present_values(trials, needed).tolist(), strict=True))
    slopes, differenced, misleading, value = dict[Parameter, float](), dict[str, str](), dict[str, float](), np.nan
    for group in _groups(trials, needed):
        point = np.array([values[each] for each in group])
        timings = (group[at] for at in survey(trials, group, point, [name]).timings)
        round_present_times(trials, {str(each): values[each] for each in timings}, "a slope")
        function = Slopes(trials, group, [name], [step], point, minds_kinks=True)
        [[value]], [[found]] = function(point)
        if not np.isfinite(value):
            trials.simulation().run()  # it may have an error of its own to raise
            raise StockflowError(f"{trials.label}: {title} is not finite, or the run stops before that time")
        slopes |= zip(group, (found + 0.0).tolist(), strict=True)
        differenced |= function.obstacles | function.doubts
        misleading |= function.strays(found, _MISLEADING)
    table = {str(each): (values[each], slopes[each]) for each in wanted}
    if misleading:
        _warn_of_thresholds(trials, title, {name: (table[name][1], wide) for name, wide in misleading.items()})
    if undefined := [each for each in wanted if not np.isfinite(slopes[each])]:
        warn(f'{trials.label}: {title} has no slope for "{undefined[0]}", as it is not finite on either side')
    if at is None and (stop := trials.stop_at({})) is not None:
        warn(
            f'{trials.label}: the stop condition "{stop[0]}" ends the run at {stop[1]}, and exact slopes leave out '
            "how that time moves. Give an earlier time with at="
        )
    differenced = {name: why for name, why in differenced.items() if name in table}
    return Gradient(title, float(value), table, differenced, misleading, _wholes(model, slopes))


def _parameters(trials: Trials, given: Key | Iterable[Key] | None) -> list[Parameter]:
    if isinstance(given, Mapping):
        raise StockflowError("a gradient takes a list of names. To take it at other values, give those as overrides")
    keys: Any = constants(trials) if given is None else [given] if isinstance(given, str | Variable) else given
    keys = list(keys) if np.iterable(keys) else keys
    if not (isinstance(keys, list) and keys and all(isinstance(key, str | Variable) for key in keys)):
        by_element(trials.model, keys)  # it says what is wrong with them
    wanted = list(dict.fromkeys(each for key in keys for each in parameters_in(trials, key)))
    for name in changing(trials, [each for each in wanted if isinstance(each, str)]):
        kind = locate(trials.model, name)[0].kind
        raise StockflowError(
            f'{trials.label}: {kind} "{name}" is not a constant, an initial value or a graphical function'
        )
    return wanted


def _with_whole_curves(trials: Trials, wanted: list[Parameter]) -> list[Parameter]:
    curves = dict.fromkeys(each.curve for each in wanted if isinstance(each, CurvePoint))
    points = [point for curve in curves for point in parameters_in(trials, curve)]
    return [*(each for each in wanted if isinstance(each, str)), *points]


def _groups(trials: Trials, wanted: list[Parameter]) -> list[list[Parameter]]:
    groups = independent_groups(trials, [each for each in wanted if isinstance(each, str)])
    points: list[Parameter] = [each for each in wanted if isinstance(each, CurvePoint)]
    return [group for group in (*map(list[Parameter], groups), points) if group]


def _warn_of_thresholds(trials: Trials, title: str, slopes: Mapping[str, tuple[float, float]]) -> None:
    first, *rest = (f'"{name}" is {exact:.3g}, but {wide:.3g}' for name, (exact, wide) in slopes.items())
    others = "".join(f"; that for {each}" for each in rest)
    advice = "" if trials.settings.specs.method == "auto" else '. Use method="auto" to include that'
    warn(
        f"{trials.label}: the slope of {title} for {first} over a move that makes a test in the model change at "
        f"another step{others}{advice}"
    )


def _wholes(model: Blueprint, slopes: Mapping[Parameter, float]) -> dict[str, State]:
    """The slopes of each curve, and of each array that has them for all its elements."""
    wholes: dict[str, State] = {}
    for curve in {each.curve for each in slopes if isinstance(each, CurvePoint)}:
        wholes[curve] = np.array([slope for each, slope in slopes.items() if getattr(each, "curve", None) == curve])
    for variable in {locate(model, each)[0] for each in slopes if isinstance(each, str)}:
        if variable.dims and all(each in slopes for each in elements_of(model, variable)):
            own = [slopes[each] for each in elements_of(model, variable)]
            wholes[variable.full_name] = np.reshape(own, shape_of(variable.dims))
    return wholes


def _spelling(name: str) -> str:
    return canonical(name.replace(", ", ","))
