"""Operations that count axes give NumPy's numbers, whichever operand comes first, or else are refused."""

import numpy as np
import pytest
from export.round_trip import saved_again

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")

U = np.array([2.0, 7])
ARRAYS = {
    "N": ([[1.0, 2], [30, 40]], ["patch", "sp"]),
    "w": ([1.0, 10], ["sp"]),
    "C": ([[1.0, 5], [3, 4]], ["sp", "sp"]),
    "X": (np.arange(12.0).reshape(3, 2, 2) ** 2, ["age", "patch", "sp"]),
}


@pytest.fixture
def model():
    model = sf.Model(stop=1)
    for name, size in {"patch": 2, "sp": 2, "age": 3}.items():
        model.dimension(name, size)
    for name, (numbers, dims) in ARRAYS.items():
        model.converter(name, numbers, dims=dims)
    return model


def built(source, model):
    return eval(source, {"np": np, "u": U, **{variable.name: variable for variable in model.variables}})


AS_NUMPY = [
    "(w * N).sum(axis=1)",
    "np.exp(-w * N / 100).mean(axis=0)",
    "(w * N + N).max(axis=-1)",
    "(w * N).cumsum(axis=1)",
    "np.diff(w * N)",
    "np.roll(w * N, 1, axis=0)",
    "(w * N) @ w",
    "(w * N) @ u",
    "u @ (w * N)",
    "(w * N) @ C",
    "(w * N).T",
    "(w * N).T.sum(axis=0)",
    "np.where(N > 1, w, 0).sum(axis=1)",
    "np.where(w > 1, N, 0).sum(axis=1)",
    "(w * X).sum(axis=0).sum(axis=1)",
    "(w * N * X).sum(axis=(0, 2))",
    "(w * N * u[:, None]).sum(axis=1)",
    "(u[:, None] * (w * N)).sum(axis=1)",
    "C * u[:, None]",
    "u[None, :] - C",
    "N / u[:, None]",
    "N * [[2], [3]]",
    "N * np.array([[3]])",
    "X * u[:, None]",
    "X * np.arange(3)[:, None, None]",
    "w[None, :] * u[:, None]",
    "np.where(C > 2, u[:, None], 0)",
    "np.maximum(C, u[None, :])",
    "np.average(C, axis=1, weights=w)",
    "np.average(C, axis=0, weights=w)",
    "np.average(C, axis=0, weights=u)",
    "np.average(C, axis=1, weights=C)",
    "np.average(N, axis=0, weights=u)",
    "np.average(w * N, axis=1, weights=w)",
]


@pytest.mark.parametrize("saved_as", [None, "py", "stmx"])
def test_numbers_are_numpys(model, saved_as, tmp_path):
    for number, source in enumerate(AS_NUMPY):
        model.converter(f"y{number}", built(source, model))
    results = (saved_again(model, tmp_path, saved_as) if saved_as else model).run(backend="reference")
    plain = {"np": np, "u": U, **{name: np.array(numbers) for name, (numbers, _) in ARRAYS.items()}}
    for number, source in enumerate(AS_NUMPY):
        np.testing.assert_allclose(results[f"y{number}"][0], eval(source, plain), err_msg=source)


@pytest.mark.parametrize(
    "source",
    [
        "y.sum(axis=1)",
        "(2 * y).cumsum(axis=0)",
        "(y * N).sum(axis=1)",
        "y.shift(sp=1).sum(axis=1)",
        "y @ u",
        "y.T",
        "y * u[:, None]",
        "(w * N)[..., 1]",
        "(w * N)[:, None]",
        "np.where(w * N > 2, u[:, None], 0)",
    ],
)
def test_an_order_in_doubt_is_refused(model, source):
    model.converter("y", built("w * N", model))
    with pytest.raises(sf.StockflowError, match=r"ambiguous order of axes.*Name the dimension.*swap the operands"):
        built(source, model)


def test_results_and_subscripts_follow_first_appearance(model):
    y = model.converter("y", product := built("w * N", model))
    model.converter("picked", y[1, 2] + product[1, 2])
    model.converter("named", y.sum("sp"))
    model.converter("declared", model.converter("z", product, dims=["patch", "sp"]).sum(axis=1))
    results = model.run()
    assert results["y"][0].tolist() == [[1, 30], [20, 400]]
    assert results["picked"][0] == 60
    assert list(results["named"][0]) == list(results["declared"][0]) == [21, 430]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("C * np.ones((3, 1))", r"shape \(3, 1\) does not fit"),
        ("(w[:, None] * u[:, None]).sum()", "subscript of None"),
        ("np.average(N, axis=0, weights=w)", 'weights are along "sp"'),
    ],
)
def test_what_does_not_fit_is_refused(model, source, message):
    with pytest.raises(sf.StockflowError, match=message):
        built(source, model)


@pytest.mark.parametrize(
    "source",
    ["C @ w", "C.T", "(C * 2).T", "w.cumsum()", "w.argmax()", "w.roll(1)", "np.diag(C)", "C * w[:, None]", "C[:, 1]"],
)
def test_printed_python_in_a_string_is_explained(model, source):
    equation = built(source, model)
    model.converter("y", str(equation), dims=equation.dims)
    with pytest.raises(sf.StockflowError, match=r"Python's spellings.*outside quotes"):
        model.run()
