"""Steady states, eigenvalues and projection matrices.

Start with `state_space`, which presents a compiled model as a function of a vector. `linearization`, `steady_states`
and `projection` are the three analyses of that function. `kinks` says what the Jacobian is where it has two slopes.
`conservation` finds the totals that never change, and `spectrum` the eigenvalues of a matrix.

`phase_plane` gives nullclines. `survey` makes a `bifurcation`: it takes the model as a `family` over one parameter,
follows `branches` of equilibria by `continuation`, and measures `cycles`.
"""
