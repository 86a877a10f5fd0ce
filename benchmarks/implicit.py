"""The time and the error of sf.root and sf.argmax on random problems, beside SciPy's routines called from Python.

python benchmarks/implicit.py
"""

import time
import timeit

import numpy as np
from scipy import optimize, special

import stockflow as sf

COUNT = 2000
RANDOM = np.random.default_rng(1)


def magnitudes(least, greatest):
    return 10 ** RANDOM.uniform(least, greatest, COUNT)


def heat(t, core, air):
    return 4 * (core - t) - 12 * (t - air) - 5.67e-8 * (t**4 - air**4)


def charge(h, base, acid, constant):
    return h + base - 1e-14 / h - acid * constant / (constant + h)


def patch(t, travel):
    return -np.expm1(-t) / (t + travel)


def tent(x, top):
    return np.minimum(3 * x, 4 * top - x)


def brent(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=1000)


def bounded(function, low, high):
    return optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-12}).x


def compare(name, search, function, bounds, numbers, exact=None):
    """Without an exact answer, SciPy's stands in for it."""
    model = sf.Model(stop=49, dt=1)
    case = model.dimension("case", COUNT)
    inputs = [model.stock(f"input {place}", values, dims=case) for place, values in enumerate(numbers)]
    model.converter("found", search(lambda x: function(x, *inputs), *bounds))
    found = model.run()["found"][0]
    ours = min(timeit.repeat(model.run, timer=time.process_time, number=1, repeat=5)) / (50 * COUNT)

    began, peer = time.process_time(), brent if search is sf.root else bounded
    theirs = np.array([peer(lambda x, row=row: function(x, *row), *bounds) for row in np.transpose(numbers).tolist()])
    taken = (time.process_time() - began) / COUNT
    errors = [abs(values / (theirs if exact is None else exact) - 1).max() for values in (found, theirs)]
    scipy_error = "" if exact is None else f"{errors[1]:.0e}"
    print(f"{name:<22}{ours * 1e6:>8.2f}{errors[0]:>13.0e}{taken * 1e6:>10.0f}{scipy_error:>13}")


if __name__ == "__main__":
    print(f"{f'{COUNT} of each':<22}{'µs':>8}{'worst error':>13}{'SciPy µs':>10}{'worst error':>13}")
    compare("heat balance", sf.root, heat, (200, 350), RANDOM.uniform(250, 310, (2, COUNT)))
    compare("hydrogen ions", sf.root, charge, (1e-14, 1), [magnitudes(-7, -1), magnitudes(-7, -1), magnitudes(-12, -2)])
    travel = magnitudes(-1, 1)
    stay = -1 - travel - special.lambertw(-np.exp(-1 - travel), -1).real
    compare("time in a patch", sf.argmax, patch, (0, 100), [travel], stay)
    top = magnitudes(-3, 1)
    compare("maximum at a kink", sf.argmax, tent, (0, 100), [top], top)
