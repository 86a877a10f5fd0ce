"""TIME, and all that is worked out from it, is checked against exact fractions."""

import math
import operator
from fractions import Fraction as F

import numpy as np
import pytest

import stockflow as sf
from stockflow.structure import internal
from stockflow.structure.specs import Specs

GRIDS = [
    (F(0), F(1, 10)),
    (F(0), F(1, 12)),
    (F(1990), F(1, 365)),
    (F(1990), F(1, 10)),
    (F(1, 20), F(1, 10)),
    (F(-3), F(3, 10)),
    (1990 + F(5, 12), F(1, 12)),
    (F(2000), F(4, 1461)),
    (F(0), F(1, 8760)),
    (F("0.123"), F("0.007")),
    (F(0), F("1e-9")),
]
STEPS = 120
each_grid = pytest.mark.parametrize(("start", "dt"), GRIDS, ids=str)


def on_grid(start, dt, **options):
    model = sf.Model(start=float(start), stop=float(start + STEPS * dt), dt=float(dt), **options)
    return model, [start + step * dt for step in range(STEPS + 1)]


def rounded(numbers):
    return [float(number) for number in numbers]


@each_grid
def test_every_way_of_running_gives_the_nearest_float_to_each_time(start, dt):
    model, times = on_grid(start, dt)
    model.converter("now", "TIME")
    model.flow("filling", model.converter("rate", 1), target=model.stock("tank", 0))
    for options in ({}, {"backend": "reference"}, {"method": "rk4"}, {"method": "RK45"}):
        results = model.run(**options)
        assert results.time.tolist() == results["now"].tolist() == rounded(times)
    assert model.ensemble({"rate": [1, 2]}, outputs=["now"])["now"].tolist() == [rounded(times)] * 2
    assert internal.settings(model).specs.time_at(np.arange(STEPS + 1, dtype=np.int32)).tolist() == rounded(times)
    simulation = model.simulation()
    simulation.step(7)
    simulation["rate"] = "2 + TIME"
    assert simulation.time == simulation["now"] == float(times[7])


def test_a_dt_that_came_out_of_arithmetic_or_a_spreadsheet_is_the_fraction_meant():
    assert Specs(0, 9, 0.1 * 3).time_at(3) == 0.9
    assert Specs(0, 9, 0.0833333333333333).time_at(12) == 1


@pytest.mark.parametrize(("start", "dt"), [(math.pi, math.e / 100), (0, 1e-300), (1e300, 1e299), (1e15, 0.1)])
def test_a_grid_that_is_no_simple_fraction_starts_at_its_start_and_keeps_its_step(start, dt):
    specs = Specs(start, start + 50 * dt, dt)
    assert specs.time_at(0) == start
    assert specs.time_at(40) == pytest.approx(start + 40 * dt, rel=1e-14, abs=0)


def test_a_row_is_found_by_its_decimal_time():
    model = sf.Model(stop=1, dt=0.1)
    model.flow("rain", 1, target=model.stock("tank", 0))
    assert model.run().to_pandas().loc[0.3, "tank"] == pytest.approx(0.3)


def test_a_dose_at_a_decimal_time_is_given_once():
    model = sf.Model(stop=1, dt=0.1)
    model.flow("dose", "IF TIME = 0.3 THEN 5 / DT ELSE 0", target=model.stock("drug", 0))
    assert model.run()["drug"].tolist() == [0] * 4 + [5] * 7


