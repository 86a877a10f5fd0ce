"""Of several equilibria, the one given is the one that the model's own path approaches."""

import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")


def population(start, growth, **specs):
    model = sf.Model(**specs)
    model.flow("growth", growth, target=model.stock("n", start))
    return model


@pytest.mark.parametrize(
    ("start", "growth", "specs", "end"),
    [
        (50, "0.03 * n * (1 - n / 2e4)", {"stop": 300, "dt": 1 / 365}, 2e4),
        (50, "0.03 * n * (1 - n / 2e4)", {"stop": 1, "dt": 0.001, "method": "rk4"}, 2e4),
        (1, "1e-5 * n * (1 - n / 1e12)", {}, 1e12),
        (1, "1e-4 * n * (1 - n / 1e6)", {"method": "LSODA"}, 1e6),
        (1, "1e-10 * n * (1 - n / 1e3)", {"dt": 0.5}, 1e3),
        (201, "0.01 * n * (n / 200 - 1) * (1 - n / 1000)", {"dt": 0.01}, 1000),
        (199, "0.01 * n * (n / 200 - 1) * (1 - n / 1000)", {"dt": 0.01}, 0),
        (1e12, "n * LN(100 / n)", {"dt": 0.01}, 100),
        (1e6, "0.01 * n * (n - 200) * (1000 - n) / (1e4 + n * n)", {"dt": 0.01}, 1000),
    ],
)
def test_slow_or_distant_equilibria(start, growth, specs, end):
    assert population(start, growth, **specs).equilibrium()["n"] == pytest.approx(end)


def test_all_equilibria_include_the_end_of_a_slow_path():
    found = population(1, "1e-5 * n * (1 - n / 1e12)").equilibria()
    assert [state["n"] for state in found] == pytest.approx([0, 1e12])


def test_a_rare_slow_invader_takes_over():
    model = population(1000, "0.02 * n * (1 - (n + m) / 1000)", dt=1 / 365)
    model.flow("invasion", "0.02 * m * (1 - (n + m) / 1500)", target=model.stock("m", 1e-3))
    found = model.equilibrium()
    assert (found.stocks, found.stability) == (pytest.approx({"n": 0, "m": 1500}), "stable")


def test_slow_growth_under_a_seasonal_cycle():
    model = population(1, "1e-3 * n * (1 + SIN(2 * PI * TIME)) * (1 - n / 500)", dt=1 / 12)
    assert model.equilibrium(period=1)["n"] == pytest.approx(500)


def test_growth_without_end_is_reported():
    model = population(50, "0.03 * n", dt=0.25)
    with pytest.warns(sf.StockflowWarning, match="their path leads away"):
        assert model.equilibrium()["n"] == 0
    assert model.equilibrium(guess={"n": 0}).stability == "unstable"


def test_an_equilibrium_shows_when_its_inputs_were_held():
    assert "inputs held at time 0" in repr(population(1, "5 + STEP(3, 9) - n", dt=0.5).equilibrium())
    assert "held" not in repr(population(1, "5 - n", dt=0.5).equilibrium())
