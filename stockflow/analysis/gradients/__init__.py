"""The slopes of a run's outputs with respect to its parameters. Start with `slopes`.

`tangent_runs` gives the exact ones, and `differences` stands in where there are none. `obstacles` reads where that is
from the equations, and `jumps` tries the doubtful cases. `gradient` is what users get.
"""
