"""Data for an array of two dimensions, one of them numbered from 0."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")
MATRIX = [[1, 2, 3], [4, 5, 6]]
FRAME = pd.DataFrame(MATRIX, pd.Index(["f", "m"], name="sex"), pd.Index([0, 1, 2], name="age"))
LONG = FRAME.stack().rename("mass").reset_index().assign(year=0)[::-1]
PIVOT = LONG.pivot_table(index="year", columns=["age", "sex"], values=["mass"])


@pytest.fixture
def deer():
    model = sf.Model(stop=1, time_unit="year")
    sex, age = model.dimension("sex", ["f", "m"]), model.dimension("age", range(3))
    model.converter("mass", 0, dims=[sex, age], units="kg")
    model.converter("survival", 0, dims=age)
    return model


@pytest.mark.parametrize(
    "overrides",
    [
        PIVOT,
        LONG.set_index(["year", "age", "sex"]).unstack(),
        LONG.drop(columns="year").rename(columns={"age": "age_class"}),
        {"mass": FRAME.T.reset_index()},
        {"mass": [row[::-1] for _, row in FRAME.iterrows()]},
        {"mass": [xr.DataArray(1000 * np.array(row), dims="age", attrs={"units": "g"}) for row in MATRIX]},
    ],
    ids=lambda value: type(value).__name__,
)
def test_frames(deer, overrides):
    assert deer.run(overrides)["mass"][0].tolist() == MATRIX


@pytest.mark.parametrize(
    "text", [PIVOT.to_csv(), "mass,2,0,1\nm,6,4,5\nf,3,1,2", "mass (g),m,f\n0,4e3,1e3\n1,5e3,2e3\n2,6e3,3e3"]
)
def test_files(deer, file, text):
    assert deer.run(file(text))["mass"][0].tolist() == MATRIX


def test_labels_under_any_heading_and_in_a_filtered_table(deer, file):
    males = LONG[LONG["sex"] == "m"][["age", "mass"]].rename(columns={"mass": "survival"})
    for table in (males, file("class,survival\n2,6\n0,4\n1,5"), file("variable,2,1,0\nsurvival,6,5,4", "across.csv")):
        assert deer.run(table)["survival"][0].tolist() == [4, 5, 6]


def test_an_axis_that_fits_no_dimension_is_not_silently_time(deer):
    for name, value in {
        "survival": xr.DataArray([1, 2, 3], coords={"a": [1, 2, 3]}),
        "mass": FRAME.T[1:].rename_axis("a"),
    }.items():
        with pytest.raises(sf.StockflowError, match='does not have the elements of "age"'):
            deer.run({name: value})
    with pytest.warns(sf.StockflowWarning, match="taken to hold times"):
        deer.run({"survival": pd.Series([4, 5, 6], [0, 3, 6])})


def test_the_axes_of_a_square_matrix_go_by_their_numbers():
    model = sf.Model(stop=0)
    model.converter("m", 0, dims=[model.dimension("patch", ["a", "b"])] * 2)
    frame = pd.DataFrame([[1, 3], [2, 4]], pd.Index(["a", "b"], name="patch 2"), pd.Index(["a", "b"], name="patch 1"))
    assert model.run({"m": frame})["m"][0].tolist() == [[1, 2], [3, 4]]
