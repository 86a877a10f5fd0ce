"""DELAY under "auto" reads the past at any instant."""

import math

import numpy as np
import pytest
from continuous.solver_probe import counted, odes

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")


def lagged_decay(t, lag):
    """The solution of x' = -x(t - lag) from a past of 1, by the method of steps."""
    return sum((-1) ** k * (t - (k - 1) * lag) ** k / math.factorial(k) for k in range(int(t / lag) + 2))


@pytest.mark.parametrize(("lag", "dt"), [(1, 1), (0.37, 5), (0.9, 0.01)])
def test_a_delay_equation_whatever_dt_is(lag, dt, decay=odes({"x": (1, "-DELAY(x, lag)")}, {"lag": 1}, stop=10)):  # noqa: B008
    results = decay.run({"lag": lag}, dt=dt)
    np.testing.assert_allclose(results["x"], [lagged_decay(t, lag) for t in results.time], atol=3e-8)


def test_a_stable_delay_equation_settles_and_scipy_points_to_auto():
    """Hutchinson's equation is stable while its rate times its lag is below pi / 2."""
    model = odes({"x": (0.1, "1.45 * x * (1 - DELAY(x, 1))")}, stop=1000, dt=0.25)
    assert model.run()["x"][-50:] == pytest.approx(1, abs=1e-7)
    with pytest.warns(sf.StockflowWarning, match='DELAY lies on a feedback loop.*method="auto"'):
        model.run(method="RK45", stop=1)


def test_a_duration_can_move_and_an_input_need_not_be_a_stock():
    model = sf.Model(stop=20, dt=2, method="auto")
    lag = model.converter("lag", "3 + 2 * SIN(TIME)")
    model.converter("seen", sf.delay(sf.sin(5 * sf.TIME), lag, 7))
    model.converter("kept", "DELAY(TIME, INIT(lag))")
    model.converter("twice", "DELAY(DELAY(TIME ^ 2, 1.5), 2.25)")
    results = model.run()
    then = results.time - results["lag"]
    np.testing.assert_allclose(results["seen"], np.where(then < 0, 7, np.sin(5 * then)), atol=1e-7)
    np.testing.assert_allclose(results["kept"], np.maximum(0, results.time - 3), atol=1e-12)
    np.testing.assert_allclose(results["twice"], np.maximum(0, results.time - 3.75) ** 2, atol=1e-7)


def test_a_brief_pulse_comes_out_whole_for_each_element():
    model = sf.Model(stop=10, dt=0.1, method="auto")
    lag = model.converter("lag", [0.7, 3.3, 20], dims=model.dimension("site", 3))
    pulse = model.converter("pulse", "IF TIME >= 1 AND TIME < 1.001 THEN 1000 ELSE 0")
    model.flow("arriving", sf.delay(pulse, lag), target=model.stock("arrived", 0, dims=lag.dims))
    np.testing.assert_allclose(model.run(dt=10)["arrived"][-1], [1, 1, 0], rtol=1e-9)
    assert np.argwhere(model.run()["arriving"] > 500).tolist() == [[17, 0], [43, 1]]


def test_a_duration_of_zero_is_named():
    with pytest.warns(sf.StockflowWarning, match="DELAY has a duration of 0, but delays by 1e-05"):
        assert odes({"x": (1, "-DELAY(x, 0)")}, stop=1).run()["x"][-1] == pytest.approx(math.exp(-1), rel=2e-5)


def test_a_root_that_ends_at_a_switch_is_recorded_whole():
    model = odes({"x": (0, "DELAY(SQRT(MAX(0, 1.3 - TIME)), 2, 0)")}, stop=5)
    assert model.run()["x"][-1] == pytest.approx(1.3**1.5 / 1.5, rel=1e-7)


def test_a_jump_that_never_comes_nearer_does_not_hold_the_steps_back():
    model = odes({"x": (0, "DELAY(STEP(1, 1.000001), MAX(0.5, TIME - 1)) + DELAY(STEP(1, 1e-7), 4)")}, stop=5)
    results, steps, _ = counted(model)
    assert results["x"][-1] == pytest.approx(1 - 1e-7, rel=1e-9)
    assert steps < 200


def test_loops_pass_through_a_delay():
    model = sf.Model(stop=20, dt=0.25)
    adults = model.stock("adults", 10)
    model.flow("recruits", sf.delay(adults, 3), target=adults)
    model.flow("deaths", 0.2 * adults, source=adults)
    on_grid, continuous = ({str(loop): loop.share for loop in model.loops(method=m)} for m in ("rk4", "auto"))
    assert len(on_grid) == 2
    assert continuous == pytest.approx(on_grid, abs=0.03)
