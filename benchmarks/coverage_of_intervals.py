"""How often the 95% intervals of a fit cover the truth, and how often least squares warns of growing residuals.

    python benchmarks/coverage_of_intervals.py [DATA SETS]

Each data set is drawn from the bundled epidemic with known parameters, every other day for 60 days, and fitted from
the model's own values. The exit status is 1 if a count likelihood covers a parameter under 91% or over 99% of the time.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np

import stockflow as sf

TRUTH = {"contact rate": 0.42, "duration": 5.0}
DISPERSION, TRIALS = 5.0, 50

model = sf.load("epidemic")
model.stop = 60
run = model.run(TRUTH, save_interval=2)
times, infected, prevalence = run.time[1:], run["infected"][1:], run["prevalence"][1:]
new_cases = -np.diff(run["susceptible"])


def clumped(generator, mean):
    return generator.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))


# The variable, its likelihood, and how to draw it.
COUNTS = {
    "poisson": ("infected", "poisson", lambda g: g.poisson(infected)),
    "negative binomial": ("infected", "negative binomial", lambda g: clumped(g, infected)),
    "binomial": ("prevalence", sf.Likelihood("binomial", trials=TRIALS), lambda g: g.binomial(TRIALS, prevalence)),
    "poisson totals": ("infection", sf.Likelihood("poisson", total=True), lambda g: g.poisson(new_cases)),
}
LEAST_SQUARES = {
    "poisson": ("infected", None, COUNTS["poisson"][2]),
    "negative binomial": ("infected", None, COUNTS["negative binomial"][2]),
    "constant normal": ("infected", None, lambda g: infected + g.normal(0, 8, len(times))),
    "constant Student, 4 df": ("infected", None, lambda g: infected + 8 * g.standard_t(4, len(times))),
}


def tally(title, case, count):
    variable, likelihood, draw = case
    truth = TRUTH | ({"dispersion infected": DISPERSION} if likelihood == "negative binomial" else {})
    generator, covered, warned, began = np.random.default_rng(1), Counter(), 0, time.process_time()
    for _ in range(count):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = model.fit(list(TRUTH), {variable: (times, draw(generator))}, likelihood=likelihood).to_pandas()
        warned += bool(caught)
        covered.update({name: int(table.low[name] <= value <= table.high[name]) for name, value in truth.items()})
    shares = ", ".join(f"{name} {hits}" for name, hits in covered.items())
    print(f"  {title:24}{shares}; warned {warned}; {(time.process_time() - began) / count:.2f} s each", flush=True)
    return covered.values()


def main(count=200):
    print(f"Of {count} data sets, those whose interval covers the truth\nWith the likelihood that made them")
    hits = [hit for title, case in COUNTS.items() for hit in tally(title, case, count)]
    print("By least squares")
    for title, case in LEAST_SQUARES.items():
        tally(title, case, count)
    return not all(0.91 <= hit / count <= 0.99 for hit in hits)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
