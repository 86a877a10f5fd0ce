"""How fast does a bag of leaves decay in a stream whose temperature comes from a file? The data are made up."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter
from scipy.special import exprel

import stockflow as sf

LOGGER = Path(__file__).with_name("stream_temperature.csv")

model = sf.Model("Leaf litter", start="2022-10-01", stop="2023-10-01", dt=1, method="rk4", time_unit="day")

litter = model.stock("leaf litter", 10, units="g")

temperature = model.converter("water temperature", 10, units="degC", doc="A run with the logger's data replaces this.")
reference = model.converter("reference temperature", 10, units="degC")
ten_degrees = model.converter("ten degrees", 10, units="degC", bounds=(10, 10))
q10 = model.converter("Q10", 2.5, units="dimensionless", bounds=(1, 4), doc="The effect of ten degrees of warming.")
base_rate = model.converter("base rate", 0.005, units="1/day", doc="At the reference temperature.")
rate = model.converter("decay rate", base_rate * q10 ** ((temperature - reference) / ten_degrees), units="1/day")

model.flow("decay", rate * litter, source=litter, units="g/day")

forcing = model.read_data(LOGGER, columns={"Temp": "water temperature"})


def plot():
    seasonal = model.run(forcing)
    constant = model.run({"water temperature": seasonal["water temperature"].mean()})

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for axes, name in ((left, "water temperature"), (right, "leaf litter")):
        axes.plot(seasonal.dates, seasonal[name], label="from the file")
        axes.plot(constant.dates, constant[name], "--", label="at the year's mean temperature")
        axes.xaxis.set_major_formatter(DateFormatter("%b\n%Y"))
    left.set(title="The forcing (made up)", ylabel="water temperature (°C)", yticks=range(0, 21, 5))
    right.set(title="Decay slows in winter", ylabel="leaf litter (g)", ylim=(0, None))
    right.legend()
    return figure


def check():
    # Between two readings the rate changes exponentially, so it has an exact integral. exprel(x) is (e^x - 1) / x.
    readings = pd.read_csv(LOGGER, comment="#", index_col="Date", parse_dates=True)["Temp (degC)"].dropna()
    rates = 0.005 * 2.5 ** ((readings.to_numpy() - 10) / 10)
    days = np.diff(readings.index) / np.timedelta64(1, "D")
    exact = 10 * np.exp(-np.cumsum(days * rates[:-1] * exprel(np.diff(np.log(rates)))))

    found = model.run(forcing).to_pandas().loc[readings.index[1:], "leaf litter"]
    print(f"Litter left after a year: {found.iloc[-1]:.5f} g, and {exact[-1]:.5f} by the formula")
    np.testing.assert_allclose(found, exact, rtol=1e-8)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
