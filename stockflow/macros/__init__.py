"""Macros: what they ask of their callers, and those that are compiled as subroutines."""
