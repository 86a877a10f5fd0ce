"""The slopes of a run's outputs with respect to its parameters. Start with `slopes`."""
