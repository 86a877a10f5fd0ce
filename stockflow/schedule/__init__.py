"""Scheduling a network into a program. Start at `lowering.py`; `solvers.py` writes the fixed-step methods."""
