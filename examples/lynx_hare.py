"""What do 21 years of counts say about the rates of a predator and its prey? The counts are synthetic."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, stats

import stockflow as sf

model = sf.Model("Lynx and hares", start=1900, stop=1920, dt=1 / 8, method="rk4", time_unit="year")

hares = model.stock("hares", 10, units="kilohares")
lynx = model.stock("lynx", 10, units="kilolynx")

alpha = model.converter("alpha", 1, units="1/year", doc="The growth rate of hares without lynx.")
beta = model.converter("beta", 0.05, units="1/kilolynx/year", doc="The death rate of hares, for each thousand lynx.")
gamma = model.converter("gamma", 1, units="1/year", doc="The death rate of lynx without hares.")
delta = model.converter("delta", 0.05, units="1/kilohares/year", doc="The birth rate of lynx, for each thousand hares.")

model.flow("hare births", alpha * hares, target=hares, units="kilohares/year")
model.flow("predation", beta * lynx * hares, source=hares, units="kilohares/year")
model.flow("lynx births", delta * hares * lynx, target=lynx, units="kilolynx/year")
model.flow("lynx deaths", gamma * lynx, source=lynx, units="kilolynx/year")


def positive_normal(mean, sd):
    return stats.truncnorm(-mean / sd, np.inf, mean, sd)


PRIORS = {
    "alpha": positive_normal(1, 0.5),
    "beta": positive_normal(0.05, 0.05),
    "gamma": positive_normal(1, 0.5),
    "delta": positive_normal(0.05, 0.05),
    "hares": stats.lognorm(1, scale=10),  # a stock stands for its initial value
    "lynx": stats.lognorm(1, scale=10),
    "sigma hares": stats.lognorm(1, scale=np.exp(-1)),
    "sigma lynx": stats.lognorm(1, scale=np.exp(-1)),
}

# The synthetic counts: SciPy's solution for made-up values, with lognormal errors.
TRUTH = {"alpha": 0.55, "beta": 0.028, "gamma": 0.8, "delta": 0.024, "hares": 34, "lynx": 6}
SIGMA, YEARS = 0.25, np.arange(1900, 1921)


def solution(alpha, beta, gamma, delta, hares, lynx):
    def rates(year, animals):
        return animals * [alpha - beta * animals[1], delta * animals[0] - gamma]

    found = integrate.solve_ivp(rates, YEARS[[0, -1]], [hares, lynx], t_eval=YEARS, rtol=1e-8)
    return pd.DataFrame(found.y.T, pd.Index(YEARS, name="year"), ["hares", "lynx"])


@cache
def posterior():
    counts = solution(**TRUTH) * np.random.default_rng(1).lognormal(0, SIGMA, (len(YEARS), 2))
    return model.sample(PRIORS, counts, likelihood="lognormal", draws=500, tune=150, seed=1)


def plot():
    figure, panels = plt.subplots(2, 2, figsize=(9, 5.5), sharex=True, sharey="row", layout="constrained")
    posterior().plot("prior", ax=panels[:, 0], level=0.8)
    posterior().plot("posterior", ax=panels[:, 1], level=0.8)
    for axes in panels.flat:
        axes.get_legend().remove()
        axes.label_outer()
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("Synthetic counts, with what the priors predict (left) and what the posterior does (right)")
    return figure


def check():
    run = model.run(TRUTH, save_interval=1).to_pandas(["hares", "lynx"])
    np.testing.assert_allclose(run, solution(**TRUTH), rtol=1e-4)
    print("The model follows SciPy's solution to 0.01%.")

    assert posterior().converged
    print("The four chains agree, and none diverged.")

    summary = posterior().summary(level=0.99)
    truth = pd.Series(TRUTH | {"sigma hares": SIGMA, "sigma lynx": SIGMA})
    is_inside = truth.between(summary["low"], summary["high"])
    print(f"The 99% intervals hold {is_inside.sum()} of the {len(truth)} true values.")
    assert is_inside.all()


if __name__ == "__main__":
    check()
    plot()
    plt.show()
