"""The slopes of a run's outputs with respect to its parameters. Start with `slopes`.

`tangent_runs` gives the exact ones, `obstacles` says where there are none, and `differences` stands in there.
"""
