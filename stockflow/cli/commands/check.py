from __future__ import annotations

import warnings

import typer

from stockflow.cli.arguments import AllowOutsideOption, ModelArgument
from stockflow.errors import StockflowWarning
from stockflow.loading import load
from stockflow.structure import internal


def command(source: ModelArgument, allow_outside: AllowOutsideOption = False) -> None:
    """Report every problem in a model. Exits 1 if there is any."""
    with warnings.catch_warnings(action="ignore", category=StockflowWarning):  # they come back as findings
        model = load(source, allow_outside=allow_outside)
    findings = model.check()
    for finding in findings:
        print(f"{finding.severity}: {finding}\n")
    count = len(findings)
    print(f"{internal.label(model)}: {count or 'no'} problem{'s' * (count != 1)} in {len(model.variables)} variables")
    raise typer.Exit(1 if findings else 0)
