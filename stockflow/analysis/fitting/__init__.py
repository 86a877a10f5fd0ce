"""Fitting parameters to observations by least squares. Start with `fit`.

`records` reads the user's data, `measurement_errors` gives each value its sigma, and `observations` pairs the values
with a run. `least_squares` then drives the searches.
"""
