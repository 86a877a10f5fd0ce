"""What the analyses share: progress, display, and the messages for a wrong call."""

import pandas as pd
import pytest

import stockflow as sf

OBSERVED = {"infected": {10: 98, 20: 180, 30: 100}}


@pytest.mark.parametrize(
    "search",
    [
        lambda model, **options: model.fit("duration", OBSERVED, **options),
        lambda model, **options: model.fit("duration", OBSERVED, search="global", **options),
        lambda model, **options: model.goal_seek("duration", {"recovered": 500}, **options),
        lambda model, **options: model.optimize(
            "contact rate", maximize="infected", time=30, search="local", **options
        ),
    ],
)
def test_progress_rises_to_one_in_every_search(epidemic, search):
    seen = []
    search(epidemic, progress=seen.append)
    assert seen == sorted(seen) and seen[0] >= 0 and seen[-1] == 1 and len(set(seen)) > 2


def test_a_bootstrap_follows_the_seed_of_its_fit_and_has_its_own_progress(epidemic):
    seen = []
    fit = epidemic.fit("duration", OBSERVED, seed=-1, progress=seen.append)
    seen.clear()
    assert fit.bootstrap(4).equals(fit.bootstrap(4, seed=-1)) and not fit.bootstrap(4).equals(fit.bootstrap(4, seed=2))
    assert seen == []


def test_an_optimum_at_a_bound_says_so(epidemic):
    best = epidemic.optimize({"duration": (2, 9)}, maximize="recovered")
    assert best.converged and 'it left "duration" at a bound' in best.message
    assert best.to_pandas().loc["duration", "value"] == pytest.approx(9)


def test_equal_bounds_fix_a_constant():
    model = sf.load("epidemic")
    model["duration"].bounds = (7, 7)
    assert set(model.sensitivity("recovered")) == {"susceptible", "infected", "contact rate"}
    assert list(model.sobol("recovered", samples=64).total) == list(model.explore().controls) == ["contact rate"]
    with pytest.raises(sf.StockflowError, match="fix it at 7"):
        model.fit("duration", OBSERVED)


def test_the_sea_lions_unit_constants_are_not_parameters():
    varied = set(sf.load("sea_lion").sensitivity("body mass", stop=5))
    assert "reference.adult length" in varied and not varied & {"reference.one metre", "reference.days per year"}


def test_names_stay_text_in_a_notebook():
    model = sf.Model("<i>", stop=3)
    size = model.stock("<b>", 5)
    model.flow("loss", model.converter("<u>", 0.1) * size, source=size)
    results = [model.sensitivity(size), model.goal_seek("<u>", {"<b>": 1}), model.equilibrium(), model.linearize()]
    for result in [*results, model.projection(), model.loops()]:
        page = result._repr_html_()
        assert "&lt;b&gt;" in page and not any(tag in page for tag in ("<i>", "<b>", "<u>"))


def test_an_equilibrium_shows_no_rounding_noise():
    assert repr(sf.load("predator_prey").equilibrium()).endswith("leading eigenvalue 0+0.547723j>")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.sensitivity(["infected", "recovered"]), "one variable or a function"),
        (lambda m: m.sensitivity("infected", {"duration": (1, 2)}), "use model.sobol"),
        (lambda m: m.sensitivity(lambda runs: "a"), "one number for each"),
        (lambda m: m.fit([["duration"]], OBSERVED), "a list of names"),
        (lambda m: m.fit("duration", OBSERVED, guess=[3]), "guess must be a dict"),
        (lambda m: m.fit("duration", pd.DataFrame({"when": [1, 2], "infected": [2, 3]})), 'a column named "time"'),
        (lambda m: m.fit("duration", OBSERVED).bootstrap(seed="a"), "seed must be a whole number"),
        (lambda m: m.goal_seek("duration", {"recovered": 500}, tolerance=-1), "tolerance must be"),
        (lambda m: m.equilibrium(stocks=5), 'no variable "5"'),
        (lambda m: m.loops(progress=True), "progress must be a function"),
        (lambda m: m.loops().dominant(1000), "outside the run, which covers 0 to 100"),
        (lambda m: sf.reproduce("weddell_seal", progress=True), "progress must be a function"),
        (lambda m: m.explore(show=5), 'no variable "5"'),
        (lambda m: m.resume(None), "expected the path"),
        (lambda m: m.run().to_csv(None), "expected the path"),
    ],
)
def test_a_wrong_call_gets_a_clear_error(epidemic, call, message):
    with pytest.raises(sf.StockflowError, match=message):
        call(epidemic)


def test_sobol_indices_that_cannot_be_shares_give_a_warning():
    with pytest.warns(sf.StockflowWarning, match="far outside 0 to 1"):
        sf.load("weddell_seal").sobol("seals.total", samples=64)  # some of its cases then grow without limit
