"""Posteriors against exact ones, and what is made of them."""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")

TIMES = np.arange(1, 7)
COUNTS = {"nests": (TIMES, [1, 7, 5, 12, 11, 19])}
PRIOR = stats.gamma(3, scale=1 / 2)
EXACT = stats.gamma(3 + 55, scale=1 / (2 + 21))  # a gamma prior is conjugate to Poisson counts of rate * time
BRIEF = {"draws": 20, "tune": 20, "chains": 1, "seed": 1, "threads": 1}


def colony():
    model = sf.Model("Colony", stop=6, dt=1)
    model.flow("building", model.converter("rate", 1), target=model.stock("nests", 0))
    return model


def brief(model, *arguments, **options):
    """Too few draws to converge."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(chains disagree|are worth only|draws diverged)")
        return model.sample(*arguments, **BRIEF | options)


@pytest.fixture(scope="module")
def posterior():
    return colony().sample({"rate": PRIOR}, COUNTS, likelihood="poisson", chains=2, tune=100, seed=1, threads=1)


def assert_follows(posterior, name, exact):
    """Within four Monte Carlo standard errors."""
    row = posterior.summary().loc[name]
    assert abs(row["mean"] - exact.mean()) < 4 * exact.std() / np.sqrt(row["ess_bulk"])
    assert abs(row["sd"] / exact.std() - 1) < 4 / np.sqrt(2 * min(row["ess_bulk"], row["ess_tail"]))


def test_nuts_finds_an_exact_posterior(posterior):
    assert (posterior.sampler, posterior.converged, posterior.divergences) == ("nuts", True, 0)
    assert_follows(posterior, "rate", EXACT)
    assert posterior.summary(0.5).loc["rate", ["low", "high"]].tolist() == pytest.approx(EXACT.interval(0.5), rel=0.02)


def test_emcee_finds_it_too_where_there_is_no_slope():
    model = colony()
    model["building"].equation = sf.function(lambda rate: rate)(model["rate"])
    found = brief(model, {"rate": PRIOR}, COUNTS, likelihood="poisson", draws=320, tune=40)
    assert found.sampler == "emcee" and '"rate" has no exact slope' in repr(found)
    assert_follows(found, "rate", EXACT)


def test_a_mean_and_its_noise_follow_their_exact_posterior():
    """With flat priors on the mean and on log sigma, the mean is Student's t, and the precision a gamma."""
    values = np.random.default_rng(1).normal(5e6, 3, 12)
    model = sf.Model(stop=11, dt=1)
    model.stock("depth", 0)
    priors = {"depth": (0, 1e7), "sigma depth": stats.loguniform(1e-3, 1e3)}
    found = brief(model, priors, {"depth": (range(12), values)}, draws=600, tune=100)
    assert_follows(found, "depth", stats.t(11, values.mean(), stats.sem(values)))
    precision = stats.gamma(11 / 2, scale=2 / (11 * values.var(ddof=1)))
    assert (found.to_pandas()["sigma depth"] ** -2).mean() == pytest.approx(
        precision.mean(), rel=4 * np.sqrt(2 / 11 / found.summary().loc["sigma depth", "ess_bulk"])
    )
    runs = model.ensemble(found.to_pandas().sample(5, random_state=1))
    assert runs.final("depth").tolist() == found.to_pandas().sample(5, random_state=1)["depth"].tolist()


def test_predictions_follow_the_exact_ones(posterior):
    last, before = posterior.predict(0.9).iloc[-1], posterior.predict(0.9, prior=True).iloc[-1]
    assert last[["variable", "time", "observed"]].tolist() == ["nests", 6, 19]
    assert last[["fitted low", "fitted high"]].tolist() == pytest.approx(6 * np.array(EXACT.interval(0.9)), rel=0.03)
    assert last[["low", "high"]].tolist() == pytest.approx(stats.nbinom(58, 23 / 29).interval(0.9), abs=1)
    assert before[["low", "high"]].tolist() == pytest.approx(stats.nbinom(3, 2 / 8).interval(0.9), abs=1)


