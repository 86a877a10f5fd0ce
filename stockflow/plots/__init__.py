"""The plotting layer: every `.plot()` of a result is drawn here, with matplotlib.

Start at `dispatch`, which results reach through the hook in `simulation.plotting`. `runs`, `ensembles`, `sensitivity`,
`fits` and `loops` each draw one kind of result. They share `style` (colours and fonts), `figures` (making, titling
and saving a figure) and `panels` (grids, time axes and legends).
"""
