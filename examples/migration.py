"""Can one good patch keep frogs in two poor ones, and how much movement can it bear? The rates are made up."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import expm

import stockflow as sf

PATCHES = ["marsh", "pond", "ditch"]
MOVEMENT = [  # from the row's patch to the column's
    [0.00, 0.15, 0.05],
    [0.10, 0.00, 0.10],
    [0.05, 0.05, 0.00],
]

model = sf.Model("Migration between patches", stop=20, dt=0.125, method="rk4", time_unit="year")
patch = model.dimension("patch", PATCHES)

frogs = model.stock("frogs", {"marsh": 100, "pond": 0, "ditch": 150}, dims=patch, units="frogs")

birth_rate = model.converter("birth rate", {"marsh": 0.6, "pond": 0.3, "ditch": 0.1}, dims=patch, units="1/year")
death_rate = model.converter("death rate", {"marsh": 0.4, "pond": 0.4, "ditch": 0.4}, dims=patch, units="1/year")
model.flow("births", birth_rate * frogs, target=frogs, units="frogs/year")
model.flow("deaths", death_rate * frogs, source=frogs, units="frogs/year")

movement = model.converter("movement rate", MOVEMENT, dims=[patch, patch], units="1/year")
mobility = model.converter("mobility", 1, units="dimensionless", bounds=(0, 4), doc="Scales all movement.")
moving = mobility * movement * frogs[:, None]
model.flow("migration", moving, source=frogs, target=frogs, dims=[patch, patch], units="frogs/year")


def plot():
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    results = model.run()
    left.plot(results.time, results["frogs"], label=PATCHES)
    left.set(title="The marsh supplies the other patches", xlabel="year", ylabel="frogs", xticks=range(0, 21, 5))
    left.legend()

    mobilities = np.linspace(0, 4, 41)
    right.plot(mobilities, [model.projection({"mobility": m}).growth_rate for m in mobilities], color="black")
    right.axhline(0, color="grey", linestyle=":")
    right.set(title="Too much movement drains it", xlabel="mobility", ylabel="long-run growth rate (1/year)")
    return figure


def check():
    # The model is linear, dN/dt = A N, so N(t) = exp(A t) N(0).
    rates = np.array(MOVEMENT)
    matrix = np.diag([0.6 - 0.4, 0.3 - 0.4, 0.1 - 0.4] - rates.sum(axis=1)) + rates.T
    results = model.run()
    exact = np.array([expm(matrix * time) @ [100, 0, 150] for time in results.time])
    print(f"Frogs in year 20: {results['frogs'][-1].round(2)}, and {exact[-1].round(2)} by SciPy")
    np.testing.assert_allclose(results["frogs"], exact, rtol=1e-5)

    found, leading = model.projection().growth_rate, np.linalg.eigvals(matrix).real.max()
    print(f"Long-run growth rate: {found:.5f} a year, and {leading:.5f} by the leading eigenvalue")
    np.testing.assert_allclose(found, leading, rtol=1e-6)

    # Movement alone neither makes nor loses a frog.
    moved = model.run({"birth rate": 0, "death rate": 0})
    np.testing.assert_allclose(moved["frogs"].sum(axis=1), 250, rtol=1e-12)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
