"""The result of an analysis stands alone: it outlasts edits of its model and its data, and it pickles."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stockflow as sf

pytestmark = pytest.mark.filterwarnings("error")

ANALYSES = {
    "fit": lambda m, data, **given: m.fit("rate", {"fish": (data[0], data[1])}, sigma={"fish": data[2]}, **given),
    "goal_seek": lambda m, _, **given: m.goal_seek("rate", {"fish": 3000}, **given),
    "optimize": lambda m, _, **given: m.optimize({"rate": (0, 1)}, maximize=lambda runs: runs.final("fish"), **given),
    "sensitivity": lambda m, _, **given: m.sensitivity("fish", **given),
    "sobol": lambda m, _, **given: m.sobol("fish", {"rate": (0.1, 0.4)}, samples=16, **given),
    "equilibrium": lambda m, _, **given: m.equilibrium(**given),
    "linearize": lambda m, _, **given: m.linearize(**given),
    "projection": lambda m, _, overrides: m.projection(overrides | {"capacity": np.inf}, phases=2),
    "loops": lambda m, _, **given: m.loops(**given),
}


def pond(function):
    model = sf.Model("Pond", stop=6, dt=0.5)
    fish, rate, capacity = model.stock("fish", 1200), model.converter("rate", 0.3), model.converter("capacity", 5000)
    food = model.converter("food", [1, 1], dims=model.dimension("site", ["north", "south"]))
    model.flow("growth", sf.function(function)(rate) * food.mean() * fish * (1 - fish / capacity), target=fish)
    return model


def everything(result):
    """All that a result shows, its lazy parts included."""
    shown = [repr(result), result._repr_html_()]
    if hasattr(result, "run"):
        shown += [result.run().to_pandas().to_csv(), repr(result.run())]
    if isinstance(result, sf.Fit):
        shown += [result.residuals.to_csv(), result.bootstrap(2).to_csv()]
    if isinstance(result, sf.Projection):
        shown += [result.labels, result.stable_stocks(5), result.phases[1].elasticities.to_csv()]
    if isinstance(result, sf.Elasticities | sf.Equilibrium):
        shown += [result[name] for name in result if name != "food"]
    return shown


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_result_outlasts_edits_and_pickles(analysis):
    def made():
        factor, food = np.ones(1), np.array([0.9, 1.2])
        data = np.array([[2, 4, 6], [1850, 2610, 3320], [1, 2, 3]], dtype=float)
        model = pond(lambda rate: rate * factor[0])
        return model, [factor, food, data], ANALYSES[analysis](model, data, overrides={"food": food})

    expected = everything(made()[2])
    model, arrays, result = made()
    model["capacity"].equation, model.stop, model.name = 2000, 3, "Other"
    model.stop_when("fish > 1300")
    model.flow("catch", 100, source="fish")
    for array in arrays:
        array *= 0.5
    assert everything(result) == expected
    assert everything(pickle.loads(pickle.dumps(result))) == expected


def test_a_fit_draws_the_model_that_was_fitted(tmp_path):
    model = pond(abs)
    fit = model.fit("rate", {"fish": {2: 1850, 4: 2610}})
    expected = model.run(fit.parameters)["fish"]
    model["capacity"].equation = 2000
    for result in (fit, pickle.loads(pickle.dumps(fit))):
        assert result.plot(path=tmp_path / "fit.png").axes[0].lines[0].get_ydata().tolist() == expected.tolist()


def test_an_executor_and_a_progress_bar_stay_behind():
    with ThreadPoolExecutor(1) as pool:
        fit = pond(abs).fit("rate", {"fish": {2: 1850, 4: 2610}}, executor=pool, progress=lambda _: None)
        copy = pickle.loads(pickle.dumps(fit))
    assert len(copy.bootstrap(2)) == 2


def test_a_function_that_cannot_be_pickled_still_gives_a_result():
    lock = threading.Lock()
    model = pond(lambda rate: rate + lock.locked())
    solution = model.goal_seek("rate", {"fish": 3000})
    model["capacity"].equation = 2000
    assert solution.run()["fish"][-1] == pytest.approx(3000)
    with pytest.raises(sf.StockflowError, match="cannot pickle this result"):
        pickle.dumps(solution)
