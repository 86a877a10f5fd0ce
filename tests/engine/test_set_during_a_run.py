"""A builtin with a memory that is set during a run begins as it would in a run that starts at that moment."""

import numpy as np
import pytest

import stockflow as sf


def model_with(equation, start=0, **options):
    model = sf.Model(start=start, stop=12, **options)
    model.converter("x", "10 + TIME + 3 * SIN(TIME)")
    model.converter("other", "RUNMEAN(x)")
    model.converter("y", equation)
    return model


def set_at_five(equation, model=None, **options):
    simulation = (model or model_with(0)).simulation(seed=1, **options)
    simulation.run_to(5)
    simulation["y"] = equation
    return simulation


def from_five(results, name="y"):
    return results[name][results.time >= 5]


@pytest.mark.parametrize("options", [{}, {"dt": 0.25, "method": "rk4"}], ids=["euler", "rk4"])
@pytest.mark.parametrize(
    "equation",
    [
        *(f"{name}(x{window})" for name in ("RUNMEAN", "RUNCUM", "RUNMIN") for window in ("", ", 0, 99", ", 7")),
        "RUNMAX(-x, TIME - 3, TIME)",
        "RUNMEAN(x, TIME - 3, TIME)",
        "RUNCUMTARGET(x, 0)",
        "DERIVN(x, 1) + DERIVN(x, 3)",
        "DELAY(x, 2) + DELAY3(x, 4) + SMTHN(x, 3, 2)",
        "TREND(x, 2) + FORCST(x, 2, 1)",
        "INIT(x) + PREVIOUS(x, 3) + ENDVAL(x)",
        "NPV(x, 0.1) + IRR(x - 17, 0)",
        "RUNMEAN(RUNMEAN(x)) + SMTH1(RUNMEAN(x), 2)",
    ],
)
def test_it_begins_as_at_the_start_of_a_run(equation, options):
    if ", 7" in equation:
        equation = f"IF TIME < 7 THEN 0 ELSE {equation}"
    results = set_at_five(equation, **options).run()
    assert from_five(results) == pytest.approx(model_with(equation, start=5).run(**options)["y"], rel=1e-12)
    assert results["other"].tolist() == model_with(0).run(**options)["other"].tolist()


def test_a_running_mean_is_that_of_the_values_since():
    results = set_at_five("RUNMEAN(x)").run()
    assert from_five(results) == pytest.approx(np.cumsum(from_five(results, "x")) / np.arange(1, 9))


@pytest.mark.parametrize("draw", ["NORMAL(100, 1", "POISSON(1000", "RANDOM(50, 60"])
def test_a_held_draw_is_drawn_at_once_and_as_it_would_have_been(draw):
    equation = f"{draw}, NAN, NAN, NAN, 4)"
    expected = from_five(model_with(equation).run(seed=1))
    assert from_five(set_at_five(equation).run()).tolist() == expected.tolist()
    assert len(set(expected)) == 3


def test_held_pink_noise_moves_at_once():
    noise = from_five(set_at_five("NORMALPINK(0, 1, 3, NAN, NAN, NAN, 4)").run())
    assert noise[0] == noise[2] != 0


def test_a_score_has_no_past_at_first():
    scores = from_five(set_at_five("PATHSCORE(x, twice)", with_twice()).run())
    assert scores.tolist() == [0] + [1] * 7


def with_twice():
    model = model_with(0)
    model.converter("twice", "2 * x")
    return model


def test_it_keeps_its_beginning_through_later_changes_forks_and_rewinds():
    expected = from_five(set_at_five("RUNMEAN(x)").run()).tolist()
    simulation = set_at_five("RUNMEAN(x)")
    simulation.run_to(7)
    simulation["other"] = 3  # a number in place of an equation, and then an equation: each needs new code
    simulation.run_to(9)
    simulation["other"] = "RUNMEAN(TIME)"
    twin = simulation.fork()
    assert from_five(simulation.run()).tolist() == expected
    assert simulation["other"] == 10.5
    twin.rewind(8)
    assert from_five(twin.run()).tolist() == expected


def test_setting_it_again_begins_it_again():
    simulation = set_at_five("RUNMEAN(TIME)")
    simulation.run_to(10)
    simulation["y"] = "RUNMEAN(TIME)"
    assert simulation.run()["y"][9:].tolist() == [7, 10, 10.5, 11]


def test_one_element_begins_while_the_others_go_on():
    model = sf.Model(stop=8)
    model.converter("y", "RUNMEAN(TIME)", dims=[model.dimension("site", ["a", "b", "c"])])
    simulation = model.simulation()
    simulation.run_to(4)
    simulation["y[a]"] = "RUNMEAN(TIME)"
    simulation.run_to(6)
    simulation["y[b]"] = "RUNMEAN(TIME)"
    assert simulation.run()["y"][-1].tolist() == [6, 7, 4]


@pytest.mark.parametrize("equation", ["HISTORY(x, 2)", "HISTORY(2 * x + TIME, TIME - 3)"])
def test_history_reaches_back_before_it_was_set(equation):
    expected = from_five(model_with(equation).run(dt=0.5)).tolist()
    simulation = set_at_five(equation, dt=0.5)
    simulation.step()
    simulation["other"] = "1 + TIME"
    assert from_five(simulation.run()).tolist() == expected


def test_history_gives_a_smooth_its_first_value():
    results = set_at_five("SMTH1(HISTORY(x, TIME - 3), 2)").run()
    assert results["y"][5] == results["x"][2]


def test_history_of_an_array_shows_earlier_changes():
    model = sf.Model(stop=8)
    site = model.dimension("site", 2)
    model.converter("x", [1, 2], dims=[site])
    model.converter("y", 0, dims=[site])
    simulation = model.simulation()
    simulation.run_to(3)
    simulation["x"] = [3, 4]
    simulation.run_to(5)
    simulation["y"] = "HISTORY(x, TIME - 3)"
    assert from_five(simulation.run()).tolist() == [[1, 2], [3, 4], [3, 4], [3, 4]]


@pytest.mark.parametrize(("input", "options"), [("x", {"save_interval": 5}), ("x + 0 * PREVIOUS(x)", {})])
def test_history_says_when_the_past_was_not_kept(input, options):
    with pytest.warns(sf.StockflowWarning, match="HISTORY is asked for time 2, before its equation was set"):
        simulation = set_at_five(f"HISTORY({input}, 2)", **options)
    assert simulation["y"] == simulation["x"]
