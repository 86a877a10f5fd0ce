"""Fitting parameters to observations, by least squares or by likelihood. Start with `fit`.

`records` reads the user's data, `measurement_errors` gives each value its sigma or its trials, and `observations` pairs
the values with a run. A `study` joins one or more experiments, and a `problem` adds their likelihoods, from
`distributions`. `least_squares` and `maximum_likelihood` drive the searches, and `profiles` finds the intervals.
"""
