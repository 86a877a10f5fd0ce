"""Warnings about a model that runs but is probably wrong, and silence about its sound neighbours."""

import warnings

import pytest

import stockflow as sf


def told(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [str(warning.message) for warning in caught]


def reported(model):
    """What a run says, which a check must say too."""
    messages = told(lambda: model.run(seed=0))
    findings = model.check()
    assert [finding.message for finding in findings] == messages
    assert all(finding.severity == "warning" and finding.variable in model for finding in findings)
    return messages


def model_of(equation, **options):
    model = sf.Model("Pond", **{"stop": 20} | options)
    model.converter("x", "10 - STEP(10, 4)")
    model.converter("rate", 4)
    model.converter("lag", "2 / rate")
    model.converter("y", equation)
    return model


@pytest.mark.parametrize("method", ["euler", "rk2", "rk4"])
@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ("DELAY3(x, 1)", "DELAY3 has a duration of 1, so each of its 3 stages takes 0.333333. That is less than DT, 1"),
        ("DELAY1(x, 0.9)", "Use a DT of at most 0.9, or a duration of at least 1"),
        ("DELAYN(x, 9, 10)", "Use a DT of at most 0.9, or a duration of at least 10"),
        ("SMTH1(x, lag)", "SMTH1 has a duration of 0.5"),
        ("SMTH3(x, 2)", "SMTH3 has a duration of 2"),
        ("SMTHN(x, INIT(lag) * 2, 2)", "SMTHN has a duration of 1"),
        ("TREND(x + 1, 0.7)", "TREND has a duration of 0.7"),
        ("FORCST(x + 1, 0.7, 3)", "FORCST has a duration of 0.7"),
        ("SMTH1(x, -30)", "must be above 0"),
        ("SMTH1(SMTH1(x, lag), 5)", "SMTH1 has a duration of 0.5"),
        ("IF rate > 0 THEN SMTH1(x, lag) ELSE x", "SMTH1 has a duration of 0.5"),
        ("SMTH1(x, 2 - STEP(1.25, 6) + STEP(3, 9))", "at time 6, SMTH1 has a duration of 0.75"),
        ("DELAY(x, lag)", "DELAY has a duration of 0.5, but delays by one whole DT, 1"),
        ("DELAY(x, 0)", "or the input itself for no delay"),
        (sf.smooth(sf.TIME, 0.6), "has a duration of 0.6"),
    ],
)
def test_a_duration_too_short_for_dt(equation, words, method):
    [message] = reported(model_of(equation, method=method))
    assert message.startswith('Pond: converter "y": ')
    assert words in message


@pytest.mark.parametrize(
    ("equation", "options"),
    [
        ("DELAY3(x, 3) + SMTH1(x, DT) + DELAY(x, DT) + DELAY(x, 1.4)", {}),
        ("DELAY3(x, 0.3) + DELAY(x, 0.3 - 0.2)", {"dt": 0.1}),
        ("SMTH1(x, 0.0833)", {"dt": 1 / 12}),
        ("DELAY3(x, 1)", {"method": "LSODA"}),
        ("IF lag >= DT THEN SMTH1(x, lag) ELSE x", {}),
        ("IF rate = 4 THEN x ELSE DELAY(x, rate - 4)", {"method": "rk4"}),
        ("SMTH1(x, MAX(DT, 5 - TIME))", {}),
        ("DELAY(x, INIT(2 + TIME))", {}),
        ("DELAY(x, 2 + STEP(3, 99)) + DELAY(x, 3 + SIN(TIME) / 10)", {}),
        ("HISTORY(x, TIME - x)", {}),
        ("LOGNORMAL(1, 0.5) + LOGNORMAL(0, 0) + LOGNORMAL(x, 2) + LOGNORMAL(TIME, 2)", {}),
        ("IF rate > 4 THEN LOGNORMAL(rate - 4, 1) ELSE 0", {}),
        ("IF rate > 4 THEN LOGNORMAL(rate - 4, 1) ELSE 0", {"method": "rk4"}),
    ],
)
def test_sound_equations_are_left_in_peace(equation, options):
    assert reported(model_of(equation, **options)) == []


