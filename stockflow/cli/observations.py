"""The options that say what was observed, and how."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stockflow.cli.arguments import assigned
from stockflow.errors import StockflowError

if TYPE_CHECKING:
    from stockflow.analysis.fitting.likelihoods import Likelihood, Likelihoods
    from stockflow.structure.blueprint import Blueprint

LikelihoodOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[NAME=]KIND",
        help="normal, lognormal, student, poisson, negative binomial or binomial, with any details after commas, as in "
        '"cases=poisson, total" or "binomial, trials=tested". Repeatable.',
    ),
]
SetInOption = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE:NAME=VALUE", help="A setting of one experiment, named as its file is. Repeatable."),
]
SeparateOption = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A parameter that each experiment has for itself. Repeatable.")
]

_COMMA = re.compile(r",(?![^\[]*\])")  # but not one in the subscript of an element
_DETAILS = ("sigma", "dispersion", "df", "trials", "total", "detection_limit")


def likelihoods_in(texts: list[str] | None) -> Likelihoods | None:
    found = dict(map(_likelihood, texts or ()))
    if len(found) < len(texts or ()) or ("" in found and len(found) > 1):
        raise StockflowError("give --likelihood once for all series, or once for each as NAME=KIND")
    return found.get("", found) or None


def experiments_in(model: Blueprint, files: list[Path], settings: list[str] | None) -> Any:
    """One file is plain observations, and each of several is an experiment."""
    from stockflow.analysis.fitting.experiments import Experiment

    if len(files) == 1 and not settings:
        return files[0]
    own: list[list[str]] = [[] for _ in files]
    for setting in settings or ():
        matches = [
            (found, setting.removeprefix(f"{name}:"))
            for file, found in zip(files, own, strict=True)
            for name in dict.fromkeys((str(file), file.name, file.stem))
            if setting.startswith(f"{name}:")
        ]
        if len(matches) != 1:
            example = f'"{files[0].stem}:temperature=20"'
            raise StockflowError(f'--set-in starts with one file of --observed, as in {example}; not "{setting}"')
        matches[0][0].append(matches[0][1])
    return [Experiment(file, assigned(model, found, "--set-in")) for file, found in zip(files, own, strict=True)]


def _likelihood(text: str) -> tuple[str, Likelihood]:
    from stockflow.analysis.fitting.likelihoods import Likelihood

    first, *rest = _COMMA.split(text)
    series, _, kind = first.rpartition("=")
    details: dict[str, Any] = {}
    for detail in rest:
        name, _, value = (part.strip() for part in detail.partition("="))
        if (key := re.sub("[- ]", "_", name)) not in _DETAILS or not (value or key == "total"):
            raise StockflowError(f'--likelihood takes total, or {"=, ".join(_DETAILS)}=; not "{detail.strip()}"')
        try:
            details[key] = float(value)
        except ValueError:
            details[key] = True if key == "total" and value.lower() in ("", "true") else value
    return series.strip(), Likelihood(kind.strip(), **details)
