"""Bifurcation diagrams, against exact answers."""

import pickle

import numpy as np
import pytest
from pytest import approx

import stockflow as sf
from stockflow.analysis.equilibria import survey


@pytest.fixture(autouse=True)
def few_searches(monkeypatch):
    """Searches take half of the time. With fewer, more must be found by following the branches."""
    monkeypatch.setattr(survey, "_SEARCHES", 3)
    monkeypatch.setattr(survey, "_STARTS", 8)


def system(start, rates, **options):
    """`rates` takes the parameter "p" and the stocks."""
    model = sf.Model(**options or {"stop": 50, "dt": 0.05, "method": "rk4"})
    stocks = [model.stock(name, value) for name, value in start.items()]
    for stock, rate in zip(stocks, rates(model.converter("p", 1), *stocks), strict=True):
        model.flow(f"change of {stock.name}", rate, target=stock)
    return model


def test_the_paradox_of_enrichment_in_awkward_units():
    def rates(capacity, prey, predator):
        eaten = prey / (1e9 + prey) * predator
        return prey * (1 - prey / capacity) - 1e13 * eaten, 0.5 * eaten - 0.3 * predator

    found = system({"prey": 2e9, "predator": 1e-4}, rates).bifurcation("p", [6e9, 1e9, 3e9], "prey")
    assert list(found.points["kind"]) == ["branch point", "Hopf"]
    assert list(found.points["p"]) == approx([1.5e9, 4e9], rel=1e-7)
    table = found.to_pandas()
    assert list(table.query("stability == 'stable' and kind == 'equilibrium'")["prey"]) == approx([1e9, 1.5e9])
    assert list(table.query("kind == 'cycle'")["p"]) == [6e9]


def test_the_budworm_has_three_states_between_its_folds():
    def rates(r, tiny):
        n = tiny * 1e7
        return [(r * n * (1 - n / 10) - n**2 / (1 + n**2)) / 1e7]

    found = system({"n": 1e-7}, rates).bifurcation("p", [0.3, 0.5, 0.6], "n")
    n = np.sort(np.roots([2, -10, 0, 10]))[:0:-1]  # a fold has 10 = 2 n^3 / (n^2 - 1)
    assert list(found.points["kind"]) == ["fold", "fold"]
    assert list(found.points["p"]) == approx(2 * n**3 / (1 + n**2) ** 2, rel=1e-9)
    between = found.to_pandas().query("p == 0.5")
    assert list(between["n"] * 1e7) == approx([0, 4 - 11**0.5, 2, 4 + 11**0.5])
    assert list(between["stability"]) == ["unstable", "stable", "unstable", "stable"]
    axes = pickle.loads(pickle.dumps(found)).plot(observed={"n": [9e-7], "p": [0.8]}).axes[0]
    assert axes.lines[-1].get_xydata().tolist() == [[0.8, 9e-7]] and axes.get_xlim()[1] > 0.8
    assert [line.get_linestyle() for line in axes.lines[:4]] == ["--", "-", "--", "-"]


def test_the_logistic_map_doubles_its_period_and_turns_chaotic():
    model = system({"x": 0.3}, lambda r, x: [r * x * (1 - x) - x], discrete=True)
    found = model.bifurcation("p", [2.5, 3, 3.2, 3.9], "x")
    assert found.points[["kind", "p"]].values.tolist() == [["period doubling", approx(3)]]
    two, chaos = found.to_pandas().query("kind == 'cycle'")[["low", "high"]].values
    assert two == approx((4.2 + np.array([-1, 1]) * (0.2 * 4.2) ** 0.5) / 6.4)
    assert chaos == approx([3.9 * 0.975 * 0.025, 0.975], abs=1e-3)


def test_a_cycle_lives_on_beside_a_stable_equilibrium():
    def rates(p, x, y):
        growth = p + (x * x + y * y) - (x * x + y * y) ** 2
        return x * growth - y, y * growth + x

    table = system({"x": 0.1, "y": 0}, rates).bifurcation("p", [-0.4, -0.2, 0.3], "x").to_pandas()
    cycles = table.query("kind == 'cycle'")
    radii = np.sqrt(0.5 + np.sqrt(0.25 + np.array([-0.2, 0.3])))
    assert cycles[["low", "high"]].values == approx(np.outer(radii, [-1, 1]), rel=1e-5)


def test_a_branch_turns_at_the_corners_of_a_graphical_function():
    recycling = sf.GraphicalFunction([0, 1, 2], [0, 0.2, 2.5])
    found = system({"x": 1}, lambda p, x: [p + recycling(x) - x]).bifurcation("p", [-1, 1], "x", cycles=False)
    assert found.points.values[:, :3].tolist() == [["fold", approx(-0.5), approx(2)], ["fold", approx(0.8), approx(1)]]


def test_what_has_no_diagram_is_refused():
    with pytest.raises(sf.StockflowError, match='two or more finite values of "duration"'):
        sf.load("epidemic").bifurcation("duration", 5, "infected")
    with pytest.raises(sf.StockflowError, match="whole line of equilibria"):
        system({"x": 1, "y": 1}, lambda p, x, y: [-x * y, (x - p) * y]).bifurcation("p", [1, 2], "x")
    with pytest.raises(sf.StockflowError, match="fixed delay"):
        system({"x": 1}, lambda p, x: [p - sf.delay(x, 1)]).bifurcation("p", [1, 2], "x")
