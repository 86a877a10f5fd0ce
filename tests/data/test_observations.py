"""Observations and their sigmas, matched by label."""

import numpy as np
import pandas as pd
import pint
import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")
GAINS = {"gain[pup]": 1, "gain[juvenile]": 2, "gain[adult]": 3}
ROWS = [(t, name, t * gain) for t in (1, 2, 3) for name, gain in (("pup", 1), ("juvenile", 2), ("adult", 3))]
LONG = pd.DataFrame(ROWS, columns=["time", "stage", "count"])
WIDE = LONG.pivot(index="time", columns="stage", values="count")


@pytest.fixture
def level():
    """Fitting it gives the weighted mean of the readings."""
    model = sf.Model(stop=3)
    model.converter("reading", model.converter("level", 1) * 1, units="m")
    return model


@pytest.mark.parametrize(
    "text",
    [
        '"","time","fish"\n"1",2,1850\n"2",4,2610\n',
        "time,fish,notes\n2,1850,calm\n4,2610,fog\n",
        "fish,time\n1850,2\n2610,4\n",
        "time,fish\n2,1850\n4,2610\n\nCounts, by aerial survey\n",
        "survey,fish\n2,1850\n4,2610\n",
        '"","survey","fish"\n"1",2,1850\n"2",4,2610\n',
        "Month,fish (thousands)\n24,1.85\n48,2.61\n",
        "time,2,4\nfish,1850,2610\n",
        "time,variable,value\n2,fish,1850\n4,fish,2610\n",
    ],
)
def test_untidy_files(pond, file, text):
    table = pond.fit("growth rate", file(text)).residuals
    assert (list(table["time"]), list(table["observed"])) == ([2, 4], [1850, 2610])


@pytest.mark.parametrize(
    "observed",
    [
        LONG,
        LONG.set_index(["stage", "time"]),
        LONG.set_index(["stage", "time"]).to_xarray(),
        LONG.rename(columns={"stage": "class"}),
        LONG.pivot(index="time", columns="stage"),
        WIDE.add_prefix("count_"),
        {"count": WIDE},
        {"count": WIDE.T},
        {"count": WIDE.stack()},
        {"count": LONG.rename(columns={"count": "n"})},
        {"count": dict(WIDE.items())},
        {"count": WIDE.T.to_dict()},
        {"count": {"adult": 12, "pup": 4, "juvenile": 8}},
        {"count": pd.Series({"adult": 12, "pup": 4, "juvenile": 8})},
        {"count": pint.Quantity([4000, 8000, 12000], "g")},
    ],
    ids=lambda observed: type(observed).__name__,
)
def test_elements_match_by_name(stages, observed):
    assert stages.fit("gain", observed).parameters == pytest.approx(GAINS)


def test_a_pivot_table_as_pandas_writes_it(stages, file):
    assert stages.fit("gain", file(LONG.pivot(index="time", columns="stage").to_csv())).parameters == pytest.approx(
        GAINS
    )


def test_each_replicate_counts(level, file):
    fit = level.fit("level", file("time,replicate,reading\n1,a,4\n1,b,4\n1,c,10\n2,a,NA"))
    assert (fit.parameters["level"], len(fit.residuals)) == (pytest.approx(6), 3)


def test_a_total_repeated_for_each_element_counts_once(stages):
    assert len(stages.fit("gain", LONG.assign(total=6 * LONG["time"])).residuals) == 9 + 3


def test_masked_values_are_gaps(level):
    values = np.ma.masked_equal([4.0, -999.0, 6.0], -999)
    assert level.fit("level", {"reading": ([1, 2, 3], values)}).parameters["level"] == pytest.approx(5)


FRAME = pd.DataFrame({"time": [3, 1, 2], "reading": [9.0, 1, 5]})
SIGMA = pd.Series([10.0, 1, 100], pd.Index([2, 1, 3], name="time"), name="reading")


@pytest.mark.parametrize(
    "sigma",
    [
        {"reading": SIGMA},
        {"reading": SIGMA.rename_axis(None)},
        {"reading": SIGMA.to_dict() | {0: 5}},
        {"reading": SIGMA.to_xarray()},
        {"reading": [100, 1, 10]},
        {"reading": pd.Series([100, 1, 10])},
        {"reading": pd.Series([100, 1, 10])[::-1]},
        {"reading": pint.Quantity([1e4, 100, 1000], "cm")},
        SIGMA.reset_index(),
    ],
    ids=lambda sigma: type(sigma).__name__,
)
def test_sigma_matches_by_time_or_by_row(level, sigma):
    fit = level.fit("level", FRAME, sigma=sigma)
    assert fit.sum_of_squares == pytest.approx(0.1647, abs=1e-3)
    assert fit.parameters["level"] == pytest.approx(np.average([1, 5, 9], weights=[1, 1e-2, 1e-4]))


