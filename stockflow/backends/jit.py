"""Turning IR text into machine code for this processor, with any recent llvmlite."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

_LOCK = threading.Lock()  # LLVM's table of external symbols is global


class MachineCode:
    """The code lives as long as this object, and so does `keep`, which is for data that the code points to."""

    def __init__(self, text: str, symbols: Mapping[str, int], level: int = 1, keep: object = None) -> None:
        self._data = keep
        llvm, cpu, features = _host()
        with _LOCK:
            for name, address in symbols.items():
                llvm.add_symbol(name, address)
            target = llvm.Target.from_default_triple()
            machine = target.create_target_machine(cpu=cpu, features=features, opt=level, jit=True)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))

    def function(self, name: str, result: Any, *arguments: Any) -> Any:
        """A ctypes function, which releases the GIL while it runs. Without `arguments`, it takes an int as 32 bits."""
        function = ctypes.CFUNCTYPE(result, *arguments)(self.address(name))
        function.owner = self  # type: ignore[attr-defined]
        return function


def special_function(name: str, arity: int) -> int:
    """The address of the C function behind one of scipy.special."""
    from scipy.special import cython_special

    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    signature = f"double ({'double, ' * arity}int __pyx_skip_dispatch)".encode()
    for symbol, capsule in cython_special.__pyx_capi__.items():
        if symbol.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name and name_of(capsule) == signature:
            return int(pointer(capsule, signature))
    raise OSError(f"this SciPy does not export {name} to native code")


def host_lanes() -> int:
    """How many doubles the widest vector register holds."""
    features = _host()[2].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


@cache
def host_has_fma() -> bool:
    """Whether a fused multiply-add is one instruction."""
    llvm, _, features = _host()
    return "+fma" in features.split(",") or llvm.get_process_triple().startswith(("aarch64", "arm64"))


@cache
def _host() -> tuple[Any, str, str]:
    import llvmlite.binding as llvm

    with suppress(RuntimeError, AttributeError):  # older versions need this call; newer ones refuse it or lack it
        llvm.initialize()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.check_jit_execution()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm, llvm.get_host_cpu_name(), features
