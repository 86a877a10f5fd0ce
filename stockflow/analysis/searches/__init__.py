"""Minimising an objective over a model's parameters, for goal seek, optimisation and fitting.

Start with `optimization`: it sets up a `search_space`, runs `global_search`, and refines the result by `local_search`.
"""
