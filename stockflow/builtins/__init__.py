"""Each builtin is defined once, here, by rewriting it into terms and hidden buffers."""

from importlib import import_module

from stockflow.builtins.registry import BUILTINS, REFUSED

FAMILIES = (
    "maths", "shapes", "statistics", "inputs", "delays", "running", "finance", "lookups", "arrays", "ranking",
    "allocation", "distributions", "discrete", "cycle_time", "attributes", "scores", "calendar",
)  # fmt: skip
for _family in FAMILIES:
    import_module(f"{__name__}.{_family}")

__all__ = ["BUILTINS", "REFUSED"]
