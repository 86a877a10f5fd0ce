"""Macros: functions that a modeller writes as small models.

`signatures.py` finds which are recursive and which take arrays, and `subroutines.py` compiles those that cannot be
inlined. The inlining itself is translation, and is in `expand/macro_calls.py`.
"""
