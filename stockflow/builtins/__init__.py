"""The builtins. Each is a function that rewrites a call into terms, so every back end and solver gets it.

To add one, read `registry.py`, and write the function in the file of its family. A new file must be imported below.
The builtins that look inside conveyors or read marks are in `stocks` and `marks`; `expand.library` has the whole table.
"""

from stockflow.builtins import (  # noqa: F401 (importing a family registers its builtins)
    allocation,
    calendar,
    delays,
    distributions,
    finance,
    inputs,
    lookups,
    loop_scores,
    maths,
    ranking,
    reductions,
    run_statistics,
    soft_limits,
    statistics,
)
