"""The optional packages that sampling needs."""

from __future__ import annotations

import importlib
import warnings
from typing import Any

from stockflow.errors import StockflowError


def package(name: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ announces its next release
            return importlib.import_module(name)
    except ImportError as error:
        advice = 'pip install ".[sampling]" in the checkout'
        raise StockflowError(f"sampling needs nutpie, emcee and ArviZ ({error}): {advice}") from None
