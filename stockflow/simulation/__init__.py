"""Running a model: compiling it for a set of overrides, stepping it, and holding its results.

Start at `run`, which steps the program that `compiled` builds, from the state that `initial_state` makes. Users hold a
`Simulation` (`stepping`), `Results` (`results`) or an `Ensemble` (`ensembles`). Other packages reach the objects behind
those three through `internal`.
"""