TESTS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@each_grid
@pytest.mark.parametrize("backend", ["native", "reference"])
def test_comparisons_remainders_and_whole_parts_are_as_on_paper(start, dt, backend):
    model, times = on_grid(start, dt)
    model.converter("period", float(7 * dt))
    model.converter("elapsed", "TIME - STARTTIME")
    model.converter("phase", "elapsed MOD period")
    expected = {
        "INT(elapsed / DT)": range(STEPS + 1),
        "INT(elapsed / period)": [step // 7 for step in range(STEPS + 1)],
        "ROUND(elapsed / (2 * DT))": [(step + 1) // 2 for step in range(STEPS + 1)],
        "INT(TIME)": map(math.floor, times),
        f"INT(TIME * {dt.denominator})": [math.floor(time * dt.denominator) for time in times],
        "(TIME MOD period) = 0": [time % (7 * dt) == 0 for time in times],
        "FLOORMOD(TIME, period) < 2 * DT": [time % (7 * dt) < 2 * dt for time in times],
        "TIME = STOPTIME - DT": [time == times[-2] for time in times],
    }
    for sign, test in TESTS.items():
        expected[f"TIME {sign} STARTTIME + 3 * DT"] = [test(step, 3) for step in range(STEPS + 1)]
        expected[f"3 * DT {sign} phase"] = [test(3, step % 7) for step in range(STEPS + 1)]
        expected[f"elapsed - period - 2 * DT {sign} 0"] = [test(step, 9) for step in range(STEPS + 1)]
    for number, equation in enumerate(expected):
        model.converter(f"y{number}", equation)
    results = model.run(backend=backend)
    for number, (equation, values) in enumerate(expected.items()):
        assert results[f"y{number}"].tolist() == rounded(values), equation


def test_ties_hold_in_python_spelling_in_arrays_and_on_lanes():
    model = sf.Model(start=1990, stop=1993, dt=0.1)
    site = model.dimension("site", 20)
    opening = model.converter("opening", np.arange(20) % 10 * 0.1, dims=[site])
    season = model.converter("season", (sf.TIME - model.converter("shift", 0.0) - opening) % 1)
    model.converter("due", season == 0)
    model.converter("tenth", sf.TIME // 0.1)
    expected = np.arange(31)[:, None] % 10 == np.arange(20) % 10
    results = model.run()
    assert (results["due"] == expected).all()
    assert results["tenth"].tolist() == list(range(19900, 19931))
    assert (model.ensemble({"shift": [0, 1]}, outputs=["due"])["due"] == expected).all()


def test_the_time_since_an_event_is_compared_as_on_paper():
    model = sf.Model(start=1990, stop=1993, dt=0.1)
    model.converter("last", "PREVIOUS(IF due THEN TIME ELSE last, STARTTIME)")
    model.converter("due", "TIME - last >= 0.3")
    assert np.flatnonzero(model.run()["due"]).tolist() == list(range(3, 31, 3))


@pytest.mark.parametrize(
    ("equation", "steps"),
    [
        ("ABS(TIME - 1990.3) < 1e-12", [3]),
        ("ABS(TIME - 1990.3) < tiny", [3]),
        ("TIME < 1990 + 1e-9", [0]),
        ("TIME - 1e-12 < 1990", [0]),
        ("(TIME MOD 0.5) < 1e-13", [0, 5, 10]),
        ("MAX(TIME - 1990, 1e-13) <= 0", []),
        ("TIME >= INF", []),
        ("TIME - INF >= 0", []),
        ("TIME = NAN", []),
        ("INT(IF TIME > 0 THEN TIME ELSE TIME + NAN) = 1991", [10]),
        ("RAMP(1, 1995) + trace <= 0", []),
    ],
)
def test_a_margin_that_the_modeller_wrote_is_respected(equation, steps):
    model = sf.Model(start=1990, stop=1991, dt=0.1)
    model.converter("tiny", 1e-12)
    model.stock("trace", 1e-20)
    model.converter("y", equation)
    assert np.flatnonzero(model.run()["y"]).tolist() == steps


@each_grid
def test_a_discrete_series_is_read_at_every_point_however_its_times_were_made(start, dt):
    model, times = on_grid(start, dt)
    spellings = [
        rounded(times),
        float(start) + np.arange(STEPS + 1) * float(dt),
        np.linspace(model.start, model.stop, STEPS + 1),
        np.cumsum([float(start)] + [float(dt)] * STEPS),
        [float(f"{float(time):.15g}") for time in times],
    ]
    for number, x in enumerate(spellings):
        model.converter(f"y{number}", sf.time_series(x, range(STEPS + 1), "discrete"))
    uneven = [0, 1, 3, 7, 8, 30, 31, 119]
    model.converter("uneven", sf.time_series(spellings[1][uneven], uneven, "discrete"))
    results = model.run()
    for number in range(len(spellings)):
        assert results[f"y{number}"].tolist() == list(range(STEPS + 1)), number
    assert results["uneven"][uneven].tolist() == uneven


def test_a_monthly_table_is_read_in_every_month_of_every_year():
    model = sf.Model(start=1990, stop=2020, dt=1 / 12)
    by_month = sf.GraphicalFunction([month / 12 for month in range(12)], range(12), "discrete")
    model.converter("month", by_month(sf.TIME % 1))
    model.converter("also", by_month(sf.TIME - sf.floor(sf.TIME)))
    results = model.run()
    assert results["month"].tolist() == results["also"].tolist() == [step % 12 for step in range(361)]


def test_a_macro_with_its_own_run_has_its_own_grid():
    model = sf.Model(stop=1)
    macro = model.macro("doses", ["when"], "given")
    macro.flow("dose", "(TIME = when) / DT", target=macro.stock("given", 0))
    macro.own_run(stop=1, dt=0.1)
    model.converter("y", "doses(0.7)")
    assert model.run()["y"].tolist() == [1, 1]


@pytest.mark.parametrize("method", ["euler", "rk4"])
@pytest.mark.parametrize("start", [0, 1990])
def test_a_counter_meets_its_decimals_in_every_lap(start, method):
    model = sf.Model(start=start, stop=start + 6, dt=0.1, method=method)
    model.converter("now", "COUNTER(0, 1) = 0.3")
    model.converter("season", "COUNTER(0, 1) < 0.3")
    results = model.run()
    assert results["now"].tolist() == [step % 10 == 3 for step in range(61)]
    assert results["season"].tolist() == [step % 10 < 3 for step in range(61)]
