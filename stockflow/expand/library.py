"""The complete table of builtins: those of `builtins`, and those that `stocks` and `marks` register."""

from stockflow.builtins.registry import BUILTINS, REFUSED
from stockflow.marks import attributes, cycle_time  # noqa: F401
from stockflow.stocks import builtins  # noqa: F401

__all__ = ["BUILTINS", "REFUSED"]
