"""The one way in for data.

A file (`sheets/`) or a pandas, xarray, masked or pint value (`objects/`) becomes a `Table`. `roles.py` finds what
each column is for, and `readings.py` resolves labels, times and units. Overrides, observations, scenarios and
members are all made from those readings. This package knows a model only as a `Scope`.
"""
