"""Executing a program: as machine code through LLVM, or as plain Python.

`emitter.py` is the one walk over a program. `llvm_ir.py` and `reference.py` spell it in their own languages, and the
other `_ir.py` files refine the first of these. `kernel.py` says what a simulation gets from a back end.
"""
