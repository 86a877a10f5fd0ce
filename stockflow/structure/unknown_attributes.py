"""Catching assignments such as `model.stop_time = 5`, which would otherwise silently have no effect on a run."""

from __future__ import annotations

import difflib
from numbers import Real
from types import CodeType
from typing import Any

from stockflow.errors import StockflowError, warn
from stockflow.structure.core import Expression

_SPELLINGS = {  # what other tools call each setting, in lower case and without underscores
    "start": "starttime timestart tstart t0 tmin initialtime begin begintime startdate startyear",
    "stop": "stoptime timestop tstop end endtime tend tmax maxtime finaltime tfinal until stopdate enddate endyear",
    "dt": "timestep stepsize deltat deltatime",
    "method": "solver integrator integration integrationmethod",
    "save_interval": "saveper savestep saveevery outputinterval",
    "time_unit": "timeunits unitoftime",
    "discrete": "isdiscrete",
    "mean_flows": "averageflows",
}
_SETTINGS = {word: name for name, words in _SPELLINGS.items() for word in (name.replace("_", ""), *words.split())}
_RUN_OPTIONS = ("seed", "rtol", "atol", "backend")


def is_method_of(instance: object, code: CodeType) -> bool:
    """Whether the code belongs to the instance's class. A class, ours or a user's, may set any attribute on itself."""
    return any(code.co_qualname.startswith(f"{kind.__qualname__}.") for kind in type(instance).__mro__)


def check_new_attribute(kind: type, title: str, attribute: str, value: Any, namesake: str | None) -> None:
    """Refuse what looks like a setting or a variable's value. Anything else may be a note, and gets a warning.

    `kind` and `title` are the module's, and `namesake` is the full name of its variable of that name, if it has one.
    """
    if _is_annotated(kind, attribute):
        return
    is_users_class = not kind.__module__.startswith("stockflow.")
    key, advice, is_mistake = attribute.lower().replace("_", ""), "", False
    if namesake is not None:
        advice = f'To change the variable, write model["{namesake}"] = ...'
        is_mistake = isinstance(value, Real | Expression | list) or hasattr(value, "shape")
    elif near := difflib.get_close_matches(key, _SETTINGS, n=1, cutoff=0.8):
        advice = f"Did you mean model.{_SETTINGS[near[0]]}?"
        is_mistake = key in _SETTINGS or _is_typo(key, near[0])
    elif key in _RUN_OPTIONS:
        advice = f"Write model.run({key}=...)."
    subject = f'{title} has no attribute "{attribute}"'
    if is_mistake:
        raise StockflowError(f"{subject}. {advice}")
    if advice or not is_users_class:
        advice = advice or "To keep a note without this warning, put it in doc or begin its name with an underscore."
        warn(f"{subject}. The value is kept, but has no effect on a run. {advice}")


def _is_typo(typed: str, meant: str) -> bool:
    """Whether letters are swapped, doubled or left out. A changed or added one may be meant: "state", "methods"."""
    return set(typed) <= set(meant) and typed != f"{meant}s" and abs(len(typed) - len(meant)) <= 1


def _is_annotated(kind: type, attribute: str) -> bool:
    return any(attribute in getattr(base, "__annotations__", ()) for base in kind.__mro__)
