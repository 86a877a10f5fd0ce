"""Marks are the time stamps and attributes that a flow sets on material. This package follows them downstream.

Tracing only watches: no amount depends on it, and none of it is compiled unless a builtin asks. Start with those
builtins, in `cycle_time.py` and `attributes.py`, and then read `material.py`, `trace.py` and `tracers.py`.
"""
