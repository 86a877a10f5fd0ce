"""Random chains of array operations give NumPy's numbers, however the model is run or saved."""

import pickle
import random
from typing import NamedTuple

import numpy as np
import pytest
from export.round_trip import assert_same_numbers, saved_again

import stockflow as sf
from stockflow.diagram.pages import Page
from stockflow.structure.views import View

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")

LABELS = [["a", "b", "c"], range(3), 3, [10, 20, 30, 40], [2.5, 0.5, 1.0], range(1990, 1993), np.array([0, 1, 5, 10])]


class Pair(NamedTuple):
    ours: sf.Expression
    numbers: np.ndarray


class Chains:
    """Each step does one thing to an expression, and the same to its numbers."""

    def __init__(self, seed, holder):
        self.random, self.values, self.holder = random.Random(seed), np.random.default_rng(seed), holder
        self.p, self.q = (holder.dimension(name, self.random.choice(LABELS)) for name in ("patch", "size class"))

    def array(self, *dims):
        numbers = self.values.integers(-9, 10, [len(dim) for dim in dims]).astype(float)
        return Pair(self.holder.converter(f"x{len(self.holder.variables)}", numbers, dims=dims), numbers)

    def chain(self):
        p, q = self.p, self.q
        pair = self.array(*self.random.choice([[p], [p, p], [p, p], [p, q], [q, p, p], [p, q, p], [p, p, p]]))
        for _ in range(self.random.randint(1, 4)):
            if pair.ours.dims:
                step = self.random.choice([name for name in vars(Chains) if name.startswith("step_")])
                pair = Pair(*getattr(self, step)(*pair, self.random.randrange(pair.numbers.ndim)))
        return pair

    def step_reduce(self, x, a, axis):
        function = self.random.choice([np.sum, np.mean, np.max, np.min])
        axis = self.random.choice([axis, axis - a.ndim, None, tuple({0, axis})])
        return function(x, axis=axis), function(a, axis=axis)

    def step_pick(self, x, a, axis):
        place, before = self.random.randrange(a.shape[axis]), (slice(None),) * axis
        return x[(*before, x.dims[axis].elements[place])], a[(*before, place)]

    def step_computed_pick(self, x, a, axis):
        place, before = self.random.randrange(a.shape[axis]), (slice(None),) * axis
        number = numbers_of(x.dims[axis])[place]
        return x[(*before, sf.TIME * 0 + number)], a[(*before, place)]

    def step_slice(self, x, a, axis):
        first, last = sorted(self.random.choices(range(a.shape[axis]), k=2))
        labels, before = x.dims[axis].elements, (slice(None),) * axis
        return x[(*before, slice(labels[first], labels[last]))], a[(*before, slice(first, last + 1))]

    def step_shift(self, x, a, axis):
        offset = self.random.randint(-2, 2)
        places = np.arange(a.shape[axis]).reshape([-1 if n == axis else 1 for n in range(a.ndim)]) - offset
        inside = (places >= 0) & (places < a.shape[axis])
        return x.shift(offset, axis=axis, fill=7), np.where(inside, np.roll(a, offset, axis), 7)

    def step_roll(self, x, a, axis):
        offset = self.random.randint(-5, 5)
        return np.roll(x, offset, axis), np.roll(a, offset, axis)

    def step_cumsum(self, x, a, axis):
        return np.cumsum(x, axis=axis), np.cumsum(a, axis=axis)

    def step_diff(self, x, a, axis):
        options = self.random.choice([{"prepend": 2}, {}][: a.shape[axis]])
        return np.diff(x, axis=axis, **options), np.diff(a, axis=axis, **options)

    def step_extreme(self, x, a, axis):
        function = self.random.choice([np.argmax, np.argmin])
        return function(round(x * 64 + 0.1), axis), numbers_of(x.dims[axis])[function(np.round(a * 64 + 0.1), axis)]

    def step_transpose(self, x, a, axis):
        return x.T, a.T

    def step_where(self, x, a, axis):
        y, b = self.array(*x.dims)
        return np.where(y > 0, x + y, x * b), np.where(b > 0, a + b, a * b)

    def step_product(self, x, a, axis):
        last = x.dims[-1]
        y, b = self.array(*[last] * self.random.randint(1, 2))
        return x @ self.random.choice([y, b]), a @ b

    def step_product_on_the_left(self, x, a, axis):
        if a.ndim <= 2:
            y, b = self.array(*[x.dims[0]] * self.random.randint(1, 2))
            return np.dot(self.random.choice([y, b]), x), b @ a
        return x, a

    def step_rows_and_columns(self, x, a, axis):
        if a.ndim == 1:
            y, b = self.array(*x.dims)
            return x[:, None] - 2 * y[None, :] + np.diag(x), a[:, None] - 2 * b[None, :] + np.diag(a)
        if a.ndim == 2 and x.dims[0] is x.dims[1]:
            return x * np.diag(x)[None, :] + np.trace(x), a * np.diag(a)[None, :] + np.trace(a)
        return x, a


def numbers_of(dim):
    return np.array(range(1, len(dim) + 1) if isinstance(dim.elements[0], str) else dim.elements, dtype=float)


def generated(seed, holder):
    chains = Chains(seed, holder)
    expected = {}
    for number in range(8):
        ours, expected[f"y{number}"] = chains.chain()
        assert "x" in str(holder.converter(f"y{number}", ours).equation)
    return expected


def assert_agree(found, expected):
    for name, numbers in expected.items():
        assert np.shape(found(name)) == np.shape(numbers), name
        np.testing.assert_allclose(found(name), numbers, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("seed", range(12))
def test_each_back_end(seed, backend):
    expected = generated(seed, model := sf.Model(stop=1))
    results = model.run(backend=backend)
    assert_agree(lambda name: results[name][1], expected)
    assert model.check() == []


@pytest.mark.parametrize("seed", range(100, 104))
def test_a_pickled_template_in_an_ensemble(seed):
    expected, model = generated(seed, template := sf.Module("template")), sf.Model(stop=1)
    model.module("copy", pickle.loads(pickle.dumps(template)))
    model.converter("spare", 0)
    runs = model.ensemble({"spare": np.arange(9)})
    assert_agree(lambda name: runs[f"copy.{name}"][8, 1], expected)


@pytest.mark.parametrize("suffix", ["stmx", "py"])
@pytest.mark.parametrize("seed", range(200, 212))
def test_each_export(seed, suffix, tmp_path, monkeypatch):
    monkeypatch.setattr("stockflow.export.stella.document.page_of", lambda module: Page(View(), []))
    expected = generated(seed, model := sf.Model(stop=1))
    copy = saved_again(model, tmp_path, suffix)
    results = copy.run(backend="reference")
    assert_agree(lambda name: results[name][1], expected)
    assert_same_numbers(model, copy, backend="reference")
