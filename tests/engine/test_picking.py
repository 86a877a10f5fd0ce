"""Picking from, shifting and summing arrays that remember or are drawn, here and after an export."""

import warnings

import numpy as np
import pytest

import stockflow as sf


@pytest.fixture(params=[None, "stmx", "py"])
def run(request, tmp_path):
    def run(model):
        if request.param:
            with warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
                model.save(path := tmp_path / f"again.{request.param}")
            model = sf.load(path)
        return model.run(seed=1)

    return run


@pytest.fixture
def model():
    model = sf.Model(stop=5)
    age, sex = model.dimension("age", range(3)), model.dimension("sex", ["f", "m"])
    model.converter("x", (age + 1) * (sf.TIME + 10))
    model.converter("y", sex * 100 + model["x"])
    return model


REMEMBERING = {
    "smooth": lambda x: sf.smooth(x, 2),
    "previous": lambda x: sf.previous(x, -1),
    "initial": sf.initial,
    "delay": lambda x: sf.delay(x, 2) + x,
    "draw": lambda x: sf.normal(x, 1),
}


@pytest.mark.parametrize("name", REMEMBERING)
def test_a_subscript_picks_from_the_finished_array(model, run, name):
    age, sex = model.dimensions
    whole = REMEMBERING[name](model["y"])
    model.converter("whole", whole)
    model.converter("moving", whole.sel(age=sf.TIME % 4))
    model.converter("by sex", whole.sel(age=(sf.TIME + sex) % 3))
    model.converter("fixed", whole["m", 1])
    model.converter("shifted", whole.shift(age=1))
    model.converter("turned", whole, dims=[age, sex])
    model.converter("share", whole / whole.sum("age"))
    results = run(model)
    values, steps = results["whole"], np.arange(6)
    padded = np.pad(values, [(0, 0), (0, 0), (0, 1)])
    assert np.array_equal(results["moving"], padded[steps, :, steps % 4])
    assert np.array_equal(results["by sex[m]"], values[steps, 1, (steps + 2) % 3])
    assert np.array_equal(results["fixed"], values[:, 1, 1])
    assert np.array_equal(results["shifted"], np.roll(padded, 1, axis=2)[:, :, :3])
    assert np.array_equal(results["turned"], values.transpose(0, 2, 1))
    assert np.allclose(results["share"].sum(axis=2), 1)


def test_a_drawn_number_of_survivors_arrives_as_it_left(model, run):
    age = model.dimensions[0]
    animals = model.stock("animals", 100, dims=age)
    moving = sf.binomial(animals, sf.where(age < 2, 0.3, 0))
    model.flow("leaving", moving, source=animals)
    model.flow("arriving", moving.shift(age=1), target=animals)
    assert set(run(model)["animals"].sum(axis=1)) == {300}


def test_array_builtins_span_a_python_expression(model, run):
    x, y = model["x"], model["y"]
    model.converter("total", sf.builtin("SUM", x * 2))
    model.converter("first", sf.builtin("RANK", x, 1))
    model.converter("last", sf.builtin("RANK", -y["f"], 1))
    model.converter("centred", x - sf.builtin("PERCENTILE", x * 2, 50))
    results = run(model)
    assert [results[name][0].tolist() for name in ("total", "first", "last")] == [120, 0, 2]
    assert results["centred"][0].tolist() == [-30, -20, -10]


def test_a_sum_of_bare_names_spans_them_in_an_array_too(model, run):
    model.converter("share", "x * x / SUM(x * x)", dims="age")
    assert np.allclose(run(model)["share"][0], np.array([1, 4, 9]) / 14)


def test_two_slices_of_one_dimension_do_not_cross(model):
    with pytest.raises(sf.StockflowError, match="different slices"):
        model["x"][1:2] - model["x"][0:1]


@pytest.mark.parametrize(
    "elements", [['5"', '"x', "x"], [2000, 2010, 2020], [3, 1, 2], [0.5, 1.5, 2.5], ["[0, 5)", "(5, 9]", "[9]"]]
)
def test_an_element_is_found_by_its_name(run, elements):
    model = sf.Model(stop=1)
    x = model.converter("x", dict(zip(elements, [10, 20, 30], strict=True)), dims=model.dimension("d", elements))
    for place, element in enumerate(elements):
        model.converter(f"pick {place}", x[element])
    results = run(model)
    assert [results[f"pick {place}"][0] for place in range(3)] == [10, 20, 30]
    assert [results[f"x[{element}]"][0] for element in elements] == [10, 20, 30]


def test_text_finds_an_element_named_by_a_year(run):
    model = sf.Model(stop=1)
    model.converter("x", [10, 20], dims=model.dimension("year", [2000, 2010]))
    model.converter("both", "x[2010] + x[2000]")
    assert run(model)["both"][0] == 30


def test_a_wider_flow_is_summed_and_rationed_in_order(run):
    model = sf.Model(stop=2)
    patch = model.dimension("patch", 3)
    pool, homes = model.stock("pool", 10, non_negative=True), model.stock("homes", 0, dims=patch)
    model.flow("settling", patch, source=pool, target=homes, dims=patch)
    model.flow("later", 1, source=pool)
    results = run(model)
    assert results["settling"].tolist() == [[1, 2, 3], [1, 2, 0], [0, 0, 0]]
    assert results["later"].tolist() == [1, 0, 0]
    assert results["pool"].tolist() == [10, 3, 0]


def test_a_cross_flow_runs_from_its_first_element_to_its_second(run):
    model = sf.Model(stop=1)
    patch = model.dimension("patch", 2)
    animals = model.stock("animals", [10, 1], dims=patch, non_negative=True)
    model.flow("moving", [[0, 3], [5, 0]], source=animals, target=animals, dims=[patch, patch])
    assert run(model)["animals"][1].tolist() == [8, 3]


@pytest.mark.parametrize("method", ["euler", "rk4", "RK45"])
def test_wider_flows_conserve_material(method, backend):
    model = sf.Model(stop=6, dt=0.5)
    up, down = model.dimension("up", 2), model.dimension("down", 3)
    first = model.stock("first", [4, 9], dims=up, non_negative=True)
    second = model.stock("second", 1, dims=down, non_negative=True)
    belt, end = model.conveyor("belt", dims=down, transit_time=1), model.stock("end", 0)
    model.flow("crossing", (down - 1.5) * up * 2, source=first, target=second, dims=[down, up])
    model.flow("loading", 1, source=second, target=belt)
    model.flow("unloading", source=belt, target=end)
    table = model.run(method=method, backend=backend).to_pandas(first, second, belt, end)
    assert np.allclose(table.sum(axis=1), 16)
    assert table.min().min() >= -1e-9
    assert table["end"].iloc[-1] > 5


def test_a_total_of_draws_over_a_slice_is_of_the_same_draws(model, run):
    drawn = sf.normal(model["x"][1:2], 1)
    model.converter("share", drawn / drawn.sum())
    assert np.allclose(run(model)["share"].sum(axis=1), 1)
