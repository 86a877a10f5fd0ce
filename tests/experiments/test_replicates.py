"""The sensitivity of a random model's mean, against formulas."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")


def gamble():
    """The chance of a loss is Phi((threshold - mean) / spread), and a loss ends the run."""
    model = sf.Model("Gamble", stop=1, dt=1)
    mean, spread = model.converter("mean", 3), model.converter("spread", 2)
    size = model.stock("size", sf.normal(mean, spread))
    model.stop_when(model.converter("lost", size < model.converter("threshold", 2)), "lost")
    return model


def chance(mean=3, spread=2, threshold=2):
    return stats.norm.cdf(threshold, mean, spread)


def test_the_elasticities_of_a_probability_match_its_formula():
    result = gamble().sensitivity("lost", replicates=20_000, change=0.05, seed=1)
    table = result.to_pandas()
    for name, value in {"mean": 3, "spread": 2, "threshold": 2}.items():
        exact = (chance(**{name: 1.05 * value}) - chance(**{name: 0.95 * value})) / (0.1 * chance())
        assert abs(result[name] - exact) < 3 * table.loc[name, "standard error"] < 0.3 * abs(exact)
    assert result.base == gamble().ensemble(members=20_000, seed=1).final("lost").mean()
    assert "mean of final lost over 20,000 replicates" in repr(result)
    assert "whole steps" not in repr(result)


def test_the_standard_error_is_the_spread_between_seeds():
    model = gamble()
    rows = [model.sensitivity("lost", ["mean"], replicates=2000, change=0.1, seed=s).to_pandas() for s in range(100)]
    elasticities, errors = np.concatenate([row[["elasticity", "standard error"]] for row in rows]).T
    assert errors.mean() == pytest.approx(elasticities.std(ddof=1), rel=0.25)


def test_too_few_replicates_get_a_warning():
    with pytest.warns(sf.StockflowWarning, match="owe much to chance.*more replicates"):
        gamble().sensitivity("lost", replicates=300, seed=1)
    with pytest.warns(sf.StockflowWarning, match="no move changed the output"):
        gamble().sensitivity("lost", replicates=20, change=1e-6, seed=1)
    with (
        pytest.warns(sf.StockflowWarning, match="of the variance .* is chance"),
        pytest.warns(sf.StockflowWarning, match="only 10 replicates, the intervals are too narrow"),
    ):
        gamble().sobol("lost", {"mean": (2.5, 3.5), "threshold": (1.5, 2.5)}, samples=64, replicates=10, seed=1)


def test_a_lag_is_still_moved_by_whole_steps():
    model = sf.Model(stop=20, dt=0.25)
    eggs = model.conveyor("eggs", transit_time=model.converter("incubation", 4))
    model.flow("laying", sf.normal(100, 10), target=eggs)
    model.flow("hatching", source=eggs)
    assert model.sensitivity("eggs", ["incubation"], replicates=200, seed=1)["incubation"] == pytest.approx(1, abs=0.02)


def test_the_sobol_indices_of_a_probability_match_those_of_its_formula():
    ranges = {"mean": (1, 5), "spread": (1, 3)}
    found = gamble().sobol("lost", ranges, samples=128, replicates=500, seed=1)
    grid = chance(*np.meshgrid(*(np.linspace(*ends, 400) for ends in ranges.values()), indexing="ij"))
    exact = {"mean": grid.mean(axis=1).var() / grid.var(), "spread": grid.mean(axis=0).var() / grid.var()}
    assert found.first_order == pytest.approx(exact, abs=0.04)
    assert found.runs == 128 * 4 * 500


@pytest.mark.parametrize("replicates", [0, 2.5, "many"])
def test_replicates_must_be_a_count(replicates):
    for analysis in (gamble().sensitivity, gamble().sobol):
        with pytest.raises(sf.StockflowError, match="replicates"):
            analysis("lost", replicates=replicates)


def test_the_command_takes_replicates(command):
    gamble().save("gamble.py")
    options = ("--output", "lost", "--replicates", 2000, "--change", 0.1, "--seed", 1, "--out", "-")
    status, out, error = command("sensitivity", "gamble.py", *options)
    assert status == 0, error
    expected = gamble().sensitivity("lost", replicates=2000, change=0.1, seed=1).to_pandas()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out), index_col=0), expected, check_dtype=False)
