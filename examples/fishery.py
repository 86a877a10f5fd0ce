"""Does a depleted fish stock recover under a harvest rule, and under a fixed quota? The stock is made up."""

import matplotlib.pyplot as plt
import numpy as np

import stockflow as sf

model = sf.Model("Fishery", stop=30, dt=0.125, method="rk4", time_unit="year")

biomass = model.stock("biomass", 100, non_negative=True, units="tonnes")

growth_rate = model.converter("intrinsic growth rate", 0.4, units="1/year")
capacity = model.converter("carrying capacity", 1000, units="tonnes")
model.flow("production", growth_rate * biomass * (1 - biomass / capacity), target=biomass, units="tonnes/year")

limit = model.converter("limit biomass", 200, units="tonnes", doc="The fishery is closed below this.")
trigger = model.converter("trigger biomass", 400, units="tonnes", doc="Fishing is cut back below this.")
target = model.converter("target mortality", 0.2, units="1/year", bounds=(0, 0.6))
rule = target * sf.clip((biomass - limit) / (trigger - limit), 0, 1)
mortality = model.converter("fishing mortality", rule, units="1/year")
model.flow("catch", mortality * biomass, source=biomass, units="tonnes/year")

POLICIES = {
    "harvest rule": {},
    "fixed mortality": {"fishing mortality": 0.2},
    "fixed quota": {"catch": 40},
}


def plot():
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(9, 3.4), layout="constrained")
    levels = np.linspace(0, 600, 61)
    starts = model.ensemble({"biomass": levels}, outputs=["fishing mortality"], times=[0])
    left.plot(levels, starts["fishing mortality"])
    left.set(title="The rule", xlabel="biomass (tonnes)", ylabel="fishing mortality (1/year)")
    left.text(215, 0, "limit")
    left.text(405, 0.185, "trigger")

    for policy, overrides in POLICIES.items():
        results = model.run(overrides)
        middle.plot(results.time, results["biomass"], label=policy)
        right.plot(results.time, results["catch"])
    middle.set(title="The stock", xlabel="year", ylabel="biomass (tonnes)")
    right.set(title="The catch", xlabel="year", ylabel="catch (tonnes/year)")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def check():
    r, k = 0.4, 1000

    # While the fishery is closed, the stock follows the logistic curve.
    results = model.run()
    logistic = k / (1 + (k / 100 - 1) * np.exp(-r * results.time))
    closed = logistic < 200
    np.testing.assert_allclose(results["biomass"][closed], logistic[closed], rtol=1e-6)

    # A mortality of r / 2 gives the maximum sustainable yield.
    found = model.equilibrium()["catch"]
    print(f"Catch at rest: {found:.3f} tonnes/year, and {r * k / 4:.3f} by the formula")
    np.testing.assert_allclose(found, r * k / 4, rtol=1e-6)

    # With too high a target, the stock rests on the rule's slope, where r (1 - B / K) = slope (B - limit).
    slope = 0.6 / (400 - 200)
    expected = (r + slope * 200) / (r / k + slope)
    found = model.equilibrium({"target mortality": 0.6})["biomass"]
    print(f"Biomass at rest with a target of 0.6: {found:.3f} tonnes, and {expected:.3f} by the formula")
    np.testing.assert_allclose(found, expected, rtol=1e-6)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
