"""`resume` warns of an edit that bears on the run, and of no other."""

import pytest

import stockflow as sf
from stockflow.simulation import saving

pytestmark = pytest.mark.filterwarnings("error::stockflow.StockflowWarning")


def frogs(share=0.1, late="STEP(1, 8)", size=3, curve=2, limit=None, response=None):
    model = sf.Model(stop=10)
    patch = model.dimension("patch", ["north", "south"])
    stock = model.stock("frogs", [100, 0], dims=patch)
    model.flow("moving", f"(IF patch = 1 THEN -1 ELSE 1) * {share} * frogs[north]", target=stock, dims=patch)
    model.converter("size", size)
    model.graphical("season", sf.TIME, x=[0, 6, 10], y=[1, 1, curve])
    model.flow("stocking", f"size * season * {late}", target=stock, dims=patch)
    if limit is not None:
        model.stop_when(stock.sum() > limit, "crowded")
    if response is not None:
        model.converter("response", sf.function(lambda time: response[time > 7])(sf.TIME))
    return model


def saved(model, folder, overrides=None, time=5):
    simulation = model.simulation(overrides)
    simulation.run_to(time)
    simulation.save(folder / "run.json")
    return folder / "run.json"


@pytest.mark.parametrize("time", [0, 5])
@pytest.mark.parametrize(
    ("before", "after", "named"),
    [
        ({}, {"share": 0.5}, '"moving"'),
        ({}, {"share": 0.1 + 1e-12}, '"moving"'),
        ({}, {"late": "STEP(1, 9)"}, '"stocking"'),
        ({}, {"size": 4}, '"size"'),
        ({}, {"curve": 3}, '"season"'),
        ({}, {"limit": 500}, "a stop condition"),
        ({"limit": 400}, {"limit": 500}, "a stop condition"),
        ({"response": [1, 2]}, {"response": [1, 3]}, "a Python function, or data that it refers to,"),
    ],
)
def test_an_edit_is_named_even_if_it_has_yet_to_act(tmp_path, before, after, named, time):
    file = saved(frogs(**before), tmp_path, time=time)
    assert frogs(**before).resume(file).time == time
    with pytest.warns(sf.StockflowWarning, match=f"{named} is not as it was saved"):
        frogs(**after).resume(file)


@pytest.mark.parametrize(("edit", "named"), [({"share": 0.5}, "frogs"), ({"size": 4}, "size")])
def test_another_release_checks_stocks_and_constants_by_element(tmp_path, monkeypatch, edit, named):
    file = saved(frogs(), tmp_path)
    monkeypatch.setattr(saving, "engine_digest", lambda: "later")
    monkeypatch.setattr(saving, "variable_digests", lambda *_: {})
    assert frogs().resume(file).time == 5
    with pytest.warns(sf.StockflowWarning, match=f'"{named}" is not as it was saved'):
        frogs(**edit).resume(file)


def test_edits_that_leave_the_run_alone_give_no_warning(tmp_path):
    file = saved(frogs(), tmp_path, {"size": 7})
    model = frogs(size=4, late="step( 1,8 ) {a comment}")
    model["frogs"].doc, model["frogs"].units, model.stop = "Adults", "frogs", 20
    model.converter("all frogs", model["frogs"].sum())
    assert model.resume(file)["all frogs"] == pytest.approx(100)


@pytest.mark.parametrize("name", sf.bundled_models())
def test_a_bundled_model_resumes_without_a_warning(tmp_path, name):
    simulation = sf.load(name).simulation()
    simulation.step(2)
    simulation.save(tmp_path / "run.json")
    assert sf.load(name).resume(tmp_path / "run.json").time == simulation.time
