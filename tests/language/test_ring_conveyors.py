"""A conveyor in a ring gives the numbers of one that moves slat by slat, and seldom touches all its slats."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stockflow as sf
from stockflow.stocks import plumbing

pytestmark = pytest.mark.filterwarnings("ignore::stockflow.StockflowWarning")


def belt(inflow, transit=10, *leaks, initial=0, stop=60, dt=1, **options):
    model = sf.Model(stop=stop, dt=dt)
    model.converter("transit", transit)
    stock = model.conveyor("belt", initial, transit_time="transit", **options)
    model.flow("in", inflow, target=stock)
    model.flow("out", source=stock)
    for number, fraction in enumerate(leaks):
        model.leak(f"leak {number}", fraction, source=stock)
    return model


def untidy(seed):
    """An array of belts that feeds another belt and a stock, with every option that a ring takes."""
    pick = random.Random(seed).choice
    model = sf.Model(stop=20, dt=0.5, method=pick(["euler", "euler", "rk4"]))
    kind = model.dimension("kind", 2)
    options = {
        "transit_time": pick(
            ["3 * kind", "0.2", "IF TIME < 9 THEN 8 ELSE kind", "4 + 3 * SIN(TIME / kind)", "1 + TIME / 4"]
        ),
        "fifo": pick([False, False, True]),
        "exponential_leak": pick([False, True]),
        "arrest": pick([None, "TIME > 11 AND TIME < 13 + kind"]),
        "capacity": pick([None, 20]),
        "sample": pick([None, None, "TIME MOD 4 = 0"]),
    }
    first = model.conveyor("first", pick([0, 12, -3]), dims=kind, **options)
    second = model.conveyor("second", transit_time=2, dims=kind, arrest=pick([None, "TIME > 5 AND TIME < 8"]))
    model.flow("in", pick(["4 + kind * TIME", "PULSE(9, 1, 7)"]), target=first, multiplier=pick([None, "COS(TIME)"]))
    model.flow("on", source=first, target=second)
    model.flow("out", source=second)
    for number in range(pick([0, 1, 1, 2])):
        fraction = pick([0.3, 0.7, 1, 2.5, "0.3 * kind + 0.6 * SIN(TIME)", "IF TIME = 6 THEN 9 ELSE 0.1"])
        model.leak(f"leak {number}", fraction, source=first, target=pick([None, second]))
    model.converter("earlier", "DELAY(first[1][1], 1)")
    model.flow("reading", "first[2][1] + first[2][2]", target=model.stock("read", 0))
    return model


@pytest.mark.parametrize("seed", [1, 3, 5, 16, 18])
def test_a_ring_agrees_with_moving_every_slat(seed, monkeypatch):
    in_a_ring = untidy(seed).run(backend="reference").to_pandas()
    monkeypatch.setattr(plumbing, "fits_a_ring", lambda *_: False)
    assert_allclose(in_a_ring, untidy(seed).run(backend="reference").to_pandas(), rtol=1e-10, atol=1e-10)


LEAKS = pytest.mark.parametrize(("leaks", "exponential"), [((), False), ((0.3, 0.7), False), ((0.02,), True)])


@LEAKS
def test_all_slats_are_touched_once_a_trip(leaks, exponential):
    simulation = belt("1 + TIME", 50, *leaks, initial=7, stop=200, exponential_leak=exponential).simulation()
    full_steps = []
    for step in range(200):
        compiled, state = simulation._run.compiled, simulation._run.state
        guards = [buffer for buffer in compiled.network.buffers if buffer.name == "belt:is full"]
        full_steps += [step] * int(compiled.layout.view(state, *guards))
        simulation.step()
    assert full_steps == [49, 99, 149, 199]


@LEAKS
@pytest.mark.parametrize("batch", ["1e200", "NAN", "INF"])
def test_a_batch_that_has_left_leaves_no_trace(leaks, exponential, batch):
    def run(first):
        inflow = f"IF TIME = 3 THEN {first} ELSE IF TIME < 30 THEN 1e-9 * (1 + TIME) ELSE 0"
        return belt(inflow, 10, *leaks, exponential_leak=exponential).run()["belt"]

    contents = run(batch)
    assert not (contents[4:14] < 1e190).any()
    assert_allclose(contents[14:], run(0)[14:], rtol=1e-13)
    assert_array_equal(contents[40:], 0)


def test_members_of_any_length_equal_their_single_runs():
    model, lengths = belt("1 / (1 + TIME)", 10, 0.1, initial=3), [1, 2, 7, 33, 90]
    members = model.ensemble({"transit": lengths}, outputs="belt")["belt"]
    assert_array_equal(members, [model.run({"transit": length})["belt"] for length in lengths])


def test_the_transit_time_may_change_while_stepping():
    simulation = belt("TIME + 1", 4, stop=16).simulation()
    for steps, transit in [(2, 9), (2, "2 + 0 * TIME"), (3, 20)]:
        simulation.step(steps)
        simulation["transit"] = transit
    expected = np.zeros(17)
    expected[[4, 5, 11, 12]] = 1, 2, 3, 4
    expected[[6, 7, 8]] = 5, 6, 7
    assert_array_equal(simulation.run()["out"], expected)
