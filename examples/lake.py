"""How far does a lake with no outlet shrink when part of its river is diverted? The lake is made up."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import stockflow as sf

SURVEYED_VOLUME = [0, 100, 300, 600, 1000, 1500]
SURVEYED_AREA = [0, 40, 70, 90, 100, 105]

model = sf.Model("Lake water balance", stop=100, dt=0.25, method="rk4", time_unit="year")

lake = model.stock("lake", 1000, units="million m^3")
area = model.graphical("surface area", lake, x=SURVEYED_VOLUME, y=SURVEYED_AREA, units="km^2")

discharge = model.converter("river discharge", 80, units="million m^3/year")
diverted = model.converter("share diverted", 0.4, units="dimensionless", bounds=(0, 1))
opening = model.converter("canal opening", 10, units="year")
rainfall = model.converter("rainfall", 0.3, units="m/year")
evaporation_rate = model.converter("evaporation rate", 1.1, units="m/year")

remaining = 1 - sf.step(diverted, opening)
model.flow("inflow", remaining * discharge, target=lake, non_negative=True, units="million m^3/year")
model.flow("rain", rainfall * area, target=lake, units="million m^3/year")
model.flow("evaporation", evaporation_rate * area, source=lake, units="million m^3/year")


def plot():
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    results = model.run()
    for flow in ("evaporation", "inflow", "rain"):
        left.plot(results.time, results[flow], label=flow)
    left.set(title="The budget with 40% diverted", xlabel="year", ylabel="flow (million m³/year)", ylim=(0, 120))
    left.legend()

    for share, shade in ((0.2, "0.65"), (0.4, "0.4"), (0.6, "0")):
        results = model.run({"share diverted": share})
        right.plot(results.time, results["surface area"], color=shade)
        right.text(100, results["surface area"][-1] + 2, f"{share:.0%} diverted", ha="right", va="bottom")
    right.set(title="The lake shrinks to a new balance", xlabel="year", ylabel="surface area (km²)", ylim=(0, 120))
    return figure


def check():
    # At rest, the net loss from the surface equals what is left of the river.
    expected = 80 * (1 - 0.4) / (1.1 - 0.3)
    found = model.equilibrium(time=10)["surface area"]
    print(f"Area at rest: {found:.3f} km^2, and {expected:.3f} by the formula")
    np.testing.assert_allclose(found, expected, rtol=1e-6)

    # SciPy solves the same balance, from the year that the canal opens.
    def balance(time, volume):
        return 80 * (1 - 0.4) - (1.1 - 0.3) * np.interp(volume, SURVEYED_VOLUME, SURVEYED_AREA)

    volume = model.run().to_pandas().loc[10:, "lake"]
    solved = solve_ivp(balance, (10, 100), [1000], t_eval=volume.index, rtol=1e-10).y[0]
    print(f"Volume in year 30: {volume[30]:.1f} million m^3, and {solved[volume.index == 30][0]:.1f} by SciPy")
    np.testing.assert_allclose(volume, solved, rtol=1e-5)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