def test_sigma_may_name_a_column(level, file):
    fit = level.fit("level", file("time,reading (cm),se\n1,100,100\n2,500,1000"), sigma={"reading": "se"})
    assert list(fit.residuals["residual"]) == pytest.approx([-4 / 101, 40 / 101])


def test_sigma_by_element(stages):
    observed = {"count": WIDE + np.array([[1], [-2], [1]])}
    for sigma in (
        {"count": {"adult": 4, "pup": 1, "juvenile": 2}},
        {"count": np.tile([4, 2, 1], (3, 1))},
        {"count[adult]": 4, "count[juvenile]": 2, "count": 1},
    ):
        assert stages.fit("gain", observed, sigma=sigma).sum_of_squares == pytest.approx(6 * (1 + 1 / 4 + 1 / 16))


@pytest.mark.parametrize(
    ("observed", "sigma", "message"),
    [
        (FRAME, {"reading": SIGMA[:2]}, "no value at time 3"),
        (FRAME, {"reading": [1, 2]}, "3 rows"),
        (FRAME, {"reading": "se"}, 'no column "se"'),
        (
            pd.Series([1, 2, 3], [1, 1, 2], name="reading"),
            {"reading": pd.Series([1, 2, 3], [2, 1, 1])},
            "several values",
        ),
        (FRAME.assign(reading=["<0.1", 1, 2]), None, 'column "reading", row 0.*limit of detection'),
        ({"reading": {"2020-01-01": 1}}, None, "dates.*no calendar"),
    ],
)
def test_what_does_not_match_is_refused(level, observed, sigma, message):
    with pytest.raises(sf.StockflowError, match=message):
        level.fit("level", observed, sigma=sigma)


def test_a_file_needs_times(pond, file):
    with pytest.raises(sf.StockflowError, match="no column holds times"):
        pond.fit("growth rate", file("harvest,fish\n2,1850\n4,2610"))


def test_an_array_needs_its_elements(stages):
    with pytest.raises(sf.StockflowError, match="say which element"):
        stages.fit("gain", WIDE["pup"].rename("count"))


def test_a_column_that_the_model_lacks_is_a_warning(level):
    with pytest.warns(sf.StockflowWarning, match='no variable "wind"'):
        assert level.fit("level", FRAME.assign(wind=3)).parameters["level"] == pytest.approx(5)


def test_a_column_of_errors_is_in_the_units_of_its_row(level):
    frame = pd.DataFrame({"time": [1, 2], "reading": [100.0, 5], "units": ["cm", "m"], "se": [100, 10]})
    stated = pd.DataFrame({"time": [1, 2], "reading": [1.0, 5], "se (cm)": [100, 1000]})
    dataset = stated.assign(se=[1, 10]).set_index("time")[["reading", "se"]].to_xarray()
    long = frame.rename(columns={"reading": "value"}).assign(variable="reading")
    for observed in (frame, long, stated, dataset, {"reading": frame}):
        assert level.fit("level", observed, sigma={"reading": "se"}).parameters["level"] == pytest.approx(105 / 101)


def test_columns_may_be_renamed(level, file):
    fit = level.fit("level", file("time,obs (cm)\n1,400\n2,600"), columns={"obs": "reading"})
    assert fit.parameters["level"] == pytest.approx(5)


def test_bare_sigmas_follow_the_columns_of_their_table(stages, file):
    noisy = WIDE + np.array([[1], [-2], [1]])
    errors = pd.DataFrame(np.arange(1.0, 10).reshape(3, 3), WIDE.index, WIDE.columns)
    expected = stages.fit("gain", {"count": noisy}, sigma={"count": errors}).sum_of_squares
    block = pd.concat({"count": noisy, "se": errors}, axis=1)
    for observed, sigma in (({"count": noisy}, errors.to_numpy()), (block, "se"), (file(block.to_csv()), "se")):
        assert stages.fit("gain", observed, sigma={"count": sigma}).sum_of_squares == pytest.approx(expected)
    with pytest.raises(sf.StockflowError, match="not in the model's order"):
        stages.fit("gain", {"count": noisy}, sigma={"count": [1, 2, 4]})
    assert stages.fit("gain", {"count": (WIDE.index, WIDE)}).parameters == pytest.approx(GAINS)
