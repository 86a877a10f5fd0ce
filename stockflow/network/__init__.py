"""The network: a model as flat lists of buffers and equations. `expand` fills it, and `schedule` orders it.

Start with `equations.py`. Builtins and stocks add to it through `Site` (`site.py`), and stocks and marks see the
model's variables through `Scope` (`scope.py`).
"""
