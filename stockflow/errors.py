"""Errors and warnings that a user can cause."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

_EXCERPT_WIDTH = 100


class StockflowError(Exception):
    """Something is wrong with a model, a file or an argument. Every error that a user can cause is of this class.

    Examples:
        >>> try:
        ...     sf.load("epidemic").run({"duraton": 5})
        ... except sf.StockflowError as error:
        ...     print('"duration"' in str(error))
        True
    """

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickled without `__init__`, whose parameters differ from one kind of error to the next."""
        return type(self).__new__, (type(self), *self.args), vars(self)


class StockflowWarning(UserWarning):
    """The work went on, but its result deserves a look. Python's `warnings` module can silence it, or raise it.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     results = sf.load("epidemic").run({"duration": 0})
        >>> caught[0].category is sf.StockflowWarning
        True
    """


class UnknownNameError(StockflowError, KeyError):
    """A name that the model does not have."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would print the repr


class DuplicateNameError(StockflowError):
    """A name that is taken. The advice is for Python code, so the reader of a file leaves it out."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause}. {advice}")
        self.cause = cause


class EquationError(StockflowError):
    """A fault in one equation. The caller that catches it adds the file and the variable."""

    def __init__(self, cause: str, span: tuple[int, int] | None = None, hint: str = "", text: str = "") -> None:
        super().__init__(cause)
        self.cause, self.span, self.hint, self.text = cause, span, hint, text

    def __str__(self) -> str:
        excerpt = _underline(self.text, self.span) if self.text and self.span else ""
        return "\n".join(part for part in (self.cause, excerpt, self.hint) if part)


@dataclass(frozen=True)
class Finding:
    """One problem in a model, as listed by `model.check()`.

    Attributes:
        message: What is wrong, in words. `str(finding)` gives the same.
        variable: The full name of the variable at fault, or None if there is no single one.
        severity: "error" if it stops the model from running, and otherwise "warning".

    Examples:
        >>> model = sf.Model()
        >>> births = model.converter("births", "0.1 * hares")
        >>> (finding,) = model.check()
        >>> finding.severity, finding.variable
        ('error', 'births')
    """

    message: str
    variable: str | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        return self.message


class ModelError(StockflowError):
    """A model that cannot run, with everything that stops it."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))


def warn(message: str) -> None:
    """Give a warning that points at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("stockflow."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, StockflowWarning, stacklevel=level)


def _underline(text: str, span: tuple[int, int]) -> str:
    start, end = span
    left = max(text.rfind("\n", 0, start) + 1, start - _EXCERPT_WIDTH // 2)
    line = text[left : left + _EXCERPT_WIDTH].partition("\n")[0].replace("\t", " ").rstrip()
    carets = "^" * max(1, min(end, left + len(line)) - start)
    return f"    {line}\n    {' ' * (start - left)}{carets}"
