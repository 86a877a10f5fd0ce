"""The solver behind `method="auto"`, written in the program language. Start at `solver.py`.

`steps.py` takes one step, with the method of `explicit.py` or of `stiff.py` as `choice.py` decides. `dynamics.py` is
the model between grid points, `switches.py` freezes its tests, and `crossings.py` finds the instant when one changes.
`recording.py` keeps the past for DELAY. `saltation.py` carries a gradient's tangents over a switch. All of them work
on the cells of `workspace.py`.
"""