def test_the_bands_that_are_drawn_are_the_predictions(posterior):
    from matplotlib.figure import Figure

    posterior.plot(ax=(axes := Figure().add_subplot()))
    last = posterior.predict().iloc[-1]
    outer, inner = ([y for x, y in band.get_paths()[0].vertices if x == 6] for band in axes.collections)
    assert [min(inner), max(inner)] == pytest.approx(last[["fitted low", "fitted high"]].tolist())
    assert [min(outer), max(outer)] == pytest.approx(last[["low", "high"]].tolist(), abs=1)
    posterior.plot("chains", ax=(axes := Figure().add_subplot()))
    np.testing.assert_allclose(axes.lines[0].get_ydata(), PRIOR.pdf(axes.lines[0].get_xdata()))


def test_a_posterior_feeds_ensembles_and_arviz_and_can_be_pickled(posterior):
    rates = posterior.to_pandas()["rate"].to_numpy()
    np.testing.assert_allclose(colony().ensemble(posterior).final("nests"), 6 * rates)
    np.testing.assert_allclose(colony().ensemble(posterior, members=20).final("nests"), 6 * rates[::100])
    kept = pickle.loads(pickle.dumps(posterior))
    np.testing.assert_allclose(kept.ensemble(20, stop=9, overrides={"nests": 1}).final("nests"), 1 + 9 * rates[::100])
    data = kept.to_arviz()
    np.testing.assert_array_equal(data.posterior["rate"], rates.reshape(2, 1000))
    expected = stats.poisson(rates[1000] * TIMES).logpmf(COUNTS["nests"][1])
    np.testing.assert_allclose(data.log_likelihood["observed"][1, 0], expected)


def test_experiments_share_some_parameters_and_not_others():
    sites = [sf.Experiment(COUNTS, name="north"), sf.Experiment({"nests": {6: 160}}, {"nests": 100}, name="south")]
    found = brief(colony(), {"rate": stats.lognorm(2)}, sites, likelihood="poisson", separate=["rate"], draws=50)
    assert found.summary()["mean"].to_dict() == pytest.approx({"rate (north)": 2.6, "rate (south)": 10}, rel=0.2)
    south = found.to_pandas()["rate (south)"]
    np.testing.assert_allclose(found.ensemble(experiment="south").final("nests"), 100 + 6 * south)
    with pytest.raises(sf.StockflowError, match="differ between the experiments"):
        colony().ensemble(found)


def wave():
    model = sf.Model("Wave", stop=20, dt=1)
    model.converter("height", sf.cos(model.converter("frequency", 2.9) * sf.TIME))
    return model, {"height": (np.arange(21), np.cos(0.7 * np.arange(21)))}


def test_chains_do_not_start_in_false_modes():
    model, heights = wave()
    found = brief(model, {"frequency": (0.1, 3)}, heights, sigma={"height": 0.2}, chains=4)
    assert found.to_pandas()["frequency"].between(0.67, 0.73).all()


def test_true_modes_each_get_a_chain_and_a_warning():
    model, heights = wave()
    with pytest.warns(sf.StockflowWarning, match='chains disagree, as R-hat is .* "frequency".*several modes'):
        found = model.sample({"frequency": (-3, 3)}, heights, sigma={"height": 0.2}, **BRIEF | {"chains": 2})
    assert not found.converged and "NOT CONVERGED" in repr(found)
    assert sorted(found.to_pandas()["frequency"][::20]) == pytest.approx([-0.7, 0.7], abs=0.03)


def test_a_run_that_fails_within_the_posterior_gives_divergences():
    model = colony()
    model["building"].equation = "rate + 0 * SQRT(2.6 - rate)"
    with pytest.warns(sf.StockflowWarning, match="of 100 draws diverged.*target_accept"):
        found = model.sample({"rate": PRIOR}, COUNTS, likelihood="poisson", **BRIEF | {"draws": 100})
    assert found.divergences == found.to_arviz().sample_stats["diverging"].sum() > 0


