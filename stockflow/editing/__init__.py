"""Renaming and removing the parts of a model. Internal."""
