"""How does a slug of dye spread as a river carries it downstream? The river is made up."""

import matplotlib.pyplot as plt
import numpy as np

import stockflow as sf

DISTANCE = np.arange(0, 6000, 20)  # metres to the middle of each reach

model = sf.Model("Dye in a river", stop=180, dt=0.1, save_interval=1, method="rk4", time_unit="minute")
reach = model.dimension("reach", DISTANCE)

dye = model.stock("dye", np.where(DISTANCE == 500, 1000, 0), dims=reach, units="g")

length = model.converter("reach length", 20, units="m", bounds=(20, 20))
section = model.converter("cross section", 5, units="m^2")
velocity = model.converter("velocity", 15, units="m/minute", bounds=(0, 30))
dispersion = model.converter("dispersion coefficient", 600, units="m^2/minute", bounds=(300, 1200))

concentration = model.converter("concentration", dye / (section * length), units="g/m^3")
# The last reach is its own neighbour, so dye leaves the river with the current alone.
below = concentration.shift(reach=-1, fill=concentration[DISTANCE[-1]])
advection = model.converter("advection", velocity * section * (concentration + below) / 2, units="g/minute")
diffusion = model.converter("diffusion", dispersion * section * (concentration - below) / length, units="g/minute")

leaving = model.flow("to the reach below", advection + diffusion, source=dye, units="g/minute")
model.flow("from the reach above", leaving.shift(reach=1, fill=0), target=dye, units="g/minute")


def gaussian(distance, time):
    """The exact concentration in an endless river."""
    variance = 2 * 600 * time
    return 1000 / 5 * np.exp(-((distance - 500 - 15 * time) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def plot():
    found = model.run().to_xarray()["concentration"]
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained", sharey=True)
    for time in (20, 60, 180):
        left.plot(DISTANCE, found.sel(time=time), label=f"after {time} minutes")
        points = 500 + 15 * time + np.sqrt(2 * 600 * time) * np.linspace(-2.5, 2.5, 11)
        left.plot(points, gaussian(points, time), "k.", markersize=4, label="exact" if time == 180 else None)
    left.set(title="Along the river", xlabel="distance (m)", ylabel="concentration (g/m³)", xlim=(0, 5000))
    left.legend()

    for station, shade in ((1000, "0"), (1500, "0.4"), (2500, "0.65")):
        right.plot(found.time, found.sel(reach=station), color=shade, label=f"at {station} m")
    right.set(title="At three stations", xlabel="time (minutes)")
    right.legend()
    return figure


def check():
    results = model.run().to_xarray()
    for time in (20, 60, 180):
        found, exact = results["concentration"].sel(time=time).to_numpy(), gaussian(DISTANCE, time)
        print(f"Peak after {time} minutes: {found.max():.4f} g/m^3, and {exact.max():.4f} by the formula")
        np.testing.assert_allclose(found, exact, rtol=0, atol=0.01 * exact.max())

    # No dye is lost in the first hour, when it is still far from the river's end.
    np.testing.assert_allclose(results["dye"].sel(time=slice(0, 60)).sum("reach"), 1000, rtol=1e-12)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
