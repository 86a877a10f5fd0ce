"""Arrays that have a dimension twice, and NumPy's ways of working along axes."""

import numpy as np
import pandas as pd
import pytest
from export.round_trip import assert_same_numbers, saved_again

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")

M = np.array([[1.0, 2, 3], [40, 50, 60], [700, 800, 900]])
V = np.array([3.0, 7, 5])
X = np.array([[1.0, 4, 2], [9, 3, 6]])


@pytest.fixture
def model():
    model = sf.Model(stop=2, dt=1)
    patch, sex = model.dimension("patch", ["a", "b", "c"]), model.dimension("sex", ["f", "m"])
    model.converter("m", M, dims=[patch, patch])
    model.converter("v", V, dims=patch)
    model.converter("x", X, dims=[sex, patch])
    return model


def built(model, write):
    return write(model["m"], model["v"], model["x"])


@pytest.fixture(params=["native", "reference", "stmx", "py"])
def run(request, tmp_path):
    if request.param in ("native", "reference"):
        return lambda model: model.run(backend=request.param, seed=1)
    return lambda model: saved_again(model, tmp_path, request.param).run(seed=1, backend="reference")


CASES = [
    (lambda m, v, x: m.sum(), M.sum()),
    (lambda m, v, x: m.max(), M.max()),
    (lambda m, v, x: m.std(axis=1), M.std(axis=1)),
    (lambda m, v, x: m.sum("patch", "patch"), M.sum()),
    (lambda m, v, x: m.sum("patch 1"), M.sum(0)),
    (lambda m, v, x: m.prod(1), M.prod(1)),
    (lambda m, v, x: m["a", :], M[0]),
    (lambda m, v, x: m["a"], M[0]),
    (lambda m, v, x: m[:, "a"], M[:, 0]),
    (lambda m, v, x: m[..., "c"], M[:, 2]),
    (lambda m, v, x: m["b", "c"], M[1, 2]),
    (lambda m, v, x: m.sel(patch_2="b"), M[:, 1]),
    (lambda m, v, x: m["a":"b", "b":"c"] * 2, M[:2, 1:] * 2),
    (lambda m, v, x: m["a":"b", :] @ v, M[:2] @ V),
    (lambda m, v, x: m * 2, M * 2),
    (lambda m, v, x: m - m.T, M - M.T),
    (lambda m, v, x: m / m.sum(axis=1)[:, None], M / M.sum(axis=1)[:, None]),
    (lambda m, v, x: m.shift(patch_2=1), np.pad(M, [(0, 0), (1, 0)])[:, :3]),
    (lambda m, v, x: m @ v, M @ V),
    (lambda m, v, x: v @ m, V @ M),
    (lambda m, v, x: v @ v, V @ V),
    (lambda m, v, x: m @ m.T @ v, M @ M.T @ V),
    (lambda m, v, x: M @ v, M @ V),
    (lambda m, v, x: M.tolist() @ v, M @ V),
    (lambda m, v, x: np.dot(pd.DataFrame(M, list("abc"), list("abc")).iloc[::-1], v), M @ V),
    (lambda m, v, x: np.matmul(x, m), X @ M),
    (lambda m, v, x: x.T @ x, X.T @ X),
    (lambda m, v, x: m @ x, M @ X.T),
    (lambda m, v, x: np.sum([v, v, 2 * v]), 4 * V),
    (lambda m, v, x: np.dot(2, v), 2 * V),
    (lambda m, v, x: np.outer(v, v + 1), np.outer(V, V + 1)),
    (lambda m, v, x: np.transpose(x), X.T),
    (lambda m, v, x: np.exp(-abs(v[:, None] - v[None, :])), np.exp(-abs(V[:, None] - V))),
    (lambda m, v, x: x.sum(axis=0), X.sum(axis=0)),
    (lambda m, v, x: x.mean(dim="patch"), X.mean(axis=1)),
    (lambda m, v, x: np.var(x, 1), X.var(1)),
    (lambda m, v, x: np.average(x, axis=1, weights=v), np.average(X, axis=1, weights=V)),
    (lambda m, v, x: np.any(x > 8, axis=1) + 2 * np.all(x > 0), np.array([2, 3])),
    (lambda m, v, x: v.cumsum(), V.cumsum()),
    (lambda m, v, x: x.cumsum("patch") / x.sum("patch"), X.cumsum(1) / X.sum(1)[:, None]),
    (lambda m, v, x: v.diff(), np.diff(V)),
    (lambda m, v, x: np.diff(x, 2), np.diff(X, 2)),
    (lambda m, v, x: v.roll(patch=1), np.roll(V, 1)),
    (lambda m, v, x: np.roll(v, -1), np.roll(V, -1)),
    (lambda m, v, x: np.roll(x, (1, 2), (0, 1)), np.roll(X, (1, 2), (0, 1))),
    (lambda m, v, x: v.argmax(), np.array(2)),
    (lambda m, v, x: (0 * v).argmin(), np.array(1)),
    (lambda m, v, x: x.sel(patch=x.argmax("patch")), X.max(1)),
    (lambda m, v, x: sf.builtin("RANK", m.T * 1, 2), np.array(4)),
    (lambda m, v, x: v * (v["b":"c"] * v).sum(), V * (V[1:] ** 2).sum()),
]


