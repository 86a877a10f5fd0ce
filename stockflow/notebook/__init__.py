"""A model in a Jupyter notebook: `summary` is how it displays itself, and `explorer` gives it sliders."""
