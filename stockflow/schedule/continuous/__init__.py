"""The solver behind `method="auto"`, written in the program language. Start at `solver.py`.

`methods.py` has the two methods as tables, `attempts.py` tries a step with either, and `control.py` picks the method
and the length of the next. `switches.py` freezes the tests in a model's equations, and `crossings.py` finds the instant
at which one changes. `recording.py` keeps the past for DELAY. All of them work on the cells of `workspace.py`.
"""
