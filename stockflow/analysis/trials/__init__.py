"""A model's outputs as a function of its parameters, for sensitivity analyses and searches. Start with `evaluation`.

`discontinuities` and `event_times` recognise the parameters of which the outputs are not a smooth function.
"""
