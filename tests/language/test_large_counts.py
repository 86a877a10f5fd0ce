"""Counts as large as those of cells or molecules."""

import numpy as np
import pytest
import scipy.stats

import stockflow as sf


def draws(equation, count=2000, **options):
    model = sf.Model(stop=count - 1)
    model.converter("y", equation)
    return model.run(seed=1, **options)["y"]


def chances(count=2000):
    """A call with its own seed draws the same uniform numbers, whatever its distribution."""
    return draws("RANDOM(0, 1, 7)", count)


@pytest.mark.parametrize("backend", ["native", "reference"])
@pytest.mark.parametrize(
    ("call", "mean", "variance"),
    [
        ("POISSON(3e10", 3e10, 3e10),
        ("POISSON(1e11", 1e11, 1e11),
        ("POISSON(6e23", 6e23, 6e23),
        ("BINOMIAL(1e20, 0.3", 3e19, 2.1e19),
        ("BINOMIAL(1e25, 1e-13", 1e12, 1e12),
        ("NEGBINOMIAL(1e20, 0.25", 3e20, 12e20),
    ],
)
def test_a_large_count_is_whole_and_lies_at_its_normal_quantile(call, mean, variance, backend):
    counts = draws(f"{call}, 7)", 300, backend=backend)
    assert (counts == np.floor(counts)).all()
    assert (counts - mean) / variance**0.5 == pytest.approx(scipy.stats.norm.ppf(chances(300)), abs=1e-3)


@pytest.mark.parametrize("trials", [1e12, 1e14, 9e15])
def test_a_count_that_scipy_searches_for_is_within_a_hundredth_of_a_deviation(trials):
    exact = scipy.stats.norm.ppf(chances(300), 0.3 * trials, (0.21 * trials) ** 0.5)
    assert draws(f"BINOMIAL({trials}, 0.3, 7)", 300) == pytest.approx(exact, abs=0.01 * (0.21 * trials) ** 0.5 + 9)


@pytest.mark.parametrize("mean", [0.5, 40, 1e6, 2e10, 1e12])
def test_a_poisson_count_is_the_least_that_reaches_its_chance(mean):
    counts, p = draws(f"POISSON({mean}, 7)", 300), chances(300)
    assert (scipy.stats.poisson.cdf(counts, mean) >= p).all()
    assert (scipy.stats.poisson.cdf(counts - 1, mean) < p).all()


@pytest.mark.parametrize("call", ["BINOMIAL(1e18, 5e-18", "BINOMIAL(1e15, 5e-15", "BINOMIAL(1e100, 5e-100"])
def test_rare_events_among_very_many_trials_are_poisson(call):
    assert draws(f"{call}, 7)").tolist() == scipy.stats.poisson.ppf(chances(), 5).tolist()


@pytest.mark.parametrize(
    ("equation", "value"),
    [("BINOMIAL(1e20, 1)", 1e20), ("BINOMIAL(1e20, 0)", 0), ("NEGBINOMIAL(1e20, 1)", 0), ("POISSON(1e300)", 1e300)],
)
def test_a_count_that_is_certain(equation, value):
    assert set(draws(equation, 50)) == {value}


def test_bounds_cut_a_large_count():
    counts = draws("POISSON(1e12, NAN, 1e12, NAN)")
    assert counts.min() >= 1e12
    assert (counts - 1e12).mean() == pytest.approx(1e6 * (2 / np.pi) ** 0.5, rel=0.05)


def test_large_counts_in_arrays_picks_and_ensembles():
    model = sf.Model(stop=20)
    site = model.dimension("site", 20)
    mean = model.converter("mean", np.geomspace(1e11, 1e20, 20), dims=[site]) * model.converter("scale", 1)
    model.converter("cells", sf.poisson(mean * (1 + 0 * sf.TIME)))
    model.converter("first", sf.poisson(mean)[site.elements[0]])
    runs = model.ensemble({"scale": [1, 1]}, outputs=["cells", "first"], seed=1)
    assert np.allclose(runs["cells"], np.geomspace(1e11, 1e20, 20), rtol=1e-4)
    assert np.allclose(runs["first"], 1e11, rtol=1e-4)
    assert (runs["cells"][1] == model.run(seed=1, member=1)["cells"]).all()
