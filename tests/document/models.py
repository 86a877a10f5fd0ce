"""Models that hold a little of everything."""

import numpy as np

import stockflow as sf

AWKWARD = r"50% of $x_1$ & #2 {a} ~^ \input{b} <b>c</b> *d* [e](f) `g` | h -- 'i' " + '"j"'


def shaded(light):
    return light * 0.5


def hatchery():
    model = sf.Model("Hatchery", start="2020-01-01", stop="2020-12-31", time_unit="day", doc="One.\n\nTwo.")
    pond = model.dimension("pond", ["north", "south"])
    rate = model.converter("laying rate", 100, units="eggs/day", bounds=(0, 250), doc="Table 2 of Smith (1990).")
    model.converter("area", {"south": 7.25, "north": 3}, dims=pond, units="m^2")
    model.converter("depth", {"south": "2 * area", "north": 3}, dims=pond)
    eggs = model.conveyor("eggs", transit_time=4, capacity=900, exponential_leak=True)
    waiting = model.queue("waiting", contents=[2, 3.5])
    tank = model.oven("tank", cook_time=2, fill_time=1, batch_integrity=True)
    fry = model.stock("fry", [1, 2], dims=pond, non_negative=True)
    model.flow("laying", rate * sf.step(1, sf.date("2020-03-01")), target=eggs, non_negative=True, spread="even")
    model.flow("hatching", source=eggs, target=waiting)
    model.leak("spoiling", 0.2, source=eggs, zone=(0.5, 1))
    model.flow("admitting", source=waiting, target=tank)
    model.flow("leaving", source=tank)
    model.flow("moving", 0.01 * fry[:, None] * np.array([[0, 1], [2, 0]]), source=fry, target=fry)
    model.flow("stocking", 3, target=fry, multiplier=0.9)
    heat = model.converter(
        "heat", sf.time_series(["2020-01-01", "2020-07-01", "2020-12-31"], [4, 18.5, 5]), units="degC"
    )
    model.graphical("appetite", heat, x=[0, 10, 20], y=[0, 0.75, 1], kind="discrete")
    model.graphical("response", x=[0, 1], y=[0, 2], kind="extrapolate")
    saturating = model.macro("saturating", {"x": None, "half": 1}, "x / (half + x)", doc="Type II.")
    model.converter("uptake", saturating(heat) + "response(0.5) + appetite(3)")
    model.converter("light", sf.function(shaded)(heat))
    model.converter("balance", sf.root(lambda z: z**3 - heat, 0, 10) + sf.argmax(lambda v: v * (heat - v), 0, 30))
    noise = sf.normal(0, 1)
    model.converter("nothing", noise - noise + sf.normal(0, 1))
    model.event("harvest", sets={fry["south"]: 0.8 * fry["south"]}, every="1 month", first="2020-04-15", doc="Nets.")
    model.event("rescue", sets={fry: fry + 5}, when=fry.sum() < 1)
    model.event("count", sets={fry: 0}, at=[300, 310])
    model.stop_when(heat > 30, "too hot")
    population = sf.Module("population")
    size = population.stock("size", 100)
    population.flow("growth", population.input("rate", 0.1) * size * (1 - size / 777), target=size)
    model.module("trout", population, rate=0.5)
    model.module("pike", population, rate=heat / 100)
    return model


def awkward():
    model = sf.Model(AWKWARD, doc=f"# {AWKWARD}\x00\x1b\ud800\n\n1. https://example.org/{'a' * 150}")
    kind = model.dimension("kind & #", ["a_b", "<i>"])
    first = model.converter(AWKWARD.replace(".", ""), [1, 2], dims=kind, units="$/%", doc=AWKWARD)
    second = model.converter("größe Δβ рыба 鱼类", 2, doc="- " + "Long. " * 200)
    model.module("m & <m>").converter("a-b", first * second + model.converter("long name " * 15, 1), doc=f"- {AWKWARD}")
    return model
