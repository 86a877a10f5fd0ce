"""Expanding a model's structure into a network."""
