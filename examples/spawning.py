"""When does a growing fish spawn, and how much does food matter? All the numbers are assumed, for no real species."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import stockflow as sf

model = sf.Model("Spawning fish", stop=730, dt=1, method="auto", time_unit="day")

body = model.stock("body", 5, units="kJ")
buffer = model.stock("buffer", 0, units="kJ", doc="Energy that is set aside for eggs.")
eggs = model.stock("eggs laid", 0, units="egg")

food = model.converter("food level", 1, units="dimensionless", bounds=(0, 1), doc="As a share of all it can eat.")
intake = model.converter("greatest intake", 0.4, units="kJ/cm^2/day")
density = model.converter("energy density", 5, units="kJ/cm^3")
kappa = model.converter("kappa", 0.8, units="dimensionless", bounds=(0, 1), doc="The share that goes to the body.")
upkeep = model.converter("upkeep", 0.016, units="1/day")
length = model.converter("length", (body / density) ** (1 / 3), units="cm", doc="The cube root of its volume.")
assimilation = model.converter("assimilation", food * intake * length**2, units="kJ/day")

model.flow("building", kappa * assimilation, target=body, units="kJ/day")
model.flow("maintenance", upkeep * body, source=body, units="kJ/day")
model.flow("storing", (1 - kappa) * assimilation, target=buffer, units="kJ/day")

ripe = model.converter("ripe share", 0.4, units="dimensionless", doc="The buffer, relative to the body, at spawning.")
egg_cost = model.converter("egg cost", 0.01, units="kJ/egg")
model.event("spawning", sets={buffer: 0, eggs: eggs + buffer / egg_cost}, when=buffer > ripe * body)


def plot():
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for level in (1, 0.7):
        results = model.run({"food level": level})
        left.plot(results.time, results["buffer"])
        right.plot(results.time, results["eggs laid"], label=f"food level {level}")
    left.set(title="The buffer fills and empties", xlabel="days", ylabel="buffer (kJ)")
    right.set(title="Less food gives far smaller clutches", xlabel="days", ylabel="eggs laid")
    right.legend()
    return figure


def check():
    # Length follows von Bertalanffy's curve, and the buffer gains the integral of its square.
    final, rate = 0.8 * 0.4 / (5 * 0.016), 0.016 / 3
    gap = final - 1

    def stored(time):
        fading = np.exp(-rate * time)
        return 0.2 * 0.4 * (final**2 * time + (2 * final * gap * fading - gap**2 * fading**2 / 2) / rate)

    def excess(time, last):
        return stored(time) - stored(last) - 0.4 * 5 * (final - gap * np.exp(-rate * time)) ** 3

    exact = [0]
    while excess(730, exact[-1]) > 0:
        exact.append(brentq(excess, exact[-1], 730, args=exact[-1]))

    results = model.run()
    found = results.events["time"]
    print(f"The last of {len(found)} spawnings is on day {found.iloc[-1]:.4f}, and on {exact[-1]:.4f} by the formula")
    np.testing.assert_allclose(found, exact[1:], rtol=1e-6)
    np.testing.assert_allclose(results["eggs laid"][-1], (stored(exact[-1]) - stored(0)) / 0.01, rtol=1e-6)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
