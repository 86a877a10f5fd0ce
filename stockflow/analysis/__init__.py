"""Studying a model by running it many times, or by differentiating it. Users reach it through the methods of `Model`.

- `trials` evaluates outputs at many parameter values. `sensitivity`, `searches` and `fitting` are built on it.
- `posteriors` draws from the posterior of the problem that `fitting` states.
- `equilibria` finds steady states, eigenvalues and projection matrices.
- `feedback` finds the loops and scores them.

Other packages read a result's inner parts through `internal`.
"""