def test_the_numbers_of_each_run_are_judged():
    model = model_of("SMTH1(x, lag)", dt=0.25)
    assert told(model.run) == []
    assert "duration of 0.2." in told(lambda: model.run({"rate": 10}))[0]
    assert "duration of 0.2." in told(lambda: model.run({"lag": 0.2}, backend="reference"))[0]
    assert "less than DT, 0.625" in told(lambda: model.run(dt=0.625))[0]
    assert told(lambda: model.run({"rate": 2}, dt=1)) == told(model.run) == []
    model.dt = 0.625
    assert told(model.run) == told(model.run) != []


def test_the_element_at_fault_is_named():
    model = sf.Model(stop=5)
    sex, age = model.dimension("sex", ["female", "male"]), model.dimension("age", ["pup", "adult"])
    time = model.converter("time needed", [[3, 4], [5, 2]], dims=[sex, age])
    model.converter("y", "DELAY3(TIME, time_needed)", dims=[sex, age])
    [message] = reported(model)
    assert 'converter "y" at [male,adult]: DELAY3 has a duration of 2,' in message.replace("male, ", "male,")
    assert told(lambda: model.run({time: 3})) == []


@pytest.mark.parametrize("equation", ["SUM(SMTH1(TIME, lag[*]))", "SMTH1(TIME, MIN(lag))", "SMTH1(TIME, lag[2])"])
def test_a_duration_taken_from_an_array(equation):
    model = sf.Model(stop=5)
    model.converter("lag", [3, 0.75, 2], dims=[model.dimension("site", 3)])
    model.converter("y", equation)
    assert "duration of 0.75" in reported(model)[0]


def test_a_duration_in_a_macro_is_laid_to_the_caller():
    model = model_of("noticed(x, 0.75)")
    model.macro("noticed", ["signal", "span"], "SMTH1(signal, span)")
    assert 'converter "y": SMTH1 has a duration of 0.75' in reported(model)[0]


def test_a_conveyor_shorter_than_dt():
    model = sf.Model(stop=5)
    belt = model.conveyor("eggs", 0, transit_time=0.25)
    model.flow("laying", 1, target=belt)
    model.flow("hatching", source=belt)
    assert "transit time is 0.25, but material stays one whole DT, 1" in reported(model)[0]
    assert told(lambda: model.run(dt=0.25)) == []


@pytest.mark.parametrize("method", ["euler", "rk4", "RK45"])
@pytest.mark.parametrize(
    "duration", ["IF TIME < 10 THEN 2 ELSE 5", "2 + STEP(3, 10) - STEP(3, 12)", "IF PREVIOUS(TIME) < 9 THEN 2 ELSE 5"]
)
def test_a_delay_whose_duration_moves(duration, method):
    model = model_of("DELAY(TIME, span)", method=method)
    model.converter("span", duration)
    [message] = reported(model)
    assert "at time 10, the duration of DELAY has moved to 5, but it is read only once, and stays 2" in message
    assert "has moved to 5" in reported(model_of(f"DELAY(TIME, {duration})", method=method))[0]


def test_the_advice_for_a_moving_duration_works():
    assert model_of("HISTORY(TIME, TIME - (IF TIME < 10 THEN 2 ELSE 5))").run()["y"][[9, 20]].tolist() == [7, 15]


def test_changes_during_a_run_are_judged_and_each_fault_is_told_once():
    simulation = model_of("DELAY(x, rate)").simulation()
    simulation.run_to(5)
    assert "has moved to 7" in told(lambda: simulation.__setitem__("rate", 7))[0]
    assert "SMTH1 has a duration of 0.75" in told(lambda: simulation.__setitem__("lag", "SMTH1(x, 0.75)"))[0]
    assert told(lambda: (simulation.run_until("TIME > 7"), simulation.rewind(6), simulation.fork().run())) == []


def test_a_paused_run_tells_when_its_results_are_read():
    simulation = model_of("DELAY(x, 2 + STEP(3, 3) - STEP(3, 4))").simulation()
    simulation.step(6)
    assert "at time 3" in told(lambda: simulation.results)[0]


