"""Eigenvalues and conserved totals in any units, and along rivers."""

import numpy as np
import pytest

import stockflow as sf
from stockflow.analysis.equilibria.conservation import conserved_totals
from stockflow.analysis.equilibria.spectrum import Spectrum

pytestmark = pytest.mark.filterwarnings("error")


def linear(matrix, start=1.0, **specs):
    model = sf.Model(**({"stop": 10, "dt": 0.125} | specs))
    reach = model.dimension("reach", len(matrix))
    x = model.stock("x", start, dims=reach)
    model.flow("change", model.converter("rates", matrix, dims=[reach, reach]) @ x, target=x)
    return model


def river(size, down, up):
    return down * np.eye(size, k=-1) + up * np.eye(size, k=1) - (down + up) * np.eye(size)


def river_eigenvalues(size, down, up):
    return 2 * np.sqrt(down * up) * np.cos(np.pi * np.arange(1, size + 1) / (size + 1)) - down - up


def test_the_units_of_the_stocks_do_not_matter():
    model = sf.Model(stop=20, dt=1, method="RK45")
    units = {name: model.converter(f"{name} unit", 1) for name in ("gut", "blood", "fat")}
    gut, blood, fat = (model.stock(name, (name != "gut") * units[name], non_negative=True) for name in units)
    uptake, exchange = 200 * gut / units["gut"], 0.8 * blood / units["blood"] - 0.1 * fat / units["fat"]
    model.flow("emptying", uptake * units["gut"], source=gut)
    model.flow("filling", (uptake - exchange) * units["blood"] - model.converter("loss", 0.4) * blood, target=blood)
    model.flow("storing", exchange * units["fat"], target=fat)
    for sizes in [(1, 1e-12, 1e-12), *10 ** np.random.default_rng(0).uniform(-15, 15, (8, 3))]:
        scales = dict(zip(units.values(), sizes, strict=True))
        leaking, closed = model.linearize(scales), model.linearize(scales | {"loss": 0})
        assert (leaking.conserved, closed.conserved, leaking.stability) == (0, 1, "stable")
        assert leaking.eigenvalues == pytest.approx([*np.roots([1, 1.3, 0.04])[::-1], -200], rel=1e-9)
        assert closed.eigenvalues == pytest.approx([-0.9, -200], rel=1e-9)


@pytest.mark.parametrize(("down", "up"), [(2, 0), (2, 0.1), (0.1, 2), (1, 1)])
def test_a_river_conserves_its_load_only_if_its_ends_are_closed(down, up):
    units = 10 ** np.random.default_rng(0).uniform(-12, 12, 80)
    open_ended = river(80, down, up)
    closed = open_ended - np.diag(open_ended.sum(axis=0))
    none, (weights,) = (conserved_totals(m * units[:, None] / units, 0 * m) for m in (open_ended, closed))
    assert not len(none)
    assert weights * units / (weights * units)[0] == pytest.approx(1, rel=1e-9)


def test_each_reach_of_a_river_without_dispersion_has_its_own_eigenvalues():
    reach = np.array([[-2.05, 0.1], [0.05, -0.01]])
    matrix = np.kron(np.eye(40), reach) + np.kron(np.eye(40, k=-1), [[2, 0], [0, 0]])
    found = linear(matrix).linearize()
    assert (found.stability, found.conserved) == ("stable", 0)
    assert found.eigenvalues == pytest.approx(np.repeat(np.sort(np.linalg.eigvals(reach))[::-1], 40), rel=1e-10)


def test_the_equilibrium_of_a_river_that_amplifies_its_load():
    model = linear(30 * np.eye(15, k=-1) - np.eye(15))
    model.flow("load", model.converter("source", np.eye(15)[0], dims=model["x"].dims), target="x")
    found = model.equilibrium()
    assert (found["x"], found.stability) == (pytest.approx(30.0 ** np.arange(15), rel=1e-10), "stable")


def test_advection_with_dispersion():
    model, exact = linear(river(80, 2, 0.02) + 1.5 * np.eye(80)), river_eigenvalues(80, 2, 0.02) + 1.5
    assert model.linearize().eigenvalues == pytest.approx(exact, rel=1e-10)
    projection = model.projection(interval=2)
    assert projection.eigenvalues == pytest.approx((1 + exact / 8) ** 16, rel=1e-9)
    shape = 10.0 ** np.arange(80) * np.sin(np.pi * np.arange(1, 81) / 81)
    assert projection.stable_distribution.to_numpy() == pytest.approx(shape / shape.sum(), rel=1e-7, abs=0)
    assert projection.elasticities.to_numpy().sum() == pytest.approx(1)


def test_balancing_spans_more_than_a_float_can():
    values = Spectrum.of(river(200, 2, 1e-4)).values
    assert np.sort(values)[::-1] == pytest.approx(river_eigenvalues(200, 2, 1e-4), rel=1e-10)


def test_two_stages_that_drift_at_different_speeds():
    matrix = np.kron(np.eye(50), [[-0.1, 0.2], [0.1, -0.2]])
    matrix[::2, ::2] += river(50, 2, 0.02)
    matrix[1::2, 1::2] += river(50, 0.3, 0.2)
    steps = np.linalg.matrix_power(np.eye(100) + matrix / 4, 14000)  # no entry is negative, so none cancels
    spectrum = Spectrum.of(matrix)
    assert spectrum.values.real.max() == pytest.approx((matrix @ steps).sum() / steps.sum(), rel=1e-6)
    spectrum.warn_if_doubtful(spectrum.values.real, ["x"] * 100, "River")


def test_an_eigenvalue_that_rounding_decides_gives_a_warning():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(80, 80)))[0]
    model = linear(turn @ river(80, 2, 0) @ turn.T, start=0)
    for analyse in (model.linearize, lambda: model.projection().eigenvalues):
        with pytest.warns(sf.StockflowWarning, match=r'cannot be trusted.* of "x\['):
            analyse()


def test_a_double_root_gives_none():
    assert linear(np.array([[0, 1], [-1, -2]])).linearize().eigenvalues == pytest.approx([-1, -1], rel=1e-7)
