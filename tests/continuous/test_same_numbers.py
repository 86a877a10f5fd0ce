"""However a run under "auto" is made, it gives the same bits."""

import numpy as np
import pytest
from continuous.solver_probe import counted

import stockflow as sf
from stockflow.simulation import run as run_module

pytestmark = pytest.mark.filterwarnings("error")
SPEEDS = [0.3, 1e5, 2, 3e3, 40, 1e7, 0.01, 7e4, 5]


@pytest.fixture(scope="module")
def pond():
    """It has a switch, a stock that empties, a delay that moves, two events, and stiffness at some speeds."""
    model = sf.Model(stop=12, dt=0.5, method="auto")
    speed = model.converter("speed", 1e5)
    food, fish = model.stock("food", 2, non_negative=True), model.stock("fish", 1)
    scent = model.stock("scent", 0)
    model.flow("tracking", speed * (fish - scent), target=scent)
    model.flow("supply", "MAX(0, 2 * SIN(TIME))", target=food)
    eating = model.flow("eating", fish, source=food)
    model.flow("growth", 0.8 * sf.delay(eating, 1 + 0.2 * scent) - 0.2 * fish, target=fish)
    model.event("harvest", sets={fish: 0.5 * fish}, when=fish > 1.7)
    model.event("stocking", sets={fish: fish + 0.01}, every=0.13)
    return model


def table(results):
    return results.to_pandas().to_numpy()


def test_members_equal_single_runs(pond):
    members = pond.ensemble({"speed": SPEEDS}, outputs=["fish", "scent"], times=[3, 12])
    runs = [counted(pond, {"speed": speed}) for speed in SPEEDS]
    assert {stiff_steps > 0 for _, _, stiff_steps in runs} == {True, False}
    for name in ("fish", "scent"):
        np.testing.assert_array_equal(members[name], [results[name][[6, 24]] for results, *_ in runs])


def test_stepping_forking_pausing_and_saving_fewer_rows_change_nothing(pond, monkeypatch):
    whole = pond.run()
    np.testing.assert_array_equal(table(pond.run(save_interval=3)), table(whole)[::6])
    simulation = pond.simulation()
    for _ in range(7):
        simulation.step()
    np.testing.assert_array_equal(table(simulation.fork().run()), table(whole))
    simulation.rewind(2)
    np.testing.assert_array_equal(table(simulation.run()), table(whole))
    monkeypatch.setattr(run_module, "CELLS_PER_CALL", 3000)
    paused = pond.run(save_interval=3)
    np.testing.assert_array_equal(table(paused), table(whole)[::6])
    assert paused.events.equals(whole.events)


def test_the_reference_back_end_agrees(pond):
    native, reference = (pond.run(stop=2.5, rtol=1e-5, backend=backend) for backend in ("native", "reference"))
    np.testing.assert_allclose(table(reference), table(native), rtol=1e-9)


def test_a_change_acts_from_its_own_step():
    model = sf.Model(stop=10, method="auto")
    model.flow("decay", "rate * x", source=model.stock("x", 1))
    model.converter("rate", 0.01)
    simulation = model.simulation()
    for time, name, value in [(3, "rate", 0.5), (5, "x", 2), (7, "decay", "DELAY(x, 5) / 10")]:
        simulation.run_to(time)
        simulation[name] = value
    x = simulation.run()["x"]
    np.testing.assert_allclose(x[[4, 7, 10]], [np.exp(-0.53), 2 / np.e, 1.4 / np.e], rtol=1e-8)


def test_a_member_that_fails_leaves_the_others_alone():
    model = sf.Model(stop=2, method="auto")
    model.flow("growth", "x ^ 2", target=model.stock("x", 0))
    with pytest.warns(sf.StockflowWarning, match="auto cannot go on past time 1"):
        finals = model.ensemble({"x": [0.1, 1, 0.25]}).final("x")
    np.testing.assert_allclose(finals, [0.125, np.nan, 0.5], rtol=1e-8)