def spawning(equation, method="rk4", **stock):
    model = sf.Model("Fish", stop=12, method=method)
    buffer = model.stock("buffer", 0, **stock)
    model.flow("saving", 8, target=buffer)
    model.converter("everything", "buffer / DT")
    model.converter("quickly", "1 / DT")
    model.converter("ripe", "buffer > 20")
    model.flow("spawning", equation, source=buffer, target=model.stock("eggs", 0))
    model.flow("counting", "spawning / 2", target=model.stock("count", 0))
    return model


@pytest.mark.parametrize("non_negative", [False, True])
@pytest.mark.parametrize(
    "equation",
    [
        "IF buffer > 20 THEN buffer / DT ELSE 0",
        "IF ripe THEN everything ELSE 0",
        "ripe * 20 * quickly",
        "IF ripe THEN 20 / DT ELSE 0",
        "MIN(30, everything)",
        "buffer * CGROWTH(10)",
    ],
)
def test_dt_in_a_flow_that_depends_on_a_stock(equation, non_negative):
    [message] = reported(spawning(equation, non_negative=non_negative))
    assert message.startswith('Fish: flow "spawning": it uses DT and depends on a stock')
    assert "Under rk4" in message
    assert reported(spawning(equation, "euler", non_negative=non_negative)) == []


def test_each_method_with_stages_is_covered():
    model = spawning("everything", "euler")
    assert "Under rk2" in told(lambda: model.run(method="rk2"))[0]
    assert "Under an adaptive method" in told(lambda: model.run(method="RK45"))[0]


@pytest.mark.parametrize("equation", ["IF TIME = 3 THEN 5 / DT ELSE 0", "5 * ((TIME MOD 4) = 0)"])
def test_a_flow_for_one_instant(equation):
    assert "tests whether TIME equals a value" in reported(spawning(equation))[0]


@pytest.mark.parametrize("non_negative", [False, True])
@pytest.mark.parametrize(
    "equation",
    [
        "buffer / 3",
        "PULSE(buffer, 4, 4)",
        "POISSON(buffer / 9) / DT",
        "buffer / 9 + POISSON(1) / DT",
        "buffer / MAX(3, DT)",
        "SMTH1(buffer / 9, 2 * DT)",
        "IF TIME < 3 * DT THEN buffer ELSE 0",
        "IF INT(TIME) = 3 THEN buffer ELSE 0",
    ],
)
def test_flows_that_suit_any_method(equation, non_negative):
    assert reported(spawning(equation, non_negative=non_negative)) == []


def test_the_advice_for_emptying_a_stock_works():
    results = spawning("PULSE(ripe * buffer, TIME, 0)").run()
    assert results["eggs"][4] == pytest.approx(24)
    assert results["eggs"].tolist() == pytest.approx(spawning("ripe * everything", "euler").run()["eggs"])


@pytest.mark.parametrize("equation", [sf.lognormal(0, 0.5), "x * LOGNORMAL(rate - 4, lag)"])
def test_a_lognormal_with_a_mean_of_zero(equation):
    [message] = reported(model_of(equation))
    assert "write EXP(NORMAL(mean, deviation))" in message


def test_a_lognormal_with_a_negative_mean_is_explained():
    assert any("EXP(NORMAL" in message for message in told(model_of("LOGNORMAL(-0.125, 0.5)").run))


def test_a_lognormal_may_have_a_mean_of_zero_for_some_elements():
    model = sf.Model(stop=3)
    fertility = model.converter("fertility", [0, 1, 2], dims=[model.dimension("age", 3)])
    model.converter("births", sf.lognormal(fertility, 0.5))
    assert reported(model) == []
    assert "LOGNORMAL" in told(lambda: model.run({fertility: 0}))[0]


def test_the_member_of_an_ensemble_that_has_too_short_a_duration_is_named():
    def review(*rates):
        return told(lambda: model_of("SMTH1(x, lag)", dt=0.25).ensemble({"rate": rates}))

    [message] = review(1.0, 10.0, 3.0)
    assert "duration of 0.2." in message and message.endswith("(member 1)")
    assert review(1.0, 8.0, 3.0) == []
