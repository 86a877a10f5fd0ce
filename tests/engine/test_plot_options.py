"""What ax=, log= and observed= do, and the plots of phases, arrays and curves."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import stockflow as sf
from stockflow.plots import fonts


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def epidemic():
    return sf.load("epidemic")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_one_axes_takes_every_unit_and_a_second_plot_gets_new_colours(epidemic, ax):
    ax.set_title("Mine")
    assert epidemic.run().plot("infected", "infection", ax=ax, log=True) is ax.figure
    epidemic.run().plot("recovered", ax=ax)
    assert legend(ax) == ["infected", "infection", "recovered"]
    assert len({line.get_color() for line in ax.lines}) == 3
    assert (ax.get_yscale(), ax.get_title(), ax.figure.axes, ax.figure.get_suptitle()) == ("log", "Mine", [ax], "")


def test_observations_keep_their_dates_and_units_after_the_model_is_gone(ax):
    model = sf.Model(start="2019-01-01", stop="2019-02-01", time_unit="day")
    model.module("lake").stock("level", [1, 2], dims=[model.dimension("side", ["east", "west"])], units="m")
    table = pd.DataFrame({"date": ["2019-01-20", "2019-01-05", "2019-01-09"], "lake.level[west] (cm)": [250, None, 0]})
    with pytest.warns(sf.StockflowWarning, match="1 of 2 observations"):
        pickle.loads(pickle.dumps(model.run())).plot(ax=ax, observed=table, log=True)
    assert list(ax.lines[1].get_xdata()) == [np.datetime64("2019-01-20")]
    assert list(ax.lines[1].get_ydata()) == [2.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed": {"recovered": {5: 3}}}, 'observations are of "recovered"'),
        ({"log": "z"}, "log must be"),
        ({"ax": "left"}, "ax must be"),
        ({"kind": "profile"}, "is not an array"),
        ({"at": 500}, "outside the run"),
        ({"nullclines": True}, "belong to a phase plot"),
        ({"x": "infection", "nullclines": True}, "two different stocks"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(epidemic, ax, options, message):
    with pytest.raises(sf.StockflowError, match=message):
        epidemic.run().plot("infected", **{"ax": ax} | options)


def test_a_fit_has_ticks_at_whole_years(ax):
    model = sf.Model(start=2000, stop=2020)
    model.flow("births", model.converter("rate", 1), target=model.stock("deer", 0))
    model.fit("rate", {"deer": {2002: 4, 2010: 21, 2020: 39}}).plot(ax=ax)
    assert not (ax.get_xticks() % 1).any() and legend(ax) == ["fitted", "observed"]


def test_the_share_still_running_falls_at_each_stop():
    model = sf.Model(stop=10)
    model.stop_when(model.converter("life", 1) <= sf.TIME, "dead")
    axes = Figure().subplots(2)
    model.ensemble({"life": [2] * 5 + [7] * 10 + [99] * 5}, outputs="life", times=[0, 10]).plot(ax=axes)
    assert axes[1].lines[0].get_xydata().tolist() == [[0, 1], [2, 0.75], [7, 0.25], [10, 0.25]]


def test_nullclines_and_equilibria_follow_a_conserved_total(ax):
    model = sf.Model(stop=50, dt=0.25)
    s, i, r = (model.stock(name, value) for name, value in {"s": 990, "i": 10, "r": 0}.items())
    model.flow("infection", model.converter("beta", 9) * s * i / 1000, source=s, target=i)
    model.flow("recovery", 0.2 * i, source=i, target=r)
    model.flow("waning", 0.05 * r, source=r, target=s)
    model.run({"beta": 1}).plot("i", x="s", ax=ax)
    (x, y), (threshold, _) = (next(li for li in ax.lines if li.get_ls() == dash).get_data() for dash in ("--", "-."))
    assert x * y / 1000 == approx(0.05 * (1000 - x - y), abs=1e-4) and threshold == approx(200)
    marks = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert marks["stable equilibrium"][0] == approx([200, 160]) and marks["unstable equilibrium"][0] == approx(
        [1000, 0]
    )


def test_nullclines_say_what_is_held_or_why_there_are_none():
    model = sf.Model(stop=2, dt=0.25)
    x, y, z = (model.stock(name, 1) for name in "xyz")
    for stock, rate in ((x, z - x), (y, sf.TIME - y), (z, 1)):
        model.flow(f"into {stock.name}", rate, target=stock)
    results, (plain, held, edited) = model.run(), Figure().subplots(3)
    results.plot("y", x="x", ax=plain)
    assert 'also depend on "z" and time' in plain.texts[0].get_text() and legend(plain) == ["run", "start"]
    results.plot("y", x="x", ax=held, nullclines=True, at=0.5)
    assert held.texts[0].get_text() == 'Nullclines with "z" and time held as at time 0.5'
    assert held.lines[2].get_xdata() == approx(1.5) and not any("equilibrium" in name for name in legend(held))
    model["into z"] = 2
    with pytest.raises(sf.StockflowError, match="edited since this run"):
        results.plot("y", x="x", ax=edited, nullclines=True)


def test_arrays_are_drawn_by_their_labels():
    model = sf.Model(stop=4)
    sex, size = model.dimension("sex", ["female", "male"]), model.dimension("size", [30, 10, 20])
    model.converter("fish", size * sex + sf.TIME, dims=[size, sex])
    model.converter("grid", model.dimension("row", 7) + 10 * model.dimension("column", 6))
    results, (profile, pyramid, grid, history) = model.run(), Figure().subplots(4)
    results.plot("fish[*, male]", at=1, ax=profile)
    assert profile.lines[0].get_xydata().tolist() == [[10, 21], [20, 41], [30, 61]]
    results.plot("fish", kind="pyramid", ax=pyramid)
    assert [bar.get_width() for bar in pyramid.patches] == [-34, -14, -24, 64, 24, 44]
    results.plot("grid", ax=grid)
    assert not grid.lines and np.array_equal(grid.collections[0].get_array().reshape(7, 6), results["grid"][-1])
    results.plot("fish[*, female]", kind="heatmap", ax=history)
    assert history.collections[0].get_array().reshape(3, 5)[0].tolist() == [10, 11, 12, 13, 14]


def test_a_curve_is_drawn_as_a_run_reads_it(ax):
    model = sf.Model()
    cover = model.converter("cover", 5, units="percent")
    model.converter("habitat", sf.GraphicalFunction([0, 10, 50], [0, 2, 3], "extrapolate")(cover)).plot(ax=ax)
    assert ax.get_xlabel() == "cover (percent)"
    for x, y in [*ax.lines[0].get_xydata(), *ax.lines[1].get_xydata()[[0, -1]]]:
        assert model.run({"cover": x})["habitat"][0] == approx(y)
    with pytest.raises(sf.StockflowError, match="not a graphical function"):
        cover.plot()


def test_letters_come_from_any_font_that_has_them(ax, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", lambda: iter(["STIXGeneral"]))  # which comes with matplotlib
    model = sf.Model()
    model.stock("\u210a", 1), model.stock("\U00016a40", 1)
    model.run().plot("\u210a", ax=ax)
    assert ax.title.get_fontfamily()[-1] == "STIXGeneral"
    with pytest.warns(sf.StockflowWarning, match="no installed font has"):
        model.run().plot("\U00016a40", ax=ax)


def test_the_command_takes_the_same_options(command, tmp_path):
    (tmp_path / "counts.csv").write_text("time,infected\n10,45\n")
    assert command("run", "epidemic", "--observed", "counts.csv", "--log", "--plot", "a.svg")[0] == 0
    assert ">observed<" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "add --plot" in command("sweep", "epidemic", "--members", "2", "--log-x")[2]


def test_a_chart_that_the_given_axes_cannot_hold_is_named():
    model = sf.load("epidemic")
    model.chart("Course", "infected")
    model.chart("Phase plane", "infected", x="susceptible")
    with pytest.warns(sf.StockflowWarning, match='no room for "Phase plane"'):
        model.run().plot(ax=Figure().subplots())
