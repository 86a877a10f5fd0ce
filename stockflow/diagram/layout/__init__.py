"""Automatic layout. Start at `arrange.py`.

Stock chains are laid out first (`chains.py`, `meshes.py`, `pipes.py`). Stress majorisation gives the other nodes a
first position (`stress.py`), and simulated annealing improves it (`search.py`) against the costs in `costs.py`, which
native code works out (`formulas.py`). Effort is counted in steps and the random numbers are seeded, so a layout is the
same on every run. `mending.py` fits an edit into a finished layout.
"""
