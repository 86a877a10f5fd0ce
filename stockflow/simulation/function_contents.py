"""All that a Python function depends on: its code, and the data, functions, objects and files that it refers to.

Pickles would not do. They name the functions of a module in place of holding them, and fail on one open file.
"""

from __future__ import annotations

import copyreg
import hashlib
import logging
import os
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from stockflow import limits

_PLAIN = frozenset({type(None), bool, int, float, complex})
_LONGEST_PATH = 1000
_HEAP_TYPE = 1 << 9
_BOOKKEEPING = frozenset({"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"})


def contents_of(functions: list[object]) -> Iterator[object]:
    """Plain values and arrays, in an order that is the same in every process. Libraries count by name alone."""
    pending: list[Any] = [functions]
    own = [function.__globals__ for function in functions if isinstance(function, FunctionType)]  # even if installed
    seen: dict[int, tuple[int, object]] = {}  # each is held, so that no other takes its id
    while pending:
        item = pending.pop()
        if type(item) in _PLAIN:
            yield item
        elif type(item) is str:
            yield item, _file_digest(item)
        elif type(item) in (bytes, bytearray):
            yield np.frombuffer(item, np.uint8)
        elif type(item) is tuple:  # whether equal tuples are one object is up to Python
            yield "tuple", len(item)
            pending += item
        elif id(item) in seen:
            yield "again", seen[id(item)][0]
        else:
            seen[id(item)] = len(seen), item
            if type(item) in (np.ndarray, np.memmap) and not item.dtype.hasobject:
                yield from (item.dtype.descr, item.shape, np.ascontiguousarray(item).reshape(-1).view(np.uint8))
            else:
                parts = _of_function(item, own) if isinstance(item, FunctionType) else _parts(item)
                yield type(item).__name__, len(parts)
                pending += parts


def _parts(item: Any) -> list[Any]:
    if type(item) is list:
        return item
    if type(item) in (dict, MappingProxyType):
        return list(item.items())
    if isinstance(item, set | frozenset):  # the order of a set of text differs from one process to the next
        return sorted(item, key=repr)
    if isinstance(item, CodeType):
        return [item.co_code, item.co_names, item.co_consts]
    if isinstance(item, ModuleType):
        return [item.__name__]
    if isinstance(item, type):
        has_no_module = item.__module__ == "builtins" and item.__flags__ & _HEAP_TYPE  # as when `exec` made it
        if _is_library(sys.modules.get(item.__module__)) and not has_no_module:
            return [item.__module__, item.__qualname__]
        return [item.__bases__, *(pair for pair in vars(item).items() if pair[0] not in _BOOKKEEPING)]
    if isinstance(item, property):
        return [item.fget]
    if isinstance(item, staticmethod | classmethod):
        return [item.__func__]
    if isinstance(item, os.PathLike):
        return [os.fspath(item)]
    return [] if isinstance(item, logging.Logger) else _of_object(item)


def _of_function(function: FunctionType, own: list[dict[str, Any]]) -> list[Any]:
    held = [function.__defaults__, function.__kwdefaults__, vars(function)]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            held.append(cell.cell_contents)
    is_own = any(function.__globals__ is space for space in own)
    if not is_own and _is_library(sys.modules.get(function.__globals__.get("__name__", ""))):
        return [function.__module__, function.__qualname__, *held]
    names = list(dict.fromkeys(_names_in(function.__code__)))
    held += [function.__globals__[name] for name in names if name in function.__globals__]
    imported = [sys.modules[name] for name in names if name in sys.modules]
    return [function.__code__, *held, *_attributes([*held, *(function.__defaults__ or ()), *imported], names)]


def _names_in(code: CodeType) -> Iterator[str]:
    """A comprehension, a lambda or an inner function has code and names of its own."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _attributes(items: Iterable[object], names: list[str]) -> Iterator[object]:
    """What code with these names can read from the user's own modules, as in `settings.RATES`."""
    modules = list(dict.fromkeys(item for item in items if isinstance(item, ModuleType)))
    for module in modules:  # the list grows as it is read
        for value in () if _is_library(module) else [vars(module)[name] for name in names if name in vars(module)]:
            if not isinstance(value, ModuleType):
                yield value
            elif value not in modules:
                modules.append(value)


def _of_object(item: Any) -> list[Any]:
    """What pickling would keep of it, or failing that its attributes."""
    reduced: Any = None
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        reduced = copyreg.dispatch_table.get(type(item), lambda it: it.__reduce_ex__(4))(item)
    if isinstance(reduced, tuple):
        return [type(item), *reduced[:3], *(list(entries or ()) for entries in reduced[3:5])]
    return [type(item), reduced, getattr(item, "__dict__", None)]


def _is_library(module: ModuleType | None) -> bool:
    if module is None:
        return False
    file = vars(module).get("__file__")
    if not isinstance(file, str):
        return module.__name__.partition(".")[0] in sys.stdlib_module_names
    return _is_installed(file)


@cache
def _is_installed(file: str) -> bool:
    folders = Path(file).parents
    homes = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
    return any(folder.name in ("site-packages", "dist-packages") or folder in homes for folder in folders)


def _file_digest(text: str) -> object:
    """Text that names a file stands for what is in it. Only a name with a suffix or a folder is looked for."""
    if len(text) > _LONGEST_PATH or not any(mark in text for mark in "./\\"):
        return None
    with suppress(OSError, ValueError):
        if (file := Path(text)).is_file():
            if (status := file.stat()).st_size > limits.FILE_BYTES.most:
                return status.st_size, status.st_mtime_ns
            with file.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return None
