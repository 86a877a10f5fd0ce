"""Vector loops and optimised code give the same numbers as scalar code translated plainly."""

import copy
import gc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stockflow as sf
from stockflow.backends import native
from stockflow.backends.strips import as_strip
from stockflow.program.statements import Loop, Store
from stockflow.program.terms import Buffer, Fold, Index, Role

LEAVES = ["a", "TIME", "R", "C", "2.5", "grid", "grid[R, C - 1]", "grid[R, C + 3]", "grid[R - 1, C]", "grid[1, C]"]
LEAVES += ["by_row", "by_column", "SUM(grid[R, *])", "SUM(grid[*, C])", "by_column[C + 20]", "by_column[C - 20]"]
FORMS = [
    *(f"({{}} {operator} {{}})" for operator in ["+", "-", "*", "/", "^", "MOD", "<", "AND"]),
    *(f"{name}({{}})" for name in ["SQRT", "LN", "EXP", "INT", "SIN", "INIT", "GAMMALN", "curve"]),
    *(f"{name}({{}}, {{}})" for name in ["MIN", "PREVIOUS", "DELAY", "NORMAL"]),
    "SMTH3({}, 2, {})",
    "by_column[{}]",
    "(IF {} THEN {} ELSE {})",
]
equations = st.recursive(
    st.sampled_from(LEAVES),
    lambda parts: st.builds(str.format, st.sampled_from(FORMS), parts, parts, parts),
    max_leaves=5,
)


def is_optimised(simulation):
    return "_optimised" in vars(simulation._run.compiled.kernel)


def assert_same_when_optimised(model):
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore", category=sf.StockflowWarning):
        patch.setattr(native, "_SECONDS_PER_LINE", 1e3)
        with pytest.MonkeyPatch.context() as narrow:
            narrow.setattr(native, "host_lanes", lambda: 2)
            narrow.setattr(native, "is_small", lambda _: False)
            scalar = copy.deepcopy(model).run(seed=1).to_pandas()
        first = model.simulation(seed=1)
        np.testing.assert_array_equal(first.run().to_pandas(), scalar)
        assert not is_optimised(first)
        first._run.compiled.kernel._use_to_go = 0
        second = model.simulation(seed=1)
        np.testing.assert_array_equal(second.run().to_pandas(), scalar)
        assert is_optimised(second)


@settings(max_examples=40)
@given(st.lists(equations, min_size=3, max_size=3), st.sampled_from(["euler", "rk4"]), st.sampled_from([3, 7, 16, 19]))
def test_generated_array_models(texts, method, columns):
    model = sf.Model(stop=3, dt=0.5, method=method)
    rows, columns = dims = model.dimension("R", 3), model.dimension("C", columns)
    model.converter("a", 1.5)
    model.graphical("curve", x=[-1, 0, 2, 5], y=[3, 1, 4, 0])
    model.converter("by_row", "R + TIME", dims=rows)
    model.converter("by_column", "C * TIME - 2", dims=columns)
    grid = model.stock("grid", "R + C / 7", dims=dims, non_negative=True)
    model.flow("gain", f"ARCTAN({texts[0]})", target=grid)
    model.flow("loss", f"ARCTAN({texts[1]})", source=grid)
    model.converter("watched", texts[2], dims=dims)
    assert_same_when_optimised(model)


@pytest.mark.parametrize("transit", [0.25, 2, 5.25])
def test_conveyors_and_recurrences(transit):
    model = sf.Model(stop=10, dt=0.25)
    dim = model.dimension("D", 13)
    belt = model.conveyor("belt", 5, transit_time=f"{transit} + D / 4", dims=dim)
    model.flow("on", "D + TIME", target=belt)
    model.flow("off", source=belt)
    model.converter("running", "belt + running[D - 1]", dims=dim)
    assert_same_when_optimised(model)


@pytest.mark.parametrize("name", ["sea_lion", "epidemic", "predator_prey", "age_chain"])
def test_bundled_models(name):
    assert_same_when_optimised(sf.load(name))


@pytest.mark.parametrize("method", ["euler", "rk2"])
def test_a_small_model_whose_cells_are_chosen_as_it_runs(method):
    model = sf.Model(stop=6, dt=0.5, method=method)
    dim = model.dimension("D", 3)
    row = model.stock("row", [1, 2, 4], dims=dim)
    model.converter("from_the_end", "row + from_the_end[D + 1]", dims=dim)
    model.flow("gain", "from_the_end[1 + TIME MOD 3] / SUM(row[*]) + DELAY(row, 1)", target=row)
    model.converter("late", "DELAY(row[2], 2) + EXP(row[1] / 100)")
    assert_same_when_optimised(model)


def test_a_long_first_run_changes_over_on_the_way():
    simulation = sf.load("epidemic").simulation()
    simulation._run.compiled.kernel._use_to_go = 1e-12
    simulation.step()
    assert not is_optimised(simulation)
    assert simulation.run()["recovered"][-1] == pytest.approx(824.796, abs=1e-3)
    assert is_optimised(simulation)


def test_only_a_model_that_is_run_again_is_optimised():
    model = sf.load("sea_lion")
    assert [is_optimised(model.simulation()) for _ in range(2)] == [False, True]


def test_which_loops_are_strips():
    i, j, k = Index(4), Index(5), Index(5)
    x, y = (Buffer(name, Role.COMPUTED, (4, 5)) for name in "xy")

    def length(value):
        whole, row = as_strip(i, [Loop(j, body := [Store(x[i, j], value)])]), as_strip(j, body)
        return strip.length if (strip := whole or row) else None

    assert length(x[i, j] + y[i, j]) == 20
    assert length(y[i, j + 1] * j) == 5
    assert length(y[i, j] / Fold("+", k, y[i, k])) == 5
    assert length(x[i, j - 1]) is None
    assert length(y[j, i]) is None


@pytest.mark.parametrize("running", [True, False])
def test_the_garbage_collector_is_left_as_it_was(running):
    model = sf.Model(stop=1)
    model.converter("broken", "1 +")
    (gc.enable if running else gc.disable)()
    try:
        with pytest.raises(sf.StockflowError):
            model.run()
        assert gc.isenabled() == running
    finally:
        gc.enable()


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
@pytest.mark.parametrize("x", [np.linspace(-0.3, 0.7, 11), [0, 1.24, 1.76, 3.24, 4], [0, 1.3, 2, 2.1, 4]])
def test_evenly_spaced_points_are_found_as_a_search_finds_them(x, kind, backend):
    y = np.arange(len(x)) ** 2.0
    inputs = np.concatenate([x, np.nextafter(x, 9), np.nextafter(x, -9), np.linspace(-1, 5, 61), [-1e300, 1e300]])
    model = sf.Model(stop=0)
    model.graphical("curve", x=x, y=y, kind=kind)
    model.converter("input", inputs, dims=model.dimension("D", len(inputs)))
    model.converter("output", "curve(input)", dims="D")
    steps = y[np.maximum(0, np.searchsorted(x, inputs, side="right") - 1)]
    expected = steps if kind == "discrete" else np.interp(inputs, x, y)
    np.testing.assert_allclose(model.run(backend=backend)["output"][0], expected, rtol=1e-14, atol=1e-14)
