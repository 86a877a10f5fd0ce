"""A mypy plugin that refuses a private member of a class from another package of stockflow."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

from mypy.plugin import AttributeContext, MethodContext, Plugin
from mypy.types import Type

_OF_NAMED_TUPLES = ("_asdict", "_fields", "_make", "_replace")


class PrivateMembers(Plugin):
    def get_attribute_hook(self, fullname: str) -> Callable[[AttributeContext], Type] | None:
        return partial(_check, fullname) if self._is_private(fullname) else None

    get_class_attribute_hook = get_attribute_hook

    def get_method_hook(self, fullname: str) -> Callable[[MethodContext], Type] | None:
        return partial(_check, self._where_defined(fullname)) if self._is_private(fullname) else None

    def _is_private(self, fullname: str) -> bool:
        member = fullname.rpartition(".")[2]
        is_special = member.endswith("__") or member in _OF_NAMED_TUPLES
        return fullname.startswith("stockflow.") and member.startswith("_") and not is_special

    def _where_defined(self, fullname: str) -> str:
        """mypy names a method for the class that it is called on, which may have inherited it."""
        owner, _, member = fullname.rpartition(".")
        symbol = self.lookup_fully_qualified(owner)
        bases = getattr(symbol and symbol.node, "mro", ())
        return next((f"{base.fullname}.{member}" for base in bases if member in base.names), fullname)


def _check(fullname: str, context: AttributeContext | MethodContext) -> Type:
    package, parts = fullname.split(".")[1], Path(context.api.path).with_suffix("").parts
    if ("stockflow", package) not in pairwise(parts):
        context.api.fail(f"{fullname} is private to stockflow.{package}", context.context)
    return context.default_attr_type if isinstance(context, AttributeContext) else context.default_return_type


def plugin(version: str) -> type[Plugin]:
    return PrivateMembers
