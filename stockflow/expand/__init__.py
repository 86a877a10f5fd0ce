"""Expanding a model's structure into a network, in which no modules, macros or builtins remain.

Start with `flatten.py`. It has `definitions.py` give each variable its equations, `translate.py` turn each expression
into a term, and `calls.py` expand each call.
"""
