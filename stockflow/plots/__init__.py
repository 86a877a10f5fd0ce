"""The plotting layer: every `.plot()` is drawn here, with matplotlib.

Start at `dispatch`, which is reached through the hook in `structure.plotting`. `runs` (with `phases` and `arrays`),
`ensembles`, `sensitivity`, `fits`, `loops`, `bifurcations` and `curves` each draw one kind of subject. They all draw on
a `page`, which is a new figure or the user's axes. They share `observations`, `events`, `panels` (titles and time
axes), `style`, `figures` (making and saving one) and `fonts` (for names in any script, also in diagrams).
"""
