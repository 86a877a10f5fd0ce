"""Plots put each thing where it belongs, and say what they leave out."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import stockflow as sf
from stockflow.analysis.equilibria.phase_plane import PhasePlane


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_every_equilibrium_of_an_array_is_found_by_the_search_and_by_the_nullclines(ax, monkeypatch):
    model = sf.Model(stop=30, dt=0.25)
    species = model.dimension("species", ["a", "b"])
    n = model.stock("n", [150, 120], dims=species)
    crowding = model.converter("crowding", [[1, 1.5], [1.4, 1]], dims=[species, species])
    model.flow("growth", 0.5 * n * (1 - crowding @ n / 100), target=n)
    exact = [[0, 0], [0, 100], [45.45, 36.36], [100, 0]]
    assert sorted(state["n"].round(2).tolist() for state in model.equilibria()) == exact
    monkeypatch.setattr(PhasePlane, "equilibria", lambda _: [])
    model.run().plot("n[b]", x="n[a]", ax=ax, observed={"n[a]": {1: 9}, "n[b]": {1: 9}})
    marks = [line.get_xydata().round(2).tolist() for line in ax.lines if "equilibrium" in line.get_label()]
    assert sorted(marks[0] + marks[1]) == exact
    assert ax.get_legend().get_window_extent().y1 < ax.xaxis.get_tightbbox().y0 + 1e-6  # no corner is free
    assert ax.get_legend().get_window_extent().y0 >= 0


def test_a_phase_plot_on_log_axes_is_plain_to_read():
    model = sf.Model(start=2020, stop=2030, dt=0.25, time_unit="Years")
    x, y = model.stock("x", 1), model.stock("y", 1)
    model.flow("growth", 2 * x, target=x)
    model.flow("loss", y * model.converter("felt", "SMTH3(0.5 + 0 * y, 1)"), source=y)
    [ax] = model.run().plot("y", x="x", log=True, nullclines=True).axes
    note = " ".join(ax.texts[0].get_text().split())
    assert note == 'Nullclines with the stocks inside "felt" held as at year 2030'
    assert ax.xaxis.get_major_formatter().format_ticks([1, 1e4, 1e6]) == ["10⁰", "10⁴", "10⁶"]
    assert ax.yaxis.get_major_formatter().format_ticks([0.01, 1]) == ["0.01", "1"]
    [arrows] = ax.collections
    tails, heads = arrows.XY, arrows.XY + np.column_stack([arrows.U, arrows.V])
    moves = np.subtract(*map((ax.transScale + ax.transLimits).transform, (heads, tails)))
    assert np.hypot(*moves.T) == approx(0.03)


@pytest.fixture(scope="module")
def curve():
    model = sf.Model()
    depth = model.module("lake").converter("depth", 1, units="m")
    return model.converter("cover", sf.GraphicalFunction([0, 3], [0, 80])(depth))


TABLE = pd.DataFrame({"cover": [10, 60], "depth": [0.5, 2]})


@pytest.mark.parametrize(
    "observed",
    [
        TABLE,
        TABLE.to_dict("list"),
        TABLE.set_index("cover")["depth"],
        TABLE.assign(site=["a", "b"]).set_index("site").rename(columns={"depth": "z"}),
        pd.DataFrame({"site": ["a", "b"], "Cover": [10, 60], "lake.depth (cm)": [50, 200]}),
        pd.DataFrame({"a": [0.5, 2], "b": [10, 60]}),
    ],
)
def test_observed_columns_go_by_their_headings(curve, ax, observed):
    curve.plot(ax=ax, observed=observed)
    assert ax.lines[-1].get_xydata().tolist() == [[0.5, 10], [2, 60]]


def test_observations_that_cannot_be_placed_or_seen_are_named(curve, ax):
    with pytest.raises(sf.StockflowError, match=r'one each for "lake\.depth" and "cover"'):
        curve.plot(ax=ax, observed=pd.DataFrame({"cover": [1], "a": [1], "b": [1]}))
    ax.set_xlim(0, 1)
    with pytest.warns(sf.StockflowWarning, match='1 of 2 observations of "cover" lie beyond'):
        curve.plot(ax=ax, observed=TABLE)


def test_a_class_reaches_from_its_label_to_the_next():
    model = sf.Model(stop=2)
    depth, sex = model.dimension("depth", [50, 0, 5]), model.dimension("sex", ["f", "m"])
    model.converter("fish", depth + sex, dims=[sex, depth])
    results, (heat, pyramid) = model.run(), Figure().subplots(2)
    results.plot("fish[f, *]", kind="heatmap", ax=heat, observed={"fish[f, 5]": {1: 3}})
    cells, discs = heat.collections
    assert cells.get_coordinates()[:, 0, 1].tolist() == [0, 5, 50, 95] and heat.get_xlim() == (0, 2)
    assert cells.get_array()[:, 0].tolist() == [1, 6, 51] and discs.get_offsets().tolist() == [[1, 27.5]]
    results.plot("fish", kind="pyramid", ax=pyramid)
    rows = [label.get_text() for label in pyramid.get_yticklabels()]
    bars = {rows[round(bar.get_center()[1])]: bar.get_width() for bar in pyramid.patches[3:]}
    assert bars == {"0 to 5": 2, "5 to 50": 7, "50 to 95": 52} and pyramid.get_xlabel() == "fish"


def test_members_that_stopped_before_the_time_shown_are_counted_and_marked():
    model = sf.Model(stop=10)
    model.stop_when(model.converter("life", 1) + model.converter("luck", 0) <= sf.TIME, "dead")
    response, grid = Figure().subplots(2)
    runs = model.ensemble({"life": [1, 2, 5, 7, 20]}, outputs="life", times=[5])
    assert runs.plot().get_suptitle().endswith("5 members; 2 stopped earlier")
    runs.plot(ax=response)
    assert legend(response) == ["2 of 5 stopped earlier"] and response.get_xlim()[0] < 1
    assert response.lines[-1].get_xdata().tolist() == [1, 2]
    model.ensemble({"life": [9, 1], "luck": [0, 6]}, grid=True, outputs="life", times=[5]).plot(ax=grid)
    assert (~grid.collections[1].get_array().mask).tolist() == [[True, False], [False, False]]


def test_a_second_plot_does_not_relabel_the_first(ax):
    def draw(name, time_unit, units):
        model = sf.Model(time_unit=time_unit)
        model.converter(name, sf.TIME, units=units)
        model.run().plot(name, ax=ax)

    ax.set_ylabel("Mine")
    draw("calf", "year", "kg")
    draw("cow", "Years", "kg")
    assert (ax.get_title(), ax.get_xlabel()) == ("calf; cow", "time (year)")
    with pytest.warns(sf.StockflowWarning, match="with no conversion") as caught:
        draw("cow", "month", "g")
    assert (len(caught), ax.get_xlabel(), ax.get_ylabel()) == (2, "time (year), time (month)", "Mine")