def test_what_was_assumed_or_overruled_is_said():
    model = colony()
    assert 'a prior was assumed for "sigma nests"' in repr(brief(model, {"rate": PRIOR}, COUNTS))
    model["rate"].bounds = (0, 2)
    with pytest.warns(sf.StockflowWarning, match='draws of "rate" lie outside its bounds, 0 to 2'):
        brief(model, {"rate": PRIOR}, COUNTS)
    model = colony()
    model["building"].equation = "rate * RANDOM(0.9, 1.1)"
    with pytest.warns(sf.StockflowWarning, match="the model is random"):
        brief(model, {"rate": PRIOR}, COUNTS, sampler="nuts")


@pytest.mark.parametrize(
    ("priors", "options", "message"),
    [
        ({"rate": (-2, -1), "nests": (0, 0.1)}, {}, '"nests" is not finite.*prior of "rate" excludes every start'),
        ({"rate": PRIOR, "sigma nests": (-2, -1)}, {"likelihood": "normal"}, '"sigma nests" excludes every start'),
        ({"rate": (1, 2)}, {"guess": {"rate": 3}}, 'guess for "rate" is outside'),
        ({"rate": PRIOR, "sigma nests": PRIOR}, {}, '"sigma nests" is not one of the parameters'),
        ({"rat": PRIOR}, {}, 'Did you mean "rate"'),
        ({"rate": (0, None)}, {}, "range with no end"),
        (["rate"], {}, "priors must be a dict"),
        ({"rate": PRIOR}, {"sampler": "gibbs"}, "unknown sampler"),
        ({"rate": PRIOR}, {"draws": 2}, "draws must be at least"),
        ({"rate": PRIOR}, {"sampler": "emcee", "target_accept": 0.9}, "target_accept is for NUTS"),
    ],
)
def test_mistakes_are_named(priors, options, message):
    with pytest.raises(sf.StockflowError, match=message):
        colony().sample(priors, COUNTS, **{"likelihood": "poisson"} | options)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    with pytest.raises(sf.StockflowError, match=r'pip install "\.\[sampling\]"'):
        colony().sample({"rate": PRIOR}, COUNTS)


def test_the_command_gives_the_same_draws_and_fails_if_they_are_too_few(command):
    colony().save("colony.py")
    Path("nests.csv").write_text(pd.Series(COUNTS["nests"][1], pd.Index(TIMES, name="time"), name="nests").to_csv())
    options = [word for name, value in BRIEF.items() for word in (f"--{name}", value)]
    options += ["--prior", "rate=gamma(3,0.5)", "--prior", "sigma nests=halfnormal(2)", "--out", "draws.csv"]
    with warnings.catch_warnings(action="default"):
        status, out, error = command("sample", "colony.py", "--observed", "nests.csv", *options)
    assert status == 1 and "r_hat" in out and "more draws" in error
    expected = brief(colony(), {"rate": PRIOR, "sigma nests": stats.halfnorm(0, 2)}, COUNTS).to_pandas()
    np.testing.assert_allclose(pd.read_csv("draws.csv", index_col=0), expected)


@pytest.mark.parametrize("seed", range(1, 9))
def test_both_of_two_equal_modes_are_found(seed, monkeypatch):
    from stockflow.analysis.posteriors import sampling

    def stop_at_the_modes(density, *rest):
        raise StopIteration(sorted(density.values(mode.position[None]).item() for mode in modes_of(density, *rest)))

    modes_of, model = sampling.modes_of, sf.Model(stop=3)
    model.converter("y", (model.converter("a", 1) - 15) ** 2)
    monkeypatch.setattr(sampling, "modes_of", stop_at_the_modes)
    with pytest.raises(StopIteration) as found:
        model.sample({"a": stats.norm(15, 4)}, {"y": {1: 9.1, 2: 8.9}}, sigma={"y": 0.3}, seed=seed, threads=1)
    assert found.value.value == pytest.approx([12, 18], abs=0.01)
