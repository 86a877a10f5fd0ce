"""The two methods behind "auto": their order, their error control, and the standard stiff problems."""

import math

import numpy as np
import pytest
import scipy.integrate
from continuous.solver_probe import counted, odes

import stockflow as sf
from stockflow.schedule import jacobian
from stockflow.schedule.continuous.stiff import CORRECTORS

pytestmark = pytest.mark.filterwarnings("error")

SMOOTH = odes({"x": (1, "x * EXP(-TIME / 3) * COS(TIME)")}, stop=8)
STIFF = odes({"x": (1, "-speed * (x ^ 3 - (2 + SIN(TIME)) ^ 3) + COS(TIME)")}, {"speed": 1e6}, stop=20, dt=0.1)


def smooth_at(t):
    return np.exp(0.9 * (np.exp(-t / 3) * (np.sin(t) - np.cos(t) / 3) + 1 / 3))


def test_the_explicit_method_and_its_interpolant_are_of_order_five():
    """With an EXP in the rates and no tolerance to speak of, every step is 2 DT long."""
    runs = [SMOOTH.run(dt=dt, rtol=1e3) for dt in (1 / 32, 1 / 64)]
    coarse, fine = (abs(run["x"] - smooth_at(run.time)).max() for run in runs)
    assert math.log2(coarse / fine) == pytest.approx(5, abs=0.3)


def test_the_stiff_method_reaches_order_five():
    """A step's error goes as its length to the sixth power, and at order 4 it would go as the fifth."""
    few, many = (counted(STIFF, {"x": 2}, rtol=rtol, atol=1e-20, stop=100, dt=50)[2] for rtol in (1e-7, 1e-11))
    assert math.log(1e4) / math.log(many / few) > 5.5


@pytest.mark.parametrize("order", range(1, 6))
def test_each_corrector_leaves_the_earlier_steps_alone(order):
    values = np.polynomial.polynomial.polyval(-np.arange(order + 1), CORRECTORS[order])
    np.testing.assert_allclose(values, [1] + [0] * order, atol=1e-13)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
def test_the_error_follows_the_tolerance_at_every_row(rtol):
    smooth, _, stiff_steps = counted(SMOOTH, rtol=rtol, atol=1e-14)
    assert not stiff_steps
    np.testing.assert_allclose(smooth["x"], smooth_at(smooth.time), rtol=2 * rtol)
    stiff, steps, _ = counted(STIFF, rtol=rtol, atol=1e-14)
    assert steps < 2000
    np.testing.assert_allclose(stiff["x"][1:], 2 + np.sin(stiff.time[1:]), rtol=2 * rtol)


