"""The models, runs and ensembles behind the files in `9caf9bf/`. They use only what that release offered."""

import numpy as np
from scipy import stats

import stockflow as sf

RESPONSE = [0.5, 0.25]


def lake(extra=lambda x: x):
    """Random draws, an array, a time series, a delay and a stop condition, under a DT that binary cannot hold."""
    model = sf.Model("Lake", stop=2, dt=0.1, time_unit="year")
    kind = model.dimension("kind", ["perch", "pike"])
    fish = model.stock("fish", [100, 10], dims=kind, units="fish")
    warmth = model.converter("warmth", sf.time_series([0, 0.7, 2], [1, 1.4, 0.9]))
    weather = model.converter("weather", sf.uniform(0.5, 1.5))
    rate = model.converter("rate", 0.3)
    model.flow("births", extra(rate) * fish * warmth * weather, target=fish)
    model.converter("effort", 0.1)
    model.flow("catch", "effort * DELAY(fish, 0.3) + STEP(1, 0.6) + TIME / 10", source=fish, dims=kind)
    model.stop_when(fish.sum() > 300, "crowded")
    return model


def wrapped_lake():
    return lake(sf.function(lambda x: sum(weight * x ** (n + 1) for n, weight in enumerate(RESPONSE))))


def survey():
    """Dimensions of every kind: names, a count, a range, and names that are numbers."""
    model = sf.Model("Survey", stop=1, dt=0.1, time_unit="year")
    sex = model.dimension("sex", ["female", "male"])
    site = model.dimension("site", 3)
    year = model.dimension("year", range(1970, 1973))
    length = model.dimension("length", ["10", "20", "40"])
    seals = model.stock("seals", [[5, 6, 7], [1, 2, 3]], dims=[sex, length])
    mortality = model.converter("mortality", {"10": 0.3, "20": 0.2, "40": 0.1}, dims=length)
    model.flow("deaths", mortality * seals, source=seals)
    model.converter("large", seals["female", "40"] + seals.sel(length="20").sum())
    effort = model.converter("effort", (year - 1969) * site)
    model.converter("late effort", effort.sel(year=slice(1971, None)).sum())
    model.converter("first effort", "SUM(effort[1970, *])")
    patch = model.dimension("patch", ["north", "south"])
    frogs = model.stock("frogs", [10, 20], dims=patch)
    model.flow("moving", [[0, 3], [1, 0]], source=frogs, target=frogs, dims=[patch, patch])
    return model


def changed_run():
    overrides = {"fish": [80, 12], "warmth": sf.time_series([0, 1.1, 2], [1, 2, 1])}
    simulation = lake().simulation(overrides, seed=7)
    for name, value in {"fish[pike]": 30, "effort": "0.2 + TIME / 20", "rate": 0.1}.items():
        simulation.step(3)
        simulation[name] = value
    simulation.step(3)
    return simulation


def drawn(**options):
    return lake().ensemble({"rate": stats.uniform(0.2, 1)}, members=6, seed=3, outputs=["fish", "weather"], **options)


def scenarios(**options):
    cases = {"usual": {}, "warm": {"warmth": sf.time_series([0, 2], [1, 3])}, "fished": {"effort": "0.1 + TIME / 4"}}
    given = {"scenarios": cases, "overrides": {"fish": [90, 20]}, "times": [0.3, 0.7, 2], "outputs": ["fish"]}
    return lake().ensemble({"rate": [0.2, 0.9]}, seed=4, **given, **options)


def wrapped(**options):
    return wrapped_lake().ensemble({"rate": np.linspace(0.1, 1, 6)}, seed=5, outputs=["fish"], **options)


def hatchery(**options):
    """A plain conveyor, one with a linear leak, and a FIFO one with an exponential leak."""
    model = sf.Model("Hatchery", stop=6, dt=0.1)
    eggs, fry = model.conveyor("eggs", 5, transit_time="days"), model.conveyor("fry", transit_time=0.7)
    parr = model.conveyor("parr", 3, transit_time="1 + STEP(1, 3)", fifo=True, exponential_leak=True)
    model.converter("days", 1)
    model.flow("laying", "UNIFORM(0, 10)", target=eggs)
    model.flow("hatching", source=eggs, target=fry)
    model.flow("growing", source=fry, target=parr)
    model.flow("leaving", source=parr, target=model.stock("fish", 0))
    model.leak("starving", 0.2, source=fry)
    model.leak("eaten", 0.3, source=parr)
    return model.ensemble({"days": np.linspace(0.5, 2, 6)}, seed=6, outputs=["fish", "fry"], times=[3, 6], **options)


ENSEMBLES = {"drawn": drawn, "scenarios": scenarios, "wrapped": wrapped, "hatchery": hatchery}
EXPORTED = {"lake": lake, "survey": survey}
