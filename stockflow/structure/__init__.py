"""What a model is: modules, variables, dimensions and expressions, as a user or a file reader builds them.

Start with `modules.py` (modules and their variables), `blueprint.py` (a whole model) and `core.py` (expressions).
Other packages read a model through `internal.py`. Users import from `stockflow`.
"""

from __future__ import annotations

from functools import cache

from stockflow.structure.array_methods import ArrayMethods, Operations
from stockflow.structure.core import Expression


@cache
def _load_operations() -> Operations[Expression]:
    from stockflow.structure import operations  # on first use, to keep start-up quick

    return operations


ArrayMethods._load_operations = _load_operations
