"""Small models for the tests of the auto method, and a look at what its solver did."""

import stockflow as sf
from stockflow.simulation.internal import run_of


def odes(stocks, constants=(), **specs):
    """`stocks` gives each stock's initial value and net flow."""
    model = sf.Model(**{"method": "auto"} | specs)
    for name, value in dict(constants).items():
        model.converter(name, value)
    for name, (initial, rate) in stocks.items():
        model.flow(f"change in {name}", rate, target=model.stock(name, initial))
    return model


def counted(model, overrides=None, **options):
    """The results, the number of steps, and how many of those were the stiff method's."""
    simulation = model.simulation(overrides, **options)
    results, run = simulation.run(), run_of(simulation)
    steps = run.compiled.program.solver.steps
    return results, *(
        int(run.compiled.layout.view(run.state, cell.buffer)) for cell in (steps.count, steps.stiff_count)
    )
