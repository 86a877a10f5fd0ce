"""Drawing from the posterior of a model's parameters. Start with `sampling`.

- `priors` gives each parameter an unbounded scale, and `density` is the log posterior on those scales.
- `starts` finds where chains begin, `samplers` runs one chain, and `processes` runs several at once.
- `posterior` is the result, with its `diagnostics` and `predictions`.
"""