def test_operations_give_numpys_numbers(model, run):
    for number, (write, _) in enumerate(CASES):
        model.converter(f"y{number}", built(model, write))
    results = run(model)
    for number, (_, expected) in enumerate(CASES):
        assert results[f"y{number}"][1].shape == expected.shape, number
        assert results[f"y{number}"][1] == pytest.approx(expected), number


@pytest.mark.parametrize(
    ("write", "advice"),
    [
        (lambda m, v, x: m * v, r"x\[:, None\].*x\[None, :\].*matrix @ x"),
        (lambda m, v, x: sf.where(v > 4, m, 0) + 1, r"x\[:, None\]"),
        (lambda m, v, x: sf.GraphicalFunction([0, 1], [0, 1])(m * v), r"x\[:, None\]"),
        (lambda m, v, x: (m * v).sum(), r"x\[:, None\]"),
        (lambda m, v, x: (m / m.sum(axis=1)).T, r"x\[:, None\]"),
        (lambda m, v, x: m * x, r"x\[:, None\]"),
        (lambda m, v, x: m.sum("patch"), '"patch 1" or "patch 2"'),
        (lambda m, v, x: m.sel(patch="a"), '"patch 1" or "patch 2"'),
        (lambda m, v, x: m.shift(patch=1), '"patch 1" or "patch 2"'),
        (lambda m, v, x: m[:, v], "two axes"),
        (lambda m, v, x: m["a":"b", :] + m, "same slices"),
        (lambda m, v, x: v[:, None] - v, r"x\[:, None\] - x\[None, :\]"),
        (lambda m, v, x: x * (2 * v[None, :]), "without None"),
        (lambda m, v, x: v[:, None].sum(), "Leave it out"),
        (lambda m, v, x: x.cumsum(), "say which"),
        (lambda m, v, x: np.argmax(m), "say which"),
        (lambda m, v, x: x.sum(axis=2), "no axis 2"),
        (lambda m, v, x: x.sum(keepdims=True), "takes no keepdims"),
        (lambda m, v, x: np.std(x, ddof=1), r"takes only \(a, axis=None\)"),
        (lambda m, v, x: v.diff(2), "name the dimension"),
        (lambda m, v, x: v.roll(patch=0.5), "whole number"),
        (lambda m, v, x: x.T @ v, r"write \.T"),
        (lambda m, v, x: X @ v, "converter with dims="),
        (lambda m, v, x: pd.DataFrame(M) @ v, r"np.dot\(table, x\)"),
        (lambda m, v, x: v @ 2, r"write \* to multiply"),
        (lambda m, v, x: v[0], "never an offset"),
        (lambda m, v, x: v[v > 4], "sf.where"),
        (lambda m, v, x: v[["a", "c"]], "Make a dimension"),
    ],
)
def test_what_is_unclear_is_refused(model, write, advice):
    with pytest.raises(sf.StockflowError, match=advice):
        model.converter("y", built(model, write))
        model.run()


def test_a_matrix_does_not_fit_a_vector(model):
    model.converter("y", 2 * model["m"], dims="patch")
    with pytest.raises(sf.StockflowError, match=r"(?s)its equation has \[patch, patch\].*np.diag"):
        model.run()


@pytest.mark.parametrize(
    ("write", "dims", "expected", "told"),
    [
        (lambda model: model["m"] * model["v"], 2, M * V[:, None], "along the first"),
        (lambda model: model["m"] * model.ref("later"), 2, M * V[:, None], "dims= to ref"),
        (lambda model: "2 * m", 1, 2 * M.diagonal(), "only the diagonal"),
    ],
)
def test_an_axis_that_is_only_implied_is_told(model, write, dims, expected, told):
    model.converter("y", write(model), dims=["patch"] * dims)
    model.converter("later", V, dims="patch")
    with pytest.warns(sf.StockflowWarning, match=told):
        assert model.run()["y"][0].tolist() == expected.tolist()


def pond():
    model = sf.Model(stop=5)
    patch = model.dimension("patch", 2)
    frogs = model.stock("frogs", [100, 0], dims=patch)
    return model, frogs, model.converter("rate", [[0, 0.2], [0.1, 0]], dims=[patch, patch])


