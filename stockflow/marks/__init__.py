"""Following time stamps and attributes from the flows that set them, through the stocks downstream.

Tracing only watches: no amount depends on it, and none of it is compiled unless a builtin asks.
"""