# The reference values are those of the Test Set for IVP Solvers (Mazzia and Magherini, University of Bari).
PUBLISHED = {
    "Robertson": (
        1e11,
        {"a": (1, "1e4 * b * c - 0.04 * a"), "b": (0, "0.04 * a - 1e4 * b * c - 3e7 * b ^ 2"), "c": (0, "3e7 * b ^ 2")},
        [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050],
    ),
    "HIRES": (
        321.8122,
        {
            "a": (1, "-1.71 * a + 0.43 * b + 8.32 * c + 0.0007"),
            "b": (0, "1.71 * a - 8.75 * b"),
            "c": (0, "-10.03 * c + 0.43 * d + 0.035 * e"),
            "d": (0, "8.32 * b + 1.71 * c - 1.12 * d"),
            "e": (0, "-1.745 * e + 0.43 * f + 0.43 * g"),
            "f": (0, "-280 * f * h + 0.69 * d + 1.71 * e - 0.43 * f + 0.69 * g"),
            "g": (0, "280 * f * h - 1.81 * g"),
            "h": (0.0057, "1.81 * g - 280 * f * h"),
        },
        [7.371312573e-4, 1.442485726e-4, 5.888729741e-5, 1.175651343e-3, 2.386356199e-3,
         6.238968253e-3, 2.849998395e-3, 2.850001605e-3],
    ),
    "Van der Pol": (
        2, {"x": (2, "v"), "v": (0, "((1 - x ^ 2) * v - x) / 1e-6")}, [1.706167732170483, -0.8928097010247975]
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_standard_stiff_problem(name):
    stop, stocks, published = PUBLISHED[name]
    results, steps, stiff_steps = counted(odes(stocks, stop=stop, dt=stop), atol=1e-22)
    np.testing.assert_allclose([results[stock][-1] for stock in stocks], published, rtol=2e-6)
    assert 0 < stiff_steps < steps < 4000


def river(reaches):
    model = sf.Model(stop=2, dt=0.5, method="auto")
    reach = model.dimension("reach", reaches)
    solute = model.stock("solute", np.linspace(1, 2, reaches), dims=reach)
    above, below = solute.shift(reach=1, fill=5), solute.shift(reach=-1, fill=0)
    model.flow("mixing", 2000 * (above - 2 * solute + below) - solute / (0.2 + solute), target=solute)
    return model


def river_by_scipy(reaches):
    def rates(y, _):
        return 2000 * np.diff([5, *y, 0], 2) - y / (0.2 + y)

    return scipy.integrate.odeint(
        rates, np.linspace(1, 2, reaches), np.arange(5) / 2, rtol=1e-11, atol=1e-12, ml=1, mu=1, mxstep=9999
    )


def test_a_long_river_is_solved_as_a_sparse_matrix(monkeypatch):
    monkeypatch.setattr(jacobian, "MOST_ENTRIES", 2000)
    results, steps, _ = counted(river(400))
    np.testing.assert_allclose(results["solute"], river_by_scipy(400), rtol=1e-6)
    assert steps < 800


def test_without_room_for_the_jacobian_the_explicit_method_goes_on(monkeypatch):
    monkeypatch.setattr(jacobian, "MOST_ENTRIES", 10)
    results, _, stiff_steps = counted(river(20))
    np.testing.assert_allclose(results["solute"], river_by_scipy(20), rtol=1e-6)
    assert not stiff_steps


def test_it_changes_back_when_the_stiffness_passes():
    model = odes({"x": (0, "(IF TIME < 1 THEN 1e7 ELSE 0.01) * (SIN(TIME) - x) + COS(TIME)")}, stop=200)
    results, steps, stiff_steps = counted(model)
    np.testing.assert_allclose(results["x"], np.sin(results.time), atol=1e-7)
    assert 0 < stiff_steps < 200 < steps


def test_a_smooth_pulse_after_a_long_calm_is_not_missed():
    model = odes({"x": (0, "EXP(-((TIME - 700) / 0.7) ^ 2)")}, stop=1000)
    assert model.run()["x"][-1] == pytest.approx(0.7 * math.sqrt(math.pi), rel=1e-7)


def test_a_trace_is_followed_beside_a_large_stock_and_less_is_named():
    model = odes({"x": (0, "STEP(supply, 20) - 2 * x"), "water": (1e6, 0)}, {"supply": 1e-12}, stop=50)
    results = model.run()
    np.testing.assert_allclose(results["x"], 5e-13 * -np.expm1(-2 * np.maximum(0, results.time - 20)), rtol=1e-7)
    with pytest.warns(sf.StockflowWarning, match='"x" is only .* Give atol='):
        model.run({"supply": 1e-25, "water": 0})


def test_a_stock_of_rounding_error_does_not_hold_the_steps_back():
    stocks = {"x": (1e6, "1e6 * SIN(TIME)"), "imbalance": (0, "(0.1 * x + 0.2 * x) - 0.3 * x")}
    results, steps, _ = counted(odes(stocks, stop=50))
    np.testing.assert_allclose(results["x"], 1e6 * (2 - np.cos(results.time)), rtol=1e-7)
    assert steps < 30_000


def test_what_grows_back_from_far_below_atol_is_right():
    assert odes({"x": (1, "x * (TIME - 10)")}, stop=20).run()["x"][-1] == pytest.approx(1, rel=1e-4)
    seir = {"s": (0.1, "2e-5 - 5 * s * i"), "e": (1e-4, "5 * s * i - e / 8"), "i": (1e-4, "e / 8 - i / 5")}
    outbreaks = odes(seir, stop=20_000, dt=100)
    exact = outbreaks.run(method="DOP853", atol=1e-100, rtol=1e-11)
    assert exact["i"].min() < 1e-20
    np.testing.assert_allclose(outbreaks.run()["s"], exact["s"], rtol=1e-3)


def test_a_failure_names_the_time_and_the_variable():
    model = odes({"x": (0.4, "x ^ 2 + SQRT(end - TIME) * 0")}, {"end": 9}, stop=5, name="Boom")
    with pytest.raises(sf.StockflowError, match=r'Boom: auto cannot go on past time 2\.5: .*x"'):
        model.run()
    simulation = model.simulation({"end": 1.5})
    with pytest.raises(sf.StockflowError, match=r'past time 1\.5: flow "change in x" is NaN'):
        simulation.run()
    assert (simulation.time, simulation["x"]) == (1, pytest.approx(1 / 1.5))
    simulation["end"] = 9
    simulation.step()
    assert simulation["x"] == pytest.approx(2)


def test_a_fast_process_late_in_the_calendar():
    """At 1990, no step can be shorter than about 4e-12."""
    stocks = {"x": (1, "speed * (STEP(2, 1993) - x)"), "total": (0, "x")}
    model = odes(stocks, {"speed": 1e9}, start=1990, stop=2000)
    assert model.run()["total"][-1] == pytest.approx(14 - 1e-9, rel=1e-9)
    with pytest.warns(sf.StockflowWarning, match="at time 1990, a stock changes faster than the digits of TIME"):
        assert model.run({"speed": 1e13})["total"][-1] == pytest.approx(14, rel=1e-9)