@pytest.mark.parametrize("leaving", [lambda frogs: frogs, lambda frogs: frogs[:, None]])
def test_migration_leaves_along_the_first_axis(run, leaving):
    model, frogs, rate = pond()
    model.flow("moving", rate * leaving(frogs), source=frogs, target=frogs, dims=rate.dims)
    assert run(model)["frogs"][1:3].tolist() == [[80, 20], [66, 34]]


def test_migration_without_both_axes_is_refused():
    model, frogs, rate = pond()
    model.flow("moving", rate * frogs, source=frogs, target=frogs)
    with pytest.raises(sf.StockflowError, match='Give this flow "patch" twice with dims='):
        model.run()


@pytest.mark.parametrize("method", ["rk4", "RK45"])
def test_a_linear_system_follows_its_matrix_exponential(method):
    from scipy.linalg import expm

    model, rates = sf.Model(stop=2, dt=1 / 32, method=method), np.array([[-1, 0.5], [0.25, -2]])
    amount = model.stock("amount", [1, 3], dims=model.dimension("pool", 2))
    model.flow("change", rates @ amount, target=amount)
    assert model.run()["amount"][-1] == pytest.approx(expm(2 * rates) @ [1, 3], rel=1e-4)


def test_operations_act_on_the_same_draws_and_the_same_past(model, run):
    m, v = model["m"], model["v"]
    for name, array, vector in [
        ("drawn", sf.normal(m, 5, seed=3), sf.normal(v, 1, seed=4)),
        ("smoothed", sf.smooth(m * sf.TIME, 2), sf.smooth(v * sf.TIME, 3)),
    ]:
        model.converter(f"{name} matrix", array)
        model.converter(f"{name} vector", vector)
        model.converter(f"{name} skew", array - array.T)
        model.converter(f"{name} product", array @ vector)
        model.converter(f"{name} running", array.cumsum(axis=1) + array.roll(1, axis=0))
        model.converter(f"{name} steps", vector.diff())
        model.converter(f"{name} best", vector.argmax())
    results = run(model)
    for name in ("drawn", "smoothed"):
        a, b = results[f"{name} matrix"][2], results[f"{name} vector"][2]
        assert len(set(a.flat)) == 9
        assert results[f"{name} skew"][2] == pytest.approx(a - a.T)
        assert results[f"{name} product"][2] == pytest.approx(a @ b)
        assert results[f"{name} running"][2] == pytest.approx(a.cumsum(1) + np.roll(a, 1, 0))
        assert results[f"{name} steps"][2] == pytest.approx(np.diff(b))
        assert results[f"{name} best"][2] == b.argmax() + 1


def test_large_arrays_stay_loops(backend):
    model, size = sf.Model(stop=0), 30_000  # past the limit on equations that are written out
    x = model.converter("x", values := np.sin(np.arange(size)), dims=model.dimension("cell", size))
    model.converter("y", x.cumsum().roll(cell=7) + x.diff(prepend=0) + x.argmax() + x @ x)
    expected = np.roll(values.cumsum(), 7) + np.diff(values, prepend=0) + values.argmax() + 1 + values @ values
    np.testing.assert_allclose(model.run(backend=backend)["y"][0], expected)


def test_two_dimensions_with_the_same_elements_multiply_as_in_numpy(model, run):
    other = model.dimension("other", ["a", "b", "c"])
    model.converter("y", model.converter("contacts", M, dims=["patch", other]) @ model["v"])
    assert run(model)["y"][0].tolist() == (M @ V).tolist()


def test_units_pass_through(model):
    m, v = model["m"], model["v"]
    m.units, v.units = "1/day", "kg"
    right = {"kg/day": m @ v, "kg": v.cumsum().roll(patch=1).diff(), "1/day": m.T["a", :], "dimensionless": v.argmax()}
    made = [model.converter(f"y{n}", equation, units=units) for n, (units, equation) in enumerate(right.items())]
    assert model.check() == []
    for variable in made[:3]:
        variable.units = "metre"
    assert [finding.variable for finding in model.check()] == ["y0", "y1", "y2"]


def test_operations_follow_a_renaming_into_python_source(model, tmp_path):
    model.converter("y", (model["m"].T @ model["v"]).cumsum())
    model.rename("v", "weights")
    assert str(model["y"].equation) == '(m.T @ weights).cumsum("patch")'
    assert saved_again(model, tmp_path, "py").run()["y"][0].tolist() == (M.T @ V).cumsum().tolist()
    assert "._" not in (tmp_path / "again.py").read_text()


def test_different_slices_in_one_model_can_be_saved(model, tmp_path):
    model.converter("low", model["v"]["a":"b"])
    model.converter("high", model["v"]["b":"c"])
    assert_same_numbers(model, saved_again(model, tmp_path, "py"))
