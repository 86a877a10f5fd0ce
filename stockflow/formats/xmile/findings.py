"""What went wrong while reading. A fault becomes a finding, so that the rest of the model still loads and draws."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from stockflow.errors import Finding, StockflowError
from stockflow.structure import internal
from stockflow.structure.blueprint import Blueprint

Severity = Literal["error", "warning"]


class Findings:
    def __init__(self, model: Blueprint) -> None:
        self._model = model
        self._seen: set[str] = set()

    def add(self, subject: str, cause: object, severity: Severity = "error", variable: str | None = None) -> None:
        message = f"{internal.label(self._model)}: {subject}: {str(cause).removeprefix(f'{subject}: ')}"
        if message not in self._seen:
            self._seen.add(message)
            internal.settings(self._model).findings.append(Finding(message, variable, severity))

    def warn(self, subject: str, cause: object) -> None:
        self.add(subject, cause, "warning")

    @contextmanager
    def about(self, subject: str, severity: Severity = "error") -> Iterator[None]:
        try:
            yield
        except StockflowError as error:
            self.add(subject, error, severity)
