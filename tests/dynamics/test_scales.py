"""Equilibria and eigenvalues of models whose sizes or rates span many orders of magnitude."""

import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("capacity", "least"), [(1e3, 5), (1e9, 5), (1e12, 5), (1e9, 0.01), (1, 1e-9)])
def test_a_threshold_far_below_capacity(capacity, least):
    model = sf.Model(stop=10, dt=0.1)
    size = model.stock("N", capacity / 2)
    model.flow("growth", 0.5 * size * (1 - size / capacity) * (size - least) / (size + least), target=size)
    found = model.equilibria()
    assert [state["N"] for state in found] == pytest.approx([0, least, capacity], rel=1e-6, abs=0)
    assert [state.stability for state in found] == ["stable", "unstable", "stable"]
    assert [state.eigenvalues[0] for state in found[:2]] == pytest.approx([-0.5, 0.25 * (1 - least / capacity)], 1e-5)
    assert model.equilibrium(guess={"N": 0}).stability == "stable"


def test_predation_that_saturates_at_a_few_prey():
    model = sf.Model(stop=10, dt=0.1)
    size = model.stock("N", 1e9)
    model.flow("growth", 0.5 * size * (1 - size / 1e9), target=size)
    model.flow("eaten", 10 * size / (size + 5), source=size)
    empty, threshold, _ = model.equilibria()
    assert empty.eigenvalues[0] == pytest.approx(-1.5) and threshold["N"] == pytest.approx(15)


def test_a_slow_mode_beside_a_very_fast_one_is_stable():
    model = sf.Model(stop=100, dt=0.1, method="LSODA")
    food, cells = model.stock("S", 10), model.stock("X", 1e3)
    uptake = food / (1e-9 + food)
    model.flow("supply", 0.2 * (10 - food), target=food)
    model.flow("use", uptake * cells / 1e9, source=food)
    model.flow("growth", (uptake - 0.2) * cells, target=cells)
    steady = model.equilibrium(guess={"S": 1e-9, "X": 1e10})
    assert steady.stability == "stable" and steady.eigenvalues == pytest.approx([-0.2, -6.4e9], rel=1e-5)
    assert "eigenvalue -0.2" in repr(steady)


def test_a_slope_of_zero_is_neutral_in_a_large_stock():
    model = sf.Model(stop=10, dt=0.1)
    size = model.stock("N", 1e9)
    model.flow("growth", size**3 / (25 + size**2) * (1 - size / 1e9), target=size)
    assert [state.stability for state in model.equilibria()] == ["neutral", "stable"]
