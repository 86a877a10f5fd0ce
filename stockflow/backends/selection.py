"""Choosing a back end. Each is imported when it is first used, since LLVM is slow to load."""

from __future__ import annotations

from stockflow.backends.kernel import Kernel
from stockflow.errors import StockflowError, warn
from stockflow.program.procedures import Program


def make_kernel(program: Program, backend: str) -> Kernel:
    if backend not in ("native", "reference"):
        raise StockflowError(f'unknown backend "{backend}". Choose "native" or "reference"')
    if backend == "native":
        from stockflow.backends.native import NativeKernel

        try:
            return NativeKernel(program)
        except (ImportError, OSError) as error:
            message = f"native code cannot run here ({error}), so the slower reference back end is used"
            warn(message)
    from stockflow.backends.reference import ReferenceKernel

    return ReferenceKernel(program)
