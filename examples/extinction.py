"""What is the chance that good and bad years take 100 birds down to 20 within 50 years? The birds are made up."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm

import stockflow as sf

model = sf.Model("Extinction risk", stop=50, dt=1 / 4, method="euler", time_unit="year")

population = model.stock("population", 100, units="birds")

mean = model.converter("mean growth rate", -0.01, units="1/year", doc="The yearly change in ln(population).")
variance = model.converter("environmental variance", 0.04, units="1/year", doc="Of ln(population), per year.")
# A draw lasts for one DT. Dividing by DT gives a year the same variance however many draws it holds.
rate = model.converter("growth rate", sf.normal(mean, sf.sqrt(variance / sf.DT)), units="1/year")
# One Euler step of this flow multiplies the population by exp(rate * DT), so it cannot turn negative.
model.flow("net growth", population * (sf.exp(rate * sf.DT) - 1) / sf.DT, target=population, units="birds/year")

threshold = model.converter("threshold", 20, units="birds", bounds=(1, 99))
too_few = model.converter("too few", population <= threshold, units="dimensionless")
model.stop_when(too_few, "quasi-extinct")

UNSCALED = {"growth rate": "NORMAL(mean_growth_rate, 0.2)"}  # the usual mistake: it is right only if DT is 1
STEPS = [1, 1 / 2, 1 / 4, 1 / 8, 1 / 16]
MEMBERS = 10_000


def risk(years, dt, overrides=None):
    """The share of the runs that have reached the threshold by each of these years."""
    runs = model.ensemble(members=MEMBERS, overrides=overrides, dt=dt, outputs=["population"], times=[], seed=1)
    lost = runs.stop_time[runs.stop_reason == "quasi-extinct"]
    return np.searchsorted(np.sort(lost), years, side="right") / MEMBERS


def formula(years, dt, variance=0.04):
    """The chance that Brownian motion with drift has reached the threshold, if it is looked at every dt."""
    distance = np.log(100 / 20) + 0.5826 * np.sqrt(variance * dt)
    drift, spread = -0.01 * years, np.sqrt(variance * years)
    ends_below = norm.cdf((-distance - drift) / spread)
    return ends_below + np.exp(2 * 0.01 * distance / variance) * norm.cdf((-distance + drift) / spread)


def plot():
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(9, 3.4), layout="constrained")
    runs = model.ensemble(members=20, seed=1)
    for birds, reason in zip(runs["population"], runs.stop_reason, strict=True):
        left.semilogy(runs.time, birds, color="black" if reason else "0.75", linewidth=0.7, zorder=3 if reason else 2)
    left.axhline(20, color="black", linestyle=":")
    left.set(title="Twenty runs", xlabel="year", ylabel="birds")
    left.set_yticks([20, 50, 100, 200, 500, 1000], [20, 50, 100, 200, 500, 1000])

    years = np.arange(2, 51, 2)
    middle.plot(years, risk(years, 1 / 4), "o", markersize=4, label=f"{MEMBERS:,} runs")
    middle.plot(years, formula(years, 1 / 4), color="black", linewidth=0.8, label="formula")
    middle.set(title="Risk by year", xlabel="year", ylabel="chance of quasi-extinction", ylim=(-0.01, 0.45))
    middle.legend(loc="upper left")

    steps = np.array(STEPS)
    right.plot(steps, [risk(50, dt) for dt in STEPS], "o", label="scaled")
    right.plot(steps, [risk(50, dt, UNSCALED) for dt in STEPS], "s", label="not scaled", markersize=4)
    right.plot(steps, formula(50, steps), steps, formula(50, steps, 0.04 * steps), color="black", linewidth=0.8)
    right.set(title="Risk in 50 years, by DT", xlabel="DT (years)", xscale="log", ylim=(-0.01, 0.45))
    right.set_xticks(STEPS, ["1", "1/2", "1/4", "1/8", "1/16"])
    right.minorticks_off()
    right.legend(loc="center left", title="noise", alignment="left")
    return figure


def check():
    print("DT      scaled (formula)  not scaled (formula)")
    for dt in STEPS:
        found = np.array([risk(50, dt), risk(50, dt, UNSCALED)])
        expected = np.array([formula(50, dt), formula(50, dt, 0.04 * dt)])
        print(f"{dt:<7} {found[0]:.3f}  ({expected[0]:.3f})    {found[1]:.3f}      ({expected[1]:.3f})")
        standard_error = np.sqrt(expected * (1 - expected) / MEMBERS)
        np.testing.assert_array_less(abs(found - expected), 4 * standard_error)


if __name__ == "__main__":
    check()
    plot()
    plt.show()
