"""Events in ensembles, fits and the analyses of a model's dynamics."""

import math

import numpy as np
import pandas as pd
import pytest

import stockflow as sf


def dosing(times=None):
    model = sf.Model(stop=12, dt=0.5)
    drug = model.stock("drug", 0)
    model.flow("clearance", 0.2 * drug, source=drug)
    dose, gap, first = model.converter("dose", 10), model.converter("gap", 4), model.converter("first", 1)
    model.event("dose", sets={drug: drug + dose}, **{"at": times} if times else {"every": gap, "first": first})
    return model


def by_hand(dose, gap, first):
    """Each Euler step keeps nine tenths."""
    steps = np.arange(25)
    return sum(dose * 0.9 ** (steps - due) * (steps >= due) for due in np.ceil(2 * np.arange(first, 12.001, gap)))


@pytest.fixture(scope="module")
def model():
    return dosing()


def test_each_member_keeps_its_own_timetable(model):
    members = pd.DataFrame({"dose": [1, 2, 3], "gap": [0.125, 3.3, 20], "first": [0, 2.2, 11]})
    ensemble = model.ensemble(members)
    assert ensemble["drug"] == pytest.approx(np.array([by_hand(*row) for row in members.to_numpy()]))


def test_a_store_notices_a_changed_time(tmp_path):
    dosing([1, 2]).ensemble({"dose": [1, 2]}, path=tmp_path / "store")
    with pytest.raises(sf.StockflowError, match="constants"):
        dosing([1, 3]).ensemble({"dose": [1, 2]}, path=tmp_path / "store")


@pytest.mark.filterwarnings("ignore::stockflow.StockflowWarning")
def test_a_fit_finds_the_size_and_time_of_doses(model):
    observed = pd.DataFrame({"drug": by_hand(7, 4, 2.5)}, index=np.arange(25) / 2)
    fit = model.fit({"dose": (1, 20), "first": (0, 4)}, observed)
    assert fit.parameters["dose"] == pytest.approx(7, rel=1e-6)
    assert math.ceil(2 * fit.parameters["first"]) == 5


def test_a_constant_that_only_an_event_reads_has_an_elasticity(model):
    assert model.sensitivity("drug", ["dose"]).to_pandas()["elasticity"].item() == pytest.approx(1)


def test_a_steady_cycle_allows_for_events_and_a_steady_state_warns(model):
    steady = model.equilibrium(period=4, time=1)
    assert steady["drug"] == pytest.approx(10 / (1 - 0.9**8))
    for analysis in (model.equilibrium, model.linearize, model.projection, model.loops):
        with pytest.warns(sf.StockflowWarning, match='event "dose"'):
            analysis()


def test_a_projection_holds_every_firing_of_its_interval():
    model = sf.Model(stop=200)
    fish, catch = model.stock("fish", 10), model.stock("catch", 0)
    model.flow("growth", 0.26 * fish, target=fish)
    model.event("harvest", sets={fish: 0.8 * fish, catch: catch + 0.2 * fish}, every=1)
    projection = model.projection(interval=100)
    assert model.linearize(stocks="fish", period=100).jacobian.to_numpy() == pytest.approx(1.008**100)
    assert (projection.labels, projection.eigenvalue) == (["fish"], pytest.approx(1.008**100))


def test_marks_cannot_be_followed_through_an_event():
    model = sf.Model(stop=3)
    pool = model.stock("pool", 0, non_negative=True)
    model.flow("entering", 1, target=pool, non_negative=True, time_stamp=True)
    model.flow("leaving", 0.1 * pool, source=pool, non_negative=True)
    model.converter("age", "CTMEAN(leaving)")
    model.event("flush", sets={pool: 0}, at=2)
    with pytest.raises(sf.StockflowError, match='stock "pool": event "flush" sets it, but time stamps'):
        model.run()


def test_an_endless_event_is_named():
    model = sf.Model(stop=3)
    switch = model.stock("switch", 0)
    model.event("start", sets={switch: 1}, at=2)
    model.event("down", sets={switch: -1}, when=switch > 0)
    model.event("up", sets={switch: 1}, when=switch < 0)
    with pytest.raises(sf.StockflowError, match=r'event "(up|down)" fires endlessly at time 2'):
        model.run()
