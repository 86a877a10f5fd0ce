"""A prior's tabulated density, against SciPy's own."""

import numpy as np
import pytest
from scipy import stats

import stockflow as sf
from stockflow.analysis.posteriors.priors import Prior

ANYWHERE = (-np.inf, np.inf)
DISTRIBUTIONS = {
    "narrow": stats.norm(1e6, 1e-2),
    "tiny": stats.lognorm(3, scale=1e-12),
    "heavy tails": stats.cauchy(3, 2),
    "a corner": stats.laplace_asymmetric(2, 1.3),
    "a corner within bounds": stats.triang(0.3, 2, 5),
    "infinite at its ends": stats.beta(0.5, 0.5),
    "cut": stats.truncnorm(-2, np.inf, 1, 0.5),
    "bounded above": stats.weibull_max(2, 5),
    "jumps and a gap": stats.rv_histogram(([1, 4, 0, 2], [0, 1.1, 2.3, 2.9, 4]), density=False),
}
if hasattr(stats, "Mixture"):
    DISTRIBUTIONS["a mixture"] = stats.Mixture([stats.Normal(mu=0, sigma=1), stats.Normal(mu=5, sigma=0.1)])


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_the_density_of_a_position_and_its_slope_are_scipys(name):
    prior = Prior("Model", "x", distribution := DISTRIBUTIONS[name], ANYWHERE)
    values = prior.quantiles(np.append(np.random.default_rng(1).random(40), [1e-4, 0.3, 0.8, 1 - 1e-4]))
    positions = prior.positions(values)
    found, stretches = np.transpose([prior.value_at(position) for position in positions])
    np.testing.assert_allclose(found, values, rtol=1e-9)
    np.testing.assert_allclose(
        stretches,
        [np.diff([prior.value_at(at + d)[0] for d in (-1e-3, 1e-3)])[0] / 2e-3 for at in positions],
        rtol=1e-3,
    )

    logs, slopes = np.transpose([prior.log_density_at(position) for position in positions])
    np.testing.assert_allclose(logs, distribution.logpdf(values) + np.log(stretches), atol=1e-6, rtol=0)
    before, after = (np.array([prior.log_density_at(at + move)[0] for at in positions[:40]]) for move in (-1e-5, 1e-5))
    np.testing.assert_allclose(slopes[:40], (after - before) / 2e-5, atol=1e-3, rtol=1e-3)


def test_a_prior_is_right_far_out_in_its_tail_and_in_a_gap():
    assert Prior("Model", "x", stats.norm(), ANYWHERE).log_density_at(100.0) == pytest.approx((-5000.8, -100), rel=1e-3)
    gapped = Prior("Model", "x", DISTRIBUTIONS["jumps and a gap"], ANYWHERE)
    assert gapped.log_density_at(float(gapped.positions(2.5))) == (-np.inf, 0)


def test_the_prior_of_a_noise_parameter_is_cut_at_zero():
    prior, chances = Prior("Model", "sigma", stats.norm(0, 2), (0, np.inf)), np.array([0.1, 0.5, 0.9])
    np.testing.assert_allclose(values := prior.quantiles(chances), stats.halfnorm(0, 2).ppf(chances))
    np.testing.assert_allclose(prior.density(values), stats.halfnorm(0, 2).pdf(values))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (stats.poisson(3), "is not a continuous distribution"),
        (stats.lognorm, "has missing or invalid parameters"),
        (stats.norm(0, -1), "has missing or invalid parameters"),
        (stats.norm([1, 2, 3]), "has missing or invalid parameters"),
        (0.3, "must be a SciPy distribution"),
        (stats.uniform(-3, 2), "excludes every start"),
    ],
)
def test_what_cannot_be_a_prior_is_refused_by_name(given, cause):
    with pytest.raises(sf.StockflowError, match=f'Model: the prior of "x" {cause}'):
        Prior("Model", "x", given, (0, np.inf))
